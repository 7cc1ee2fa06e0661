//go:build linux

package bench

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// The rule of docs/performance.md for a gate's peak memory, and how far it may be off.
const baseMiB, bytesPerWord, tolerance = 50, 600, 1.5

// wideTables have 200 columns each. A tenth of their names are in no other table.
func wideTables(tables int) string {
	var text strings.Builder
	text.WriteString("version: 1\ndialect: postgrest\ncustom:\n")
	for table := range tables {
		fmt.Fprintf(&text, "  table_%d:\n    roles: []\n    columns: [id", table)
		for column := 1; column < 200; column++ {
			if fmt.Fprint(&text, ", column_", column); column%10 == 0 {
				fmt.Fprint(&text, "_of_", table)
			}
		}
		text.WriteString("]\n")
	}
	return text.String()
}

// BenchmarkLoad starts a gate, makes calls, and reloads its policy while more are made.
// It holds the peak of its memory to the rule.
func BenchmarkLoad(b *testing.B) {
	rig.Binary(b) // built before any clock starts
	narrow, wide := standard.calls(b), make([]call, accounts)
	for i := range wide {
		name := fmt.Sprint("table_", i)
		wide[i] = newCall(b, i, claimsOf(i, standard.roles), "/"+name, answer{http.StatusOK, anyTarget, subject(i), name})
	}
	fmt.Print("\n| Policy | Words | Reload | Slowest call during it | Memory after it | Peak | By the rule |\n|---|---|---|---|---|---|---|\n")
	for _, c := range []struct {
		name, policy string
		calls        []call
	}{
		{"1,000 configurations", policyText(1000), narrow},
		{"10,000 configurations", policyText(10_000), narrow},
		{"100,000 configurations", policyText(100_000), narrow},
		{"2,000 tables of 200 columns", wideTables(2000), wide},
	} {
		env := policyEnv(b, c.policy).With(rig.Env{"RELOAD_INTERVAL": "1h"})
		s := startGate(b, env)
		for range 10 {
			s.askAll(b, c.calls)
		}

		rig.WriteFile(b, env["POLICY"], "publicPaths: [/status]\n"+c.policy)
		var reloaded time.Duration
		slowest := s.slowestDuring(b, c.calls, func() {
			began := time.Now()
			s.Signal(syscall.SIGHUP)
			rig.Eventually(b, "the policy is reloaded", func() bool { return strings.Count(s.Stderr.String(), "policy loaded") == 2 })
			reloaded = time.Since(began)
			time.Sleep(time.Second) // while it gives memory back
		})

		words := float64(len(strings.Fields(c.policy)))
		peak, predicted := peakMiB(b, s.PID()), baseMiB+words*bytesPerWord/(1<<20)
		fmt.Printf("| %s | %s | %.2f s | %.0f ms | %.0f MiB | %.0f MiB | %.0f MiB |\n",
			c.name, figure(words), reloaded.Seconds(), slowest.Seconds()*1000, residentMiB(b, s.PID()), peak, predicted)
		if peak > predicted*tolerance || peak < predicted/tolerance {
			b.Errorf("%s: the rule is off by more than a factor of %v", c.name, tolerance)
		}
	}
}

// slowestDuring calls once a millisecond while work runs.
func (s *server) slowestDuring(b *testing.B, calls []call, work func()) (slowest time.Duration) {
	var done atomic.Bool
	var checking sync.WaitGroup
	checking.Go(func() {
		for i := 0; i == 0 || i < 100_000 && !done.Load(); i++ {
			sent := time.Now()
			if err := s.ask(&calls[i%len(calls)]); err != nil {
				b.Error(err)
				return
			}
			slowest = max(slowest, time.Since(sent))
			time.Sleep(time.Millisecond)
		}
	})
	work()
	done.Store(true)
	checking.Wait()
	return slowest
}
