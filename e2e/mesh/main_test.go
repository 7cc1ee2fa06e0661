// Package mesh feeds the shipped Istio and Envoy Gateway files to those meshes'
// own generators, and runs what they make in a real Envoy, in front of three
// replicas of the gate. No controller runs, and everything is on loopback.
package mesh

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

// mesh is a generator, with all that it is given besides the gate's Service.
type mesh struct {
	generator string
	flags     []string
	// files holds manifests by their path in the repository.
	files map[string]string
}

func istio(t *testing.T) *mesh {
	t.Helper()
	return newMesh(t, "istio", apiPodFile,
		meshConfigFile, authorizationFile, destinationRuleFile, istioRetriesFile, istioGuardFile)
}

func envoyGateway(t *testing.T) *mesh {
	t.Helper()
	m := newMesh(t, "envoy-gateway", "e2e/mesh/testdata/gateway.yaml", routeFile, grantFile, securityPolicyFile, gatewayGuardFile)
	m.flags = []string{"-enable-lua"}

	return m
}

const (
	apiFile    = "e2e/mesh/testdata/api.yaml"
	apiPodFile = "e2e/mesh/testdata/api-pod.yaml"

	meshConfigFile      = "envoy/istio/mesh-config.yaml"
	authorizationFile   = "envoy/istio/authorization-policy.yaml"
	destinationRuleFile = "envoy/istio/destination-rule.yaml"
	istioRetriesFile    = "envoy/istio/retries.yaml"
	istioGuardFile      = "envoy/istio/rewrite-guard.yaml"

	routeFile          = "envoy/envoy-gateway/http-route.yaml"
	grantFile          = "envoy/envoy-gateway/reference-grant.yaml"
	securityPolicyFile = "envoy/envoy-gateway/security-policy.yaml"
	bufferingFile      = "envoy/envoy-gateway/security-policy-postgrest.yaml"
	gatewayGuardFile   = "envoy/envoy-gateway/rewrite-guard.yaml"
)

func newMesh(t *testing.T, generator string, paths ...string) *mesh {
	t.Helper()
	m := &mesh{generator: generator, files: map[string]string{}}
	for _, path := range append(paths, apiFile) {
		m.files[path] = rig.ReadFile(t, rig.Path(path))
	}

	return m
}

func onEachMesh(t *testing.T, test func(*testing.T, *mesh)) {
	t.Helper()
	t.Run("Istio", func(t *testing.T) { test(t, istio(t)) })
	t.Run("Envoy Gateway", func(t *testing.T) { test(t, envoyGateway(t)) })
}

// edit replaces the first old in a file, where it must be.
func (m *mesh) edit(t *testing.T, path, old, replacement string) *mesh {
	t.Helper()
	if !strings.Contains(m.files[path], old) {
		t.Fatalf("%s lacks %q", path, old)
	}
	m.files[path] = strings.Replace(m.files[path], old, replacement, 1)

	return m
}

// with adds a manifest.
func (m *mesh) with(manifest string) *mesh {
	m.files[manifest] = manifest
	return m
}

func (m *mesh) without(paths ...string) *mesh {
	for _, path := range paths {
		delete(m.files, path)
	}

	return m
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
