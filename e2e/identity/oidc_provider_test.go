package identity

import (
	"crypto/rand"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const companies = rig.Data + "core_company"

func startOIDCProvider(t *testing.T) (issuer, secret string) {
	address, secret := rig.FreeAddr(t), rand.Text()
	_, port, _ := net.SplitHostPort(address)
	command := exec.Command("node", "oidc-provider/server.mjs", port, secret)
	command.Env = []string{"OIDC_PROVIDER_DIR=" + installed(t, "OIDC_PROVIDER_DIR")}
	rig.Start(t, command).Await(t, "oidc-provider answers", func() bool {
		return rig.Send(address, rig.Request{Target: "/jwks"}).Status == http.StatusOK
	})
	return "http://" + address, secret
}

func TestOpaqueTokens(t *testing.T) {
	issuer, secret := startOIDCProvider(t)
	gate := rig.StartGate(t, exported(t, recipe(t, "introspection-settings"), "ISSUER="+issuer, "SECRET_FILE="+rig.TempFile(t, "secret", secret)).With(rig.Env{
		"POLICY":     rig.TempFile(t, "policy.yaml", recipe(t, "partner-policy")),
		"JWT_ISSUER": issuer, "JWT_AUDIENCE": "data-api", "JWT_TYPE": "at+jwt", "JWT_ROLES_CLAIM": "scope", "JWT_ROLES_PREFIX": "partner:",
		"INTROSPECTION_TTL": "500ms", "DECISION_LOG": "all",
	}))
	envoy := rig.StartEnvoy(t, gate)

	refresh := send(t, http.MethodGet, issuer+"/signed-in", "", nil).Body
	form := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {refresh}, "resource": {"urn:opaque"}, "client_id": {"app"}, "client_secret": {secret}}
	access := requestTokens(t, issuer+"/token", form, http.Header{}).Access
	if strings.Contains(access, ".") {
		t.Fatal("the access token is a JWT")
	}
	expectSubject(t, envoy.Send(rig.Request{Target: companies, Token: access}), "ann")
	expectRefusal(t, envoy, gate, refresh, `token_type was absent; wanted "Bearer"`)

	postForm(t, issuer+"/token/revocation", url.Values{"token": {access}, "client_id": {"app"}, "client_secret": {secret}}, http.Header{})
	time.Sleep(500 * time.Millisecond)
	expectRefusal(t, envoy, gate, access, "not active")
	expectUnlogged(t, gate, access, refresh, secret)
}

// The provider is a second issuer here, kept apart from the first by a prefix.
func TestOIDCProvider(t *testing.T) {
	issuer, secret := startOIDCProvider(t)
	first := rig.StartIssuer(t, "ES256")
	env := first.Env().With(rig.Env{
		"POLICY":       rig.TempFile(t, "policy.yaml", recipe(t, "partner-policy")),
		"JWT_1_ISSUER": issuer, "JWT_1_AUDIENCE": "data-api", "JWT_1_TYPE": "at+jwt",
		"JWT_1_ROLES_CLAIM": "scope", "JWT_1_ROLES_PREFIX": "partner:",
	})
	start := func(env rig.Env) (*rig.Gate, *rig.Envoy) {
		gate := rig.StartGate(t, env)
		rig.Eventually(t, "both issuers have keys", func() bool { return gate.Metric(t, "squidgate_jwks_keys") == 3 })
		return gate, rig.StartEnvoy(t, gate)
	}
	grant := func(resource, scope string) url.Values {
		return url.Values{"grant_type": {"client_credentials"}, "client_id": {"partner-sync"}, "client_secret": {secret}, "resource": {resource}, "scope": {scope}}
	}
	token := func(resource, scope string) string {
		return requestTokens(t, issuer+"/token", grant(resource, scope), http.Header{}).Access
	}
	gate, envoy := start(env)

	response := envoy.Send(rig.Request{Target: companies, Token: token("urn:api", "reader")})
	expectSubject(t, response, "partner-sync")
	if got := response.Seen(t).Header.Get("X-Squidgate-Issuer"); got != issuer {
		t.Errorf("the backend was told of the issuer %q", got)
	}

	envoy.Expect(t, token("urn:ed25519", "reader"), companies, "200")

	// The policy's own role names count from the first issuer alone.
	envoy.Expect(t, token("urn:api", rig.Rest+" partner_data_access"), companies, "403 api_role_missing")
	envoy.Expect(t, first.Token("staff", rig.Rest, "partner_data_access"), companies, "200")

	expectRefusal(t, envoy, gate, token("urn:opaque", "reader"), "An issuer may give an opaque token")

	bound := boundToken(t, issuer+"/token", grant("urn:api", "reader"))
	expectRefusal(t, envoy, gate, bound, "It has a cnf claim")
	_, trusting := start(env.With(rig.Env{"JWT_1_BOUND_TOKENS": "trust"}))
	trusting.Expect(t, bound, companies, "200")
}
