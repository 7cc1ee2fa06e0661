package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/server"
	"github.com/squidgate/squidgate/internal/settings"
)

// openFilesVariable stands for --open-files. The Helm chart uses it, since an
// older image only warns of an unknown variable, and would refuse the flag.
const openFilesVariable = settings.Prefix + "OPEN_FILES"

func envCommand() *cobra.Command {
	var asMarkdown, openFiles bool
	command := &cobra.Command{
		Use:   "env",
		Short: "List the settings as serve would use them, with their errors",
		Long: `List the settings as "squidgate serve" would use them. By default it opens no file.

Exits 1 if a name is misspelt, a value is bad, or two settings do not go together.
A required setting that is not there yet is only reported.

With --open-files it also loads the policy, certificates and keys, and exits 1 if
serve would not get as far as listening, or one of its APIs would not load. It
contacts no server.`,
		Example: "  squidgate env\n  squidgate env --json",
		Args:    arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error {
			if asMarkdown {
				_, err := fmt.Fprint(command.OutOrStdout(), settings.Markdown())
				return err
			}
			current := environment()
			delete(current, openFilesVariable)
			if err := printSettings(command, current); err != nil || !openFiles {
				return err
			}
			if err := server.DryRun(current); err != nil {
				return refusal{err}
			}
			return nil
		},
	}
	addJSONFlag(command)
	command.Flags().BoolVar(&asMarkdown, "markdown", false, "print the tables of the settings page")
	command.Flags().BoolVar(&openFiles, "open-files", environment()[openFilesVariable] == "true",
		"also load the files that the settings name (or set "+openFilesVariable+"=true)")
	command.MarkFlagsMutuallyExclusive("json", "markdown")
	return command
}

func printSettings(command *cobra.Command, current map[string]string) (err error) {
	description := settings.Describe(current)
	if wantsJSON(command) {
		err = json.NewEncoder(command.OutOrStdout()).Encode(description)
	} else {
		_, err = fmt.Fprint(command.OutOrStdout(), settings.Text(description.Settings))
	}

	for _, unknown := range settings.FindUnknown(current) {
		if !unknown.NearMiss {
			warn(command, fmt.Sprintf("%q is not a setting; did you mean %s?", unknown.Name, unknown.Nearest))
		}
	}
	if err != nil || !description.Invalid {
		return err
	}
	return refusal{errors.New(strings.Join(description.Errors, "\n"))}
}
