package postgrest_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
	"github.com/squidgate/squidgate/policy/internal/query"
)

func TestAWriteOrACallHasOnlyWhatPostgRESTKeepsInsideTheView(t *testing.T) {
	c := dialecttest.NewCaller(t, `
version: 1
dialect: postgrest
scope: ""
parameters: [a, key]
custom:
  notes: {roles: [rest], columns: [id, a, b], rows: {anyOf: [{a: 1}, {b: 1}]}, methods: [GET, POST, DELETE], relations: {tags: tags}}
  tags: {roles: [rest], methods: [GET, DELETE]}
  whole: {roles: [rest], arguments: {}}
  listed: {roles: [rest], arguments: {}, columns: [b, a]}
  find: {roles: [rest], arguments: {words: "*", who: {claim: who}}}
`).WithClaims(`{"who": "eq.ann"}`)
	c.Request.CanWrite, c.Request.Headers.Prefer = true, "return=representation"
	for target, want := range map[string]policy.Reason{
		"DELETE /notes":                      policy.Allowed,
		"DELETE /notes?select=a,b,tags(id)":  policy.Allowed,
		"POST /notes?select=id&columns=id,a": policy.Allowed,
		"POST /notes?a=1":                    policy.Allowed,
		"DELETE /notes?id=eq.1&key=1":        policy.Allowed,
		"DELETE /notes?id=eq.1&a=1":          policy.ParameterNotAllowed, // a is a column too

		"DELETE /notes?select=a":                                    policy.ViewUnenforceable,
		"DELETE /notes?order=id&limit=1":                            policy.ViewUnenforceable,
		"DELETE /notes?select=*,tags(id)&tags.or=(secret.eq.1)":     policy.ViewUnenforceable,
		"DELETE /notes?select=*,tags(id)&tags.not.or=(secret.eq.1)": policy.ViewUnenforceable,
		"DELETE /notes?select=*,secret:tags()&secret=is.null":       policy.ViewUnenforceable,
		"GET /rpc/find?words=a":                                     policy.ParameterNotAllowed, // the claim would be taken for a filter

		"POST /notes?columns=a&columns=id":                               policy.QueryMalformed,
		"POST /notes?columns=a,":                                         policy.QueryMalformed,
		"POST /notes?columns=a)":                                         policy.QueryMalformed,
		"GET /rpc/find?words=a" + strings.Repeat("&w=", query.MaxFields): policy.QueryMalformed,
	} {
		r := c.Request
		if r.Method, r.Target, _ = strings.Cut(target, " "); r.Method == http.MethodPost {
			r.Body = `{"id": 1, "a": 1}`
		}
		if d := c.Policy.Decide(r, c.Policy); d.Reason != want {
			t.Errorf("%.100s: got %s (%v), want %s", target, d.Reason, d.Err, want)
		}
	}

	c.Request.Headers.Accept = "text/csv"
	for target, want := range map[string]policy.Reason{
		"GET /notes": policy.Allowed, "DELETE /tags": policy.Allowed, "GET /rpc/whole": policy.Allowed,
		"DELETE /notes": policy.ParameterNotAllowed, "GET /rpc/listed": policy.ParameterNotAllowed,
	} {
		c.Request.Method, c.Request.Target, _ = strings.Cut(target, " ")
		if d := c.Policy.Decide(c.Request, c.Policy); d.Reason != want {
			t.Errorf("%s as CSV: got %s, want %s", target, d.Reason, want)
		}
	}
	c.Request.Method, c.Request.Target, c.Request.Headers.Accept = http.MethodDelete, "/notes", "text/csv, application/json"
	if d := c.Policy.Decide(c.Request, c.Policy); !d.Allowed() || d.Forward.Accept != "application/json" {
		t.Errorf("with JSON beside CSV: %+v", d)
	}
}
