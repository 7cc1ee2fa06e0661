package mesh

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const (
	apiIP    = "192.0.2.100"
	apiPort  = 8080
	gatePort = 9001
	// ordersPort is the port that the API "orders" has to itself at the gate.
	ordersPort = 9011

	servers = rig.Data + "cmdb_ci_server"
)

func gateIP(n int) string { return fmt.Sprint("192.0.2.", n) }

// deployment is an API behind a mesh's proxy, and the replicas of the gate.
type deployment struct {
	t        *testing.T
	mesh     *mesh
	env      rig.Env
	proxy    *proxy
	replicas []*replica
	client   *http.Client
	// token has the roles of the infrastructure team.
	token  string
	issuer *rig.Issuer
}

// replica is one pod of the gate.
type replica struct {
	ip   string
	gate *rig.Gate
	// sidecar is nil outside Istio.
	sidecar *proxy
}

// newDeployment starts the API and the gates, which get env as further settings, but not yet the proxy.
func newDeployment(t *testing.T, m *mesh, replicas int, env rig.Env) *deployment {
	t.Helper()
	issuer, api := rig.StartIssuer(t, "ES256"), rig.StartBackend(t)
	d := &deployment{
		t: t, mesh: m, env: issuer.Env().With(env), issuer: issuer,
		proxy: &proxy{port: apiPort, workload: api, addresses: map[string]string{apiIP: api}},
		token: issuer.Token("infra", rig.Rest, "infra_data_access"),
		client: &http.Client{
			Transport:     &http.Transport{MaxIdleConnsPerHost: callers},
			Timeout:       time.Minute,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	t.Cleanup(d.client.CloseIdleConnections)
	for range replicas {
		d.addReplica()
	}

	return d
}

// deploy starts everything.
func deploy(t *testing.T, m *mesh, replicas int, env rig.Env) *deployment {
	t.Helper()
	return newDeployment(t, m, replicas, env).start()
}

func (d *deployment) start() *deployment {
	d.t.Helper()
	d.proxy.start(d.t, d.generate())

	return d
}

func (d *deployment) generate() resources {
	d.t.Helper()
	var ips []string
	for _, r := range d.replicas {
		ips = append(ips, r.ip)
	}

	return d.mesh.generate(d.t, ips...)
}

// addReplica starts a gate, and on Istio the sidecar that envoy/istio/values.yaml gives it.
func (d *deployment) addReplica() {
	d.t.Helper()
	r := &replica{ip: gateIP(len(d.proxy.addresses)), gate: rig.StartGate(d.t, d.env)}
	address := r.gate.Env["GRPC_ADDR"]
	if d.mesh.generator == "istio" {
		r.sidecar = &proxy{port: gatePort, workload: address, addresses: map[string]string{apiIP: d.proxy.workload, gateIP(1): address}}
		r.sidecar.start(d.t, gateSidecar(d.t))
		address = r.sidecar.Addr
	}
	d.proxy.addresses[r.ip], d.proxy.orders = address, r.gate.Env["API_1_GRPC_ADDR"]
	d.replicas = append(d.replicas, r)
}

var generatedSidecar resources

// gateSidecar is generated once, since it is the same for every replica.
func gateSidecar(t *testing.T) resources {
	t.Helper()
	if generatedSidecar == nil {
		generatedSidecar = istio(t).without(apiPodFile).
			with("kind: Pod\nmetadata: {name: squidgate, namespace: squidgate}\nstatus: {podIP: "+gateIP(1)+"}").
			generate(t, gateIP(1))
	}

	return generatedSidecar
}

// kill ends the whole pod with no warning.
func (r *replica) kill() {
	if r.sidecar != nil {
		r.sidecar.Kill()
	}
	r.gate.Kill()
}

// send makes a request for api.example.com, or for the Host among its headers.
func (d *deployment) send(r rig.Request) rig.Response {
	request, err := http.NewRequest(r.Method, "http://"+d.proxy.Addr+r.Target, strings.NewReader(r.Body))
	if err != nil {
		return rig.Response{Body: err.Error()}
	}
	request.Header.Set("Host", "api.example.com")
	if r.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	for _, line := range r.Headers {
		name, value, _ := strings.Cut(line, ": ")
		request.Header.Set(name, value)
	}
	request.Host = request.Header.Get("Host")

	return rig.ReadResponse(d.client.Do(request)) //nolint:bodyclose // ReadResponse closes it
}

// get asks with the token.
func (d *deployment) get(target string, headers ...string) rig.Response {
	return d.send(rig.Request{Target: target, Token: d.token, Headers: headers})
}

// anonymous asks for the servers with no token.
func (d *deployment) anonymous(headers ...string) rig.Response {
	return d.send(rig.Request{Target: servers, Headers: headers})
}

func expect(t *testing.T, got rig.Response, outcome string) {
	t.Helper()
	if got.Outcome() != outcome {
		t.Errorf("got %s, want %s: %.300s", got.Outcome(), outcome, got.Body)
	}
}
