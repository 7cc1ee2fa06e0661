package extauthz_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

const viewPolicy = `version: 1
dialect: postgrest
scope: ""
publicPaths: [/status]
accounts:
  billing: {peer: "spiffe://example/billing", roles: [rest]}
custom:
  users: {roles: [], columns: [id, name], rows: {tenant: {claim: tenant}}}
  notes: {roles: [], methods: [GET, PATCH]}
`

const narrowed = "/users?select=id,name&tenant=eq.acme"

func (g *gate) asTenant(method, target string, headers ...string) *authv3.CheckRequest {
	token := g.issuer.Sign(issuertest.Claims{"sub": "ann", "roles": "rest", "tenant": "acme"})
	return request(method, target, append(headers, "authorization", "Bearer "+token)...)
}

// header returns what a response does with a header: "=VALUE", "removed" or nothing.
func header(r *authv3.CheckResponse, name string) string {
	var done []string
	for line := range strings.Lines(headersOf(r)) {
		if value, found := strings.CutPrefix(strings.TrimSuffix(line, "\n"), name+": "); found {
			done = append(done, "="+value)
		}
	}
	if slices.Contains(r.GetOkResponse().GetHeadersToRemove(), name) {
		done = append(done, "removed")
	}
	return strings.Join(done, " and ")
}

func metadata(r *authv3.CheckResponse, key string) string {
	return r.GetDynamicMetadata().GetFields()[key].GetStringValue()
}

func TestAnAllowCarriesTheView(t *testing.T) {
	g := newGateOn(t, viewPolicy, extauthz.Options{})
	r := g.ask(t, g.asTenant("GET", "/users", "accept", "application/json, text/x-unknown", "accept-profile", "public"))
	expect(t, header(r, ":path"), "="+narrowed)
	expect(t, metadata(r, "target"), narrowed)
	expect(t, metadata(r, "mode")+" "+metadata(r, "enforced"), "enforce true")
	expect(t, header(r, "accept"), "=application/json")
	expect(t, header(r, "authorization"), "")
	for _, name := range strings.Fields("prefer accept-profile content-profile accept_profile content_profile x-http-method-override x_original_url") {
		expect(t, name+" "+header(r, name), name+" removed")
	}
	added := r.GetOkResponse().GetResponseHeadersToAdd()[0]
	expect(t, fmt.Sprint(added.GetHeader().GetKey(), ": ", added.GetHeader().GetValue(), " ", added.GetAppendAction()), "cache-control: private, no-store OVERWRITE_IF_EXISTS_OR_ADD")

	g = newGateOn(t, viewPolicy+"schema: api\n", extauthz.Options{})
	r = g.ask(t, g.asTenant("GET", "/users", "prefer", "count=exact"))
	expect(t, header(r, "accept-profile")+header(r, "content-profile")+header(r, "prefer"), "=api=api=count=exact")
}

func TestWhoMayKeepAResponse(t *testing.T) {
	changes := func(r *authv3.CheckResponse) (all string) {
		for _, option := range r.GetOkResponse().GetResponseHeadersToAdd() {
			all += fmt.Sprintln(option.GetHeader().GetKey(), option.GetHeader().GetValue(), option.GetAppendAction())
		}
		return all
	}
	const shared = "x-accel-expires 0 OVERWRITE_IF_EXISTS\ncdn-cache-control no-store OVERWRITE_IF_EXISTS\nsurrogate-control no-store OVERWRITE_IF_EXISTS\n"
	squid, views := newGate(t, extauthz.Options{}), newGateOn(t, viewPolicy, extauthz.Options{})
	for got, want := range map[string]string{
		changes(squid.ask(t, squid.as("svc", "/open", "rest"))): "cache-control private APPEND_IF_EXISTS_OR_ADD\n" + shared,
		changes(views.ask(t, views.asTenant("GET", "/users"))):  "cache-control private, no-store OVERWRITE_IF_EXISTS_OR_ADD\n" + shared,
	} {
		expect(t, got[:min(len(got), len(want))], want)
	}
	expect(t, changes(squid.ask(t, request("GET", "/status"))), "")
}

func TestALongContentLocationIsReplaced(t *testing.T) {
	g := newGateOn(t, viewPolicy, extauthz.Options{})
	token := g.issuer.Sign(issuertest.Claims{"roles": "rest", "tenant": strings.Repeat("a", 2000)})
	changes := g.ask(t, request("GET", "/users", "authorization", "Bearer "+token)).GetOkResponse().GetResponseHeadersToAdd()
	last := changes[len(changes)-1]
	expect(t, fmt.Sprintln(last.GetHeader().GetKey(), last.GetHeader().GetValue(), last.GetAppendAction()), "content-location /users OVERWRITE_IF_EXISTS\n")
}

func TestHeadersThatGetPastTheViewAreRefusedInAnySpelling(t *testing.T) {
	g := newGateOn(t, viewPolicy, extauthz.Options{})
	for _, name := range strings.Fields("accept-profile accept_profile content_profile x-http-method-override x_http_method x-method-override x.original.url x-rewrite-url") {
		expect(t, name+" "+outcome(g.ask(t, g.asTenant("GET", "/users", name, "other"))), name+" 400 parameter_not_allowed")
	}
}

func TestOverridesAreRemovedWhereMethodsAreLimited(t *testing.T) {
	g := newGateOn(t, testPolicy+"  read_only: {roles: [], methods: [GET]}\n", extauthz.Options{AllowPreflight: true})
	preflight := []string{"origin", "https://app.example", "access-control-request-method", "GET"}
	expect(t, header(g.ask(t, g.as("svc", "/read_only", "rest")), "x-http-method"), "removed")
	expect(t, header(g.ask(t, g.as("svc", "/open", "rest")), "x-http-method"), "")
	expect(t, header(g.ask(t, request("OPTIONS", "/open", preflight...)), "x-http-method"), "removed")
	expect(t, outcome(g.ask(t, request("OPTIONS", "/open", append(preflight, "x.http.method", "GET")...))), "401 token_missing")
}

