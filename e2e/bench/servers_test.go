//go:build linux

package bench

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/settings"
)

// server is a running authorizer. Only squidgate's Gate has an ops listener.
type server struct {
	*rig.Gate
	conn         *grpc.ClientConn
	allowsAll    bool
	rightReplies sync.Map // from a *call to its encoded reply
}

func connect(b *testing.B, gate *rig.Gate) *server {
	address := gate.Env["GRPC_ADDR"]
	gate.Await(b, "the server listens", func() bool {
		network, place := settings.SplitAddress(address)
		conn, err := net.Dial(network, place)
		return err == nil && conn.Close() == nil
	})
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(b, err)
	b.Cleanup(func() { _ = conn.Close() })
	return &server{Gate: gate, conn: conn}
}

func startBaseline(b *testing.B) *server {
	address := rig.FreeAddr(b)
	command := exec.Command(rig.Build(b, "./e2e/bench/baseline"), address)
	command.Env = []string{}
	s := connect(b, &rig.Gate{Process: rig.Start(b, command), Env: rig.Env{"GRPC_ADDR": address}})
	s.allowsAll = true
	return s
}

// gateEnv leaves every setting that it can at its default.
func gateEnv(b *testing.B, configurations int) rig.Env {
	return rig.Env{
		"POLICY":     rig.TempFile(b, "policy.yaml", policyText(configurations)),
		"JWT_ISSUER": issuer().Name(), "JWT_AUDIENCE": issuertest.Audience, "JWT_JWKS": rig.TempFile(b, "keys.json", string(issuer().KeySet())),
	}
}

// policyEnv is gateEnv with another policy.
func policyEnv(b *testing.B, policy string) rig.Env {
	return gateEnv(b, 0).With(rig.Env{"POLICY": rig.TempFile(b, "policy.yaml", policy)})
}

func startGate(b *testing.B, env rig.Env) *server { return startBinary(b, rig.Binary(b), env) }

// startBinary runs a build of the gate. It sends the decision log to a file, so
// the gate pays for real writes.
func startBinary(b *testing.B, binary string, env rig.Env) *server {
	log, err := os.Create(filepath.Join(b.TempDir(), "decisions.log"))
	check(b, err)
	defer log.Close()
	s := connect(b, rig.LaunchGate(b, env, func(command *exec.Cmd) { command.Path, command.Stdout = binary, log }))
	b.Cleanup(func() {
		if dropped := s.Metric(b, "squidgate_decision_log_dropped_total"); dropped > 0 {
			b.Errorf("the gate dropped %v log records, so its figure is too low", dropped)
		}
	})
	return s
}

// startPeer returns nil unless PEER names an opa-envoy binary. The peer gets
// its token cache, data keyed for direct lookup and held as AST, no body
// parsing, no decision log, and a lazier collector.
func startPeer(b *testing.B) *server {
	if os.Getenv("PEER") == "" {
		return nil
	}
	type configuration struct {
		Roles      map[string]bool `json:"roles"`
		Restricted bool            `json:"restricted"`
		Relations  map[string]bool `json:"relations"`
	}
	data := struct {
		Trust          map[string]string        `json:"trust"`
		Configurations map[string]configuration `json:"configurations"`
	}{map[string]string{"cert": string(issuer().KeySet()), "iss": issuer().Name(), "aud": issuertest.Audience}, map[string]configuration{}}
	relations := map[string]bool{}
	for _, relation := range allowedRelations {
		relations[relation] = true
	}
	for i := range standard.names {
		data.Configurations[configurationName(i)] = configuration{map[string]bool{teamRole(i): true, "auditors": true}, true, relations}
	}
	document, err := json.Marshal(data)
	check(b, err)

	address := rig.FreeAddr(b)
	command := exec.Command(os.Getenv("PEER"), "run", "--server", "--skip-version-check", "--addr", rig.FreeAddr(b),
		"--log-level", "error", "--optimize-store-for-read-speed",
		"--set", "plugins.envoy_ext_authz_grpc.addr="+address,
		"--set", "plugins.envoy_ext_authz_grpc.path=squidgate/decision",
		"--set", "plugins.envoy_ext_authz_grpc.skip-request-body-parse=true",
		"--set", "caching.inter_query_builtin_value_cache.named.io_jwt.max_num_entries=10000",
		rig.Path("e2e/bench/peer.rego"), rig.TempFile(b, "data.json", string(document)))
	command.Env = []string{"GOGC=400"}
	return connect(b, &rig.Gate{Process: rig.Start(b, command), Env: rig.Env{"GRPC_ADDR": address}})
}

// cpu is the server's CPU time so far.
func (s *server) cpu(b *testing.B) time.Duration { return cpuTime(b, s.PID()) }

// cpuTime is what a process and its running children have used so far, in user and
// kernel mode. PostgreSQL has a child for each connection.
func cpuTime(b *testing.B, pid int) time.Duration {
	clockOf := func(pid int) int32 { return int32(^pid<<3 | 2) } // what clock_getcpuclockid(3) returns
	var spent unix.Timespec
	check(b, unix.ClockGettime(clockOf(pid), &spent))
	sum := spent.Nano()
	for child := range strings.FieldsSeq(rig.ReadFile(b, fmt.Sprintf("/proc/%d/task/%[1]d/children", pid))) {
		if pid, err := strconv.Atoi(child); err == nil && unix.ClockGettime(clockOf(pid), &spent) == nil {
			sum += spent.Nano()
		}
	}
	return time.Duration(sum)
}

// peakMiB is the most resident memory that the process has had.
func peakMiB(b *testing.B, pid int) float64 { return statusMiB(b, pid, "VmHWM:") }

func residentMiB(b *testing.B, pid int) float64 { return statusMiB(b, pid, "VmRSS:") }

func statusMiB(b *testing.B, pid int, field string) float64 {
	_, line, _ := strings.Cut(rig.ReadFile(b, fmt.Sprintf("/proc/%d/status", pid)), field)
	var kib float64
	_, err := fmt.Sscan(line, &kib)
	check(b, err)
	return kib / 1024
}
