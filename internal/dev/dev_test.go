package dev

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func TestOnlyLoopbackIsListenedOn(t *testing.T) {
	for given, want := range map[string]string{
		"8000": "127.0.0.1:8000", ":8000": "127.0.0.1:8000", "LocalHost:8000": "127.0.0.1:8000", "[::1]:8000": "[::1]:8000",
		"http://localhost:8000/": "127.0.0.1:8000", "http://0.0.0.0:8000": "",
		"0.0.0.0:8000": "", "[::]:8000": "", "192.0.2.1:8000": "", "example.com:8000": "", "127.0.0.1": "", "": "", "70000": "",
	} {
		if got, err := parseListen(given); got != want || (err == nil) != (want != "") {
			t.Errorf("%q gives %q, %v; want %q", given, got, err, want)
		}
	}
}

func TestBackendURLs(t *testing.T) {
	for given, want := range map[string]backend{
		"localhost:3000":               {name: "localhost", authority: "localhost:3000", host: "127.0.0.1", port: "3000"},
		"https://api.example/rest/v1/": {tls: true, name: "api.example", authority: "api.example", host: "api.example", port: "443", prefix: "/rest/v1"},
		"http://[::1]":                 {name: "::1", authority: "[::1]", host: "::1", port: "80"},
	} {
		if got, err := parseBackend(given); err != nil || *got != want {
			t.Errorf("%s gives %+v, %v", given, got, err)
		}
	}
	for _, given := range []string{"ftp://h", "http://", "http://user:secret@h", "http://h/?a=1", "http://h/#a", "http://h:0", "http://h:70000"} {
		if _, err := parseBackend(given); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gives %v", given, err)
		}
	}
}

func TestPrefixesToStrip(t *testing.T) {
	for given, want := range map[string]string{"": "", "/": "", "/rest/v1": "/rest/v1", "rest/v1/": "/rest/v1"} {
		if got, err := parseStrip(given); err != nil || got != want {
			t.Errorf("%q gives %q, %v", given, got, err)
		}
	}
	for _, given := range []string{"/a//b", "/a/..", "/a?b", `/a"`, "/{a}", "/a%2Fb", "http://h/a"} {
		if _, err := parseStrip(given); err == nil {
			t.Errorf("%q is taken", given)
		}
	}
}

