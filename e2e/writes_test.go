package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

const membersPolicy = `version: 1
dialect: postgrest
scope: ""
schema: api
accounts: {visitors: {anonymous: true, roles: [rest, guest]}}
lookups: {my_orgs: {from: members, column: org, rows: {user: {claim: sub}}}}
custom:
  notes: {roles: [member], methods: [GET, POST], columns: [org, title], rows: {org: {lookup: my_orgs}, author: {claim: sub}}}
  uploads: {roles: [member], methods: [POST]}
  news: {roles: [guest], rows: {published: true}}
`

// startMembersGate gives a gate whose lookups find ann in the organisation s3cret-org, and her token.
func startMembersGate(t *testing.T, env rig.Env) (*rig.Gate, string) {
	members := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer for-lookups" || r.URL.Query().Get("user") != "eq.ann" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		w.Header().Set("Content-Range", "0-0/1")
		fmt.Fprint(w, `[{"org":"s3cret-org"}]`)
	})
	members.StartTLS()
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(env).With(rig.Env{
		"POLICY":      rig.TempFile(t, "policy.yaml", membersPolicy),
		"BACKEND_URL": members.URL, "BACKEND_CA_FILE": authorityOf(t, members.Server), "BACKEND_TOKEN_FILE": rig.TempFile(t, "token", "for-lookups\n"),
	}))
	return gate, issuer.Sign(issuertest.Claims{"sub": "ann", "roles": "rest member"})
}

func post(token, target, body string, headers ...string) rig.Request {
	return rig.Request{Method: http.MethodPost, Target: target, Token: token, Body: body, Headers: append(headers, "Content-Type: application/json")}
}

const ownNote = `{ "title": "s3cret title", "org": "s3cret-org" }`

func TestTheBackendGetsOnlyTheGatesPrintOfABody(t *testing.T) {
	spans, env := startCollector(t)
	gate, token := startMembersGate(t, env.With(rig.Env{"DECISION_LOG": "all", "LOG_LEVEL": "debug", "DRAIN_DELAY": "0"}))
	envoy := rig.NewConfig(t, "envoy-postgrest.yaml", gate).Start()
	large := `{"org":"s3cret-org","title":"` + strings.Repeat("x", 3<<20) + `"}`

	for _, send := range []func(string, rig.Request) rig.Response{rig.Send, rig.SendHTTP2} {
		seen := send(envoy.Addr, post(token, "/notes", ownNote)).Seen(t)
		if seen.Body != `{"title":"s3cret title","org":"s3cret-org","author":"ann"}` || seen.Header.Get("Content-Profile") != "api" {
			t.Errorf("the backend got %+v", seen)
		}
		if got := send(envoy.Addr, post(token, "/uploads", large)).Seen(t).Body; got != large {
			t.Errorf("a write under a whole view arrived with %d of %d bytes", len(got), len(large))
		}
		for want, r := range map[string]rig.Request{
			"403 row_not_allowed":    post(token, "/notes", `{"org":"s3cret-other"}`),
			"400 column_not_allowed": post(token, "/notes", `{"org":"s3cret-org","pay":"s3cret"}`),
			"400 body_malformed":     post(token, "/notes", ownNote, "Content-Encoding: gzip"),
			"413 body_too_large":     post(token, "/notes", large[:1<<20+1]),
		} {
			if got := send(envoy.Addr, r).Outcome(); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
	}

	gate.Signal(syscall.SIGTERM)
	gate.Wait(t)
	outputs := gate.Stdout.String() + gate.Stderr.String() + spans.String() + envoy.Stdout.String()
	if leak := regexp.MustCompile(`.{0,200}s3cret.{0,200}`).FindString(outputs); leak != "" || strings.Count(gate.Stdout.String(), "\n") != 12 {
		t.Errorf("leaked %q; the log is %.5000s", leak, gate.Stdout.String())
	}
}

func TestACheckedWriteFailsClosedOnAnyOtherWiring(t *testing.T) {
	gate, token := startMembersGate(t, rig.Env{"HTTP_ADDR": rig.FreeAddr(t)})
	wiring := func() *rig.Config { return rig.NewConfig(t, "envoy-postgrest.yaml", gate) }
	write := post(token, "/notes", ownNote, "Content-Profile: api")

	// PostgREST answers 406 for a schema that it does not serve.
	for _, config := range []*rig.Config{wiring().WithoutRewriteGuard(), wiring().WithReleasedGuard()} {
		if got := config.Start().Send(write).Seen(t).Header.Values("Content-Profile"); len(got) != 1 || !strings.HasPrefix(got[0], "pg_") {
			t.Errorf("the backend got the profile %q", got)
		}
	}
	for want, config := range map[string]*rig.Config{
		"400 body_malformed": wiring().WithoutBuffering(), "400 view_unenforceable": rig.NewConfig(t, "envoy-http.yaml", gate),
	} {
		if got := config.Start().Send(write).Outcome(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestLookupsAndAnonymousCallers(t *testing.T) {
	gate, token := startMembersGate(t, rig.Env{"LOOKUP_TTL": "1h"})
	envoy := rig.StartEnvoy(t, gate)
	for range 2 {
		if seen := envoy.Send(rig.Request{Target: "/notes", Token: token}).Seen(t); !strings.Contains(seen.Target, "s3cret-org") {
			t.Errorf("the backend got %s", seen.Target)
		}
	}
	if fetched := gate.Metric(t, `squidgate_lookups_total{result="fetched"}`); fetched != 1 {
		t.Errorf("%v fetches", fetched)
	}

	envoy.Expect(t, "", "/news", "200")
	envoy.Expect(t, "", "/notes", "401 token_missing")
	if got := envoy.Send(rig.Request{Target: "/news", Headers: []string{"Authorization: Negotiate x"}}).Outcome(); got != "401 token_missing" {
		t.Errorf("a credential in another scheme got %s", got)
	}

	without := rig.Start(t, gate.Env.With(rig.Env{"BACKEND_URL": "", "BACKEND_CA_FILE": "", "BACKEND_TOKEN_FILE": ""}).Command(rig.Binary(t)))
	if status := without.Wait(t); status != 2 || !strings.Contains(without.Stderr.String(), "BACKEND_URL") {
		t.Errorf("with lookups and no backend, the gate exits %d: %s", status, without.Stderr.String())
	}
}
