package verify_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
)

func TestWritesAreProvedByRequestsThatChangeNoRow(t *testing.T) {
	const entry = "custom: {orders: {roles: [], columns: [id, state], rows: {tenant: {claim: tenant}}, methods: [GET, %s]}}"
	for _, c := range []struct {
		methods            string
		backend            int
		buffers, redirects bool
		ignoresFilters     bool
		verified           bool
		want               string
	}{
		{"POST, PATCH, DELETE", 204, true, false, false, true, "(?s)passed POST .* = 400 column_not_allowed.*passed orders: a POST.*passed orders: a PATCH"},
		{"DELETE", 204, true, false, false, true, "passed orders: a DELETE"},
		{"DELETE", 204, true, false, true, true, "unchecked orders: a DELETE = no read showed"},
		{"POST", 406, true, false, false, false, "failed orders: a POST .* lacks the guard"},
		{"POST", 204, false, false, false, false, "failed orders: the body of a POST"},
		{"PATCH", 204, true, true, false, false, "failed orders: a PATCH .* over gRPC"},
	} {
		d := &deployment{policy: loadPolicy(t, policy.PostgREST, strings.Replace(entry, "%s", c.methods, 1)), roles: []string{"rest"}, rows: orders, ignoresFilters: c.ignoresFilters}
		d.write = func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			harmless := map[string]bool{"POST []": true, "PATCH {}": true, "DELETE ": c.methods == "DELETE" && r.URL.RawQuery == "id=is.null&id=not.is.null"}
			if !harmless[r.Method+" "+string(body)] && string(body) != `{"squidgate_verify":null}` {
				t.Errorf("verify sent %s %s %s", r.Method, r.RequestURI, body)
			}
			request := policy.Request{Method: r.Method, Target: r.RequestURI, CanRewrite: !c.redirects, CanWrite: !c.redirects}
			if request.Roles, request.Claims = d.caller(); c.buffers {
				request.Body = string(body)
			}
			status := c.backend
			if decision := d.policy.Decide(request, d.policy); !decision.Allowed() {
				w.Header().Set("X-Squidgate-Reason", string(decision.Reason))
				status = decision.Reason.Status()
			}
			w.WriteHeader(status)
		}
		report, text := d.verify(t, "")
		expect(t, report, text, c.verified, c.want)
	}
}
