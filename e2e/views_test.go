package e2e

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/server/httpheader"
)

const (
	usersViewPolicy = `version: 1
dialect: postgrest
scope: ""
schema: api
publicPaths: [/status]
custom:
  users: {roles: [], columns: [id, name], rows: {tenant: {claim: tenant}}}
`
	narrowedUsers = "/users?select=id,name&tenant=eq.acme"
)

// startViewGate returns a gate on usersViewPolicy, and a token of the tenant acme.
func startViewGate(t *testing.T, env rig.Env) (*rig.Gate, string) {
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", usersViewPolicy), "HTTP_ADDR": rig.FreeAddr(t)}).With(env))
	return gate, issuer.Sign(issuertest.Claims{"sub": "ann", "roles": "rest", "tenant": "acme", "email": "ann@example\r\nX-Admin: 1"})
}

// startCachingBackend is the rig's backend, with answers that any cache may keep.
func startCachingBackend(t *testing.T) string {
	backend := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "public, max-age=600")
		rig.Echo(w, r)
	})
	backend.Start()
	return backend.Listener.Addr().String()
}

func TestTheBackendGetsOnlyTheNarrowedRequest(t *testing.T) {
	gate, token := startViewGate(t, rig.Env{"FORWARD_TOKEN": "false", "FORWARD_CLAIMS": "email=x-user-email,phone=x-user-phone", "CORS_ORIGINS": "https://app.example"})
	sent := []string{
		"Accept: application/json, text/x-forged", "Origin: https://app.example", "X-User-Email: forged", "X_User_Email: forged",
		"X-User-Phone: forged", "X-Squidgate-Issuer: forged", "X_Squidgate-Issuer: forged", "X.User.Email: forged",
	}
	refused := []string{"Prefer: handling=strict,unknown", "Accept: application/vnd.pgrst.plan"}
	for _, name := range append(httpheader.Overrides[:], httpheader.AcceptProfile, httpheader.ContentProfile) {
		refused = append(refused, name+": other", strings.ReplaceAll(name, "-", "_")+": other")
	}
	for _, file := range []string{"envoy.yaml", "envoy-http.yaml"} {
		t.Run(file, func(t *testing.T) {
			envoy := rig.NewConfig(t, file, gate).Replace("DROP_HEADER", "ALLOW").Backend(startCachingBackend(t)).Start()
			response := envoy.Send(rig.Request{Target: "/users", Token: token, Headers: sent})
			if file == "envoy-http.yaml" {
				if h := response.Header; response.Outcome() != "307 redirected" || h.Get("Cache-Control") != "no-store" || h.Get("Access-Control-Allow-Origin") == "" {
					t.Fatalf("got %s with %v", response.Outcome(), h)
				}
				response = envoy.Send(rig.Request{Target: response.Header.Get("Location"), Token: token, Headers: sent})
			}

			seen := response.Seen(t)
			if seen.Target != narrowedUsers || strings.Contains(response.Body, "forged") {
				t.Errorf("the backend got %s", response.Body)
			}
			for name, want := range map[string]string{
				"Accept": "application/json", "Accept-Profile": "api", "Authorization": "", "X-Admin": "", "X-Squidgate-Reason": "",
				"X-Envoy-Auth-Headers-To-Remove": "", "X-User-Email": "ann@example%0D%0AX-Admin: 1", "X-Squidgate-Issuer": gate.Env["JWT_ISSUER"],
			} {
				if got := strings.Join(seen.Header.Values(name), "|"); got != want {
					t.Errorf("the backend got %s: %q, want %q", name, got, want)
				}
			}
			if got := strings.Join(response.Header.Values("Cache-Control"), "|"); got != "private, no-store" {
				t.Errorf("the client got Cache-Control: %s", got)
			}

			if got := envoy.Send(rig.Request{Target: "/status"}).Header.Get("Cache-Control"); got != "public, max-age=600" {
				t.Errorf("a public path got Cache-Control: %s", got)
			}

			for _, line := range refused {
				if got := envoy.Send(rig.Request{Target: narrowedUsers, Token: token, Headers: []string{line}}).Outcome(); got != "400 parameter_not_allowed" {
					t.Errorf("%s: got %s", line, got)
				}
			}
			if r := envoy.Send(rig.Request{Method: "DELETE", Target: "/users", Token: token}); r.Status != 405 || r.Header.Get("Allow") != "GET, HEAD" {
				t.Errorf("DELETE: got %s with %v", r.Outcome(), r.Header)
			}
			if got := envoy.Send(rig.Request{Target: "/users?name=eq." + strings.Repeat("x", 47<<10), Token: token}).Status; got != 200 && got != 307 {
				t.Errorf("a long target got %d", got)
			}
			if strings.Contains(envoy.Stdout.String(), "acme") {
				t.Error("Envoy's access log holds a claim's value")
			}
		})
	}
}

