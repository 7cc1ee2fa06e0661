package e2e

import (
	"fmt"
	"os/exec"
	"sync"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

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
