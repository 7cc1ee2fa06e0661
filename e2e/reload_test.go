package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// grantTo is a policy that gives the servers to one role.
func grantTo(role string) string {
	return "version: 1\ncustom:\n  cmdb_ci_server:\n    roles: [" + role + "]\n    relationsRestricted: true\n"
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAConfigMapSwapIsNoticedOnce(t *testing.T) {
	mount, moment := t.TempDir(), time.Now()
	// As the kubelet does it. Sizes and times are equal.
	publish := func(generation, role string) {
		check(t, os.Chtimes(rig.WriteFile(t, filepath.Join(mount, generation, "policy.yaml"), grantTo(role)), moment, moment))
		check(t, os.Symlink(generation, filepath.Join(mount, "..data_tmp")))
		check(t, os.Rename(filepath.Join(mount, "..data_tmp"), filepath.Join(mount, "..data")))
	}
	publish("..1", "a")
	check(t, os.Symlink("..data/policy.yaml", filepath.Join(mount, "policy.yaml")))
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": mount, "RELOAD_INTERVAL": "50ms"}))
	envoy, a := rig.StartEnvoy(t, gate), issuer.Token("a", rig.Rest, "a")
	envoy.Expect(t, a, servers, "200")

	publish("..2", "b")
	check(t, os.RemoveAll(filepath.Join(mount, "..1")))
	envoy.AwaitOutcome(t, a, servers, "403 configuration_role_missing")
	envoy.Expect(t, issuer.Token("b", rig.Rest, "b"), servers, "200")
	time.Sleep(200 * time.Millisecond) // several more polls
	if reloads := gate.Metric(t, "squidgate_policy_reloads_total"); reloads != 1 {
		t.Errorf("%v reloads", reloads)
	}

	_, revision, _ := strings.Cut(gate.Ops("/metrics").Body, `squidgate_policy_info{revision="`)
	gate.Stdout.Await(t, `"revision":"`+revision[:16]+`"`)
}

func TestABadEditKeepsTheLastGoodPolicy(t *testing.T) {
	issuer, good := rig.StartIssuer(t, "ES256"), grantTo("a")
	file := rig.TempFile(t, "policy.yaml", good)
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": file, "RELOAD_INTERVAL": "50ms"}))
	envoy, a := rig.StartEnvoy(t, gate), issuer.Token("a", rig.Rest, "a")
	const healthy = "squidgate_policy_last_reload_successful"

	for logged, edit := range map[string]func(){
		"the file is empty": func() { check(t, os.Truncate(file, 0)) },
		"looks truncated":   func() { check(t, os.Truncate(file, int64(strings.Index(good, "\n    relations")))) },
		"policy.yaml:6:1":   func() { rig.WriteFile(t, file, grantTo("b")+"oops: 1\n") },
		"no such file":      func() { check(t, os.Remove(file)) },
	} {
		edit()
		gate.Stderr.Await(t, logged)
		envoy.Expect(t, a, servers+"?relations=any", "400 relation_not_allowed")
		if gate.Metric(t, healthy) != 0 || !gate.Ready() {
			t.Errorf("%s: the metric does not show it, or the gate went unready", logged)
		}
		rig.WriteFile(t, file, good)
		rig.Eventually(t, "the metric recovers", func() bool { return gate.Metric(t, healthy) == 1 })
	}
	if failures := gate.Metric(t, `squidgate_policy_reloads_total{result="failure"}`); failures != 4 {
		t.Errorf("%v failures counted", failures)
	}
}

func TestSIGHUPReloads(t *testing.T) {
	issuer, file := rig.StartIssuer(t, "ES256"), rig.TempFile(t, "policy.yaml", grantTo("a"))
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": file, "RELOAD_INTERVAL": "1h"}))
	envoy, b := rig.StartEnvoy(t, gate), issuer.Token("b", rig.Rest, "b")
	rig.WriteFile(t, file, grantTo("b"))
	envoy.Expect(t, b, servers, "403 configuration_role_missing")
	gate.Signal(syscall.SIGHUP)
	envoy.AwaitOutcome(t, b, servers, "200")
}
