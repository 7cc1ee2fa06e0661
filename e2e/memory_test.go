package e2e

import (
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestTwentyThousandCallsInFlightStayWithinTheChartsMemory(t *testing.T) {
	const calls, limit = 20_000, 4096
	held := make(chan struct{})
	release := sync.OnceFunc(func() { close(held) })
	defer release()
	service := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/cmdb_ci_server") {
			<-held
		}
		http.NotFound(w, r)
	})
	service.Start()
	issuer := rig.StartIssuer(t, "ES256")
	env := issuer.Env().With(rig.Env{"CONFIG_URL": service.URL + "/{name}", "CONFIG_TIMEOUT": "10m"})
	gate := rig.LaunchGate(t, env, func(command *exec.Cmd) { command.Path = rig.Build(t, "./cmd/squidgate") })
	gate.AwaitReady(t)

	conn, request := dial(t, gate), checkRequest(monitoring(issuer.Issuer), servers)
	streams := make([]grpc.ClientStream, calls)
	for i := range streams {
		var err error
		streams[i], err = conn.NewStream(t.Context(), &grpc.StreamDesc{}, authv3.Authorization_Check_FullMethodName)
		check(t, err)
		check(t, streams[i].SendMsg(request))
	}
	rig.Eventually(t, "all past the limit are answered", func() bool { return gate.Metric(t, "squidgate_decisions_total") >= calls-limit })
	gate.Stderr.Await(t, "too many calls in flight")

	release()
	reasons := map[string]int{}
	for _, stream := range streams {
		var response authv3.CheckResponse
		check(t, stream.RecvMsg(&response))
		reasons[response.GetDynamicMetadata().GetFields()["reason"].GetStringValue()]++
	}
	// A call that is being turned away still counts for an instant.
	if reasons["allowed"] > limit || reasons["allowed"] < limit-64 || reasons["allowed"]+reasons["unavailable"] != calls {
		t.Errorf("the answers were %v", reasons)
	}
	taken := gate.Metric(t, "go_memstats_sys_bytes") / (1 << 20) // it never shrinks
	if t.Logf("the gate took %.0f MiB", taken); taken > 512 {
		t.Fail()
	}
}

func TestMemoryAndGoroutinesAreLevelAfter100000TokensAndNames(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	_, env := narrowLocations(t)
	// GOGC is set so that the next goal is a plain multiple of the live heap.
	env = issuer.Env().With(env).With(rig.Env{"DECISION_LOG": "off", "CONFIG_TIMEOUT": "1m", "GOGC": "100"})
	gate := rig.LaunchGate(t, env, func(command *exec.Cmd) { command.Path = rig.Build(t, "./cmd/squidgate") })
	gate.AwaitReady(t)
	conn := dial(t, gate)
	send := func(from, to int) {
		const callers = 16
		var running sync.WaitGroup
		for caller := range callers {
			running.Go(func() {
				for i := from + caller; i < to && !t.Failed(); i += callers {
					expectReason(t, conn, issuer.Token(fmt.Sprint("account", i), rig.Rest), fmt.Sprint(rig.Data, "name", i), "configuration_unknown")
				}
			})
		}
		running.Wait()
	}

	send(0, 20_000) // fills every cache
	heap, goroutines := gate.Metric(t, "go_memstats_next_gc_bytes"), gate.Metric(t, "go_goroutines")
	send(20_000, 100_000)

	// Sixty bytes kept for each request would break this bound.
	if after := gate.Metric(t, "go_memstats_next_gc_bytes"); after > heap+8<<20 {
		t.Errorf("the heap goal grew from %.0f to %.0f bytes", heap, after)
	}
	// Each of up to 16 idle connections to the service has two goroutines.
	rig.Eventually(t, "no goroutine is left over", func() bool { return gate.Metric(t, "go_goroutines") <= goroutines+2*16 })
	if cached := gate.Metric(t, "squidgate_token_cache_entries"); cached != 10_000 {
		t.Errorf("%v tokens are cached", cached)
	}
}
