package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy/analysis"
)

func whoCanCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "who-can {NAME | PATH}",
		Short: "List the roles and accounts that reach a configuration",
		Long: `List the roles and accounts that reach a configuration, through containment too, and the
configurations that bring it along through a relation or as a reference. A PATH starts with a
slash, and stands for the configuration that it leads to. Exits 1 if there is no such configuration.

The answer also has each way in which roles suffice only together, the conditions that callers are
held to, and what anyone gets with no token. It takes every token to have the claims that a view
needs, and reads no clock, so an account that has expired is listed with its date.

With --method POST, PATCH or PUT, --column asks who may write that column. The gate does not know
which columns are foreign keys, so whoever can write a table and follow one of its relations is
listed as able to read any row behind it, unless the related configuration has rows.`,
		Example: `  squidgate who-can --policy examples/policy cmdb_ci_server --relation ci_to_ip_address
  squidgate who-can --policy examples/postgrest/policy.yaml users --column salary
  squidgate who-can --policy examples/postgrest/policy.yaml servers --method PATCH --column name
  squidgate who-can --policy examples/postgrest/policy.yaml /servers`,
		Args: arguments(1, 1),
	}
	var q analysis.AudienceQuery
	from, flags := addPolicyFlag(command), command.Flags()
	flags.StringVar(&q.Relation, "relation", "", "only those who can also ask for the relation, or dotted path of relations, of this `name`")
	flags.StringVar(&q.Column, "column", "", "only those who can also see, or with a write method set, the column of this `name`")
	flags.StringVar(&q.Method, "method", "", "only those who can also use this HTTP `method`")
	addJSONFlag(command)
	completeFlag(command, "relation", from.complete(policynames.Relations))
	completeFlag(command, "column", from.complete(policynames.Columns))
	completeFlag(command, "method", cobra.FixedCompletions(input.Methods, cobra.ShellCompDirectiveNoFileComp))
	command.ValidArgsFunction = from.complete(policynames.Configurations)

	command.RunE = func(command *cobra.Command, args []string) error {
		p, err := from.load(command)
		if err != nil {
			return err
		}
		q.Configuration, q.Method, q.Brief = args[0], strings.ToUpper(q.Method), !wantsJSON(command)
		if strings.HasPrefix(q.Configuration, "/") {
			q.Path, q.Configuration = q.Configuration, ""
		}
		for _, flag := range []struct {
			name string
			err  error
		}{{"relation", input.CheckRelation(p, q.Relation)}, {"column", input.CheckColumn(p, q.Column)}, {"method", input.CheckMethod(q.Method)}} {
			if flags.Changed(flag.name) && flag.err != nil {
				return fmt.Errorf("--%s: %w", flag.name, flag.err)
			}
		}
		audience := analysis.FindAudience(p, q)
		return answer(command, audience, !audience.Defined, (*report.Printer).Audience)
	}
	return command
}
