package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli"
	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/cli/token"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/settings"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
	"github.com/squidgate/squidgate/policy/store"
)

// policyFlag is --policy.
type policyFlag struct{ given string }

func addPolicyFlag(command *cobra.Command) *policyFlag {
	f := &policyFlag{}
	command.Flags().StringVarP(&f.given, "policy", "p", "", "the policy's `file` or directory (default $SQUIDGATE_POLICY)")
	return f
}

func (f *policyFlag) path() (string, error) {
	if path := cmp.Or(f.given, strings.TrimSpace(os.Getenv("SQUIDGATE_POLICY"))); path != "" {
		return path, nil
	}
	return "", errors.New("no policy is named: pass --policy, or set SQUIDGATE_POLICY")
}

func (f *policyFlag) load(command *cobra.Command) (*policy.Policy, error) {
	path, err := f.path()
	if err != nil {
		return nil, err
	}
	if s, _ := settings.Parse(environment()); s.ConfigURL != "" { // only the URL matters here
		warn(command, "this answer is from the policy files alone; the configuration service is not asked")
	}
	return store.Load(path)
}

// rolesFlags are --roles and --role.
type rolesFlags struct{ lists, whole []string }

func addRolesFlags(command *cobra.Command, from *policyFlag) *rolesFlags {
	f := &rolesFlags{}
	command.Flags().StringArrayVar(&f.lists, "roles", nil, "the caller's roles, as a comma `list`; \"\" is a caller with none")
	command.Flags().StringArrayVar(&f.whole, "role", nil, "one more `role`, taken whole, for a name with a comma in it")
	completeFlag(command, "roles", cli.CompleteList(from.complete(policynames.Roles)))
	completeFlag(command, "role", from.complete(policynames.Roles))
	return f
}

// roles is nil if neither flag was given.
func (f *rolesFlags) roles() *policy.Roles {
	if f.lists == nil && f.whole == nil {
		return nil
	}
	return policy.NewRoles(append(text.List(f.lists...), f.whole...)...)
}

func addJSONFlag(command *cobra.Command) { command.Flags().Bool("json", false, "print JSON") }

func wantsJSON(command *cobra.Command) bool {
	asJSON, _ := command.Flags().GetBool("json") // a command without the flag prints text
	return asJSON
}

// answer prints a result as --json says, and turns no into the exit status.
func answer[T any](command *cobra.Command, result T, no bool, text func(*report.Printer, T)) error {
	var err error
	if wantsJSON(command) {
		err = report.JSON(command.OutOrStdout(), result)
	} else {
		printer := report.New(command.OutOrStdout())
		text(printer, result)
		err = printer.Flush()
	}
	if err == nil && no {
		return errNo
	}
	return err
}

func warn(command *cobra.Command, warnings ...string) {
	complain(command, func(out *report.Printer) { out.Warnings(warnings...) })
}

// complain prints on standard error.
func complain(command *cobra.Command, text func(*report.Printer)) {
	printer := report.New(command.ErrOrStderr())
	text(printer)
	_ = printer.Flush() // there is nowhere left to report a failure
}

// readInput reads a file or, for "-", standard input.
func readInput(command *cobra.Command, name string, use func(io.Reader) error) error {
	var progress io.Writer
	if report.IsTerminal(command.ErrOrStderr()) && (name != "-" || !report.IsTerminal(os.Stdin)) {
		progress = command.ErrOrStderr()
	}
	return input.Read(name, command.InOrStdin(), progress, use)
}

// logFlag is --api, for a command that reads a decision log.
type logFlag struct{ api string }

func addLogFlag(command *cobra.Command) *logFlag {
	f := &logFlag{}
	command.Flags().StringVar(&f.api, "api", "", "take only the decisions of the API with this `name`; \"\" is that of SQUIDGATE_POLICY")
	return f
}

// load takes a named API's own policy where --policy names none, and never another API's.
func (f *logFlag) load(command *cobra.Command, from *policyFlag) (*policy.Policy, error) {
	if f.api != "" && from.given == "" {
		s, _ := settings.Parse(environment()) // only the names and policies matter here
		at := slices.IndexFunc(s.APIs, func(api settings.API) bool { return api.Name == f.api })
		if at < 0 {
			return nil, fmt.Errorf("no policy is named for the API %.140q: pass --policy", f.api)
		}
		from.given = s.APIs[at].Policy
	}
	return from.load(command)
}

func (f *logFlag) read(command *cobra.Command, name string, use func(io.Reader) error) error {
	return readInput(command, name, func(log io.Reader) error {
		if command.Flags().Changed("api") {
			log = analysis.LogOfAPI(log, f.api)
		}
		return use(log)
	})
}

// arguments checks the number of a command's arguments.
var arguments = cli.Arguments

func completeFlag(command *cobra.Command, name string, complete cobra.CompletionFunc) {
	if err := command.RegisterFlagCompletionFunc(name, complete); err != nil {
		panic(err) // the flag's name is wrong
	}
}

// complete offers names from the policy.
func (f *policyFlag) complete(names cli.Names) cobra.CompletionFunc {
	return cli.Complete(f.path, names)
}

func readToken(command *cobra.Command, p *policy.Policy, given string, verify bool) (*token.Reading, error) {
	if given == "-" {
		piped, err := io.ReadAll(io.LimitReader(text.NewReader(command.InOrStdin()), 1<<20))
		if err != nil {
			return nil, err
		}
		given = string(piped)
	} else if info, err := os.Stat(given); err == nil && info.Mode().IsRegular() {
		warn(command, "--token takes the token itself; to read it from a file, write --token - < "+given)
	}
	return token.Read(command.Context(), p, input.PastedToken(given), environment(), verify)
}
