//go:build linux

package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// BenchmarkScale holds a gate with much of something to one with little of it.
func BenchmarkScale(b *testing.B) {
	calls := standard.calls(b)
	one, many := startGate(b, apisEnv(b, 1)), startGate(b, apisEnv(b, 100))
	idleAPI := (residentMiB(b, many.PID()) - residentMiB(b, one.PID())) / 99

	compare(b,
		startGate(b, gateEnv(b, 1000)).asked("1,000 configurations", calls, quick),
		startGate(b, gateEnv(b, 100_000)).asked("100,000 configurations", calls, quick),
		startGate(b, gateEnv(b, 1000).With(rig.Env{"REVOCATIONS": revocationsFile(b, 100_000)})).asked("100,000 revocations", calls, quick),
		one.asked("One API", callsToAPIs(b, 1), quick).asBase(),
		many.asked("100 APIs, of which one is called", callsToAPIs(b, 1), quick),
		many.asked("100 APIs, all called", callsToAPIs(b, 100), quick),
		routed(b, "One route", 1).asBase(),
		routed(b, "10,000 routes", 10_000),
	)
	if fmt.Printf("\nAn idle API of ten configurations adds %.2f MiB.\n", idleAPI); idleAPI >= 1 {
		b.Error("an idle API must add less than 1 MiB")
	}
}

func revocationsFile(b *testing.B, items int) string {
	var text strings.Builder
	text.WriteString("version: 1\nrevoked:\n")
	for i := range items / 2 {
		fmt.Fprintf(&text, "  - {claims: {jti: token-%d}}\n  - {claims: {sub: left-%[1]d}, issuedBefore: 2026-01-01T00:00:00Z}\n", i)
	}
	return rig.TempFile(b, "revocations.yaml", text.String())
}

// apisEnv gives each API ten configurations. Its account and its contained role make
// each API work out a token's roles for itself.
func apisEnv(b *testing.B, apis int) rig.Env {
	text := policyText(10) + fmt.Sprintf("roles:\n  staff: {contains: [%s]}\naccounts:\n  people: {issuer: %q, claims: {sub: account-*}, roles: [staff]}\n",
		teamRole(0), issuer().Name())
	env := gateEnv(b, 0).With(rig.Env{"POLICY": ""})
	for i := range apis {
		env[fmt.Sprintf("API_%d_NAME", i+1)] = fmt.Sprint("api-", i)
		env[fmt.Sprintf("API_%d_POLICY", i+1)] = rig.TempFile(b, "policy.yaml", text)
	}
	return env
}

// callsToAPIs send each token to five of the APIs in turn.
func callsToAPIs(b *testing.B, apis int) (calls []call) {
	ofAccounts := workload{names: 10, roles: 5}.calls(b)
	for turn := range 5 {
		for i, c := range ofAccounts {
			calls = append(calls, c.toAPI(b, i, (i+turn)%apis))
		}
	}
	return calls
}

func (c call) toAPI(b *testing.B, account, api int) call {
	request := c.asEnvoySendsIt(account)
	request.Attributes.ContextExtensions = map[string]string{"api": fmt.Sprint("api-", api)}
	c.encode(b, request)
	return c
}

// routed spreads the calls over up to a thousand of the routes.
func routed(b *testing.B, name string, routes int) entrant {
	var text strings.Builder
	text.WriteString("version: 1\ndialect: http\ncustom:\n  orders: {roles: []}\nroutes:\n")
	for i := range routes {
		fmt.Fprintf(&text, "  /shop-%04d/orders/{id}/items: orders\n", i)
	}
	calls := make([]call, accounts)
	for i := range calls {
		target := fmt.Sprintf("/shop-%04d/orders/%d/items", i*7%routes, i)
		calls[i] = newCall(b, i, claimsOf(i, standard.roles), target, answer{http.StatusOK, target, subject(i), "orders"})
	}
	return startGate(b, policyEnv(b, text.String())).asked(name, calls, quick)
}

// BenchmarkOverload sends 20,000 calls to an API whose configuration service hangs,
// and times those to another API, beside a gate that has no such load.
func BenchmarkOverload(b *testing.B) {
	const inFlight, limit, chartMiB = 20_000, 4096, 512
	held := make(chan struct{})
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/"+configurationName(0)) {
			<-held
		}
		http.NotFound(w, r)
	}))
	defer service.Close()
	defer close(held)

	env := apisEnv(b, 2).With(rig.Env{"API_2_CONFIG_URL": service.URL + "/{name}", "CONFIG_TIMEOUT": "10m"})
	calm, crowded := startGate(b, env), startGate(b, env)
	calls := callsToAPIs(b, 1)[:accounts]
	calm.askAll(b, calls)
	crowded.askAll(b, calls)
	waiting := calls[0].toAPI(b, 0, 1)
	for range inFlight {
		stream, err := crowded.conn.NewStream(b.Context(), &grpc.StreamDesc{}, authv3.Authorization_Check_FullMethodName, asBytes)
		check(b, err)
		check(b, stream.SendMsg(&waiting))
	}
	rig.Eventually(b, "all past the limit are answered", func() bool {
		return crowded.Metric(b, "squidgate_decisions_total") >= accounts+inFlight-limit
	})

	var usual, loaded series
	for i := range *rounds * timedPerRound {
		usual = append(usual, timed(b, calm.asked("", calls, 0).request, i))
		loaded = append(loaded, timed(b, crowded.asked("", calls, 0).request, i))
	}
	peak := peakMiB(b, crowded.PID())
	fmt.Printf("\nWith %s calls sent to an API that hangs, the gate takes %.0f MiB, and another API's median latency is %.2f times the usual.\n",
		figure(inFlight), peak, percentile(loaded, 50)/percentile(usual, 50))
	if peak > chartMiB {
		b.Errorf("the chart allows %d MiB", chartMiB)
	}
}
