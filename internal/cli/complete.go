package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Names lists the words of one kind that a policy holds, in any order.
type Names func(*policy.Policy) []string

// Complete offers names from the policy at path, and nothing if that does not load.
func Complete(path func() (string, error), names Names) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		var offers []string
		if path, err := path(); err == nil {
			if p, err := store.Load(path); err == nil {
				offers = names(p)
			}
		}
		offers = slices.DeleteFunc(offers, func(name string) bool { return !strings.HasPrefix(name, typed) || report.Safe(name) != name })
		slices.Sort(offers)
		return slices.Compact(offers), cobra.ShellCompDirectiveNoFileComp
	}
}

// CompleteList applies complete to the last item of a comma list.
func CompleteList(complete cobra.CompletionFunc) cobra.CompletionFunc {
	return func(command *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		last := strings.LastIndexByte(typed, ',') + 1
		offers, directive := complete(command, args, typed[last:])
		for i := range offers {
			offers[i] = typed[:last] + offers[i]
		}
		return offers, directive
	}
}
