// Package deploy checks what operators apply, with a real API server but no
// kubelet and no container engine. It is a module of its own so that Kubernetes'
// and Prometheus' code stays out of the gate's dependencies.
package deploy

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// scratch holds what is built once for all tests.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "squidgate-deploy-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// shipped is the text of a file in the repository.
func shipped(t *testing.T, path string) string {
	t.Helper()
	return rig.ReadFile(t, rig.Path(path))
}

// edit replaces the first old, which must be there.
func edit(t *testing.T, text, old, replacement string) string {
	t.Helper()
	if !strings.Contains(text, old) {
		t.Fatalf("the text lacks %q", old)
	}
	return strings.Replace(text, old, replacement, 1)
}

// refused fails unless err is the refusal that names culprit.
func refused(t *testing.T, err error, culprit string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), culprit) {
		t.Errorf("got %v, want an error that names %q", err, culprit)
	}
}

// tryCommand runs a command in dir, with env on top of the test's own. It returns the
// standard output, and on failure an error that holds all that was printed.
// The arguments stay out of it, or a test could find its culprit there.
func tryCommand(dir string, env []string, argv ...string) (string, error) {
	command := exec.Command(argv[0], argv[1:]...)
	command.Dir = dir
	command.Env = append(command.Environ(), env...)
	out, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%s%s", argv[0], err, out, exit.Stderr)
	}
	return string(out), err
}

// run is tryCommand for a command that must succeed.
func run(t *testing.T, dir string, env []string, argv ...string) string {
	t.Helper()
	out, err := tryCommand(dir, env, argv...)
	check(t, err)
	return strings.TrimSpace(out)
}

// expectGated holds a proxy to the example policy, for a token with the roles
// of the infrastructure team.
func expectGated(t *testing.T, proxy, token string) {
	t.Helper()
	for _, c := range []struct {
		token, target string
		status        int
		body          string
	}{
		{token, "cmdb_ci_server", 200, "cmdb_ci_server_view"},
		{"", "cmdb_ci_server", 401, "token_missing"},
		{token, "alm_asset", 403, "configuration_role_missing"},
		{token, "nothing", 404, "configuration_unknown"},
		{token, "cmdb_ci_server?relations=ci_to_user", 400, "relation_not_allowed"},
	} {
		got := rig.Send(proxy, rig.Request{Target: rig.Data + c.target, Token: c.token})
		if got.Status != c.status || !strings.Contains(got.Body, c.body) {
			t.Errorf("GET %s: got %d %s, want %d with %s", c.target, got.Status, got.Body, c.status, c.body)
		}
	}
}

// awaitStatus waits until a GET of the servers has the status want.
func awaitStatus(t *testing.T, proxy, token string, want int) {
	t.Helper()
	rig.Eventually(t, "the proxy's answer changes", func() bool {
		return rig.Send(proxy, rig.Request{Target: rig.Data + "cmdb_ci_server", Token: token}).Status == want
	})
}

func infraToken(issuer *rig.Issuer) string {
	return issuer.Token("infra", rig.Rest, "infra_data_access")
}

// startGate runs a binary that the test has made, in an empty directory, and
// waits until it is ready.
func startGate(t *testing.T, binary, policy string, issuer *rig.Issuer, more ...rig.Env) *rig.Gate {
	t.Helper()
	env := issuer.Env().With(rig.Env{"POLICY": policy, "GRPC_ADDR": rig.FreeAddr(t), "OPS_ADDR": rig.FreeAddr(t)})
	for _, settings := range more {
		env = env.With(settings)
	}
	command := env.Command(binary)
	command.Dir = t.TempDir()
	gate := &rig.Gate{Process: rig.Start(t, command), Env: env}
	gate.AwaitReady(t)
	return gate
}
