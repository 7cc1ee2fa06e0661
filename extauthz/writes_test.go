package extauthz_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"

	"github.com/squidgate/squidgate/extauthz"
)

const writePolicy = viewPolicy + `  posts: {roles: [], methods: [GET, POST, DELETE], columns: [title], rows: {tenant: {claim: tenant}}}
  search: {roles: [], methods: [GET, POST], arguments: {who: {claim: sub}}}
`

func (g *gate) writing(method, target, body string, headers ...string) *authv3.CheckRequest {
	r := g.asTenant(method, target, append(headers, "content-type", "application/json")...)
	r.Attributes.Request.Http.RawBody = []byte(body)
	return r
}

// forGuard is the profile that the backend gets with no guard, and what the guard is told.
func forGuard(r *authv3.CheckResponse) string {
	text := outcome(r) + " " + header(r, "content-profile")
	for _, key := range []string{"profile", "body"} {
		if value, found := r.GetDynamicMetadata().GetFields()[key]; found {
			text += " " + key + "=" + value.GetStringValue()
		}
	}
	return text
}

func TestOnlyTheGuardCanLetACheckedWriteThrough(t *testing.T) {
	const held, body = "allow allowed =pg_squidgate_guard_is_missing", `{ "title": "a" }`
	g, withSchema := newGateOn(t, writePolicy, extauthz.Options{}), newGateOn(t, writePolicy+"schema: api\n", extauthz.Options{})
	asText := g.writing("POST", "/posts", "")
	asText.Attributes.Request.Http.Body = body

	for _, c := range []struct {
		request *authv3.CheckRequest
		want    string
	}{
		{g.writing("POST", "/posts", body), held + ` profile= body={"title":"a","tenant":"acme"}`},
		{asText, held + ` profile= body={"title":"a","tenant":"acme"}`},
		{g.writing("DELETE", "/posts", "", "content-length", "2"), held + " profile="},
		{g.writing("POST", "/rpc/search", "{}"), held + ` profile= body={"who":"ann"}`},
		{g.asTenant("GET", "/rpc/search"), "allow allowed removed"},
		{g.writing("PATCH", "/notes", "{\xff", "x-envoy-auth-partial-body", "true"), "allow allowed removed"},
		{g.writing("POST", "/posts", ""), "400 body_malformed "},
		{g.writing("POST", "/posts", "{\"title\":\"\xff\"}"), "400 body_malformed "},
		{g.writing("POST", "/posts", body, "x-envoy-auth-partial-body", "true"), "400 body_malformed "},
		{g.writing("POST", "/posts", body, "content-length", "99"), "400 body_malformed "},
		{g.writing("POST", "/posts", body, "content-encoding", "gzip"), "400 body_malformed "},
		{g.writing("POST", "/posts", body+strings.Repeat(" ", 1<<20)), "413 body_too_large "},
	} {
		expect(t, forGuard(g.ask(t, c.request)), c.want)
	}
	expect(t, forGuard(withSchema.ask(t, withSchema.writing("DELETE", "/posts", ""))), held+" profile=api")
	expect(t, header(g.ask(t, g.writing("DELETE", "/posts", "", "range", "0-0")), "range"), "removed")
	expect(t, metadata(g.ask(t, g.asTenant("GET", "/posts")), "hide_errors")+"|"+metadata(g.ask(t, g.asTenant("GET", "/notes")), "hide_errors"), "true|")
}

func TestNoCheckedWritePassesWhereTheGateCannotRewrite(t *testing.T) {
	const printed = "/posts?select=title&tenant=eq.acme"
	redirecting, g := newGateOn(t, writePolicy, extauthz.Options{Redirect: true}), newGateOn(t, writePolicy, extauthz.Options{})
	for _, target := range []string{"/posts", "/posts?tenant=eq.acme", printed} {
		expect(t, outcome(redirecting.ask(t, redirecting.writing("DELETE", target, ""))), "400 view_unenforceable")

		r, w := httptest.NewRequest(http.MethodDelete, target, nil), httptest.NewRecorder()
		r.Header.Set("Authorization", g.asTenant("GET", "").GetAttributes().GetRequest().GetHttp().GetHeaders()["authorization"])
		g.ServeHTTP(w, r)
		expect(t, fmt.Sprint(w.Code, " ", w.Header().Get("X-Squidgate-Reason")), "400 view_unenforceable")
	}
}

func TestShadowModeLogsACheckedWriteAndLeavesItAlone(t *testing.T) {
	var log bytes.Buffer
	g := newGateOn(t, writePolicy, extauthz.Options{Shadow: true, DecisionLog: &log})
	expect(t, forGuard(g.ask(t, g.writing("POST", "/posts", `{"title":"s3cret"}`))), "allow allowed ")
	check(t, g.Close(t.Context()))
	if !strings.Contains(log.String(), `"method":"POST"`) || strings.Contains(log.String(), "s3cret") {
		t.Errorf("the log is %s", log.String())
	}
}
