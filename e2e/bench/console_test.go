//go:build linux

package bench

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// connectedTables writes 2,000 tables of 200 columns, each of which leads to all others in a
// few hops. So every role reaches every table, and no page can leave any of them aside.
func connectedTables() string {
	const tables, columns, roles = 2000, 200, 20
	var text strings.Builder
	text.WriteString("version: 1\ndialect: postgrest\nscope: \"\"\ncustom:\n")
	for i := range tables {
		names := make([]string, columns)
		for j := range names {
			names[j] = fmt.Sprint("column_", j)
		}
		fmt.Fprintf(&text, "  table_%d:\n    roles: [role_%d]\n    columns: [%s]\n    rows: {tenant: {claim: tenant}}\n    relations: {next: table_%d, parent: table_%d, child: table_%d}\n",
			i, i%roles, strings.Join(names, ", "), (i+1)%tables, i/2, (2*i+1)%tables)
	}
	return text.String()
}

// BenchmarkConsole holds each page to twice the CPU time of validate, its work to the life of
// its request, and all readers together to one core.
func BenchmarkConsole(b *testing.B) {
	env := policyEnv(b, connectedTables()).With(rig.Env{"CONSOLE_ADDR": rig.FreeAddr(b), "RELOAD_INTERVAL": "24h"})
	s := growthServer{&server{Gate: rig.StartGate(b, env)}, b, issuer().Token("admin", "admin")}
	validate := growthCommand{"validate " + env["POLICY"], "The policy is valid"}

	fmt.Print("\n| Page, on 2,000 connected tables of 200 columns | CPU | As a share of `validate` |\n|---|---|---|\n")
	for _, target := range []string{
		"/", "/?q=column_7", "/matrix", "/matrix?page=20&rolePage=2", "/configurations/table_7", "/configurations/table_7?column=column_7",
		"/try?roles=rest,role_7&claims=tenant%3Dacme&target=/table_7", "/v1/configurations", "/configurations/table_7/edit", "/edit",
	} {
		request := rig.Request{Target: target}
		if target == "/edit" { // the review of a change
			request.Method, request.Headers = http.MethodPost, []string{"Content-Type: application/x-www-form-urlencoded"}
			request.Body = "name=added&access=roles&roles=role_7"
		}
		page := s.repeating(target, func() int { return s.send(request, http.StatusOK) })
		var pageMS, validateMS series
		for range *growthRounds {
			pageMS = append(pageMS, page.measure().cpu.Seconds()*1000)
			validateMS = append(validateMS, validate.run(b, filepath.Dir(env["POLICY"])).cpu.Seconds()*1000)
		}
		share := percentile(pageMS.over(validateMS), 50)
		if fmt.Printf("| `%s` | %.0f ms | %.2f |\n", target, percentile(pageMS, 50), share); share > 2 {
			b.Errorf("%s takes %.1f times the CPU of validate", target, share)
		}
	}

	const busy = 5 * time.Second
	before := s.cpu(b)
	s.readMatrixFor(busy)
	left := s.cpu(b)
	time.Sleep(time.Second)
	cores, after := float64(left-before)/float64(busy), s.cpu(b)-left
	fmt.Printf("\nEight readers of the matrix take %.2f cores, and %d ms of CPU in the second after they leave.\n", cores, after.Milliseconds())
	if cores > 1 || after > 250*time.Millisecond {
		b.Error("readers take more than one core, or work goes on after they have left")
	}
}

// readMatrixFor lets eight readers ask again and again, and leave in mid-request.
func (s growthServer) readMatrixFor(busy time.Duration) {
	ctx, cancel := context.WithTimeout(s.b.Context(), busy)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+s.Env["CONSOLE_ADDR"]+"/matrix", nil)
	check(s.b, err)
	request.Header.Set("Authorization", "Bearer "+s.admin)

	var readers sync.WaitGroup
	for range 8 {
		readers.Go(func() {
			for ctx.Err() == nil {
				if response, err := http.DefaultClient.Do(request); err == nil {
					_ = response.Body.Close()
				} else if ctx.Err() == nil {
					s.b.Error(err)
					return
				}
			}
		})
	}
	readers.Wait()
}
