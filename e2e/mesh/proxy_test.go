package mesh

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"os/exec"
	"path/filepath"
	"testing"

	bootstrapv3 "github.com/envoyproxy/go-control-plane/envoy/config/bootstrap/v3"
	clusterv3 "github.com/envoyproxy/go-control-plane/envoy/config/cluster/v3"
	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	endpointv3 "github.com/envoyproxy/go-control-plane/envoy/config/endpoint/v3"
	listenerv3 "github.com/envoyproxy/go-control-plane/envoy/config/listener/v3"
	metricsv3 "github.com/envoyproxy/go-control-plane/envoy/config/metrics/v3"
	extauthzv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_authz/v3"
	discoveryv3 "github.com/envoyproxy/go-control-plane/envoy/service/discovery/v3"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// proxy is an Envoy that runs generated resources. It reads its endpoints from
// files, so that they can change while it serves, as they do in a cluster.
type proxy struct {
	rig.Envoy
	// port is the port that it serves, in the manifests' terms.
	port uint32
	// workload is where an Istio sidecar finds the container beside it.
	workload string
	// addresses holds the loopback address that stands for each pod's IP.
	addresses map[string]string
	// orders, if set, is the loopback address that stands for ordersPort.
	orders string
	// adjust, if set, changes the generated ext_authz filter.
	adjust func(*extauthzv3.ExtAuthz)

	dir string
}

func (p *proxy) start(t *testing.T, r resources) {
	t.Helper()
	p.Addr, p.Admin, p.dir = rig.FreeAddr(t), rig.FreeAddr(t), t.TempDir()
	p.setEndpoints(t, r)

	config := writeProto(t, filepath.Join(p.dir, "envoy.pb"), &bootstrapv3.Bootstrap{
		Node:        &corev3.Node{Id: "test", Cluster: "test"},
		Admin:       &bootstrapv3.Admin{Address: socketAddress(t, p.Admin)},
		StatsConfig: ofType(t, &metricsv3.StatsConfig{}, r...)[0],
		StaticResources: &bootstrapv3.Bootstrap_StaticResources{
			Listeners: []*listenerv3.Listener{r.localListener(t, p.port, p.Addr, p.adjust)},
			Clusters:  p.localClusters(t, r),
		},
	})
	p.Process = rig.Start(t, exec.Command(rig.EnvoyBinary(t), "-c", config, "--disable-hot-restart", "--concurrency", "2", "--log-level", "warn",
		"--file-flush-interval-msec", "100"))
	p.Await(t, "Envoy is ready", func() bool { return p.admin("/ready").Status == http.StatusOK })
}

func (p *proxy) admin(target string) rig.Response {
	return rig.Send(p.Admin, rig.Request{Target: target})
}

// localClusters keeps only the clusters that can be pointed at loopback.
func (p *proxy) localClusters(t *testing.T, r resources) []*clusterv3.Cluster {
	t.Helper()
	var kept []*clusterv3.Cluster
	for _, cluster := range ofType(t, &clusterv3.Cluster{}, r...) {
		switch {
		case cluster.GetType() == clusterv3.Cluster_EDS:
			source := &corev3.PathConfigSource{Path: p.endpointsFile(cluster.GetEdsClusterConfig().GetServiceName())}
			cluster.EdsClusterConfig.EdsConfig = &corev3.ConfigSource{ConfigSourceSpecifier: &corev3.ConfigSource_PathConfigSource{PathConfigSource: source}}
		case cluster.GetName() == fmt.Sprintf("inbound|%d||", p.port):
			cluster.ClusterDiscoveryType = &clusterv3.Cluster_Type{Type: clusterv3.Cluster_STATIC}
			cluster.LbPolicy, cluster.UpstreamBindConfig = clusterv3.Cluster_ROUND_ROBIN, nil
			host := &endpointv3.LbEndpoint_Endpoint{Endpoint: &endpointv3.Endpoint{Address: socketAddress(t, p.workload)}}
			cluster.LoadAssignment = &endpointv3.ClusterLoadAssignment{
				ClusterName: cluster.GetName(),
				Endpoints:   []*endpointv3.LocalityLbEndpoints{{LbEndpoints: []*endpointv3.LbEndpoint{{HostIdentifier: host}}}},
			}
		default:
			continue
		}

		// Istio's telemetry needs its own build of Envoy, and its mutual TLS needs its agent.
		cluster.Filters, cluster.TransportSocketMatches = nil, nil
		kept = append(kept, cluster)
	}

	return kept
}

// setEndpoints does the control plane's part when pods come and go.
func (p *proxy) setEndpoints(t *testing.T, r resources) {
	t.Helper()
	for _, assignment := range ofType(t, &endpointv3.ClusterLoadAssignment{}, r...) {
		for _, locality := range assignment.GetEndpoints() {
			for _, host := range locality.GetLbEndpoints() {
				endpoint := host.GetEndpoint()
				pod := endpoint.GetAddress().GetSocketAddress()
				address := p.addresses[pod.GetAddress()]
				if pod.GetPortValue() == ordersPort {
					address = cmp.Or(p.orders, address)
				}
				endpoint.Address = socketAddress(t, address)
			}
		}
		writeProto(t, p.endpointsFile(assignment.GetClusterName()), &discoveryv3.DiscoveryResponse{Resources: []*anypb.Any{pack(t, assignment)}})
	}
}

func (p *proxy) endpointsFile(cluster string) string {
	return filepath.Join(p.dir, url.PathEscape(cluster)+".pb")
}

// socketAddress refuses any address that is not on loopback.
func socketAddress(t *testing.T, address string) *corev3.Address {
	t.Helper()
	parsed, err := netip.ParseAddrPort(address)
	if err != nil || !parsed.Addr().IsLoopback() {
		t.Fatalf("%q is not a loopback address", address)
	}

	return &corev3.Address{Address: &corev3.Address_SocketAddress{SocketAddress: &corev3.SocketAddress{
		Address:       parsed.Addr().String(),
		PortSpecifier: &corev3.SocketAddress_PortValue{PortValue: uint32(parsed.Port())},
	}}}
}

func writeProto(t *testing.T, path string, message proto.Message) string {
	t.Helper()
	data, err := proto.Marshal(message)
	check(t, err)

	return rig.WriteFile(t, path, string(data))
}
