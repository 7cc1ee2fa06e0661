//go:build linux

package bench

import (
	"fmt"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// Many short rounds cancel a shared machine's drift better than a few long ones.
const rounds = 31

// entrant is one row of a comparison.
type entrant struct {
	name   string
	server *server
	calls  []call
	checks int // in each round
}

const (
	quick = 10_000
	slow  = 2_000
)

// compare runs the entrants in alternating rounds, and holds each to the first
// round by round, so that the machine's drift falls on all alike.
func compare(b *testing.B, entrants ...entrant) {
	costs := make([][]float64, len(entrants))
	for round := -1; round < rounds; round++ {
		for turn := range entrants {
			i := (turn + round + 1) % len(entrants)
			e := entrants[i]
			if cost := e.server.cpuPerCheck(b, e.calls, e.checks); round >= 0 { // the first round warms up
				costs[i] = append(costs[i], cost)
			}
		}
	}
	fmt.Printf("\n| Case | CPU per check | Against the first row | Middle half of %d rounds | Peak memory |\n|---|---|---|---|---|\n", rounds)
	for i, e := range entrants {
		ratios := make([]float64, rounds)
		for round := range ratios {
			ratios[round] = costs[i][round] / costs[0][round]
		}
		fmt.Printf("| %s | %.1f µs | %.2f | %.2f to %.2f | %.0f MiB |\n",
			e.name, percentile(costs[i], 50), percentile(ratios, 50), percentile(ratios, 25), percentile(ratios, 75), peakMiB(b, e.server.Process))
	}
}

func BenchmarkCPU(b *testing.B) {
	env, denying := gateEnv(b, 1000), standard
	denying.denied = true
	allows, denials := standard.calls(b), denying.calls(b)
	entrants := []entrant{
		{"baseline", startBaseline(b), allows, quick},
		{"squidgate", startGate(b, env), allows, quick},
		{"squidgate, every request denied and logged", startGate(b, env), denials, quick},
		{"squidgate, `DECISION_LOG=all`", startGate(b, env.With(rig.Env{"DECISION_LOG": "all"})), allows, quick},
	}
	if peer := startPeer(b); peer != nil {
		peer.cpuPerCheck(b, denials, len(denials)) // it must deny as the gate does
		entrants = append(entrants, entrant{"opa-envoy-plugin", peer, allows, slow})
	}
	compare(b, entrants...)
}

// BenchmarkCold goes round a thousand tokens or names with room for a hundred,
// so each lookup misses and evicts.
func BenchmarkCold(b *testing.B) {
	env, calls := gateEnv(b, 1000), standard.calls(b)
	tokens, names := startGate(b, env.With(rig.Env{"TOKEN_CACHE_SIZE": "100"})), startGate(b, env.With(rig.Env{"CONFIG_CACHE_SIZE": "100"}))
	compare(b,
		entrant{"baseline", startBaseline(b), calls, quick},
		entrant{"every token new", tokens, calls, slow},
		entrant{"every configuration a cache miss", names, calls, quick},
	)
	for metric, s := range map[string]*server{"squidgate_token_cache_lookups_total": tokens, "squidgate_config_cache_lookups_total": names} {
		if hits, all := s.Metric(b, metric+`{result="hit"}`), s.Metric(b, metric); hits > all/100 {
			b.Errorf("%s: %v of %v were hits", metric, hits, all)
		}
	}
}

func BenchmarkConfigurations(b *testing.B) {
	calls := standard.calls(b)
	compare(b,
		entrant{"10 configurations", startGate(b, gateEnv(b, 10)), workload{names: 10, roles: 5}.calls(b), quick},
		entrant{"1,000 configurations", startGate(b, gateEnv(b, 1000)), calls, quick},
		entrant{"100,000 configurations, 1,000 in use", startGate(b, gateEnv(b, 100_000)), calls, quick},
	)
}

// BenchmarkRoles tells the cost of roles from that of the bytes that carry them.
func BenchmarkRoles(b *testing.B) {
	env, many := gateEnv(b, 1000), workload{names: 1000, roles: 1000}.calls(b)
	padded := workload{names: 1000, roles: 5, padding: 995 * len(`"group_0000",`)}.calls(b)
	size := fmt.Sprintf("a token of %d KB", len(many[0].token)/1000)
	compare(b,
		entrant{"5 roles in " + size, startGate(b, env), padded, quick},
		entrant{"1,000 roles in " + size, startGate(b, env), many, quick},
		entrant{"baseline with " + size, startBaseline(b), many, quick},
		entrant{"5 roles in an ordinary token", startGate(b, env), standard.calls(b), quick},
	)
}
