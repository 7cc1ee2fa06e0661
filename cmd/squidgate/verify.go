package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/verify"
)

func verifyCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "verify URL --token JWT",
		Short: "Prove through the live proxy that the gate is wired in",
		Long: `Send requests through the proxy at URL, and compare each answer with what the policy says for
the token. It prints no data, and lists what it could not check. It changes no row: a write
is an empty list, sets no column, or has a filter that no row can pass.

A path in URL chooses among the policy's paths and routes, and fills their wildcards. Set
SQUIDGATE_JWT_ROLES_CLAIM as on the gate, so that both read the same roles from the token.

Exits 1 unless denials arrive from the gate and answers obey the views. Use a token that is
refused something, and whose view hides a column or a row.`,
		Example: `  echo "$TOKEN" | squidgate verify https://api.example.com --token - --policy policy.yaml`,
		Args:    arguments(1, 1),
	}
	var options verify.Options
	from, flags := addPolicyFlag(command), command.Flags()
	bearer := flags.String("token", "", "call with this `JWT` or API key, or with - with one from standard input")
	flags.StringVar(&options.TokenHeader, "token-header", "Authorization", "the `header` that carries the token")
	flags.StringVar(&options.CAFile, "ca-file", "", "a PEM `file` of further certificate authorities")
	flags.DurationVar(&options.Timeout, "timeout", 30*time.Second, "how long to wait for each answer")
	addJSONFlag(command)

	command.RunE = func(command *cobra.Command, args []string) (err error) {
		if options.Policy, err = from.load(command); err != nil {
			return err
		}
		if *bearer == "" {
			return errors.New(`no token is given: pass --token; "squidgate dev token" prints one for dev`)
		}
		reading, err := readToken(command, options.Policy, *bearer, false)
		if err != nil {
			return err
		}
		if reading.Refusal != nil {
			return fmt.Errorf("the token cannot be used: %s", strings.TrimSpace(reading.Refusal.Detail+" "+reading.Diagnosis))
		}
		if reading.RolesSeemAt != nil {
			warn(command, fmt.Sprintf("the token seems to hold roles at %s; set %s here as it is on the gate", strings.Join(reading.RolesSeemAt, ", "), reading.RolesSetting))
		}

		options.URL, options.Token, options.Roles, options.Claims, options.Key = args[0], reading.Text, reading.Roles, reading.Claims, reading.Key
		result, err := verify.Run(command.Context(), options)
		if err != nil {
			return err
		}
		return answer(command, result, !result.Verified, (*report.Printer).Verification)
	}
	return command
}
