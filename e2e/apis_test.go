package e2e

import (
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// usersFor is a policy in which role may read /ANY/users.
func usersFor(role string) string {
	return "version: 1\nscope: ''\npaths: ['/*/{configuration}']\ncustom: {users: {roles: [" + role + "]}}\n"
}

// startAPIs runs the gate of docs/apis.md. Envoy names the API after the first
// segment of the path, and names none under /plain.
func startAPIs(t *testing.T, issuer *rig.Issuer, more rig.Env, names ...string) (*rig.Gate, *rig.Envoy) {
	page := manual.Read(t, "docs/apis.md")
	env := issuer.Env().With(rig.Env{"POLICY": "", "DECISION_LOG": "all", "RELOAD_INTERVAL": "100ms"})
	for word := range strings.FieldsSeq(page.Recipe(t, "two-apis")) {
		if name, value, found := strings.Cut(strings.TrimPrefix(word, "SQUIDGATE_"), "="); found {
			env[name] = value
		}
	}
	env["API_1_POLICY"], env["API_2_POLICY"] = rig.TempFile(t, "orders.yaml", usersFor("clerk")), rig.TempFile(t, "billing.yaml", usersFor("finance"))
	gate := rig.StartGate(t, env.With(more))

	const catchAll, indent = "- match: {prefix: /}\n", "\n                "
	var routes strings.Builder
	for _, name := range names {
		naming := strings.Replace(strings.TrimSpace(page.Recipe(t, "api-route")), "orders", name, 1)
		fmt.Fprintf(&routes, "- match: {prefix: /%s/}%sroute: {cluster: backend}%[2]s%s\n              ", name, indent, strings.ReplaceAll(naming, "\n", indent))
	}
	return gate, rig.NewConfig(t, "envoy.yaml", gate).Replace(catchAll, routes.String()+catchAll).Start()
}

func tokenFor(issuer *rig.Issuer, audience string, roles ...string) string {
	return issuer.Sign(issuertest.Claims{"sub": "ann", "jti": "id-" + audience, "aud": audience, "roles": append(roles, "rest")})
}

func TestEachAPIHasItsOwnPolicyAndAudience(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	spans, env := startCollector(t)
	gate, envoy := startAPIs(t, issuer, env.With(rig.Env{"API_2_GRPC_ADDR": rig.FreeAddr(t), "API_2_HTTP_ADDR": rig.FreeAddr(t), "CONSOLE_ADDR": rig.FreeAddr(t)}), "orders", "billing", "typo")
	orders, billing := tokenFor(issuer, "orders", "clerk", "finance", "read"), tokenFor(issuer, "billing", "clerk", "finance", "read")

	envoy.Expect(t, orders, "/orders/users", "200")
	envoy.Expect(t, billing, "/billing/users", "200")
	envoy.Expect(t, orders, "/billing/users", "401 token_invalid")
	envoy.Expect(t, tokenFor(issuer, "billing", "clerk"), "/billing/users", "403 configuration_role_missing")
	envoy.Expect(t, orders, "/typo/users", "503 api_unknown")
	envoy.Expect(t, orders, "/plain/users", "503 api_unknown")

	// At its own addresses the API needs no name.
	own := &rig.Gate{Env: gate.Env.With(rig.Env{"GRPC_ADDR": gate.Env["API_2_GRPC_ADDR"], "HTTP_ADDR": gate.Env["API_2_HTTP_ADDR"]})}
	for _, file := range []string{"envoy.yaml", "envoy-http.yaml"} {
		sidecar := rig.NewConfig(t, file, own).Start()
		sidecar.Expect(t, billing, "/plain/users", "200")
		sidecar.Expect(t, orders, "/plain/users", "401 token_invalid")
	}

	for token, want := range map[string]int{orders: http.StatusOK, billing: http.StatusUnauthorized} {
		if got := rig.Send(gate.Env["CONSOLE_ADDR"], rig.Request{Target: "/apis/orders/v1/configurations", Token: token}); got.Status != want {
			t.Errorf("the console of orders answers %d, want %d: %s", got.Status, want, got.Body)
		}
	}

	for series, want := range map[string]float64{
		`squidgate_decisions_total{api="orders"`: 1, `squidgate_decisions_total{api="billing",reason="allowed"`: 3,
		`squidgate_decisions_total{reason="api_unknown"`: 2, `squidgate_policy_info{api=`: 2, `squidgate_token_cache_entries`: 3,
	} {
		if got := gate.Metric(t, series); got != want {
			t.Errorf("%s is %v, want %v", series, got, want)
		}
	}
	for _, text := range []string{`"api":"orders"`, `"client":"127.0.0.1"`, `"token_id":"id-orders"`, `names the API \"typo\"`} {
		gate.Stdout.Await(t, text)
	}
	spans.Await(t, "squidgate.api")
	if strings.Contains(gate.Stderr.String(), "share tokens") {
		t.Errorf("APIs with audiences got a warning: %s", gate.Stderr.String())
	}
}

func TestABrokenAPILeavesTheOthersServing(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	late := filepath.Join(t.TempDir(), "late.yaml")
	rig.WriteFile(t, late, "version: 1\ncustom: {users: {role: clerk}}\n")
	gate, envoy := startAPIs(t, issuer, rig.Env{
		"JWT_AUDIENCE": "orders,billing,gateway", "POLICY": rig.TempFile(t, "default.yaml", usersFor("clerk")), "API_3_NAME": "late", "API_3_POLICY": late,
	}, "orders", "late")
	orders, gateway := tokenFor(issuer, "orders", "clerk"), tokenFor(issuer, "gateway", "clerk")
	health := func(want int) {
		t.Helper()
		if printed, status := manual.NewShell(t).Run("SQUIDGATE_OPS_ADDR=" + gate.Env["OPS_ADDR"] + " squidgate health --api late"); status != want {
			t.Errorf("health exits %d: %s", status, printed)
		}
		for _, metric := range []string{"squidgate_api_ready", "squidgate_policy_last_reload_successful"} {
			if got := gate.Metric(t, metric+`{api="late"}`); got != float64(1-want) {
				t.Errorf("%s is %v", metric, got)
			}
		}
	}

	envoy.Expect(t, gateway, "/late/users", "503 unavailable")
	envoy.Expect(t, orders, "/orders/users", "200")
	envoy.Expect(t, gateway, "/plain/users", "200")
	envoy.Expect(t, orders, "/plain/users", "401 token_invalid")
	health(1)
	gate.Stderr.Await(t, "late.yaml:2")
	gate.Stderr.Await(t, "share tokens and role names")

	rig.WriteFile(t, late, usersFor("clerk"))
	envoy.AwaitOutcome(t, gateway, "/late/users", "200")
	health(0)

	none := rig.Start(t, gate.Env.With(rig.Env{"POLICY": "", "API_1_POLICY": late + "x", "API_2_POLICY": late + "x", "API_3_POLICY": late + "x"}).Command(rig.Binary(t)))
	if status := none.Wait(t); status != 2 || strings.Count(none.Stderr.String(), "_POLICY: ") != 3 {
		t.Errorf("with no policy that loads, the gate exits %d: %s", status, none.Stderr.String())
	}
}

func TestGRPCCallersGetTheirOwnStatusCodes(t *testing.T) {
	const policy = `version: 1
dialect: http
scope: ""
routes: {/grpc.health.v1.Health/Watch: watch, /grpc.health.v1.Health/Check: only_get}
custom: {watch: {roles: [monitor], methods: [POST]}, only_get: {roles: []}}
`
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	backend := grpc.NewServer()
	grpc_health_v1.RegisterHealthServer(backend, health.NewServer())
	go func() { _ = backend.Serve(listener) }()
	t.Cleanup(backend.Stop)

	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", policy), "HTTP_ADDR": rig.FreeAddr(t)}))
	const cluster = "  - name: backend\n"
	const overHTTP2 = `    typed_extension_protocol_options:
      envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
        "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
        explicit_http_config: {http2_protocol_options: {}}
`
	monitor := issuer.Token("ann", "rest", "monitor")
	for _, file := range []string{"envoy.yaml", "envoy-http.yaml"} {
		envoy := rig.NewConfig(t, file, gate).Replace(cluster, cluster+overHTTP2).Backend(listener.Addr().String()).Start()
		conn, err := grpc.NewClient(envoy.Addr, grpc.WithTransportCredentials(insecure.NewCredentials()))
		check(t, err)
		t.Cleanup(func() { _ = conn.Close() })

		for _, c := range []struct {
			token, method string
			want          codes.Code
		}{
			{monitor, "Watch", codes.OK},
			{"junk", "Watch", codes.Unauthenticated},
			{issuer.Token("bob", "rest"), "Watch", codes.PermissionDenied},
			{monitor, "Check", codes.PermissionDenied},
			{monitor, "List", codes.Unimplemented},
			{monitor, "watch", codes.InvalidArgument},
		} {
			ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+c.token)
			stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, "/grpc.health.v1.Health/"+c.method)
			check(t, err)
			_ = stream.SendMsg(&grpc_health_v1.HealthCheckRequest{}) // a denial shows in the answer
			err = stream.RecvMsg(&grpc_health_v1.HealthCheckResponse{})
			if status.Code(err) != c.want || err != nil && stream.Trailer().Get("x-squidgate-reason") == nil {
				t.Errorf("%s, %s: got %v, want %s with a reason", file, c.method, err, c.want)
			}
		}
	}
}
