package cli_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
)

func execute(line string) error {
	ask := &cobra.Command{Use: "ask NAME", Args: cli.Arguments(1, 1), Run: func(*cobra.Command, []string) {}}
	for _, name := range []string{"roles", "token", "policy"} {
		ask.Flags().String(name, "", "")
	}
	ask.MarkFlagsOneRequired("roles", "token")
	ask.MarkFlagsMutuallyExclusive("roles", "token")

	root := &cobra.Command{Use: "gate"}
	root.AddCommand(ask)
	root.SetOut(io.Discard)
	root.SetErr(io.Discard)
	root.SetArgs(strings.Fields(line))
	cli.RejectWrongUsage(root)
	return root.Execute()
}

func TestAWrongCommandLineSaysWhatToTry(t *testing.T) {
	for line, want := range map[string]string{
		"completion bsh":            `"bsh" is not known here; gate completion needs one of: bash, fish, powershell, zsh`,
		"completion":                "needs one of: bash",
		"help aks":                  "Did you mean this?\n\task",
		"ask x --polcy p":           "did you mean --policy?",
		"ask x -policy p":           "did you mean --policy?",
		"ask x --policy":            `See "gate ask --help".`,
		"ask x":                     "gate ask needs --roles or --token",
		"ask x --roles a --token b": "--roles and --token cannot be used together",
		"ask --roles a":             "usage: gate ask NAME [flags]\nAn argument is missing.",
		"ask x --roles a, b":        `The argument "b" is one too many.`,
	} {
		if err := execute(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
	for _, line := range []string{"completion bash", "completion --help", "help", "help ask", "ask x --roles a"} {
		if err := execute(line); err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestCompletionOffersThePolicysNames(t *testing.T) {
	file := filepath.Join(t.TempDir(), "policy.yaml")
	const source = `{version: 1, paths: ["/my%20api/{configuration}/**"], custom: {a: {roles: [red, rose, blue, "r\u202e"]}}}`
	if err := os.WriteFile(file, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	path := func() (string, error) { return file, nil }

	roles, _ := cli.CompleteList(cli.Complete(path, policynames.Roles))(nil, nil, "blue,r")
	paths, _ := cli.Complete(path, policynames.Paths)(nil, nil, "")
	if got := strings.Join(append(roles, paths...), " "); got != "blue,red blue,rose /my%20api/a" {
		t.Errorf("got %s", got)
	}
}
