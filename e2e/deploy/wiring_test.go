package deploy

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	mesh "istio.io/api/mesh/v1alpha1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const (
	meshConfigFile  = "envoy/istio/mesh-config.yaml"
	istioValuesFile = "envoy/istio/values.yaml"
)

// field reads a dotted path, in which a number is an index, from the one object
// of a shipped file. What is not there is "<nil>".
func field(t *testing.T, file, path string) string {
	t.Helper()
	var value any = only[*unstructured.Unstructured](t, shippedManifest(t, "envoy/"+file)).Object
	for step := range strings.SplitSeq(path, ".") {
		if list, ok := value.([]any); ok {
			i, err := strconv.Atoi(step)
			check(t, err)
			value = list[i]
		} else {
			object, _ := value.(map[string]any)
			value = object[step]
		}
	}
	return fmt.Sprint(value)
}

func expectFields(t *testing.T, file string, want map[string]string) {
	t.Helper()
	for path, value := range want {
		if got := field(t, file, path); got != value {
			t.Errorf("%s: %s is %s, want %s", file, path, got, value)
		}
	}
}

// expectSaneTimeout wants time to fetch a key, yet no pile of requests behind a gate that hangs.
func expectSaneTimeout(t *testing.T, text string) {
	t.Helper()
	if timeout, err := time.ParseDuration(text); err != nil || timeout < 500*time.Millisecond || timeout > 2*time.Second {
		t.Errorf("the timeout is %s, want 0.5 to 2 seconds", text)
	}
}

// gateService is what the chart makes when it is installed as the docs say.
func gateService(t *testing.T) (name, namespace, grpcPort string) {
	t.Helper()
	service := only[*corev1.Service](t, render(t))
	return service.Name, service.Namespace, fmt.Sprint(servicePort(t, service, "grpc").Port)
}

func servicePort(t *testing.T, service *corev1.Service, name string) corev1.ServicePort {
	t.Helper()
	i := slices.IndexFunc(service.Spec.Ports, func(p corev1.ServicePort) bool { return p.Name == name })
	if i < 0 {
		t.Fatalf("the Service %s has no port %s", service.Name, name)
	}
	return service.Spec.Ports[i]
}

// parseMeshConfig uses protojson because Istio's own decoders pass over unknown fields.
func parseMeshConfig(t *testing.T, text string) (*mesh.MeshConfig, error) {
	t.Helper()
	var values struct {
		MeshConfig json.RawMessage `json:"meshConfig"`
	}
	check(t, yaml.UnmarshalStrict([]byte(text), &values))
	config := &mesh.MeshConfig{}
	return config, protojson.Unmarshal(values.MeshConfig, config)
}

func TestIstioWiring(t *testing.T) {
	name, namespace, port := gateService(t)
	config, err := parseMeshConfig(t, shipped(t, meshConfigFile))
	check(t, err)
	for _, provider := range config.GetExtensionProviders() {
		gate := provider.GetEnvoyExtAuthzGrpc()
		if gate.GetService() != name+"."+namespace+".svc.cluster.local" || fmt.Sprint(gate.GetPort()) != port || gate.GetFailOpen() || gate.GetStatusOnError() != "503" {
			t.Errorf("the provider does not fail closed on the chart's Service: %v", gate)
		}
		expectSaneTimeout(t, gate.GetTimeout().AsDuration().String())
	}
	expectFields(t, "istio/authorization-policy.yaml", map[string]string{
		"spec.action":        "CUSTOM",
		"spec.provider.name": config.GetExtensionProviders()[0].GetName(),
		"spec.rules":         "[map[to:[map[operation:map[ports:[8080]]]]]]",
	})

	_, err = parseMeshConfig(t, edit(t, shipped(t, meshConfigFile), "failOpen", "failopen"))
	refused(t, err, "failopen")
}

func TestIstioSidecarOutlastsTheDrain(t *testing.T) {
	pod := only[*appsv1.Deployment](t, render(t, "-f", rig.Path(istioValuesFile))).Spec.Template
	data, err := yaml.YAMLToJSONStrict([]byte(pod.Annotations["proxy.istio.io/config"]))
	check(t, err)
	proxy := &mesh.ProxyConfig{}
	check(t, protojson.Unmarshal(data, proxy))
	if got, want := proxy.GetTerminationDrainDuration().AsDuration(), shutdownTime(t, pod.Spec.Containers[0]); got < want {
		t.Errorf("the sidecar drains for %v, and the gate may take %v", got, want)
	}
}

func TestEnvoyGatewayWiring(t *testing.T) {
	const policy = "envoy-gateway/security-policy.yaml"
	name, namespace, port := gateService(t)
	expectFields(t, policy, map[string]string{
		"spec.extAuth.failOpen":                     "false",
		"spec.extAuth.statusOnError":                "503",
		"spec.extAuth.grpc.backendRefs.0.name":      name,
		"spec.extAuth.grpc.backendRefs.0.namespace": namespace,
		"spec.extAuth.grpc.backendRefs.0.port":      port,
	})
	expectSaneTimeout(t, field(t, policy, "spec.extAuth.timeout"))
	buffering := strings.Replace(field(t, "envoy-gateway/security-policy-postgrest.yaml", "spec"), "bodyToExtAuth:map[maxRequestBytes:1048577] ", "", 1)
	if plain := field(t, policy, "spec"); buffering != plain {
		t.Errorf("less its buffering, the policy for PostgREST is\n%s\nand the plain one is\n%s", buffering, plain)
	}
	expectFields(t, "envoy-gateway/reference-grant.yaml", map[string]string{
		"metadata.namespace":    namespace,
		"spec.to.0.name":        name,
		"spec.from.0.kind":      field(t, policy, "kind"),
		"spec.from.0.namespace": field(t, policy, "metadata.namespace"),
	})
	expectFields(t, "envoy-gateway/http-route.yaml", map[string]string{
		"metadata.name":      field(t, policy, "spec.targetRefs.0.name"),
		"metadata.namespace": field(t, policy, "metadata.namespace"),
	})
}

func TestContourWiring(t *testing.T) {
	const extension, proxy = "contour/extension-service.yaml", "contour/http-proxy.yaml"
	name, namespace, port := gateService(t)
	expectFields(t, extension, map[string]string{
		"metadata.namespace":   namespace,
		"spec.protocol":        "h2c",
		"spec.services.0.name": name,
		"spec.services.0.port": port,
	})
	expectFields(t, proxy, map[string]string{
		"spec.virtualhost.authorization.failOpen":               "false",
		"spec.virtualhost.authorization.extensionRef.name":      field(t, extension, "metadata.name"),
		"spec.virtualhost.authorization.extensionRef.namespace": namespace,
		"spec.routes.0.permitInsecure":                          "<nil>",
	})
	expectSaneTimeout(t, field(t, proxy, "spec.virtualhost.authorization.responseTimeout"))
}

// Envoy limits each try to the back-off's longest interval, by default ten
// times the base, which would leave a check no time to wait for a key.
func TestRetriesDoNotShortenACheck(t *testing.T) {
	expectSaneTimeout(t, field(t, "envoy-gateway/security-policy.yaml", "spec.extAuth.grpc.backendSettings.retry.perRetry.backOff.maxInterval"))
	for _, file := range []string{"envoy.yaml", "envoy-http.yaml", "envoy-jwt-authn.yaml", "envoy-postgrest.yaml", "envoy-shadow.yaml"} {
		_, rest, _ := strings.Cut(shipped(t, "envoy/"+file), "max_interval: ")
		interval, _, _ := strings.Cut(rest, "}")
		expectSaneTimeout(t, interval)
	}
}
