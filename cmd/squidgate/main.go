// Command squidgate is an external authorization server for Envoy, and the
// tools that tell who can reach what under its policy.
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/caarlos0/env/v11"
	"github.com/spf13/cobra"
)

// errNo ends a command that ran, and has already said why its answer is no.
var errNo = errors.New("no")

func main() { os.Exit(run()) }

// run returns 0 for yes, 1 for no, and 2 if the command could not run.
func run() int {
	root := &cobra.Command{
		Use:   "squidgate",
		Short: "External authorization for Envoy",
		Long: `squidgate decides, for Envoy, who may reach which configuration of an API.

Exit status: 0 yes, 1 no (denied, invalid, failed, widened), 2 could not run.`,
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("squidgate {{.Version}}\n")
	root.AddCommand(serveCommand(), healthCommand(), envCommand(), versionCommand())

	switch err := root.Execute(); {
	case err == nil:
		return 0
	case errors.Is(err, errNo):
		return 1
	default:
		fmt.Fprintln(os.Stderr, err)
		return 2
	}
}

func environment() map[string]string { return env.ToMap(os.Environ()) }