// parse reads a policy, less its first line.
func parse(t *testing.T, text string) *policy.Policy {
	t.Helper()
	file := filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(file, []byte("version: 1\n"+text), 0o600); err != nil {
		t.Fatal(err)
	}
	p, err := store.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestOnlyPostgRESTGetsBufferingAndLookups(t *testing.T) {
	if shipped, err := os.ReadFile("../../envoy/envoy-postgrest.yaml"); !strings.Contains(string(shipped), buffering) {
		t.Errorf("envoy-postgrest.yaml does not buffer as dev does: %v", err)
	}
	api, _ := parseBackend("localhost:3000/base/")
	for dialect, url := range map[string]string{"postgrest": "http://localhost:3000/base", "odata": "", "squid": ""} {
		w, err := wire(parse(t, "dialect: "+dialect), api, Options{})
		if err != nil || strings.Contains(w.Envoy, buffering) != (url != "") || w.Settings["BACKEND_URL"] != url {
			t.Errorf("%s: %v, %v\n%s", dialect, err, w.Settings, w.Envoy)
		}
	}
}

func TestTheExampleAndTheIssuersCoverEveryKindOfCondition(t *testing.T) {
	p := parse(t, `dialect: postgrest
scope: ""
lookups:
  orgs: {from: members, column: org, rows: {user: {claim: uid, issuer: "https://a.example"}}}
custom:
  notes:
    roles: [member]
    rows: {anyOf: [{org: {lookup: orgs}}, {team: {claim: team, issuer: "https://b.example"}}]}
    methods: [GET, DELETE]
    writes: {DELETE: {rows: {author: {claim: sub, issuer: "https://c.example"}}}}
`)
	if flags, _ := exampleRequest(p); flags != "--roles rest,member --claim 'team=VALUE' --claim 'uid=VALUE'" {
		t.Errorf("the example has %s", flags)
	}
	api, _ := parseBackend("localhost:3000")
	if w, _ := wire(p, api, Options{}); !slices.Equal(w.issuers, []string{"https://a.example", "https://b.example", "https://c.example"}) {
		t.Errorf("the issuers are %q", w.issuers)
	}
}

func TestEnvoyHasNoAdminPortAndChecksARemoteBackend(t *testing.T) {
	api, _ := parseBackend("https://api.example")
	config, _ := envoyConfig(parse(t, ""), api, "ca.pem")
	config, err := moveEnvoy(config, addresses{envoy: "127.0.0.1:1", grpc: "127.0.0.1:2"})
	if err != nil || strings.Contains(config, "admin:") || strings.Contains(config, "0.0.0.0") {
		t.Errorf("%v\n%s", err, config)
	}
	for _, want := range []string{"squidgate.rewrite_guard", `host_rewrite_literal: "api.example"`, `{filename: "ca.pem"}`, `{exact: "api.example"}`} {
		if !strings.Contains(config, want) {
			t.Errorf("the configuration lacks %s", want)
		}
	}
}

func TestTheGateKeepsOnlySettingsThatCanBeTriedOut(t *testing.T) {
	got := gateEnvironment(map[string]string{
		"SQUIDGATE_HTTP_ADDR": "real", "SQUIDGATE_JWT_1_ISSUER": "real", "SQUIDGATE_IDENTITY_MODE": "real", "SQUIDGATE_REWRITE": "redirect",
		"SQUIDGATE_API_1_POLICY": "real",
	}, addresses{}, "keys.json", &Wiring{})
	if !slices.Contains(got, "SQUIDGATE_FORWARD_TOKEN=false") || !slices.Contains(got, "SQUIDGATE_REWRITE=redirect") || strings.Contains(strings.Join(got, " "), "real") {
		t.Errorf("the environment is %q", got)
	}
}

func TestTheKeyLivesAsLongAsAStackDoes(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
	start := func() *Issuer {
		issuer, err := startIssuer()
		if err != nil {
			t.Fatal(err)
		}
		return issuer
	}

	first, second := start(), start()
	if first.Close(); !first.private.Equal(second.private) {
		t.Error("two stacks have different keys")
	}
	if _, err := os.Stat(second.keySetFile()); err != nil {
		t.Errorf("the first to stop took the key set away: %v", err)
	}
	second.Close()
	if _, err := RunningIssuer(); !errors.Is(err, errNotRunning) {
		t.Errorf("after the last has stopped: %v", err)
	}
	third := start()
	if third.Close(); third.private.Equal(first.private) {
		t.Error("the key outlived its stacks")
	}

	directory, _ := keyDirectory()
	if err := os.Chmod(directory, 0o755); err != nil {
		t.Fatal(err)
	}
	if _, err := startIssuer(); err == nil {
		t.Error("a key was made in a directory that others can read")
	}
}

func TestTheExampleNeverHandsOutImportsPlaceholderRole(t *testing.T) {
	closed, opened := policy.Entry{Name: "a", Roles: []string{policy.NoRole}}, policy.Entry{Name: "b", Roles: []string{policy.NoRole, "support"}}
	for want, def := range map[string]policy.Definition{
		"--roles rest /NAME":      {Dialect: policy.PostgREST, Entries: []policy.Entry{closed}},
		"--roles rest,support /b": {Dialect: policy.PostgREST, Entries: []policy.Entry{closed, opened}},
		// In the squid dialect it is no placeholder, but a role like any other.
		"--roles rest,NO_ROLE_YET /a": {Dialect: policy.Squid, Entries: []policy.Entry{closed, opened}},
	} {
		def.Paths = []policy.Path{{Text: "/{configuration}"}}
		p, err := policy.New(def)
		if err != nil {
			t.Fatal(err)
		}
		if flags, path := exampleRequest(p); flags+" "+path != want {
			t.Errorf("got %s %s, want %s", flags, path, want)
		}
	}
}
