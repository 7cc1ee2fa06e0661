// Package identity runs the recipes of docs/identity.md against real issuers,
// through Envoy.
package identity

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// In the example policy and in the page's own, accounting may read the first
// and the infrastructure team the second.
const (
	assets  = rig.Data + "alm_asset"
	servers = rig.Data + "cmdb_ci_server"
)

func TestMain(m *testing.M) { rig.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// installed returns the directory that a variable of identity.mk names.
func installed(t *testing.T, variable string) string {
	t.Helper()
	dir := os.Getenv(variable)
	if _, err := os.Stat(dir); err != nil {
		t.Fatalf(`%s names no directory. Run "make test-identity", which installs what these tests need.`, variable)
	}
	return dir
}

// expectSubject wants a response to come from the backend, which was told of this caller.
func expectSubject(t *testing.T, response rig.Response, want string) {
	t.Helper()
	if got := response.Seen(t).Header.Get("X-Squidgate-Subject"); got != want {
		t.Errorf("the backend was told of %q, want %q", got, want)
	}
}

// expectRefusal wants 401 for a token, and the cause in the decision log.
func expectRefusal(t *testing.T, envoy *rig.Envoy, gate *rig.Gate, token, cause string) {
	t.Helper()
	envoy.Expect(t, token, assets, "401 token_invalid")
	gate.Stdout.Await(t, strings.ReplaceAll(cause, `"`, `\"`))
}

// expectUnlogged wants none of secrets in what the gate has written.
func expectUnlogged(t *testing.T, gate *rig.Gate, secrets ...string) {
	t.Helper()
	for _, secret := range secrets {
		if logs := gate.Stdout.String() + gate.Stderr.String(); strings.Contains(logs, secret) {
			t.Errorf("%s is in the log:\n%s", secret, logs)
		}
	}
}

// recipe returns the code block that follows "<!-- recipe: name -->" in the page.
func recipe(t *testing.T, name string) string {
	t.Helper()
	return manual.Read(t, "docs/identity.md").Recipe(t, name)
}

// shell runs a script from the repository's root and returns what it printed.
// Of the test's own environment it gets PATH alone, so it finds no proxy.
func shell(t *testing.T, script string, variables ...string) string {
	t.Helper()
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), "sh", "-eu", "-c", script)
	command.Dir, command.Stderr = rig.Path("."), &stderr
	command.Env = slices.Concat([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir()}, variables)

	out, err := command.Output()
	if err != nil {
		t.Fatalf("%v\n%s\n%s%s", err, script, out, stderr.String())
	}
	return string(out)
}

// exported returns the gate's settings that a script exports.
func exported(t *testing.T, script string, variables ...string) rig.Env {
	t.Helper()
	env := rig.Env{}
	for line := range strings.Lines(shell(t, script+"env", variables...)) {
		if setting, ok := strings.CutPrefix(strings.TrimSpace(line), "SQUIDGATE_"); ok {
			name, value, _ := strings.Cut(setting, "=")
			env[name] = value
		}
	}
	return env
}

// indented moves each line of a YAML fragment to the right.
func indented(fragment string, spaces int) string {
	var moved strings.Builder
	for line := range strings.Lines(fragment) {
		moved.WriteString(strings.Repeat(" ", spaces) + line)
	}
	return moved.String()
}