func TestEnvoyFailsClosedIfItDoesNotApplyTheAnswer(t *testing.T) {
	gate, token := startViewGate(t, nil)
	dropping := rig.NewConfig(t, "envoy.yaml", gate).DroppingRewrites().Start()
	dropping.Expect(t, token, "/users", "503")
	dropping.Expect(t, token, narrowedUsers, "200")
	dropping.Expect(t, "", "/status", "200")

	// Without the guard the client's own target does arrive, so the guard is what stops it.
	unguarded := rig.NewConfig(t, "envoy.yaml", gate).DroppingRewrites().WithoutRewriteGuard().Start()
	if got := unguarded.Send(rig.Request{Target: "/users", Token: token}).Seen(t).Target; got != "/users" {
		t.Errorf("the backend got %s", got)
	}

	failingOpen := rig.NewConfig(t, "envoy.yaml", gate).Replace("failure_mode_allow: false", "failure_mode_allow: true").Start()
	failingOpen.Expect(t, token, "/users", "200")
	gate.Kill()
	failingOpen.Expect(t, token, "/users", "503")
}

// The oldest Envoy that the shipped files work on has no shadow_mode.
func TestTheGuardStopsWhatAWatchingFilterLetsPass(t *testing.T) {
	gate, token := startViewGate(t, nil)
	ignoring := rig.NewConfig(t, "envoy.yaml", gate).Replace("failure_mode_allow: false", "shadow_mode: true").Start()
	if r := ignoring.Send(rig.Request{Target: "/users", Token: token}); r.Status != http.StatusServiceUnavailable && r.Seen(t).Target != narrowedUsers {
		t.Errorf("the backend got %s", r.Body)
	}
	ignoring.Expect(t, token, "/users?select=salary", "503")
	ignoring.Expect(t, "", "/users", "503")
}

func TestRedirectsOverGRPC(t *testing.T) {
	gate, token := startViewGate(t, rig.Env{"REWRITE": "redirect"})
	envoy := rig.StartEnvoy(t, gate)
	if r := envoy.Send(rig.Request{Target: "/users", Token: token}); r.Outcome() != "307 redirected" || r.Header.Get("Location") != narrowedUsers {
		t.Errorf("got %s with %v", r.Outcome(), r.Header)
	}
	envoy.Expect(t, token, narrowedUsers, "200")
	if gate.Metric(t, `squidgate_decisions_total{reason="redirected",status="307"}`) != 1 {
		t.Error("the redirect was not counted")
	}
}

func TestShadowModeLeavesTheTargetAlone(t *testing.T) {
	gate, token := startViewGate(t, rig.Env{"MODE": "shadow", "FORWARD_TOKEN": "false"})
	for _, file := range []string{"envoy.yaml", "envoy-http.yaml"} {
		envoy := rig.NewConfig(t, file, gate).Start()
		for _, target := range []string{"/users", "/users?select=salary"} {
			response := envoy.Send(rig.Request{Target: target, Token: token, Headers: []string{"Accept: text/x-other, */*"}})
			if seen := response.Seen(t); seen.Target != target || seen.Header.Get("Accept") != "text/x-other, */*" || seen.Header.Get("Authorization") == "" {
				t.Errorf("%s: the backend got %s", file, response.Body)
			}
		}
	}
	for _, logged := range []string{`"reason":"allowed".*"rewritten":true`, `"reason":"redirected"`, `"reason":"column_not_allowed"`} {
		rig.Eventually(t, "the log holds "+logged, func() bool { return regexp.MustCompile(logged).MatchString(gate.Stdout.String()) })
	}
}
