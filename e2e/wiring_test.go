package e2e

import (
	"crypto/rand"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

func TestEnvoyTakesALargeTokenOverHTTP2(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", "version: 1\nscope: ''\ncustom: {users: {roles: []}}\n"), "HTTP_ADDR": rig.FreeAddr(t)}))
	var filler strings.Builder
	for filler.Len() < 90<<10 {
		filler.WriteString(rand.Text())
	}
	token := issuer.Sign(issuertest.Claims{"sub": "ann", "roles": "rest", "filler": filler.String()})

	for _, file := range []string{"envoy.yaml", "envoy-http.yaml"} {
		envoy := rig.NewConfig(t, file, gate).Start()
		if got := rig.SendHTTP2(envoy.Addr, rig.Request{Target: rig.Data + "users", Token: token}).Outcome(); got != "200" {
			t.Errorf("%s: a token of %d KiB got %s", file, len(token)>>10, got)
		}
	}
}

func TestEnvoyNeitherLogsNorPassesAForgedOriginalPath(t *testing.T) {
	gate, token := startViewGate(t, nil)
	forged := []string{"X-Envoy-Original-Path: /forged"}
	for _, edge := range []string{"true", "false"} {
		envoy := rig.NewConfig(t, "envoy.yaml", gate).Replace("use_remote_address: true", "use_remote_address: "+edge).Start()
		if seen := envoy.Send(rig.Request{Target: "/users", Token: token, Headers: forged}).Seen(t); seen.Header.Get("X-Envoy-Original-Path") != "" {
			t.Errorf("use_remote_address %s: the backend got %v", edge, seen.Header)
		}
		envoy.Send(rig.Request{Target: "/denied", Headers: forged})
		envoy.Stdout.Await(t, `"status":401`)
		if log := envoy.Stdout.String(); strings.Contains(log, "forged") {
			t.Errorf("use_remote_address %s: the access log has %s", edge, log)
		}
	}
}

func TestEnvoyStripsSupabasesPrefix(t *testing.T) {
	policy := usersViewPolicy + "paths: ['/{configuration}', '/rest/v1/{configuration}']\n"
	gate, token := startViewGate(t, rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", policy)})
	envoy := rig.NewConfig(t, "envoy-postgrest.yaml", gate).Start()
	for _, target := range []string{"/rest/v1/users", "/users"} {
		if seen := envoy.Send(rig.Request{Target: target, Token: token}).Seen(t); seen.Target != narrowedUsers || seen.Header.Get("X-Envoy-Original-Path") != "" {
			t.Errorf("%s: the backend got %s with %v", target, seen.Target, seen.Header)
		}
	}
	envoy.Expect(t, token, "/rest/v1/salaries", "404 configuration_unknown")
}

func TestEnvoyRunsACandidateBesideTheLivePolicy(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	start := func(mode, configurations string) *rig.Gate {
		policy := rig.TempFile(t, "policy.yaml", "version: 1\nscope: ''\ncustom: {"+configurations+"}\n")
		return rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": policy, "MODE": mode, "DECISION_LOG": "all"}))
	}
	live := start("enforce", "users: {roles: [], viewFilter: active=true}, orders: {roles: []}")
	candidate := start("shadow", "users: {roles: []}, salaries: {roles: []}")
	token := issuer.Token("ann", "rest")
	// This test is not about time.
	config := func() *rig.Config {
		return rig.NewConfig(t, "envoy-shadow.yaml", live).Candidate(candidate).Replace("timeout: 0.1s", "timeout: 20s")
	}
	liveAlone := func(envoy *rig.Envoy) {
		t.Helper()
		if seen := envoy.Send(rig.Request{Target: rig.Data + "users", Token: token}).Seen(t); seen.Header.Get("X-Squidgate-View-Filter") != "active=true" {
			t.Errorf("the backend got %v", seen.Header)
		}
		envoy.Expect(t, token, rig.Data+"orders", "200")
		envoy.Expect(t, token, rig.Data+"salaries", "404 configuration_unknown")
	}
	// swap moves the candidate's filter to after the live gate's.
	swap := func(c *rig.Config) *rig.Config {
		const name, guard = "          - name: squidgate.candidate\n", "          - name: squidgate.rewrite_guard\n"
		_, filter, _ := strings.Cut(c.Text, name)
		filter, _, _ = strings.Cut(filter, "          - name: envoy.filters.http.ext_authz\n")
		return c.Replace(name+filter, "").Replace(guard, name+filter+guard)
	}
	// plain leaves the candidate's filter with none of its precautions.
	plain := func(c *rig.Config) *rig.Config {
		return c.Cut("decoder_header_mutation_rules", "failure_mode_allow").Cut("filter_enabled_metadata", "status_on_error")
	}

	envoy := config().Start()
	liveAlone(envoy)
	candidate.Stdout.Await(t, "configuration_unknown")
	liveAlone(plain(config()).Start())
	swap(config()).Start().Expect(t, token, rig.Data+"users", "503")
	swap(plain(config())).Start().Expect(t, token, rig.Data+"users", "503")

	candidate.Kill()
	liveAlone(envoy)
}
