package decisionlog_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func load(t *testing.T, source string) *policy.Policy {
	t.Helper()
	p, err := store.Parse([]store.File{{Name: "policy.yaml", Data: []byte(source)}})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

const viewsPolicy = `{version: 1, dialect: postgrest, scope: "", paths: ["/{configuration}", "/t/*/{configuration}"],
  accounts: {nightly: {issuer: idp, claims: {job: nightly}, roles: [rest]}, billing: {peer: "spiffe://billing", roles: [rest]}},
  custom: {
    servers: {roles: [], columns: [id, name], relations: {users: users}},
    users: {roles: [], rows: {tenant: {claim: tenant}}, byRole: [{roles: [hr], rows: {id: {claim: sub}, team: {claim: groups}}}]}}}`

// decided makes the event of a request by a token with these claims and roles.
func decided(p *policy.Policy, target, claims string, roles ...string) decisionlog.Event {
	request := policy.Request{Roles: policy.NewRoles(roles...), Claims: policy.NewClaims([]byte(claims)), Method: "GET", Target: target, CanRewrite: true}
	return decisionlog.Event{Policy: p, Request: request, Decision: new(p.Decide(request, p))}
}

func recordOf(t *testing.T, e decisionlog.Event) (r decisionlog.Record) {
	t.Helper()
	line := lineFor(t, e)
	if err := json.Unmarshal([]byte(line), &r); err != nil || strings.Contains(strings.ToLower(line), "secret") {
		t.Fatalf("%s: %v", line, err)
	}
	return r
}

func TestARecordHoldsNamesAndNoValues(t *testing.T) {
	e := decided(load(t, viewsPolicy), "/servers?select=secret:name,users(mail)&id=eq.secret", `{"iss":"idp","job":"nightly","tenant":"secret"}`)
	r := recordOf(t, e)
	got := strings.Join(slices.Concat(r.Relations, r.Columns, r.Accounts, r.Claims, r.MissingClaims), " ")
	if got != "users id name users.mail nightly tenant groups sub" || !r.Allowed || !r.Rewritten || r.Dialect != policy.PostgREST || r.Outline == "" || len(r.View) != 16 {
		t.Errorf("got %s in %+v", got, r)
	}
}

func TestAClaimThatRowsUseIsHiddenWhereverItStands(t *testing.T) {
	// The request is for a configuration that uses no claim itself.
	e := decided(load(t, viewsPolicy), "/servers", `{"tenant":"https://secret","groups":["secret1","secret2 secret3,secret4"]}`,
		"rest", "secret1", "idp:secret1", "secret2", "secret4")
	e.Issuer, e.TokenID = "https://secret", "secret1"
	r := recordOf(t, e)
	if r.Issuer != decisionlog.Digest("https://secret") || !slices.Contains(r.Roles, "rest") || !slices.Contains(r.Roles, decisionlog.Digest("idp:secret1")) {
		t.Errorf("got %+v", r)
	}
}

func TestASubjectIsHashedOnlyWhereItsOwnViewUsesIt(t *testing.T) {
	p := load(t, `{version: 1, dialect: postgrest, scope: "",
	  lookups: {orgs: {from: members, column: org, rows: {user: {claim: sub}}}, projects: {from: projects, column: id, rows: {org: {lookup: orgs}}}},
	  custom: {
	    open: {roles: [], relations: {notes: notes}},
	    notes: {roles: [], rows: {anyOf: [{author: {claim: sub}}, {shared: true}]}, byRole: [{roles: [boss], rows: {}}]},
	    tasks: {roles: [], rows: {project: {lookup: projects}}},
	    search: {roles: [], arguments: {who: {claim: sub}}}}}`)
	for _, c := range []struct {
		target, role string
		hashed       bool
	}{
		{"/open", "", false}, {"/notes", "", true}, {"/notes", "boss", false}, {"/open?select=notes(*)", "", true},
		{"/tasks", "", true}, {"/rpc/search", "", true}, {"/nothing", "", false},
	} {
		e := decided(p, c.target, `{"sub":"ann"}`, "rest", c.role)
		e.Subject = "ann"
		if got := recordOf(t, e).Subject; got != map[bool]string{true: decisionlog.Digest("ann"), false: "ann"}[c.hashed] {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestRelatedNamesWhatAPassingRequestCouldRead(t *testing.T) {
	p := load(t, viewsPolicy)
	for target, want := range map[string]string{"/servers": "", "/servers?select=a:users(*),b:users(*)": "users", "/servers?select=pw,users(*)": ""} {
		if got := strings.Join(recordOf(t, decided(p, target, `{"tenant":"a"}`, "rest")).Related, " "); got != want {
			t.Errorf("%s: got %q, want %q", target, got, want)
		}
	}
}

type secretLookups struct{ *policy.Policy }

func (secretLookups) LookupValues(policy.LookupQuery) ([]policy.Value, error) {
	return []policy.Value{{Type: policy.StringValue, Text: "secret1"}, {Type: policy.StringValue, Text: "secret2"}}, nil
}

func TestNoLookedUpValueOrBodyIsLogged(t *testing.T) {
	p := load(t, `{version: 1, dialect: postgrest, scope: "", lookups: {orgs: {from: members, column: org, rows: {user: {claim: sub}}}},
	  custom: {notes: {roles: [], columns: [id, title], rows: {org: {lookup: orgs}}, methods: [GET, POST, PATCH]}}}`)
	for _, c := range []struct {
		method, target, body string
		reason               policy.Reason
		repeats              bool
	}{
		{"GET", "/notes?org=in.(secret1,secret2)", "", policy.Allowed, true},
		{"PATCH", "/notes?id=eq.secret", `{"title":"secret"}`, policy.Allowed, false},
		{"PATCH", "/notes", `{"secret":1}`, policy.ColumnNotAllowed, false},
		{"POST", "/notes", `{"title":secret`, policy.BodyMalformed, false},
	} {
		e := decided(p, c.target, `{"sub":"secret"}`, "rest")
		e.Request.Method, e.Request.Body, e.Request.CanWrite, e.Request.Trace = c.method, c.body, true, new(trace.Trace)
		*e.Decision = p.Decide(e.Request, secretLookups{p})
		if e.Decision.Err != nil {
			e.Detail = e.Decision.Err.Error()
		}
		if r := recordOf(t, e); r.Reason != c.reason || r.RepeatsRows != c.repeats || r.Incomplete == r.Allowed {
			t.Errorf("%+v: got %+v", c, r)
		}
	}
}

func TestOnlyTheLiteralsOfARouteAreLogged(t *testing.T) {
	const routes = `scope: "", routes: {"/users/{user}/profile/**": a, "/shop.v1.Orders/Get": a}, custom: {a: {roles: []}}}`
	for source, paths := range map[string]map[string]string{
		"{version: 1, dialect: http, " + routes: {
			"/users/secret/profile/secret": "/users/0/profile/0", "/shop.v1.Orders/Get": "/shop.v1.Orders/Get",
			"/users/secret/secret": "/users/0/0", "/USERS/secret/profile": "/USERS/0/profile", "/shop.v1.Orders/secret": "/shop.v1.Orders/0",
		},
		"{version: 1, " + routes: {"/users/secret/profile": "/users/0/profile", "/other/7": "/other/7"},
		`{version: 1, dialect: odata, routes: {"/t/{t}/Order Items": a}, custom: {a: {roles: []}}}`: {"/t/secret/Order%20Items('secret')": "/t/0/Order%20Items(0)"},
	} {
		for path, want := range paths {
			if got := recordOf(t, decided(load(t, source), path, `{}`, "rest")).Path; got != want {
				t.Errorf("%s: got %s, want %s", path, got, want)
			}
		}
	}
}

func TestEachKindOfConditionHasItsOwnStoredDigest(t *testing.T) {
	var got []string
	for _, sample := range rows.Samples() {
		e := &policy.Entry{Rows: model.Conditions(rows.And(sample))}
		got = append(got, decisionlog.Digests{}.Rows([]trace.Hop{{View: view.Compile(e, policy.PostgREST)[0]}})[:4])
	}
	if want := "5cc7 3d15 11c4 5afa 43ee 6dd1 f120 11cd ac2e 4520 7404"; strings.Join(got, " ") != want || len(model.NewNameSet(got)) != len(got) {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOneLogFollowsNewPoliciesAndServedEntries(t *testing.T) {
	plain := load(t, `{version: 1, dialect: postgrest}`)
	served := decided(plain, "/x", `{"uid":"secret"}`)
	served.ServedClaims = []string{"uid"}

	var out bytes.Buffer
	log := decisionlog.New(&out)
	log.Add(new(decided(plain, "/x", `{}`)))
	for _, e := range []decisionlog.Event{served, decided(plain, "/y", `{"uid":"secret"}`), decided(load(t, viewsPolicy), "/x", `{"sub":"secret"}`)} {
		e.Issuer = "secret"
		log.Add(&e)
	}
	if err := log.Close(t.Context()); err != nil || strings.Count(out.String(), decisionlog.Digest("secret")) != 3 {
		t.Errorf("%v\n%s", err, &out)
	}
}

func TestKeysInPathsAreMasked(t *testing.T) {
	p := load(t, viewsPolicy)
	for path, want := range map[string]string{
		"/servers":                  "/servers",
		"/servers/":                 "/servers/",
		"/servers/secret":           "/servers/0",
		"/servers('secret/secret')": "/servers(0)/0",
		"/servers%28secret%29":      "/servers(0)",
		"/servers(secret)/$count":   "/servers(0)/$count",
		"/t/secret/servers":         "/t/0/servers",
		"/api/servers/secret":       "/api/servers/0",
		"/rpc/search":               "/rpc/0",
		"/other/secret@example.com": "/other/0",
		"/secret-tenant/servers":    "/0/servers",
		"/srevers/secret":           "/srevers/0",
		"/servers/$secret":          "/servers/0",
	} {
		if r := recordOf(t, decided(p, path, `{"tenant":"secret-tenant"}`)); r.Path != want || r.PathMasked != (path != want) {
			t.Errorf("%s: got %s, want %s", path, r.Path, want)
		}
	}
}

func TestARefusedTokensDetailKeepsOnlyValuesThatRowsDoNotUse(t *testing.T) {
	for detail, want := range map[string]string{
		`aud was "account"; wanted "api".`:    `aud was "account"; wanted "api".`,
		`tenant was "a\"secret"; wanted "b".`: `tenant was (not logged); wanted (not logged).`,
	} {
		e := decisionlog.Event{Policy: load(t, viewsPolicy), Decision: &policy.Decision{Reason: policy.TokenInvalid}, Detail: detail}
		if got := recordOf(t, e).Detail; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestADenialThatTheRecordCannotReproduceIsMarked(t *testing.T) {
	p := load(t, viewsPolicy)
	if r := recordOf(t, decided(p, "/servers?select=rootpw", `{}`, "rest")); r.Incomplete || r.Reason != policy.ColumnNotAllowed {
		t.Errorf("got %+v", r)
	}

	// With a placeholder for the value, the target is no longer too long to print.
	e := decided(p, "/servers?name=eq."+strings.Repeat("secret", 10_000), `{}`, "rest")
	if r := recordOf(t, e); !r.Incomplete || r.Reason != policy.TargetTooLong {
		t.Errorf("got %+v", r)
	}
}
