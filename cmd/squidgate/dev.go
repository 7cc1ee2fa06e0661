package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/dev"
)

func devCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "dev --backend URL",
		Short: "Try a policy in front of your own API, on this machine",
		Long: `Run the gate, the console, Envoy and a throwaway issuer on loopback, in front of your API.
Each decision is printed, and edits to the policy take effect as you save them.

Envoy comes from PATH or ENVOY_BIN. "squidgate dev token" prints tokens.`,
		Example: "  squidgate dev --backend http://127.0.0.1:3000 --policy policy.yaml",
		Args:    arguments(0, 0),
	}
	var options dev.Options
	from := addPolicyFlag(command)
	command.Flags().StringVar(&options.Backend, "backend", "", "the `URL` of your API")
	command.Flags().StringVar(&options.Listen, "listen", dev.DefaultListen, "the loopback `address` at which the gated API is served")
	command.Flags().StringVar(&options.StripPrefix, "strip-prefix", "", "a `path` that clients put first and your API lacks, such as Supabase's /rest/v1")
	command.AddCommand(devTokenCommand())

	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		if options.Backend == "" {
			return errors.New("no API is named: pass --backend, as in --backend http://127.0.0.1:3000")
		}
		if options.Policy, err = from.path(); err != nil {
			return fmt.Errorf("%w\nTo start one from your API's own description, see \"squidgate import --help\"", err)
		}
		if options.Gate, err = os.Executable(); err != nil {
			return err
		}
		options.Environment, options.Output = environment(), command.OutOrStdout()
		return dev.Run(command.Context(), options)
	}
	return command
}

func devTokenCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "token",
		Short:   "Print a token that a running dev accepts",
		Long:    `Print a token that your running "squidgate dev" accepts, for 12 hours or until it stops.`,
		Example: "  squidgate dev token --roles rest,support --claim tenant=acme",
		Args:    arguments(0, 0),
	}
	caller := addRolesFlags(command, &policyFlag{})
	subject := command.Flags().String("subject", "dev", "the token's sub")
	pairs := command.Flags().StringArray("claim", nil, "one more claim, as `NAME=VALUE`; a value that is JSON keeps its type")

	command.RunE = func(command *cobra.Command, _ []string) error {
		claims, err := input.ParseClaims(*pairs)
		if err != nil {
			return err
		}
		issuer, err := dev.RunningIssuer()
		if err != nil {
			return err
		}
		defer issuer.Close()

		var roles []string
		if given := caller.roles(); given != nil {
			roles = given.Names()
		}
		token, err := issuer.Token(*subject, roles, claims)
		if err == nil {
			_, err = fmt.Fprintln(command.OutOrStdout(), token)
		}
		return err
	}
	return command
}
