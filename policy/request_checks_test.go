package policy_test

import (
	"testing"

	"github.com/squidgate/squidgate/policy"
)

func TestMethodsAndHeadersUnderAView(t *testing.T) {
	type headers = policy.Headers
	p := mustLoad(t, viewsPolicy)
	for _, c := range []struct {
		roles, method, target string
		headers               headers
		want                  policy.Reason
	}{
		{"support", "HEAD", "/servers", headers{}, policy.Allowed},
		{"support", "POST", "/servers", headers{}, policy.MethodNotAllowed},
		{"support", "get", "/servers", headers{}, policy.MethodNotAllowed},
		{"", "POST", "/servers", headers{}, policy.ConfigurationRoleMissing},
		{"infra", "POST", "/servers?select=ips(*)", headers{Prefer: "return=representation"}, policy.Allowed},
		{"infra", "POST", "/servers?select=users(id)", headers{}, policy.ViewUnenforceable},
		{"infra", "POST", "/servers", headers{Prefer: "resolution=merge-duplicates"}, policy.MethodNotAllowed},
		{"", "POST", "/ips", headers{Prefer: "resolution=merge-duplicates"}, policy.Allowed},
		{"", "POST", "/inbox", headers{}, policy.Allowed},
		{"", "POST", "/inbox", headers{Prefer: "return=representation"}, policy.MethodNotAllowed},
		{"", "HEAD", "/inbox", headers{}, policy.MethodNotAllowed},

		{"support", "GET", "/servers", headers{Prefer: "count=exact"}, policy.Allowed},
		{"", "GET", "/ips", headers{Override: "DELETE"}, policy.ParameterNotAllowed},
		{"", "GET", "/ips", headers{AcceptProfile: "public"}, policy.Allowed},
		{"", "GET", "/ips", headers{AcceptProfile: "other"}, policy.ParameterNotAllowed},
		{"", "POST", "/ips", headers{AcceptProfile: "public", ContentProfile: "public,other"}, policy.ParameterNotAllowed},
	} {
		r := ask(c.roles, c.target)
		r.Method, r.Headers = c.method, c.headers
		expect(t, p, r, c.want)
	}
}

func TestTheBackendGetsThePolicysSchema(t *testing.T) {
	p := mustLoad(t, "dialect: postgrest\nschema: api\ncustom: {ips: {roles: []}}")
	r := ask("", "/ips")
	r.Headers = policy.Headers{Accept: "text/csv, text/html", Prefer: "count=exact, other"}
	if got, want := p.Decide(r, p).Forward, (policy.Forward{Target: "/ips", Accept: "text/csv", Prefer: "count=exact", Profile: "api"}); got == nil || *got != want {
		t.Errorf("got %+v", got)
	}
	r.Headers.AcceptProfile = "public"
	expect(t, p, r, policy.ParameterNotAllowed)
}

const squidPolicy = `
paths: ["/t/*/{configuration}", "/docs/data/{configuration}"]
publicPaths: ["/docs/**", "/docs/data/reading/help/**"]
custom:
  plain: {roles: []}
  reading: {roles: [], methods: [GET]}
  filtered:
    roles: []
    viewFilter: a=1
    byRole:
      - {roles: [all], viewFilter: ""}
`

func TestSquidRequestsStayUnderTheViewFilter(t *testing.T) {
	p := mustLoad(t, squidPolicy)
	expectOutcomes(t, p, []viewCase{
		{"", "/t/a/filtered?encodedQuery=b=2^ORc=3", "allowed"},
		{"", "/t/a/filtered?encodedQuery=b=2^NQc=3", "parameter_not_allowed"},
		{"all", "/t/a/filtered?encodedQuery=b=2^NQc=3", "allowed"},
		{"", "/t/a/plain?encodedQuery=b=2^NQc=3", "allowed"},
		{"", "/t/a/plain?FILTERED.encodedQuery=^NQc=3", "parameter_not_allowed"},
		{"", "/t/a/plain?filtered.relations=x&encodedQuery=^NQc=3", "allowed"},
		{"", "/t/a/plain?_method=PUT", "allowed"},
		{"", "/t/a/reading?_method=PUT", "parameter_not_allowed"},
	})
	form := ask("", "/t/a/filtered")
	form.Method, form.ContentType = "POST", "multipart/form-data"
	expect(t, p, form, policy.FormBodyRefused)
	form.Target = "/t/a/reading"
	expect(t, p, form, policy.MethodNotAllowed)

	for target, want := range map[string]bool{"/t/a/plain": false, "/t/a/filtered": true, "/t/a/plain?filtered.relations=x": true} {
		if d := p.Decide(ask("", target), p); d.Private != want || d.Forward != nil {
			t.Errorf("%s: got %+v", target, d)
		}
	}
}

func TestSquidParametersRefuseEveryOtherKey(t *testing.T) {
	p := mustLoad(t, squidPolicy+"parameters: [limit]")
	expectOutcomes(t, p, []viewCase{
		{"", "/t/a/plain?limit=1&relations=a&a.filter=b", "allowed"},
		{"", "/t/a/plain?offset=1", "parameter_not_allowed"},
		{"", "/t/a/plain?limit=1;offset=1", "parameter_not_allowed"},
	})
	form := ask("", "/t/a/plain")
	form.Method, form.ContentType = "POST", "application/x-www-form-urlencoded"
	expect(t, p, form, policy.FormBodyRefused)
}

func TestAPublicPatternCoversNoConfiguration(t *testing.T) {
	p := mustLoad(t, squidPolicy)
	for _, target := range []string{"/docs", "/docs/", "/docs/a/b.css?c", "/docs/data", "/docs/data/absent/1", "/docs/data/reading/help/1"} {
		expect(t, p, policy.Request{Target: target}, policy.PublicPath)
	}
	for _, target := range []string{
		"/docsx", "/docs/data/plain", "/docs/data/absent", "/docs/Data/absent", "/docs/DATA/Plain/1", "/docs/data/reading/1",
		"/docs/../t/a/plain", "/docs/%2e%2e/x", "/docs//a", "/docs/a%2Fb", "/docs/a;b",
	} {
		expect(t, p, policy.Request{Target: target}, policy.TokenMissing)
	}
	expect(t, p, policy.Request{Target: "/docs/a", Configuration: "plain"}, policy.TokenMissing)
}
