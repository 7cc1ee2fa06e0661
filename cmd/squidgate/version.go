package main

import (
	"encoding/json"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the Makefile, with -ldflags -X.
var version string

// currentVersion falls back on what the go command recorded, which after
// "go install" is the module's version.
func currentVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func versionCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  squidgate version --json",
		Args:    arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error {
			platform := runtime.GOOS + "/" + runtime.GOARCH
			if wantsJSON(command) {
				return json.NewEncoder(command.OutOrStdout()).Encode(map[string]string{"version": currentVersion(), "go": runtime.Version(), "platform": platform})
			}
			_, err := fmt.Fprintf(command.OutOrStdout(), "squidgate %s (%s, %s)\n", currentVersion(), runtime.Version(), platform)
			return err
		},
	}
	addJSONFlag(command)
	return command
}
