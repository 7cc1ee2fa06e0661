package mesh

import (
	"slices"
	"strings"
	"testing"
	"time"

	clusterv3 "github.com/envoyproxy/go-control-plane/envoy/config/cluster/v3"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// The tests here check the traps of Istio in docs/meshes.md.

func TestIstioDoesNotAskWhereNoRuleMatches(t *testing.T) {
	wrongPort := istio(t).edit(t, authorizationFile, `["8080"]`, `["80"]`)
	expect(t, deploy(t, wrongPort, 1, nil).anonymous(), "503")
	expect(t, deploy(t, wrongPort.without(istioGuardFile), 1, nil).anonymous(), "200")

	otherLabels := istio(t).edit(t, apiPodFile, "{app: api}", "{app: renamed}")
	expect(t, deploy(t, otherLabels, 1, nil).anonymous(), "200")
}

func TestIstioDeniesByItself(t *testing.T) {
	second := strings.ReplaceAll(istio(t).files[authorizationFile], "name: squidgate", "name: second")
	for name, m := range map[string]*mesh{
		"an unknown provider": istio(t).edit(t, meshConfigFile, "- name: squidgate", "- name: other"),
		"a second provider": istio(t).with(second).edit(t, meshConfigFile, "  extensionProviders:\n",
			"  extensionProviders:\n  - {name: second, envoyExtAuthzGrpc: {service: squidgate.squidgate.svc.cluster.local, port: 9001}}\n"),
		"a DENY policy": istio(t).with(`
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: deny, namespace: app}
spec: {action: DENY, rules: [{}]}`),
	} {
		t.Run(name, func(t *testing.T) { expect(t, deploy(t, m, 1, nil).get(servers), "403") })
	}
}

func TestIstioAsksBeforeItsJWTAndCORSFilters(t *testing.T) {
	m := istio(t).with(`
apiVersion: security.istio.io/v1
kind: RequestAuthentication
metadata: {name: tokens, namespace: app}
spec:
  jwtRules: [{issuer: example, jwks: '{"keys":[{"kty":"oct","k":"dW51c2Vk"}]}'}]`)
	m.expectOrder(t, "ext_authz", "jwt_authn")
	m.expectOrder(t, "ext_authz", "cors")
}

func TestIstioClosesATCPPort(t *testing.T) {
	d := deploy(t, istio(t).edit(t, apiFile, "appProtocol: http", "appProtocol: tcp"), 1, nil)
	if got := d.get(servers); got.Status != 0 {
		t.Errorf("got %s, want a closed connection", got.Outcome())
	}
	d.replicas[0].gate.Stdout.Await(t, "not_http")
}

func TestIstioTimeoutAndStatus(t *testing.T) {
	m := istio(t)
	if got := m.extAuthz(t).GetGrpcService().GetTimeout().AsDuration(); got != time.Second {
		t.Errorf("the timeout is %v", got)
	}

	m.edit(t, meshConfigFile, "timeout: 1s", "").edit(t, meshConfigFile, `statusOnError: "503"`, "")
	if got := m.extAuthz(t).GetGrpcService().GetTimeout().AsDuration(); got != 600*time.Second {
		t.Errorf("the default timeout is %v", got)
	}
	d := deploy(t, m, 1, nil)
	d.replicas[0].kill()
	expect(t, d.get(servers), "403")
}

func TestIstioCountsNoErrorsUnlessAsked(t *testing.T) {
	for name, m := range map[string]*mesh{
		"no matcher": istio(t).edit(t, meshConfigFile, "[ext_authz.error]", "[]"),
		"the pod's own matcher": istio(t).edit(t, apiPodFile, "labels:",
			`annotations: {proxy.istio.io/config: "proxyStatsMatcher: {inclusionSuffixes: [upstream_rq_total]}"}, labels:`),
	} {
		if got := deploy(t, m, 1, nil).errorCount(); got != "" {
			t.Errorf("with %s the sidecar counts %s errors", name, got)
		}
	}
}

func TestIstioSidecarResourceHidesTheGate(t *testing.T) {
	for hosts, want := range map[string]bool{`["./*"]`: false, `["./*", "squidgate/*"]`: true} {
		m := istio(t).with(`
apiVersion: networking.istio.io/v1
kind: Sidecar
metadata: {name: default, namespace: app}
spec: {egress: [{hosts: ` + hosts + `}]}`)
		clusters := ofType(t, &clusterv3.Cluster{}, m.generate(t, gateIP(1))...)
		if got := slices.ContainsFunc(clusters, func(c *clusterv3.Cluster) bool { return strings.Contains(c.GetName(), "squidgate") }); got != want {
			t.Errorf("with the hosts %s, that the sidecar knows the gate is %v", hosts, got)
		}
	}
}

func TestIstioNeitherLogsNorPassesAForgedOriginalPath(t *testing.T) {
	const forged = "X-Envoy-Original-Path: /forged"
	m := istio(t).edit(t, meshConfigFile, "meshConfig:\n", "meshConfig:\n  accessLogFile: /dev/stdout\n")
	d := deploy(t, m, 1, nil)
	if got := d.get(servers, forged).Seen(t).Header.Get("X-Envoy-Original-Path"); got != "" {
		t.Errorf("the API got %s", got)
	}
	d.anonymous(forged)
	d.proxy.Stdout.Await(t, `" 401 `)
	if log := d.proxy.Stdout.String(); strings.Contains(log, "forged") {
		t.Errorf("the access log has %s", log)
	}
}

func TestIstioPassesOddPathsToTheGate(t *testing.T) {
	d := deploy(t, istio(t), 1, nil)
	expect(t, d.get(rig.Data+"/cmdb_ci_server"), "400 path_malformed")
	expect(t, d.get(servers+"%2F"), "400 path_malformed")
}
