// Command squidgate is an external authorization server for Envoy, and the
// tools that tell who can reach what under its policy.
package main

import (
	"errors"
	"os"

	"github.com/caarlos0/env/v11"
	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli"
	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/fetch"
)

// errNo ends a command that ran, and has already said why its answer is no.
var errNo = errors.New("no")

// refusal is an answer of no that has yet to be printed.
type refusal struct{ error }

func main() { os.Exit(run()) }

// run returns 0 for yes, 1 for no, and 2 if the command could not run.
func run() int {
	fetch.Version = currentVersion()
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
	addGroup(root, "Run the gate:", serveCommand(), devCommand(), verifyCommand(), healthCommand(), envCommand())
	addGroup(root, "Write a policy:", validateCommand(), testCommand(), importCommand(), bundleCommand(), schemaCommand(), keyCommand())
	addGroup(root, "Ask who can reach what:", explainCommand(), whoCanCommand(), accessCommand())
	addGroup(root, "Review a change:", diffCommand(), replayCommand(), leastPrivilegeCommand())
	root.AddCommand(versionCommand())
	cli.RejectWrongUsage(root)

	err := root.Execute()
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errNo):
		return 1
	}
	complain(root, func(out *report.Printer) { out.Error(input.PlainFileError(err)) })
	if errors.As(err, new(refusal)) {
		return 1
	}
	return 2
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
	}
	root.AddCommand(commands...)
}

func environment() map[string]string { return env.ToMap(os.Environ()) }
