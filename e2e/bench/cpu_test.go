//go:build linux

package bench

import (
	"fmt"
	"os"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// The calls in one round. Each is a multiple of the number of accounts.
const (
	quick = 5000
	slow  = 1000
)

// asked is the entrant that makes n calls to s in each round.
func (s *server) asked(name string, calls []call, n int) entrant {
	return entrant{name: name, pids: []int{s.PID()}, perRound: n, request: func(i int) error { return s.ask(&calls[i%len(calls)]) }}
}

func BenchmarkCPU(b *testing.B) {
	env, denying := gateEnv(b, 1000), standard
	denying.denied = true
	allows, denials := standard.calls(b), denying.calls(b)
	casesFor := func(name, binary string) []entrant {
		return []entrant{
			startBinary(b, binary, env).asked(name, allows, quick),
			startBinary(b, binary, env).asked(name+", all denied and logged", denials, quick),
			startBinary(b, binary, env.With(rig.Env{"DECISION_LOG": "all"})).asked(name+", all allowed and logged", allows, quick),
		}
	}

	entrants := append([]entrant{startBaseline(b).asked("The empty server", allows, quick)}, casesFor("squidgate", rig.Binary(b))...)
	if before := os.Getenv("BEFORE"); before != "" {
		entrants = append(entrants, casesFor("BEFORE", before)...)
	}
	if peer := startPeer(b); peer != nil {
		peer.askAll(b, denials) // it must deny as the gate does
		entrants = append(entrants, peer.asked("opa-envoy-plugin", allows, slow))
	}
	compare(b, entrants...)
}

// BenchmarkRoles tells the cost of roles from that of the bytes that carry them.
func BenchmarkRoles(b *testing.B) {
	env, many := gateEnv(b, 1000), workload{names: 1000, roles: 1000}.calls(b)
	padded := workload{names: 1000, roles: 5, padding: 995 * len(`"group_0000",`)}.calls(b)
	size := fmt.Sprintf("a token of %d KB", len(many[0].token)/1000)
	compare(b,
		startGate(b, env).asked("5 roles in "+size, padded, quick),
		startGate(b, env).asked("1,000 roles in "+size, many, quick),
		startBaseline(b).asked("The empty server with "+size, many, quick),
		startGate(b, env).asked("5 roles in an ordinary token", standard.calls(b), quick),
	)
}
