package main

import (
	"bytes"
	"errors"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
	"github.com/squidgate/squidgate/policy/store"
)

func testCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "test TESTS...",
		Short: "Run a policy's tests",
		Long: `Run the tests in files or directories against a policy, and list the configurations that
none of them touches. Exits 1 if a test fails. A test file looks like this:

  tests:
    - name: accounting cannot read servers
      roles: [x_a46gh_squidx.rest, accounting_data_access]
      request: GET /api/x_a46gh_squidx/v1/data/cmdb_ci_server
      status: 403
      reason: configuration_role_missing`,
		Example: "  squidgate test --policy examples/policy examples/policy-tests.yaml\n  squidgate test --policy examples/policy --junit report.xml examples/policy-tests.yaml",
		Args:    arguments(1, math.MaxInt),
	}
	from := addPolicyFlag(command)
	junit := command.Flags().String("junit", "", "also write JUnit XML to this `file`, or with - print only that")
	verbose := command.Flags().BoolP("verbose", "v", false, "list the tests that pass too")
	complete := command.Flags().Bool("fail-on-untested", false, "exit 1 if no test touches some configuration")
	addJSONFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		p, err := from.load(command)
		if err != nil {
			return err
		}
		tests, err := loadTests(args)
		if err != nil {
			return err
		}
		run := analysis.RunTests(p, tests)
		failed := run.Failed > 0 || *complete && len(run.Untested) > 0
		switch *junit {
		case "":
		case "-":
			if err = report.JUnit(command.OutOrStdout(), run); err == nil && failed {
				return errNo
			}
			return err
		default:
			var xml bytes.Buffer
			if err := errors.Join(report.JUnit(&xml, run), os.WriteFile(*junit, xml.Bytes(), 0o666)); err != nil {
				return err
			}
		}
		return answer(command, run, failed, func(out *report.Printer, run analysis.TestRun) { out.TestRun(run, *verbose) })
	}
	return command
}

// loadTests reports the faults of all files at once.
func loadTests(paths []string) ([]analysis.Test, error) {
	var tests []analysis.Test
	var problems policy.Problems
	for _, path := range paths {
		files, err := store.ReadFiles(path)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			more, err := analysis.ParseTests(file.Name, file.Data)
			faults, _ := errors.AsType[policy.Problems](err) // it has no other errors
			tests, problems = append(tests, more...), append(problems, faults...)
		}
	}
	if len(problems) > 0 {
		return nil, problems
	}
	return tests, nil
}
