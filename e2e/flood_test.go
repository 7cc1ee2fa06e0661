package e2e

import (
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// flood sends all its calls at once, over one connection as Envoy would, with a token whose
// signature is checked each time. It gives the times that the answers took, by outcome.
func flood(t testing.TB, algorithm, limit string, calls int) map[string][]time.Duration {
	issuer := rig.StartIssuer(t, algorithm)
	gate := rig.LaunchGate(t, issuer.Env().With(rig.Env{"TOKEN_CACHE_SIZE": "0", "MAX_CALLS": limit, "DECISION_LOG": "off"}), func(command *exec.Cmd) {
		command.Env = append(command.Env, "GOMAXPROCS=2") // so that it is a flood on any machine
	})
	gate.AwaitReady(t)
	client, request := authv3.NewAuthorizationClient(dial(t, gate)), checkRequest(monitoring(issuer.Issuer), servers)

	var running sync.WaitGroup
	var mu sync.Mutex
	took := map[string][]time.Duration{}
	for range calls {
		running.Go(func() {
			began := time.Now()
			response, err := client.Check(t.Context(), request)
			outcome := response.GetDynamicMetadata().GetFields()["reason"].GetStringValue()
			if err != nil {
				outcome = err.Error()
			} else if strings.Contains(response.GetDeniedResponse().GetBody(), "cannot be authorized right now") {
				outcome = "past the limit"
			}
			mu.Lock()
			defer mu.Unlock()
			took[outcome] = append(took[outcome], time.Since(began))
		})
	}
	running.Wait()
	return took
}

// The limit is above the hundred or so calls that grpc-go reads from a connection at a time.
func TestAFloodThatOnlyNeedsProcessorsIsTurnedAway(t *testing.T) {
	const calls = 3000
	took := flood(t, "ES512", "500", calls)
	for outcome, times := range took {
		t.Logf("%s: %d", outcome, len(times))
	}
	// On a slow machine, some within the limit give up waiting for a processor.
	allowed, refused := len(took["allowed"]), len(took["past the limit"])
	if allowed == 0 || refused < calls*3/5 || allowed+refused+len(took["unavailable"]) != calls {
		t.Fail()
	}
}

func BenchmarkFlood(b *testing.B) {
	const calls = 20_000
	for b.Loop() {
		took := flood(b, "ES384", "4096", calls)
		all := slices.Concat(took["allowed"], took["past the limit"], took["unavailable"])
		slices.Sort(all)
		b.ReportMetric(float64(len(took["allowed"])), "allowed")
		b.ReportMetric(float64(len(took["past the limit"])), "past-the-limit")
		b.ReportMetric(all[len(all)/2].Seconds(), "median-s")
		b.ReportMetric(all[len(all)-1].Seconds(), "slowest-s")
	}
}
