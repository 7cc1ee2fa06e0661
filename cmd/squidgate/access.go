package main

import (
	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

func accessCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "access {--roles LIST | --account NAME | --anonymous}",
		Short: "List what a set of roles or an account reaches",
		Long: `List the configurations that a caller reaches, through containment too, with the methods,
relations, columns and rows that it gets, and those that only come along with others.

With --anonymous it lists what anyone on the internet reaches: what the anonymous accounts give,
and what public paths open. A token is taken to have every claim that a view needs. An API key has
its account's claims, and a certificate has none, so they get only the rows that those can select.`,
		Example: `  squidgate access --policy examples/policy --roles x_a46gh_squidx.rest,accounting_data_access
  squidgate access --policy examples/postgrest/policy.yaml --roles support`,
		Args: arguments(0, 0),
	}
	from := addPolicyFlag(command)
	roles := addRolesFlags(command, from)
	account := command.Flags().String("account", "", "ask for the policy's account of this `name`")
	anonymous := command.Flags().Bool("anonymous", false, "ask for a caller with no token")
	addJSONFlag(command)
	completeFlag(command, "account", from.complete(policynames.Accounts))
	command.MarkFlagsOneRequired("roles", "role", "account", "anonymous")
	for _, other := range []string{"roles", "role", "account"} {
		command.MarkFlagsMutuallyExclusive("anonymous", other)
	}
	command.ValidArgsFunction = cobra.NoFileCompletions

	command.RunE = func(command *cobra.Command, _ []string) error {
		p, err := from.load(command)
		if err != nil {
			return err
		}
		if *anonymous {
			reach := analysis.FindReach(p, analysis.ReachQuery{Brief: !wantsJSON(command)})
			return answer(command, reach, false, func(out *report.Printer, reach analysis.Reach) { out.AnonymousReach(reach, p) })
		}
		caller := input.Caller{Roles: roles.roles(), Account: *account}
		if err := caller.Apply(&policy.Request{}, p); err != nil {
			return err
		}
		reach := analysis.FindReach(p, analysis.ReachQuery{Roles: caller.Roles, Account: caller.Account, Brief: !wantsJSON(command)})
		return answer(command, reach, false, func(out *report.Printer, reach analysis.Reach) { out.Reach(reach, p) })
	}
	return command
}
