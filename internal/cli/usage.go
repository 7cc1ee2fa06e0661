// Package cli holds what all commands share: the words for a wrong command
// line, and shell completion.
package cli

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Arguments checks the number of a command's arguments, and shows its usage
// when that is wrong.
func Arguments(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		usage := "usage: " + command.UseLine()
		switch {
		case len(args) < least:
			return withHelp(command, usage+"\nAn argument is missing.")
		case len(args) > most:
			message := fmt.Sprintf("%s\nThe argument %.60q is one too many.", usage, args[most])
			if flag := command.Flags().Lookup("policy"); flag != nil && !flag.Changed {
				message += " A policy is named with --policy."
			}
			return withHelp(command, message)
		}
		return nil
	}
}

var httpMethod = regexp.MustCompile(`^(?i:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$`)

// RequestArguments accepts one target, with or without a method before it.
func RequestArguments(command *cobra.Command, args []string) error {
	if len(args) > 1 && httpMethod.MatchString(args[0]) {
		args = args[1:]
	}
	return Arguments(1, 1)(command, args)
}

func withHelp(command *cobra.Command, message string) error {
	return fmt.Errorf("%s\nSee %q.", message, command.CommandPath()+" --help") //nolint:revive,staticcheck // these are sentences for the terminal
}

// RejectWrongUsage makes every wrong command line an error that says what to
// try. Left alone, cobra answers some of them with a help page and success.
func RejectWrongUsage(root *cobra.Command) {
	root.SetFlagErrorFunc(flagError)
	root.PersistentPreRunE = checkFlagGroups
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()

	for _, command := range root.Commands() {
		switch {
		case command.Name() == "help":
			command.Args = helpTopic
		case command.HasSubCommands() && !command.Runnable():
			command.Args, command.RunE = Arguments(0, math.MaxInt), missingSubcommand
		}
	}
}

func helpTopic(help *cobra.Command, args []string) error {
	_, _, err := help.Root().Find(args)
	return err
}

func missingSubcommand(command *cobra.Command, args []string) error {
	var names []string
	for _, sub := range command.Commands() {
		names = append(names, sub.Name())
	}
	message := fmt.Sprintf("%s needs one of: %s", command.CommandPath(), strings.Join(names, ", "))
	if len(args) > 0 {
		message = fmt.Sprintf("%.60q is not known here; %s", args[0], message)
	}
	return withHelp(command, message)
}

func flagError(command *cobra.Command, err error) error {
	message := err.Error()
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		command.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
		// A long flag written with one dash is read as a run of short ones.
		typed, _, _ := strings.Cut(unknown.GetSpecifiedShortnames(), "=")
		if typed == "" {
			typed = unknown.GetSpecifiedName()
		}
		if nearest := text.Nearest(typed, names); nearest != "" {
			message += "; did you mean --" + nearest + "?"
		}
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok && invalid.GetFlag().Value.Type() == "bool" {
		message = fmt.Sprintf("--%s needs no value; write it alone, or with =true or =false", invalid.GetFlag().Name)
	}
	return withHelp(command, message)
}

// These match cobra's errors about groups of flags, which have no types.
var (
	exclusiveFlags = regexp.MustCompile(`\[([^]]+)\] were all set$`)
	requiredFlags  = regexp.MustCompile(`^at least one of the flags in the group \[([^]]+)\]`)
)

func checkFlagGroups(command *cobra.Command, _ []string) error {
	err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups())
	if err == nil {
		return nil
	}
	message := err.Error()
	if flags := exclusiveFlags.FindStringSubmatch(message); flags != nil {
		message = "--" + strings.ReplaceAll(flags[1], " ", " and --") + " cannot be used together"
	} else if flags := requiredFlags.FindStringSubmatch(message); flags != nil {
		message = command.CommandPath() + " needs --" + strings.ReplaceAll(flags[1], " ", " or --")
	}
	return withHelp(command, message)
}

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
