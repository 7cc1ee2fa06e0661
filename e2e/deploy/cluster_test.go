package deploy

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/kube"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// TestCluster holds the tests that need an API server, which they share.
func TestCluster(t *testing.T) {
	server := kube.Start(t)
	server.StartControllers(t)

	for _, test := range []struct {
		name string
		run  func(*testing.T, *session)
	}{
		{"the pages' commands", testPages},
		{"manifest mistakes are refused", testManifestMistakes},
		{"what is shipped is what was validated", testBundleRecipe},
		{"a bad install makes nothing", testBadInstall},
		{"a bad upgrade changes nothing", testBadUpgrade},
		{"any encoding arrives", testPolicyEncodings},
		{"any release name installs", testReleaseNames},
		{"every part installs", testEveryPart},
		{"autoscaling keeps the count", testAutoscaling},
		{"the chart's ConfigMap is not lost", testOwnConfigMap},
		{"a number in effect stays", testNumberInEffect},
		{"several APIs", testSeveralAPIs},
		{"revocations", testRevocations},
		{"ServiceAccount tokens", testServiceAccountTokens},
		{"console sign-in", testConsoleSignIn},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, newSession(t, server)) })
	}
}

// session is an operator's shell. Its directory has a copy of the repository's
// envoy/ and examples/policy, and its default namespace is a new one.
type session struct {
	*kube.Cluster
	t              *testing.T
	dir, namespace string
	env            []string
	// hookOutput is what the hooks of the last command printed.
	hookOutput string
}

var sessions int

func newSession(t *testing.T, server *kube.Cluster) *session {
	t.Helper()
	sessions++
	s := &session{Cluster: server, t: t, dir: t.TempDir(), namespace: fmt.Sprint("test-", sessions)}
	for _, dir := range []string{"envoy", "examples/policy"} {
		check(t, os.CopyFS(filepath.Join(s.dir, dir), os.DirFS(rig.Path(dir))))
	}

	bin, gate := t.TempDir(), builtImage(t, "")
	for _, program := range []string{kube.Program(t, "helm"), kube.Program(t, "kubectl"), gate.root + gate.entrypoint[0]} {
		check(t, os.Symlink(program, filepath.Join(bin, filepath.Base(program))))
	}
	config := edit(t, rig.ReadFile(t, s.Kubeconfig), "user: admin}", "user: admin, namespace: "+s.namespace+"}")
	s.env = append(s.Env(), "PATH="+bin+":/usr/bin:/bin", "KUBECONFIG="+rig.TempFile(t, "kubeconfig", config))
	s.createNamespace(s.namespace)

	return s
}

// createNamespace makes one that enforces the "restricted" Pod Security level.
func (s *session) createNamespace(name string) {
	s.t.Helper()
	body := fmt.Sprintf(`{"metadata": {"name": %q, "labels": {"pod-security.kubernetes.io/enforce": "restricted"}}}`, name)
	if got := s.Call(s.t, http.MethodPost, "/api/v1/namespaces", body); got.Status != http.StatusCreated {
		s.t.Fatalf("creating the namespace %s: %d %s", name, got.Status, got.Body)
	}
}

func (s *session) write(name, text string) { rig.WriteFile(s.t, filepath.Join(s.dir, name), text) }

// tryScript runs a shell command, and meanwhile the hooks that it starts. An error
// holds what both printed.
func (s *session) tryScript(script string) (string, error) {
	s.t.Helper()
	var output rig.Output
	command := exec.Command("bash", "-o", "pipefail", "-c", script)
	command.Dir, command.Env, command.Stdout, command.Stderr = s.dir, s.env, &output, &output
	process := rig.Start(s.t, command)

	s.hookOutput = ""
	for deadline := time.Now().Add(5 * rig.Timeout); !process.Exited(); time.Sleep(250 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("%s does not end. It printed:\n%s", script, &output)
		}
		s.runJobPods()
	}
	if status := process.Wait(s.t); status != 0 {
		return output.String(), fmt.Errorf("exit status %d\n%s%s", status, &output, s.hookOutput)
	}

	return output.String(), nil
}

// run is tryScript for a command that must succeed.
func (s *session) run(script string) string {
	s.t.Helper()
	output, err := s.tryScript(script)
	if err != nil {
		s.t.Fatalf("%s: %v", script, err)
	}

	return output
}

// fetch reads an object or a list from the API server.
func fetch[T any](s *session, format string, args ...any) T {
	s.t.Helper()
	path := fmt.Sprintf(format, args...)
	got := s.Call(s.t, http.MethodGet, path, "")
	if got.Status != http.StatusOK {
		s.t.Fatalf("GET %s: %d %s", path, got.Status, got.Body)
	}
	var object T
	check(s.t, json.Unmarshal([]byte(got.Body), &object))

	return object
}
