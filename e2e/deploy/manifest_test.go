package deploy

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	yamlutil "k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/yaml"
)

// manifest is the objects of a YAML file. Those of Kubernetes and the
// Prometheus Operator have their Go types, and the rest are unstructured.
type manifest []runtime.Object

func documents(t *testing.T, text string) [][]byte {
	t.Helper()
	var all [][]byte
	for reader := yamlutil.NewYAMLReader(bufio.NewReader(strings.NewReader(text))); ; {
		document, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return all
		}
		check(t, err)
		all = append(all, document)
	}
}

// parseManifest refuses an unknown kind, and an unknown or repeated field.
func parseManifest(t *testing.T, text string) (manifest, error) {
	t.Helper()
	scheme := runtime.NewScheme()
	kinds := runtime.NewSchemeBuilder(appsv1.AddToScheme, autoscalingv2.AddToScheme, corev1.AddToScheme,
		networkingv1.AddToScheme, policyv1.AddToScheme, monitoringv1.AddToScheme)
	check(t, kinds.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()

	var m manifest
	for _, document := range documents(t, text) {
		object, _, err := decoder.Decode(document, nil, nil)
		if runtime.IsNotRegisteredError(err) {
			object, err = parseCustom(t, document)
		}
		if err != nil {
			return nil, fmt.Errorf("object %d: %w", len(m)+1, err)
		}
		m = append(m, object)
	}
	return m, nil
}

func parseCustom(t *testing.T, document []byte) (*unstructured.Unstructured, error) {
	t.Helper()
	data, err := yaml.YAMLToJSONStrict(document)
	if err != nil {
		return nil, err
	}
	object := &unstructured.Unstructured{}
	if err := object.UnmarshalJSON(data); err != nil {
		return nil, err
	}
	return object, admit(t, object)
}

func shippedManifest(t *testing.T, name string) manifest {
	t.Helper()
	m, err := parseManifest(t, shipped(t, name))
	check(t, err)
	return m
}

func all[T runtime.Object](m manifest) []T {
	var found []T
	for _, object := range m {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func only[T runtime.Object](t *testing.T, m manifest) T {
	t.Helper()
	found := all[T](m)
	if len(found) != 1 {
		t.Fatalf("%T has %d objects, want one", found, len(found))
	}
	return found[0]
}

func TestEveryManifestIsValid(t *testing.T) {
	for _, name := range shippedYAML(t, "apiVersion:") {
		t.Run(name, func(t *testing.T) {
			shippedManifest(t, name)
			for _, c := range []struct{ after, mistake string }{
				{"\nkind: ", "misspelt"},
				{"\nmetadata:\n", "  misspelt: 1\n"},
				{"\nspec:\n", "  misspelt: 1\n"},
			} {
				_, err := parseManifest(t, edit(t, shipped(t, name), c.after, c.after+c.mistake))
				refused(t, err, "misspelt")
			}
		})
	}
}

func TestManifestMistakesAreRefused(t *testing.T) {
	for _, c := range []struct{ file, right, wrong, culprit string }{
		{"sidecar/deployment.yaml", "readOnlyRootFilesystem", "readOnlyRootFileSystem", "readOnlyRootFileSystem"},
		{"istio/authorization-policy.yaml", "ports:", "port:", "operation.port"},
		{"istio/authorization-policy.yaml", "CUSTOM", "Custom", "spec.action"},
		{"envoy-gateway/security-policy.yaml", "failOpen", "failopen", "failopen"},
		{"envoy-gateway/security-policy.yaml", "Error: 503", `Error: "503"`, "statusOnError"},
		// Only a CEL rule catches this one.
		{"envoy-gateway/security-policy.yaml", "kind: HTTPRoute", "kind: HttpRoute", "can only have a targetRefs[*].kind"},
		{"contour/extension-service.yaml", "h2c", "grpc", "spec.protocol"},
		{"contour/http-proxy.yaml", "responseTimeout", "timeout", "authorization.timeout"},
	} {
		_, err := parseManifest(t, edit(t, shipped(t, "envoy/"+c.file), c.right, c.wrong))
		refused(t, err, c.culprit)
	}
}
