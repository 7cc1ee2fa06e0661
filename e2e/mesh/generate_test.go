package mesh

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	extauthzv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_authz/v3"
	hcmv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/network/http_connection_manager/v3"
	discoveryv3 "github.com/envoyproxy/go-control-plane/envoy/service/discovery/v3"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/squidgate/squidgate/e2e/internal/kube"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// resources are what a generator made for one proxy.
type resources []*anypb.Any

// generate runs the generator, with the chart's Service in front of the gates at these addresses.
func (m *mesh) generate(t *testing.T, gateIPs ...string) resources {
	t.Helper()
	dir := os.Getenv("MESH_GENERATORS")
	if dir == "" {
		t.Fatal(`these tests need the meshes' generators: run "make test-mesh", which builds them`)
	}

	manifests := []string{gateService(t), gateEndpoints(gateIPs)}
	for _, path := range slices.Sorted(maps.Keys(m.files)) {
		manifests = append(manifests, m.files[path])
	}
	file := filepath.Join(t.TempDir(), "resources.pb")
	command := exec.Command(filepath.Join(dir, m.generator), append([]string{"-output", file}, m.flags...)...)
	command.Stdin = strings.NewReader(strings.Join(manifests, "\n---\n"))
	output(t, command)

	var response discoveryv3.DiscoveryResponse
	check(t, proto.Unmarshal([]byte(rig.ReadFile(t, file)), &response))

	return response.GetResources()
}

// output runs a command with none of the test's environment, so it knows of no cluster.
func output(t *testing.T, command *exec.Cmd) []byte {
	t.Helper()
	var stderr strings.Builder
	command.Env, command.Stderr = []string{"HOME=" + t.TempDir()}, &stderr

	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command.Path, err, stderr.String())
	}

	return out
}

var renderedService string

// gateService is the chart's Service, with what the API server would fill in.
func gateService(t *testing.T) string {
	t.Helper()
	if renderedService == "" {
		text := output(t, exec.Command(kube.Program(t, "helm"), "template", "squidgate", rig.Path("envoy/chart"),
			"--namespace", "squidgate", "--show-only", "templates/service.yaml",
			"--set", "jwt.issuer=unused,jwt.audience=unused,policy.existingConfigMap=unused",
			"--set", fmt.Sprint("apis[0].name=orders,apis[0].existingConfigMap=unused,apis[0].grpcPort=", ordersPort)))
		renderedService = strings.NewReplacer(
			"\nspec:\n", "\nspec:\n  clusterIP: 192.0.2.201\n",
			"targetPort:", "protocol: TCP, targetPort:",
		).Replace(strings.TrimPrefix(string(text), "---\n"))
	}

	return renderedService
}

func gateEndpoints(ips []string) string {
	var endpoints []string
	for _, ip := range ips {
		endpoints = append(endpoints, fmt.Sprintf("{addresses: [%s], conditions: {ready: true}}", ip))
	}

	return `apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: {name: squidgate, namespace: squidgate, labels: {kubernetes.io/service-name: squidgate}}
addressType: IPv4
ports: [{name: grpc, port: 9001, protocol: TCP}, {name: grpc-9011, port: 9011, protocol: TCP}]
endpoints: [` + strings.Join(endpoints, ", ") + "]"
}

// ofType unpacks the messages that are of the same type as example.
func ofType[T proto.Message](t *testing.T, example T, packed ...*anypb.Any) []T {
	t.Helper()
	var found []T
	for _, one := range packed {
		if one.MessageIs(example) {
			message := proto.CloneOf(example)
			check(t, one.UnmarshalTo(message))
			found = append(found, message)
		}
	}

	return found
}

func pack(t *testing.T, message proto.Message) *anypb.Any {
	t.Helper()
	packed, err := anypb.New(message)
	check(t, err)

	return packed
}

// httpFilters are the HTTP filters in front of the API, in order.
func (m *mesh) httpFilters(t *testing.T) []*hcmv3.HttpFilter {
	t.Helper()
	for _, filter := range m.generate(t, gateIP(1)).filterChain(t, apiPort).GetFilters() {
		if managers := ofType(t, &hcmv3.HttpConnectionManager{}, filter.GetTypedConfig()); managers != nil {
			return managers[0].GetHttpFilters()
		}
	}
	t.Fatal("the API's port does not speak HTTP")

	return nil
}

// extAuthz is the generated configuration of the filter that asks the gate.
func (m *mesh) extAuthz(t *testing.T) *extauthzv3.ExtAuthz {
	t.Helper()
	filters := m.httpFilters(t)

	return ofType(t, &extauthzv3.ExtAuthz{}, filters[filterIndex(t, filters, "ext_authz")].GetTypedConfig())[0]
}

func filterIndex(t *testing.T, filters []*hcmv3.HttpFilter, name string) int {
	t.Helper()
	i := slices.IndexFunc(filters, func(f *hcmv3.HttpFilter) bool { return strings.HasPrefix(f.GetName(), "envoy.filters.http."+name) })
	if i < 0 {
		t.Fatalf("there is no %s filter", name)
	}

	return i
}

// expectOrder fails unless the filter first runs before the filter second.
func (m *mesh) expectOrder(t *testing.T, first, second string) {
	t.Helper()
	if filters := m.httpFilters(t); filterIndex(t, filters, first) > filterIndex(t, filters, second) {
		t.Errorf("%s runs before %s", second, first)
	}
}
