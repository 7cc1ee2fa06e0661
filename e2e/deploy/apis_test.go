package deploy

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

func usersPolicy(role string) string {
	return "version: 1\ndialect: http\nscope: ''\nroutes: {/users: users}\ncustom: {users: {roles: [" + role + "]}}\n"
}

// naming starts an Envoy that names an API in its calls to the pod.
func (p *pod) naming(api string) *rig.Envoy {
	p.t.Helper()
	return rig.NewConfig(p.t, "envoy.yaml", &rig.Gate{Env: rig.Env{"GRPC_ADDR": p.at(intstr.FromString("grpc"))}}).NamingAPI(api).Start()
}

func (p *pod) token(audience, role string) string {
	return p.issuer.Sign(issuertest.Claims{"sub": "ann", "aud": audience, "roles": []string{"rest", role}})
}

func testSeveralAPIs(t *testing.T, s *session) {
	ship := func(api, policy string) {
		s.write(api+".yaml", policy)
		s.run("kubectl create configmap " + api + "-policy --from-file=policy.yaml=" + api + ".yaml --dry-run=client -o yaml | kubectl apply -f -")
	}
	both := pageFile(t, "apis.yaml")
	first, _, _ := strings.Cut(both, "- name: staff")
	s.write("values.yaml", pageFile(t, "values.yaml"))
	s.write("first.yaml", first)
	s.write("both.yaml", both)
	const upgrade = "helm upgrade --install squidgate envoy/chart -f values.yaml -f "
	ship("orders", usersPolicy("clerk"))
	s.run(upgrade + "first.yaml")
	old := s.localPod(s.admittedPod(s.namespace, "squidgate")).start()
	old.naming("orders").Expect(t, old.token("orders", "clerk"), "/users", "200")

	// An API that cannot serve is not added.
	before := s.objects()
	_, err := s.tryScript(upgrade + "both.yaml")
	refused(t, err, "policy")
	ship("staff", misspeltPolicy)
	_, err = s.tryScript(upgrade + "both.yaml")
	refused(t, err, "role")
	if after := s.objects(); after != before {
		t.Errorf("a refused upgrade changed\n%s\nto\n%s", before, after)
	}

	// No old pod may go before a new one is ready, and a new one serves the old API at once.
	ship("staff", usersPolicy("hr"))
	s.run(upgrade + "both.yaml")
	admitted := s.admittedPod(s.namespace, "squidgate")
	if strategy := s.deployment(s.namespace, "squidgate").Spec.Strategy.RollingUpdate; strategy.MaxUnavailable.IntValue() != 0 {
		t.Errorf("the rollout may take away %s pods", strategy.MaxUnavailable)
	}
	p := s.localPod(admitted).start()
	orders, staff := p.naming("orders"), p.naming("staff")
	orders.Expect(t, p.token("orders", "clerk"), "/users", "200")
	orders.Expect(t, p.token("staff", "clerk"), "/users", "401 token_invalid")
	staff.Expect(t, p.token("staff", "hr"), "/users", "200")
	staff.Expect(t, p.token("staff", "clerk"), "/users", "403 configuration_role_missing")
	p.behindEnvoy().Expect(t, p.token("orders", "clerk"), "/users", "503 api_unknown")
	rig.StartEnvoy(t, &rig.Gate{Env: rig.Env{"GRPC_ADDR": p.at(intstr.FromString("grpc-9011"))}}).Expect(t, p.token("orders", "clerk"), "/users", "200")

	p.project("api-staff", map[string]string{"policy.yaml": usersPolicy("clerk")})
	staff.AwaitOutcome(t, p.token("staff", "clerk"), "/users", "200")

	// A pod that starts after one team has deleted its ConfigMap still serves the others.
	s.run("kubectl delete configmap staff-policy")
	p = s.localPod(admitted).start()
	p.naming("orders").Expect(t, p.token("orders", "clerk"), "/users", "200")
	p.naming("staff").Expect(t, p.token("staff", "hr"), "/users", "503 unavailable")
}

func TestChartOpensThePortsOfAPIs(t *testing.T) {
	m := render(t, append(valuesFlag(t, "apis: [{name: a, existingConfigMap: a, grpcPort: 9011, httpPort: 9013, settings: {FORWARD_TOKEN: false}}]"), everything...)...)
	pod := only[*appsv1.Deployment](t, m).Spec.Template.Spec
	env := envOf(pod.Containers[0])
	if env["SQUIDGATE_API_1_GRPC_ADDR"] != ":9011" || env["SQUIDGATE_API_1_HTTP_ADDR"] != ":9013" || env["SQUIDGATE_API_1_FORWARD_TOKEN"] != "false" {
		t.Errorf("the environment is %v", env)
	}

	for _, service := range all[*corev1.Service](m) {
		got := map[int32]string{}
		for _, name := range []string{"grpc-9011", "http-9013"} {
			port := servicePort(t, service, name)
			got[containerPort(t, pod, port.TargetPort)] = *port.AppProtocol
		}
		if !maps.Equal(got, map[int32]string{9011: "tls", 9013: "https"}) {
			t.Errorf("%s leads to %v", service.Name, got)
		}
	}
	if ports := only[*networkingv1.NetworkPolicy](t, m).Spec.Ingress[0].Ports; len(ports) != 4 || ports[3].Port.IntValue() != 9013 {
		t.Errorf("the proxies may reach %v", ports)
	}
}

func testRevocations(t *testing.T, s *session) {
	s.write("revocations.yaml", pageFile(t, "revocations.yaml"))
	_, err := s.followRecipe("create configmap squidgate-revocations")
	check(t, err)
	s.installAsDocumented("--set revocations.existingConfigMap=squidgate-revocations")
	p, envoy := s.startGate(s.namespace)
	token := infraToken(p.issuer)
	awaitStatus(t, envoy.Addr, token, http.StatusOK)

	p.project("revocations", map[string]string{"revocations.yaml": "version: 1\nrevoked: [{claims: {sub: infra}}]\n"})
	envoy.AwaitOutcome(t, token, rig.Data+"cmdb_ci_server", "401 token_revoked")

	// No new pod could start on a broken list, so the hook stops the upgrade.
	s.run(`kubectl patch configmap squidgate-revocations -p '{"data": {"revocations.yaml": "revoked: [{}"}}'`)
	_, err = s.tryScript("helm upgrade squidgate envoy/chart --reuse-values")
	refused(t, err, "revocations.yaml")
}
