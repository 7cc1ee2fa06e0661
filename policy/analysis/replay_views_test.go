package analysis_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
	"github.com/squidgate/squidgate/policy/store"
)

const loggedPolicy = `{version: 1, dialect: postgrest, scope: "",
  accounts: {
    nightly: {issuer: idp, claims: {sub: "job:*"}, roles: [rest, support]},
    ci: {issuer: idp, claims: {repo: ours}, roles: [rest, defaultAccess]},
    billing: {peer: "spiffe://billing", roles: [rest, support]}},
  custom: {
    servers: {roles: [support, defaultAccess], columns: [id, name], rows: {env: prod}, relations: {users: users},
      byRole: [{roles: [defaultAccess], columns: "*"}]},
    users: {roles: [hr], columns: [id], rows: {team: {claim: groups}}}}}`

// edited loads a policy after replacing old with new text, in pairs.
func edited(t testing.TB, source string, edits ...string) *policy.Policy {
	t.Helper()
	p, err := store.Parse([]store.File{{Name: "policy.yaml", Data: []byte(strings.NewReplacer(edits...).Replace(source))}})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// signed is a request by a token of the issuer idp, whose roles are its groups.
func signed(target, subject, more string, groups ...string) policy.Request {
	list, _ := json.Marshal(groups)
	claims := fmt.Sprintf(`{"iss":"idp","sub":%q,"groups":%s%s}`, subject, list, more)
	return policy.Request{Roles: policy.NewRoles(groups...), Claims: policy.NewClaims([]byte(claims)), Method: "GET", Target: target, CanRewrite: true}
}

// logOf decides requests and logs them with the gate's own writer.
func logOf(t *testing.T, p *policy.Policy, requests ...policy.Request) io.Reader {
	t.Helper()
	var out bytes.Buffer
	log := decisionlog.New(&out)
	for _, r := range requests {
		log.Add(&decisionlog.Event{
			Subject: strings.Join(r.Claims.Texts("sub"), ""), Issuer: strings.Join(r.Claims.Texts("iss"), ""),
			Policy: p, Request: r, Decision: new(p.Decide(r, decisionlog.StandInLookups{Configurations: p})),
		})
	}
	if err := log.Close(t.Context()); err != nil {
		t.Fatal(err)
	}
	return &out
}

func outcomeOf(t *testing.T, p *policy.Policy, log io.Reader) string {
	t.Helper()
	got, err := analysis.Replay(p, log)
	if err != nil {
		t.Fatal(err)
	}
	var words []string
	for _, g := range got.Groups {
		words = append(words, g.Effect, g.Account, string(g.New), g.Column)
	}
	if got.Undecided > 0 {
		words = append(words, "undecided")
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

func TestReplayOfViewsAndAccounts(t *testing.T) {
	old := edited(t, loggedPolicy)
	support := func(target string) policy.Request { return signed(target, "ann", "", "rest", "support") }
	redirected, withPlan := support("/servers?select=name"), support("/servers")
	redirected.CanRewrite, withPlan.Headers.Accept = false, "application/vnd.pgrst.plan"
	followed := redirected
	followed.Target = old.Decide(redirected, old).Forward.Target
	peer := func(name string) policy.Request {
		return policy.Request{Peer: name, Target: "/servers", CanRewrite: true}
	}

	for name, c := range map[string]struct {
		request        policy.Request
		old, new, want string
	}{
		"column dropped":            {support("/servers?name=eq.x"), "[id, name]", "[id]", "newly_denied column_not_allowed name"},
		"column added":              {support("/servers?select=x:ip"), "[id, name]", "[id, ip]", "newly_allowed allowed"},
		"columns reordered":         {support("/servers"), "[id, name]", "[name, id]", ""},
		"rows dropped":              {support("/servers"), "rows: {env: prod}", "rows: {}", "view_changed allowed"},
		"a hop's view":              {support("/servers?select=users(*)"), "columns: [id],", "", "view_changed allowed"},
		"a hop not taken":           {support("/servers"), "columns: [id],", "", ""},
		"hidden role dropped":       {support("/servers"), "[support, defaultAccess]", "[defaultAccess]", "newly_denied configuration_role_missing"},
		"unknown claim":             {support("/servers"), "env: prod", "env: {claim: env}", "view_changed allowed undecided"},
		"claim of another":          {support("/servers?select=users(*)"), "claim: groups", "claim: groups, issuer: other", "newly_denied claim_missing"},
		"claim still missing":       {signed("/servers?select=users(*)", "job:1", ""), "[id, name]", "[id]", ""},
		"redirect":                  {redirected, "[id, name]", "[id]", "newly_denied column_not_allowed name"},
		"redirect followed":         {followed, "[hr]", "[hr, x]", ""},
		"repeated rows change":      {followed, "env: prod", "env: test", "view_changed allowed undecided"},
		"repeated rows stay":        {followed, "[id, name]", "[id, name, ip]", "view_changed allowed"},
		"repeated, then admitted":   {signed("/users?team=eq.rest", "ann", "", "rest"), "[hr], columns: [id], rows: {team: {claim: groups}}", "[], columns: [id]", "undecided"},
		"a filter becomes the rows": {support("/servers?name=eq.x"), "[id, name], rows: {env: prod}", "[id], rows: {name: x}", "view_changed undecided undecided"},
		"another dialect":           {support("/servers"), loggedPolicy, `{version: 1, scope: "", paths: ["/{configuration}"], custom: {servers: {roles: []}}}`, "undecided"},
		"account narrowed":          {signed("/servers", "job:1", ""), "job:*", "job:2", "newly_denied nightly api_role_missing"},
		"account widened":           {signed("/servers", "task:1", ""), "job:*", "task:*", "newly_allowed allowed"},
		"account by name":           {signed("/servers", "x", `,"repo":"ours"`), "[rest, defaultAccess]", "[rest]", "newly_denied ci configuration_role_missing"},
		"peer dropped":              {peer("spiffe://billing"), "//billing", "//other", "newly_denied billing token_missing"},
		"peer added":                {peer("spiffe://other"), "//billing", "//other", "newly_allowed allowed"},
	} {
		if got := outcomeOf(t, old, logOf(t, old, c.request)); got != "" {
			t.Errorf("%s, under the same policy: got %s", name, got)
		}
		if got := outcomeOf(t, edited(t, loggedPolicy, c.old, c.new), logOf(t, old, c.request)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	if got := outcomeOf(t, old, logOf(t, old, support("/servers?select=name"+strings.Repeat(",name", 400)+strings.Repeat("&name=not.ilike.x", 400)))); got != "undecided" {
		t.Errorf("a query too long for the log: got %q", got)
	}
	line, _ := io.ReadAll(logOf(t, old, followed))
	released := regexp.MustCompile(`,"rows":"\w+"|,"repeats_rows":true`).ReplaceAll(line, nil)
	if got := outcomeOf(t, edited(t, loggedPolicy, "env: prod", "env: test"), bytes.NewReader(released)); got != "view_changed allowed undecided" {
		t.Errorf("a followed redirect, in a record with no rows: got %q", got)
	}
	if got := outcomeOf(t, old, logOf(t, old, withPlan)); got != "undecided" {
		t.Errorf("a denial for a header: got %q", got)
	}
}

func TestReplayOfWritesLookupsRoutesAndCallersWithNoToken(t *testing.T) {
	key := "sha256:" + strings.Repeat("1", 64)
	tables := `{version: 1, dialect: postgrest, scope: "",
	  accounts: {visitors: {anonymous: true, roles: [rest, guest]}, partner: {key: "` + key + `", claims: {sub: p}, roles: [rest, member]}},
	  lookups: {orgs: {from: members, column: org, rows: {user: {claim: sub}}}},
	  custom: {
	    notes: {roles: [member, guest], columns: [id, org, title], rows: {org: {lookup: orgs}, anyOf: [{rank: {lt: 5}}, {shared: true}]},
	      methods: [GET, POST, PATCH, DELETE], writes: {POST: {columns: [org, shared]}, PATCH: {columns: [title]}, DELETE: {rows: {done: true}}},
	      byRole: [{roles: [guest], rows: {public: true}, methods: [GET]}]},
	    search: {roles: [member], methods: [POST], arguments: {words: "*"}}}}`
	const routes = `{version: 1, dialect: http, scope: "", routes: {"/users/{user}": users, "/users/all": lists},
	  custom: {lists: {roles: [boss]}, users: {roles: [member], segments: {user: {claim: sub}}, methods: [GET, PUT]}}}`
	member := func(method, target, body string) policy.Request {
		r := signed(target, "ann", "", "rest", "member")
		r.Method, r.Body, r.CanWrite = method, body, true
		return r
	}
	read, update, own := member("GET", "/notes", ""), member("PATCH", "/notes", `{"title":"x"}`), member("PUT", "/users/ann", "")
	visit := policy.Request{Anonymous: true, Method: "GET", Target: "/notes", CanRewrite: true}
	partner := policy.Request{Key: key, Method: "GET", Target: "/notes", CanRewrite: true}

	for name, c := range map[string]struct {
		source         string
		request        policy.Request
		old, new, want string
	}{
		"a lookup changes":       {tables, read, "from: members", "from: invited", "view_changed allowed"},
		"an order changes":       {tables, read, "lt: 5", "lte: 5", "view_changed allowed"},
		"alternatives reordered": {tables, read, "{rank: {lt: 5}}, {shared: true}", "{shared: true}, {rank: {lt: 5}}", ""},
		"writes, for a read":     {tables, read, "[title]", "[id]", ""},
		"writes, for a write":    {tables, update, "[title]", "[id]", "view_changed allowed undecided"},
		"another method's":       {tables, update, "done: true", "done: false", ""},
		"a delete has no body":   {tables, member("DELETE", "/notes", ""), "done: true", "done: false", "view_changed allowed"},
		"an insert":              {tables, member("POST", "/notes", `{"org":"{orgs}","shared":true}`), "[org, shared]", "[shared, org]", ""},
		"refused for its body":   {tables, member("POST", "/notes", `{"id":1}`), "[org, shared]", "[id]", "undecided"},
		"a method goes":          {tables, member("POST", "/rpc/search", `{"words":"x"}`), "[POST]", "[GET]", "newly_denied method_not_allowed"},
		"an argument goes":       {tables, member("POST", "/rpc/search", `{"words":"x"}`), "words:", "text:", "view_changed allowed undecided"},
		"visitors go":            {tables, visit, "[member, guest]", "[member]", "newly_denied visitors token_missing"},
		"visitors come":          {strings.Replace(tables, "[member, guest]", "[member]", 1), visit, "notes: {roles: [member", "notes: {roles: [guest, member", "newly_allowed visitors allowed"},
		"a key loses a role":     {tables, partner, "[rest, member]", "[rest]", "newly_denied partner configuration_role_missing"},
		"a key has ended":        {tables, partner, "{sub: p},", "{sub: p}, expires: 2001-01-01,", "newly_denied partner token_missing"},
		"segments change":        {routes, own, "claim: sub", "claim: groups", "view_changed undecided undecided"},
		"past the segments":      {routes, own, "[GET, PUT]", "[GET]", "newly_denied method_not_allowed"},
		"a route elsewhere":      {routes, own, "routes: {", `routes: {"/teams/all": lists, `, ""},
		"a route that may win":   {routes, own, "routes: {", `routes: {"/users/me": lists, `, "undecided"},
	} {
		old := edited(t, c.source)
		passed := old.Decide(c.request, decisionlog.StandInLookups{Configurations: old}).Allowed()
		if got := outcomeOf(t, old, logOf(t, old, c.request)); got != "" && (passed || got != "undecided") {
			t.Errorf("%s, under the same policy: got %s", name, got)
		}
		if got := outcomeOf(t, edited(t, c.source, c.old, c.new), logOf(t, old, c.request)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestLeastPrivilegeJoinsAHashedSubjectWithItsName(t *testing.T) {
	p := edited(t, loggedPolicy, "team: {claim: groups}", "id: {claim: sub}")
	got, err := analysis.LeastPrivilege(p, logOf(t, p, signed("/users", "ann", "", "rest", "hr"), signed("/servers", "ann", "", "rest", "support")))
	if err != nil || len(got.Subjects) != 1 || got.Subjects[0].Name != "ann" || len(got.Subjects[0].Used) != 2 {
		t.Errorf("%+v, %v", got.Subjects, err)
	}
}

func TestReplayOfSquidViewsAndParameters(t *testing.T) {
	const source = `{version: 1, scope: "", paths: ["/{configuration}"], custom: {a: {roles: [], viewFilter: x=1}}}`
	old := edited(t, source)
	for _, c := range []struct{ target, old, new, want string }{
		{"/a", ", viewFilter: x=1", "", "view_changed allowed"},
		{"/a?encodedQuery=a=1^NQb=2", ", viewFilter: x=1", "", "newly_allowed allowed"},
		{"/a?limit=1", "custom:", "parameters: [limit], custom:", "undecided"},
		{"/a?relations=r", "custom:", "parameters: [limit], custom:", ""},
	} {
		if got := outcomeOf(t, edited(t, source, c.old, c.new), logOf(t, old, signed(c.target, "ann", "", "rest"))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.target, got, c.want)
		}
	}
}

func TestAPlanKeepsEveryKeyAndEveryView(t *testing.T) {
	p := edited(t, loggedPolicy)
	got, err := analysis.LeastPrivilege(p, logOf(t, p, signed("/servers?select=rootpw", "x", `,"repo":"ours"`)))
	if err != nil || len(got.Subjects) != 1 || len(got.Entries) != 1 {
		t.Fatalf("%+v, %v", got, err)
	}
	const role = "ci_data_access"
	plan := &analysis.Plan{Revoke: []string{"defaultAccess"}, Grant: []string{role}, Accounts: []string{"ci"}, Role: role, Configurations: []string{"servers"}}
	if diff := cmp.Diff(plan, got.Subjects[0].Plan); diff != "" {
		t.Error(diff)
	}

	want := *edited(t, loggedPolicy).Entry("servers")
	want.Roles, want.ByRole[0].Roles = append(want.Roles, role), append(want.ByRole[0].Roles, role)
	if diff := cmp.Diff(want, got.Entries[0]); diff != "" || len(p.Entry("servers").ByRole[0].Roles) != 1 {
		t.Errorf("the edit is wrong, or has changed the policy itself:\n%s", diff)
	}
}

func TestReplayDoesNotTakeANumberedAliasForAHiddenColumn(t *testing.T) {
	p := edited(t, loggedPolicy)
	for _, fields := range []string{"name,id:name", "a:name->>a,b:name->>b", "id:users()"} {
		r := signed("/servers?select=count(),"+fields, "ann", "", "rest", "support")
		if d, got := p.Decide(r, p), outcomeOf(t, p, logOf(t, p, r)); !d.Allowed() || got != "undecided" {
			t.Errorf("%s is %s, and its replay %q", fields, d.Reason, got)
		}
	}
}
