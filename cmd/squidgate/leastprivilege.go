package main

import (
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy/analysis"
)

func leastPrivilegeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "least-privilege LOG",
		Short: "Compare what each subject can reach with what it used",
		Long: `Compare what each subject of a decision log can reach with what it used, and propose the edit
that takes defaultAccess from it and breaks no logged request. It changes no file.
LOG may be gzipped, or - for standard input. Record it with SQUIDGATE_DECISION_LOG=all.`,
		Example: "  squidgate least-privilege --policy examples/policy examples/decisions.jsonl",
		Args:    arguments(1, 1),
	}
	from, logs := addPolicyFlag(command), addLogFlag(command)
	addJSONFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		p, err := logs.load(command, from)
		if err != nil {
			return err
		}
		most := report.MaxListed
		if wantsJSON(command) {
			most = math.MaxInt
		}
		var result report.Privileges
		if err := logs.read(command, args[0], func(log io.Reader) (err error) {
			result.Privileges, err = analysis.SummarizePrivileges(p, log, most)
			return err
		}); err != nil {
			return err
		}
		if len(result.Entries) > 0 {
			result.Edit = policyfile.Write(result.Entries)
		}
		return answer(command, result, false, func(out *report.Printer, r report.Privileges) { out.Privileges(r, p) })
	}
	return command
}
