package mesh

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// The tests here check the traps of Envoy Gateway in docs/meshes.md.

// lenient lets the generator go on when a policy is not accepted.
func (m *mesh) lenient() *mesh {
	m.flags = append(m.flags, "-lenient")
	return m
}

// underExtAuth adds lines to the shipped policy's extAuth.
func (m *mesh) underExtAuth(t *testing.T, lines string) *mesh {
	t.Helper()
	return m.edit(t, securityPolicyFile, "  extAuth:\n", "  extAuth:\n    "+strings.ReplaceAll(strings.TrimSpace(lines), "\n", "\n    ")+"\n")
}

func TestGatewayDoesNotAskOnAnotherRoute(t *testing.T) {
	m := envoyGateway(t)
	m.with(strings.NewReplacer("name: api\n", "name: other\n", "api.example.com", "other.example.com").Replace(m.files[routeFile]))
	expect(t, deploy(t, m, 1, nil).anonymous("Host: other.example.com"), "200")
}

const corsPolicy = `
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata: {name: cors, namespace: app}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: api}]
  cors: {allowOrigins: ["` + origin + `"]}
`

func TestGatewayRoutePolicyReplacesTheGateways(t *testing.T) {
	onGateway := func() *mesh {
		return envoyGateway(t).edit(t, securityPolicyFile, "kind: HTTPRoute, name: api", "kind: Gateway, name: eg")
	}
	expect(t, deploy(t, onGateway().with(corsPolicy).without(gatewayGuardFile), 1, nil).anonymous(), "200")
	expect(t, deploy(t, onGateway().with(corsPolicy), 1, nil).anonymous(), "503")

	// The translator marks a merged policy as Merged, and not as Accepted.
	expect(t, deploy(t, onGateway().lenient().with(corsPolicy+"  mergeType: StrategicMerge"), 1, nil).anonymous(), "401 token_missing")
}

func TestGatewayWithAnInvalidPolicy(t *testing.T) {
	m := envoyGateway(t).lenient().without(grantFile, gatewayGuardFile)
	expect(t, deploy(t, m, 1, nil).anonymous(), "500")
	expect(t, deploy(t, m.edit(t, securityPolicyFile, "failOpen: false", "failOpen: true"), 1, nil).anonymous(), "200")
}

func TestGatewayGuardWithLuaSwitchedOff(t *testing.T) {
	m := envoyGateway(t)
	m.flags = nil
	expect(t, deploy(t, m.lenient(), 1, nil).get(servers), "500")
}

func TestGatewayAsksBeforeItsJWTFilter(t *testing.T) {
	envoyGateway(t).edit(t, securityPolicyFile, "  extAuth:\n", `  jwt:
    providers: [{name: example, localJWKS: {type: Inline, inline: '{"keys":[{"kty":"oct","k":"dW51c2Vk"}]}'}}]
  extAuth:
`).expectOrder(t, "ext_authz", "jwt_authn")
}

func TestGatewayCORSCoversDenials(t *testing.T) {
	m := envoyGateway(t).edit(t, securityPolicyFile, "  extAuth:\n", `  cors: {allowOrigins: ["`+origin+`"]}`+"\n  extAuth:\n")
	for _, env := range []rig.Env{nil, {"CORS_ORIGINS": origin}} {
		d := deploy(t, m, 1, env)
		d.expectReadableBy(origin)
		expect(t, d.preflight(), "200 not from the backend")
	}
}

func TestGatewayHeaderListHidesTheRest(t *testing.T) {
	d := deploy(t, envoyGateway(t).underExtAuth(t, "headersToExtAuth: [authorization]"), 1, withViews())
	expect(t, d.get("/servers", "Prefer: handling=strict,unknown"), "200")
	expect(t, deploy(t, envoyGateway(t), 1, withViews()).get("/servers", "Prefer: handling=strict,unknown"), "400 parameter_not_allowed")
}

func TestGatewayTimeoutAndStatus(t *testing.T) {
	m := envoyGateway(t)
	service := m.extAuthz(t).GetGrpcService()
	if whole, each := service.GetTimeout().AsDuration(), service.GetRetryPolicy().GetRetryBackOff().GetMaxInterval().AsDuration(); whole != time.Second || each != whole {
		t.Errorf("the timeout is %v, and that of each try %v", whole, each)
	}
	if got := m.edit(t, securityPolicyFile, "perRetry:\n", "perRetry:\n            timeout: 7s\n").extAuthz(t).GetGrpcService(); got.String() != service.String() {
		t.Errorf("perRetry.timeout is not ignored: %v", got)
	}

	m.edit(t, securityPolicyFile, "timeout: 1s", "").edit(t, securityPolicyFile, "statusOnError: 503", "")
	if got := m.extAuthz(t).GetGrpcService().GetTimeout().AsDuration(); got != 10*time.Second {
		t.Errorf("the default timeout is %v", got)
	}
	d := deploy(t, m, 1, nil)
	d.replicas[0].kill()
	expect(t, d.get(servers), "403")
}

func TestGatewayRewritesThePathAfterTheGate(t *testing.T) {
	m := envoyGateway(t).edit(t, routeFile, "  - backendRefs:\n", `  - matches: [{path: {type: PathPrefix, value: /servers}}]
    filters: [{type: URLRewrite, urlRewrite: {path: {type: ReplacePrefixMatch, replacePrefixMatch: /v2/servers}}}]
    backendRefs:
`)
	if got := deploy(t, m, 1, withViews()).get("/servers").Seen(t).Target; got != "/v2"+narrowed {
		t.Errorf("the API was asked for %s, want /v2%s", got, narrowed)
	}
}

func TestGatewayTidiesOddPaths(t *testing.T) {
	d := deploy(t, envoyGateway(t), 1, nil)
	if got := d.get(rig.Data + "/cmdb_ci_server").Seen(t).Target; got != servers {
		t.Errorf("the API was asked for %s, want %s", got, servers)
	}
	if got := d.get(servers + "%2F"); got.Status != http.StatusTemporaryRedirect {
		t.Errorf("an escaped slash gives %s, want a redirect", got.Outcome())
	}
}

func TestGatewayRouteNamesTheConfiguration(t *testing.T) {
	d := deploy(t, envoyGateway(t).underExtAuth(t, "contextExtensions: [{name: configuration, type: Value, value: cmdb_ci_server}]"), 1, nil)
	if got := d.get("/inventory").Seen(t).Header.Get("X-Squidgate-Configuration"); got != "cmdb_ci_server" {
		t.Errorf("the configuration is %q", got)
	}
}
