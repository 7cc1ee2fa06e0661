package rig

import (
	"maps"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"testing"
)

// Env holds settings by name, less the SQUIDGATE_ prefix. Names that start
// with OTEL_ or GO are passed as they are.
type Env map[string]string

// With returns e with more settings, which win.
func (e Env) With(more Env) Env {
	all := maps.Clone(e)
	maps.Copy(all, more)
	return all
}

// Command is "squidgate serve" with these settings and nothing of the test's
// own environment.
func (e Env) Command(binary string) *exec.Cmd {
	command := exec.Command(binary, "serve")
	command.Env = []string{"GORACE=atexit_sleep_ms=0"}
	for name, value := range e {
		if !strings.HasPrefix(name, "OTEL_") && !strings.HasPrefix(name, "GO") {
			name = "SQUIDGATE_" + name
		}
		command.Env = append(command.Env, name+"="+value)
	}
	return command
}

// Gate is a running squidgate.
type Gate struct {
	*Process
	// Env is all its settings, with the addresses that were chosen for it.
	// Starting a gate with it again is a restart.
	Env Env
}

// StartGate starts the gate and waits until it is ready. By default it has
// free addresses and the example policy.
func StartGate(t testing.TB, env Env) *Gate {
	t.Helper()
	g := LaunchGate(t, env, nil)
	g.AwaitReady(t)
	return g
}

// LaunchGate waits only until the gate is alive. adjust may be nil.
func LaunchGate(t testing.TB, env Env, adjust func(*exec.Cmd)) *Gate {
	t.Helper()
	env = Env{"POLICY": Path("examples/policy"), "GRPC_ADDR": FreeAddr(t), "OPS_ADDR": FreeAddr(t)}.With(env)
	command := env.Command(Binary(t))
	if adjust != nil {
		adjust(command)
	}
	g := &Gate{Start(t, command), env}
	g.Await(t, "the gate is alive", func() bool { return g.Ops("/healthz").Status == http.StatusOK })
	return g
}

// Ops gets a path on the ops listener.
func (g *Gate) Ops(path string) Response { return Send(g.Env["OPS_ADDR"], Request{Target: path}) }

// Ready reports what /readyz says.
func (g *Gate) Ready() bool { return g.Ops("/readyz").Status == http.StatusOK }

// AwaitReady waits until the gate is ready.
func (g *Gate) AwaitReady(t testing.TB) {
	t.Helper()
	g.Await(t, "the gate is ready", g.Ready)
}

// Metric sums the series that start with prefix, and fails if there is none.
func (g *Gate) Metric(t testing.TB, prefix string) float64 {
	t.Helper()
	sum, found := 0.0, false
	for line := range strings.Lines(g.Ops("/metrics").Body) {
		if strings.HasPrefix(line, prefix) {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			if err != nil {
				t.Fatal(err)
			}
			sum, found = sum+value, true
		}
	}
	if !found {
		t.Fatalf("no metric starts with %s", prefix)
	}
	return sum
}
