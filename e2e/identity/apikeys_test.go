package identity

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

func TestAPIKeys(t *testing.T) {
	printed, err := exec.Command(rig.Binary(t), "key").Output()
	check(t, err)
	key, line, _ := strings.Cut(strings.TrimSpace(string(printed)), "\n")
	policy := regexp.MustCompile(`key: \S+`).ReplaceAllString(recipe(t, "accounts-policy"), line)
	policy = strings.Replace(policy, "2099-01-01\n    roles: [", "2099-01-01\n    roles: [x_a46gh_squidx.admin, ", 1)
	gate := rig.StartGate(t, rig.StartIssuer(t, "ES256").Env().With(rig.Env{
		"POLICY": rig.TempFile(t, "policy.yaml", policy), "REVOCATIONS": rig.TempFile(t, "revoked.yaml", "version: 1\nrevoked: []\n"),
		"FORWARD_TOKEN": "false", "FORWARD_CLAIMS": "tenant=x-tenant", "DECISION_LOG": "all", "CONSOLE_ADDR": rig.FreeAddr(t),
	}))
	envoy := rig.StartEnvoy(t, gate)

	pair := base64.StdEncoding.EncodeToString([]byte("spreadsheet:" + key))
	for _, authorization := range []string{"Bearer " + key, "Basic " + pair} {
		response := envoy.Send(rig.Request{Target: assets, Headers: []string{"Authorization: " + authorization}})
		expectSubject(t, response, "partner")
		if got := response.Seen(t).Header; got.Get("X-Tenant") != "acme" || got.Get("Authorization")+got.Get("X-Squidgate-Issuer") != "" {
			t.Errorf("the backend got %v", got)
		}
	}
	envoy.Expect(t, key, servers, "403 configuration_role_missing")
	envoy.Expect(t, strings.TrimPrefix(line, "key: "), assets, "401 token_invalid")
	if got := rig.Send(gate.Env["CONSOLE_ADDR"], rig.Request{Target: "/v1/configurations", Token: key}); got.Status != http.StatusUnauthorized {
		t.Errorf("the console answered %d", got.Status)
	}

	rig.WriteFile(t, gate.Env["REVOCATIONS"], "version: 1\nrevoked: [{claims: {tenant: acme}}]\n")
	envoy.AwaitOutcome(t, key, assets, "401 token_revoked")
	rig.WriteFile(t, gate.Env["POLICY"], strings.Replace(policy, "2099", "2001", 1))
	envoy.AwaitOutcome(t, key, assets, "401 token_invalid")
	gate.Stdout.Await(t, "account partner has expired")
	gate.Stdout.Await(t, `"accounts":["partner"]`)
	expectUnlogged(t, gate, key, pair)
}

// Supabase's own servers do not run here, so the tokens are only shaped like theirs.
func TestSupabase(t *testing.T) {
	const publishable, user = "sb_publishable_example", "0f8fad5b-d9cb-469f-a165-70867728950e"
	routes := http.NewServeMux()
	project := httptest.NewServer(routes)
	t.Cleanup(project.Close)
	issuer := issuertest.New(project.URL+"/auth/v1", "ES256")
	routes.HandleFunc("/auth/v1/.well-known/jwks.json", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(issuer.KeySet()) })
	token := func(anonymous bool) string {
		return issuer.Sign(issuertest.Claims{"aud": "authenticated", "role": "authenticated", "sub": user, "aal": "aal1", "is_anonymous": anonymous})
	}

	env := exported(t, recipe(t, "supabase-settings"), "SUPABASE="+project.URL).With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", recipe(t, "supabase-policy"))})
	start := func(env rig.Env) string {
		return "http://" + rig.NewConfig(t, "envoy-postgrest.yaml", rig.StartGate(t, env)).Start().Addr
	}
	recommended, careless := start(env), start(env.With(rig.Env{"JWT_REQUIRE": "none"}))

	for name, c := range map[string]struct{ url, table, token, want string }{
		"signed in":                       {recommended, "notes", token(false), "200 /notes?select=id&user_id=eq." + user},
		"signed out":                      {recommended, "notes", "", "200 /notes?select=id&published=eq.true"},
		"signed out, at a closed table":   {recommended, "profiles", "", "403 configuration_role_missing"},
		"an anonymous sign-in":            {recommended, "profiles", token(true), "401 token_invalid"},
		"the same, without the safeguard": {careless, "profiles", token(true), "200 /profiles?select=id"},
	} {
		// supabase-js needs a WebSocket class even if it opens none, and Node 20 hides its own.
		command := exec.Command("node", "--experimental-websocket", "supabase.mjs", c.url, publishable, c.table, c.token)
		command.Env = []string{"SUPABASE_DIR=" + installed(t, "SUPABASE_DIR")}
		if got, err := command.Output(); strings.TrimSpace(string(got)) != c.want {
			t.Errorf("%s: got %q (%v), want %s", name, got, err, c.want)
		}
	}
}
