package deploy

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"reflect"
	"strings"
	"syscall"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

// withPolicy renders the chart with a ConfigMap of its own.
func withPolicy(t *testing.T, files map[string]string) manifest {
	t.Helper()
	flags := []string{"--set", "policy.existingConfigMap="}
	for name, text := range files {
		flags = append(flags, "--set-file", "policy.files."+strings.ReplaceAll(name, ".", `\.`)+"="+rig.TempFile(t, name, text))
	}
	return render(t, flags...)
}

// startChart runs the chart's pod, and an Envoy that asks its Service.
func startChart(t *testing.T, m manifest, sources map[string]map[string]string) (*pod, *rig.Envoy) {
	t.Helper()
	p := startPod(t, only[*appsv1.Deployment](t, m).Spec.Template.Spec, sources)
	if port := servicePort(t, only[*corev1.Service](t, m), "grpc").TargetPort; port.String() != "grpc" {
		t.Fatalf("the Service sends authorization calls to the port %s", port.String())
	}
	return p, p.behindEnvoy()
}

func examplePolicy(t *testing.T) map[string]map[string]string {
	t.Helper()
	return map[string]map[string]string{"squidgate-policy": filesIn(t, "examples/policy")}
}

func TestChartServesAndReloadsInPlace(t *testing.T) {
	files := filesIn(t, "examples/policy")
	before := withPolicy(t, files)
	policy := only[*corev1.ConfigMap](t, before)
	p, envoy := startChart(t, before, map[string]map[string]string{policy.Name: policy.Data})
	token := infraToken(p.issuer)
	expectGated(t, envoy.Addr, token)

	files["custom.yaml"] = edit(t, files["custom.yaml"], "roles: [infra_data_access,", "roles: [app_data_access,")
	after := withPolicy(t, files)
	if !reflect.DeepEqual(only[*appsv1.Deployment](t, before), only[*appsv1.Deployment](t, after)) {
		t.Error("a change of policy changes the Deployment, and would restart its pods")
	}
	p.project("policy", only[*corev1.ConfigMap](t, after).Data)
	envoy.AwaitOutcome(t, token, rig.Data+"cmdb_ci_server", "403 configuration_role_missing")
}

// The drain is long so that nothing here races with its end. A second SIGTERM cuts it short.
func TestChartPodDrains(t *testing.T) {
	p, envoy := startChart(t, render(t, "--set", "shutdown.drainDelaySeconds=600"), examplePolicy(t))
	gate, probes := p.processes["squidgate"], p.spec.Containers[0]
	gate.Signal(syscall.SIGTERM)
	gate.Await(t, "the readiness probe fails", func() bool { return !p.passes(probes.ReadinessProbe) })
	if !p.passes(probes.LivenessProbe) {
		t.Error("the liveness probe fails during the drain")
	}
	expectGated(t, envoy.Addr, infraToken(p.issuer))
	gate.Signal(syscall.SIGTERM)
	if status := gate.Wait(t); status != 0 {
		t.Errorf("the gate exited with %d", status)
	}
}

func TestChartInShadowMode(t *testing.T) {
	_, envoy := startChart(t, render(t, "--set", "mode=shadow"), examplePolicy(t))
	envoy.Expect(t, "", rig.Data+"cmdb_ci_server", "200")
}

func TestChartWithEverythingDemandsClientCertificates(t *testing.T) {
	certificate, key := selfSigned(t, "squidgate")
	sources := examplePolicy(t)
	sources["gate-tls"] = map[string]string{"tls.crt": certificate, "tls.key": key, "ca.crt": certificate}
	p := startPod(t, only[*appsv1.Deployment](t, render(t, everything...)).Spec.Template.Spec, sources)

	ask := func(certificates ...tls.Certificate) rig.Response {
		config := &tls.Config{ServerName: "squidgate", RootCAs: x509.NewCertPool(), Certificates: certificates}
		config.RootCAs.AppendCertsFromPEM([]byte(certificate))
		client := http.Client{Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
		return rig.ReadResponse(client.Get("https://" + p.at(intstr.FromString("http-checks")) + rig.Data + "cmdb_ci")) //nolint:bodyclose // ReadResponse closes it
	}
	pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
	check(t, err)
	if got := ask(pair).Outcome(); got != "401 token_missing" {
		t.Errorf("with a certificate: got %s, want a decision", got)
	}
	if got := ask(); got.Status != 0 {
		t.Errorf("with no certificate: got %s, want no answer", got.Outcome())
	}
}

func selfSigned(t *testing.T, name string) (certificate, key string) {
	t.Helper()
	pair := certtest.New(t, certtest.Options{Host: name})
	return certtest.PEM(pair), certtest.KeyPEM(t, pair)
}
