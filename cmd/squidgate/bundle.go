package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/policyfile"
)

func bundleCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "bundle [PATH]",
		Short: "Check a policy, and print it as one file",
		Long: `Check a policy file or directory, and print it as one UTF-8 file with the same meaning, so that
what you ship is what was checked. Comments are left out, and warnings go to standard error.
Exits 1, and prints nothing on standard output, if the policy is invalid.`,
		Example: "  squidgate bundle examples/policy > bundle.yaml",
		Args:    arguments(0, 1),
	}
	flags := addValidationFlags(command)
	addJSONFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		result, err := flags.validate(args)
		if err != nil {
			return err
		}

		if !result.Valid || len(result.Warnings) > 0 {
			complain(command, func(out *report.Printer) { out.Validation(result) })
		}
		if result.Fails(flags.strict) {
			return refusal{errors.New("nothing was bundled")}
		}

		file, err := policyfile.Bundle(result.Policy)
		if err != nil {
			return refusal{err}
		}
		return answer(command, report.Bundle{Validation: result, File: file}, false, (*report.Printer).Bundle)
	}
	return command
}
