package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/policy/analysis"
)

var (
	errNoEvidence  = errors.New("the log holds no request that could be decided again, and no evidence is not a pass; record one with SQUIDGATE_DECISION_LOG=all")
	errMayBeDenied = errors.New(`the log does not show whether every request that passed would still pass; review the change with "squidgate diff"`)
)

func replayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay LOG",
		Short: "Show which logged requests a policy would decide differently",
		Long: `Decide the requests of a decision log again under a candidate policy, and group those whose
answer changes by subject and configuration. LOG may be gzipped, or - for standard input.

Only a log recorded with SQUIDGATE_DECISION_LOG=all shows what would break.`,
		Example: "  squidgate replay --policy examples/review/after.yaml examples/review/decisions.jsonl\n  cat decisions-*.jsonl.gz | squidgate replay --policy candidate -",
		Args:    arguments(1, 1),
	}
	from, logs := addPolicyFlag(command), addLogFlag(command)
	onChange := command.Flags().Bool("fail-on-change", false, "exit 1 if a request would be newly allowed or denied or get another view, and 2 if the log cannot tell")
	addJSONFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		p, err := logs.load(command, from)
		if err != nil {
			return err
		}
		var result analysis.Replayed
		if err := logs.read(command, args[0], func(log io.Reader) (err error) {
			result, err = analysis.Replay(p, log)
			return err
		}); err != nil {
			return err
		}
		err = answer(command, result, *onChange && result.Changed+result.ViewChanged > 0, (*report.Printer).Replayed)
		switch {
		case err != nil || !*onChange:
			return err
		case result.Decided == 0:
			return errNoEvidence
		case result.MayBeDenied > 0:
			return errMayBeDenied
		}
		return nil
	}
	return command
}
