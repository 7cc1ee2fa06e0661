package mesh

import (
	"net/http"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// twoAPIs are the settings of a gate whose APIs both have a configuration called users.
func twoAPIs(t *testing.T) rig.Env {
	policy := func(role string) string {
		return rig.TempFile(t, "policy.yaml", "version: 1\ndialect: http\nscope: ''\nroutes: {/users: users}\ncustom: {users: {roles: ["+role+"]}}\n")
	}

	return rig.Env{
		"POLICY": "", "JWT_AUDIENCE": "orders,staff",
		"API_1_NAME": "orders", "API_1_POLICY": policy("clerk"), "API_1_AUDIENCE": "orders", "API_1_GRPC_ADDR": rig.FreeAddr(t),
		"API_2_NAME": "staff", "API_2_POLICY": policy("hr"), "API_2_AUDIENCE": "staff", "API_2_GRPC_ADDR": rig.FreeAddr(t),
	}
}

// users asks a host for /users, with a token for one audience and one role.
func (d *deployment) users(host, audience, role string) rig.Response {
	token := d.issuer.Sign(issuertest.Claims{"sub": "ann", "aud": audience, "roles": []string{"rest", role}})
	return d.send(rig.Request{Target: "/users", Token: token, Headers: []string{"Host: " + host}})
}

func TestGatewayRoutesNameTheirAPIs(t *testing.T) {
	m := envoyGateway(t).underExtAuth(t, manual.Read(t, "docs/meshes.md").Recipe(t, "gateway-api"))
	toStaff := strings.NewReplacer(
		"name: api\n", "name: staff\n", "name: api}", "name: staff}", "api.example.com", "staff.example.com",
		"name: squidgate\n", "name: staff\n", "name: squidgate-rewrite-guard", "name: staff", "value: orders", "value: staff",
	)
	for _, file := range []string{routeFile, securityPolicyFile, gatewayGuardFile} {
		m.with(toStaff.Replace(m.files[file]))
	}

	d := deploy(t, m, 1, twoAPIs(t))
	expect(t, d.users("api.example.com", "orders", "clerk"), "200")
	expect(t, d.users("api.example.com", "orders", "hr"), "403 configuration_role_missing")
	expect(t, d.users("api.example.com", "staff", "clerk"), "401 token_invalid")
	expect(t, d.users("staff.example.com", "staff", "hr"), "200")
	expect(t, d.users("staff.example.com", "orders", "hr"), "401 token_invalid")
}

func TestIstioProvidersNameTheirAPIs(t *testing.T) {
	m := istio(t).edit(t, authorizationFile, "provider: {name: squidgate}", "provider: {name: squidgate-orders}")
	recipe := manual.Read(t, "docs/meshes.md").Recipe(t, "istio-api")
	m.edit(t, meshConfigFile, "  extensionProviders:\n", "  extensionProviders:\n  "+strings.ReplaceAll(strings.TrimSpace(recipe), "\n", "\n  ")+"\n")

	// A sidecar takes any Host, so that must not choose the API.
	d := deploy(t, m, 1, twoAPIs(t))
	expect(t, d.users("staff", "orders", "clerk"), "200")
	expect(t, d.users("staff", "orders", "hr"), "403 configuration_role_missing")
	expect(t, d.users("staff", "staff", "hr"), "401 token_invalid")

	// A second sidecar finds the other API of the same gate behind its provider's port.
	staff := &proxy{port: apiPort, workload: d.proxy.workload, addresses: d.proxy.addresses, orders: d.env["API_2_GRPC_ADDR"]}
	staff.start(t, d.generate())
	d.proxy = staff
	expect(t, d.users("orders", "staff", "hr"), "200")
	expect(t, d.users("orders", "orders", "clerk"), "401 token_invalid")

	// The shared port names no API.
	expect(t, deploy(t, istio(t), 1, twoAPIs(t)).users("orders", "orders", "clerk"), "503 api_unknown")
}

const writesPolicy = `version: 1
dialect: postgrest
schema: api
custom:
  servers: {roles: [infra_data_access], columns: [id, name], rows: {env: prod}, methods: [GET, POST]}
  uploads: {roles: [infra_data_access], methods: [POST]}
`

// buffering puts the wiring for PostgREST in place of the plain one.
func (m *mesh) buffering(t *testing.T) *mesh {
	t.Helper()
	if m.generator == "istio" {
		return m.edit(t, authorizationFile, "provider: {name: squidgate}", "provider: {name: squidgate-postgrest}")
	}
	m.files[securityPolicyFile] = rig.ReadFile(t, rig.Path(bufferingFile))

	return m
}

func TestWritesAreChecked(t *testing.T) {
	onEachMesh(t, func(t *testing.T, m *mesh) {
		env := rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", writesPolicy)}
		post := func(d *deployment, target, body string) rig.Response {
			return d.send(rig.Request{Method: http.MethodPost, Target: target, Token: d.token, Body: body, Headers: []string{"Content-Type: application/json"}})
		}
		large := `"` + strings.Repeat("x", 3<<20) + `"`

		plain := deploy(t, m, 1, env)
		expect(t, post(plain, "/servers", `{"name":"web"}`), "400 body_malformed")
		expect(t, post(plain, "/uploads", large), "200")

		d := deploy(t, m.buffering(t), 1, env)
		if seen := post(d, "/servers", `{"name": "web"}`).Seen(t); !strings.Contains(seen.Body, `"env":"prod"`) || seen.Header.Get("Content-Profile") != "api" {
			t.Errorf("the API got %s with %v", seen.Body, seen.Header)
		}
		expect(t, post(d, "/servers", `{"name":"web","env":"test"}`), "403 row_not_allowed")
		expect(t, post(d, "/uploads", large), map[string]string{"istio": "200", "envoy-gateway": "413"}[m.generator])
	})
}
