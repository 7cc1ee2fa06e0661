package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/model/claims"
)

func keyCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "key",
		Short: "Make an API key, and the line for its account",
		Long: `Print a new random API key, and below it the line to put into an account of the policy.
Give the key to its caller. The policy holds only its digest, so it cannot be shown again.`,
		Example: "  squidgate key\n  squidgate key --json",
		Args:    arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error {
			key := identity.NewKey()
			if wantsJSON(command) {
				return report.JSON(command.OutOrStdout(), map[string]string{"key": key, "digest": claims.KeyDigest(key)})
			}
			_, err := fmt.Fprintf(command.OutOrStdout(), "%s\nkey: %s\n", key, claims.KeyDigest(key))
			return err
		},
	}
	addJSONFlag(command)
	return command
}
