package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestARevocationSavedWithoutItsNewlineTakesEffect(t *testing.T) {
	const kept = "version: 1\ncustom:\n  cmdb_ci_server:\n    roles:\n      - stays"
	issuer, file := rig.StartIssuer(t, "ES256"), rig.TempFile(t, "policy.yaml", kept+"\n      - leaves\n")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": file, "RELOAD_INTERVAL": "50ms"}))
	envoy, leaves := rig.StartEnvoy(t, gate), issuer.Token("b", rig.Rest, "leaves")
	envoy.Expect(t, leaves, servers, "200")

	rig.WriteFile(t, file, kept)
	envoy.AwaitOutcome(t, leaves, servers, "403 configuration_role_missing")
	envoy.Expect(t, issuer.Token("a", rig.Rest, "stays"), servers, "200")
	gate.Stderr.Await(t, "looks truncated")
}

func TestTheGateFollowsAGitSyncDirectory(t *testing.T) {
	root := t.TempDir()
	publish := func(commit, role string) {
		tree := filepath.Join(".worktrees", commit)
		rig.WriteFile(t, filepath.Join(root, tree, ".git"), "gitdir: ../../.git/worktrees/"+commit+"\n")
		rig.WriteFile(t, filepath.Join(root, tree, "policy/teams/infra.yaml"), grantTo(role))
		rig.WriteFile(t, filepath.Join(root, tree, "policy/lost+found/1.yaml"), "not a policy")
		check(t, os.Symlink(tree, filepath.Join(root, "tmp-link")))
		check(t, os.Rename(filepath.Join(root, "tmp-link"), filepath.Join(root, "current")))
	}
	publish("1111", "a")
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": filepath.Join(root, "current/policy"), "RELOAD_INTERVAL": "50ms"}))
	envoy, a := rig.StartEnvoy(t, gate), issuer.Token("a", rig.Rest, "a")
	envoy.Expect(t, a, servers, "200")

	publish("2222", "b")
	check(t, os.RemoveAll(filepath.Join(root, ".worktrees/1111")))
	envoy.AwaitOutcome(t, a, servers, "403 configuration_role_missing")
	envoy.Expect(t, issuer.Token("b", rig.Rest, "b"), servers, "200")

	rig.WriteFile(t, filepath.Join(root, "current/policy/custom.yaml.txt"), grantTo("c"))
	gate.Stderr.Await(t, "custom.yaml.txt:1:1: this looks like a policy file")
}

// The service is slow but well, so no expired answer may decide, and its entries
// have the keys of a view.
func TestViewsFromASlowConfigurationService(t *testing.T) {
	const ttl = 100 * time.Millisecond
	var revoked atomic.Bool
	service := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(250 * time.Millisecond)
		switch name := path.Base(r.URL.Path); {
		case name == "users":
			fmt.Fprint(w, `{"roles": ["hr"], "columns": ["name"]}`)
		case name == "servers" && revoked.Load():
			fmt.Fprint(w, `{"roles": ["infra"]}`)
		case name == "servers":
			fmt.Fprint(w, `{"roles": ["support"], "columns": ["id", "secret"], "rows": {"env": "prod"}, "relations": {"users": "users"},
				"byRole": [{"roles": ["support"], "columns": ["id"]}]}`)
		default:
			http.NotFound(w, r)
		}
	})
	service.Start()
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{
		"POLICY": rig.TempFile(t, "policy.yaml", "{version: 1, dialect: postgrest, scope: ''}"), "HTTP_ADDR": rig.FreeAddr(t),
		"CONFIG_URL": service.URL + "/{name}", "CONFIG_CACHE_TTL": ttl.String(), "CONFIG_TIMEOUT": "1m",
	}))
	ask := func(target string) rig.Response {
		return rig.Send(gate.Env["HTTP_ADDR"], rig.Request{Target: target, Token: issuer.Token("a", "rest", "support")})
	}

	if got, want := ask("/servers?select=*,users(*)").Header.Get("Location"), "/servers?select=id,users(name)&env=eq.prod"; !strings.HasSuffix(got, want) {
		t.Errorf("the caller is sent to %q, want %q", got, want)
	}
	revoked.Store(true)
	time.Sleep(ttl)
	if got := ask("/servers").Outcome(); got != "403 configuration_role_missing" {
		t.Errorf("the first request past the TTL gets %s", got)
	}
}

func TestAReplacedCAFileReachesTheConfigurationService(t *testing.T) {
	issuer, service := rig.StartIssuer(t, "ES256"), rig.NewDependency(t, http.NotFound)
	service.StartTLS()
	caFile := newKeyPair(t, t.TempDir(), "another authority").certificate
	gate := rig.LaunchGate(t, issuer.Env().With(rig.Env{"CONFIG_URL": service.URL + "/{name}", "CONFIG_CA_FILE": caFile}), nil)
	gate.Stderr.Await(t, "unknown authority")
	envoy, token := rig.StartEnvoy(t, gate), monitoring(issuer.Issuer)
	envoy.AwaitOutcome(t, token, servers, "503 unavailable")

	rig.WriteFile(t, caFile, rig.ReadFile(t, authorityOf(t, service.Server)))
	gate.AwaitReady(t)
	envoy.AwaitOutcome(t, token, servers, "200")
}
