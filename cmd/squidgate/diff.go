package main

import (
	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/policy/analysis"
	"github.com/squidgate/squidgate/policy/store"
)

func diffCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show what a policy change does to access",
		Long: `Show every way in which some caller can see or do more, or less, under the new policy, with a
request that explain confirms on both sides where one exists. A change that cannot be ordered,
such as the edited text of a view filter, counts as a widening.

Conditions are compared by the rows that they select, and a lookup by what it reads, so dropping an
alternative is a narrowing and renaming a lookup widens nothing. What depends on a column's type or
collation counts as a widening. So do a later or a dropped expires, a new key, other claims for a
key, another fixed value for an argument, and a value that the gate newly fills into a column.

Where a route moves paths to another configuration, diff compares the two configurations for those
paths, so a new route that only narrows is no widening.`,
		Example: "  squidgate diff examples/policy candidate\n  squidgate diff --fail-on-widen --markdown examples/policy candidate",
		Args:    arguments(2, 2),
	}
	onWiden := command.Flags().Bool("fail-on-widen", false, "exit 1 if any caller may see or do more under the new policy")
	onChange := command.Flags().Bool("fail-on-change", false, "exit 1 if diff reports anything; comments, descriptions and layout do not count")
	markdown := command.Flags().Bool("markdown", false, "print Markdown, for a pull request")
	addJSONFlag(command)
	command.MarkFlagsMutuallyExclusive("json", "markdown")
	command.RunE = func(command *cobra.Command, args []string) error {
		before, err := store.Load(args[0])
		if err != nil {
			return err
		}
		after, err := store.Load(args[1])
		if err != nil {
			return err
		}
		text := (*report.Printer).Difference
		if *markdown {
			text = (*report.Printer).DifferenceMarkdown
		}
		d := analysis.Diff(before, after)
		return answer(command, d, *onWiden && len(d.Widened) > 0 || *onChange && !d.Empty(), text)
	}
	return command
}