func TestAnOverrideOfThePathIsRemovedEverywhere(t *testing.T) {
	g := newGate(t, extauthz.Options{})
	for _, target := range []string{"/open", "/status"} {
		r := g.ask(t, request("GET", target, "authorization", "Bearer "+g.issuer.Token("svc", "rest"), "x_rewrite-url", "/server", "x-http-method", "PUT"))
		expect(t, header(r, "x_rewrite-url")+" "+header(r, "x-original-url")+" "+header(r, "x-http-method"), "removed removed ")
	}
}

func TestRedirects(t *testing.T) {
	g := newGateOn(t, viewPolicy, extauthz.Options{Redirect: true})
	r := g.ask(t, g.asTenant("GET", "/users"))
	expect(t, outcome(r)+header(r, "location")+header(r, "cache-control"), "307 redirected="+narrowed+"=no-store")
	r = g.ask(t, g.asTenant("GET", narrowed))
	expect(t, outcome(r)+header(r, ":path"), "allow allowed")

	g = newGateOn(t, viewPolicy, extauthz.Options{})
	for target, want := range map[string]string{"/users": "307 " + narrowed + " no-store", narrowed: "200  private, no-store"} {
		overHTTP, w := httptest.NewRequest(http.MethodGet, target, nil), httptest.NewRecorder()
		overHTTP.Header.Set("Authorization", g.asTenant("GET", "").GetAttributes().GetRequest().GetHttp().GetHeaders()["authorization"])
		g.ServeHTTP(w, overHTTP)
		expect(t, fmt.Sprint(w.Code, " ", w.Header().Get("Location"), " ", w.Header().Get("Cache-Control")), want)
	}
}

func TestShadowModeChangesOnlyTheGatesOwnHeaders(t *testing.T) {
	for _, redirect := range []bool{false, true} {
		g := newGateOn(t, viewPolicy, extauthz.Options{Shadow: true, RemoveToken: true, Redirect: redirect})
		r := g.ask(t, g.asTenant("GET", "/users", "accept", "application/json, text/x-unknown"))
		for _, name := range strings.Fields(":path accept prefer accept-profile authorization x-http-method x-envoy-original-path") {
			expect(t, name+header(r, name), name)
		}
		expect(t, fmt.Sprint(metadata(r, "target"), metadata(r, "mode"), metadata(r, "enforced"), metadata(r, "hide_errors"), len(r.GetOkResponse().GetResponseHeadersToAdd())), "shadow0")
		expect(t, header(r, "x-squidgate-subject"), "=ann")
	}
}

func TestShadowModeLogsWhatItWouldHaveNarrowed(t *testing.T) {
	for shadow, want := range map[bool]string{true: "2 2", false: "0 0"} { // ask decides each request twice
		var log bytes.Buffer
		g := newGateOn(t, viewPolicy, extauthz.Options{Shadow: shadow, DecisionLog: &log})
		g.ask(t, g.asTenant("GET", "/users"))
		g.ask(t, g.asTenant("GET", narrowed))
		check(t, g.Close(t.Context()))
		expect(t, fmt.Sprint(strings.Count(log.String(), "\n"), strings.Count(log.String(), `"rewritten":true`)), want)
	}
}

func TestAMethodThatIsRefusedListsTheOthers(t *testing.T) {
	g := newGateOn(t, viewPolicy, extauthz.Options{})
	r := g.ask(t, g.asTenant("DELETE", "/notes"))
	expect(t, outcome(r)+header(r, "allow"), "405 method_not_allowed=GET, HEAD, PATCH")
}

func TestTheShapeOfAnErrorFollowsTheDialectInEffect(t *testing.T) {
	g := newGateOn(t, viewPolicy, extauthz.Options{})
	body := g.ask(t, g.asTenant("GET", "/users?select=salary")).GetDeniedResponse().GetBody()
	if message, _, _ := strings.Cut(body, `"details"`); !strings.HasPrefix(body, `{"code":"column_not_allowed","message":`) || !strings.Contains(message, "salary") {
		t.Error(body)
	}

	check(t, os.WriteFile(g.policyFile, []byte(testPolicy), 0o600))
	check(t, g.policies.Reload())
	if body := g.ask(t, request("GET", "/open")).GetDeniedResponse().GetBody(); !strings.HasPrefix(body, `{"error":{"message":`) {
		t.Error(body)
	}

	g = newGateOn(t, viewPolicy, extauthz.Options{ErrorFormat: "jsonapi"})
	expect(t, header(g.ask(t, request("GET", "/users")), "content-type"), "=application/vnd.api+json")
}

func TestNoValueReachesTheLog(t *testing.T) {
	var log bytes.Buffer
	g := newGateOn(t, viewPolicy, extauthz.Options{DecisionLog: &log, LogAllowed: true, ForwardClaims: []extauthz.ClaimHeader{{Claim: "tenant", Header: "x-tenant"}}})
	for _, target := range []string{"/users?name=eq.private", "/users?salary=eq.private", "/users?or=(private"} {
		g.ask(t, g.asTenant("GET", target))
	}
	check(t, g.Close(t.Context()))
	if text := log.String(); !strings.Contains(text, "query_malformed") || strings.Contains(text, "acme") || strings.Contains(text, "private") {
		t.Error(text)
	}
}
