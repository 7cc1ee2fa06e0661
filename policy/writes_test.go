package policy_test

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

const writesPolicy = `
version: 1
dialect: postgrest
scope: ""
parameters: [apikey]
lookups:
  my_orgs: {from: members, column: org, rows: {user: {claim: sub}}}
custom:
  items:
    roles: [rest]
    columns: [id, name, rank]
    rows: {tenant: {claim: tenant}, gone: null}
    methods: [GET, POST, PATCH, DELETE]
    relations: {tags: tags, notes: notes}
  notes:
    roles: [rest]
    columns: [id, org, author, title, shared]
    rows: {org: {lookup: my_orgs}, anyOf: [{author: {claim: sub}}, {shared: true}]}
    methods: [GET, POST, PATCH, DELETE]
    writes:
      POST: {columns: [id, org, title, shared, pin], rows: {author: {claim: sub}}}
      PATCH: {columns: [title, shared, org, pin], rows: {author: {claim: sub}}}
      DELETE: {rows: {author: {claim: sub}, shared: false}}
  docs:
    roles: [rest]
    columns: [id, owner, state, rank]
    rows: {anyOf: [{owner: {claim: sub}}, {state: {not: draft}, rank: {gte: 90}}, {open: true}]}
    methods: [GET, POST, PATCH, DELETE]
  teams: {roles: [rest], columns: [id], rows: {team: {claim: teams}}, methods: [POST]}
  states: {roles: [rest], rows: {state: {not: gone}}, methods: [POST, PATCH]}
  shares: {roles: [rest], columns: [open], rows: {anyOf: [{by: {claim: sub}}, {open: true}]}, methods: [GET, POST, PATCH], relations: {items: items}}
  inbox: {roles: [rest], methods: [POST, PUT, PATCH, DELETE]}
  cards: {roles: [rest], columns: [id, name], methods: [GET, POST, PATCH], writes: {POST: {columns: [id, name, pin]}, PATCH: {columns: [id, name, pin]}}}
  ranks: {roles: [rest], methods: [POST], rows: {rank: {gte: 90}}}
  stamps: {roles: [rest], columns: [id], methods: [POST, PATCH], writes: {POST: {rows: {by: {claim: sub}}}}}
  logs: {roles: [rest], methods: [GET, POST, DELETE], writes: {DELETE: {rows: {by: {claim: absent}}}}}
  tags: {roles: [rest], methods: [GET, POST, PUT], relations: {notes: notes, items: items, tags: tags}}
  search: {roles: [rest], methods: [GET, POST], arguments: {words: "*", limit: "*", who: {claim: sub}, most: 5}, columns: [id, name], relations: {items: items}}
  odd: {roles: [rest], methods: [GET, POST], arguments: {who: {claim: odd}}}
  open: {roles: [rest], methods: [POST], arguments: {words: "*"}}
  paged: {roles: [rest], methods: [GET, POST], arguments: {limit: 5}}
  several: {roles: [rest], methods: [GET, POST], arguments: {who: {claim: teams}}}
`

// withOrgs answers every lookup with the same values, and counts the questions.
type withOrgs struct {
	dialecttest.Compiled
	values []policy.Value
	asked  int
}

func (w *withOrgs) LookupValues(policy.LookupQuery) ([]policy.Value, error) {
	w.asked++
	return w.values, nil
}

// writeCase is a request, as "METHOD target", and either what the backend gets, as
// "target body", or a reason and words of the refusal.
type writeCase struct{ request, prefer, body, want string }

func writer(t testing.TB) (dialecttest.Caller, *withOrgs) {
	c := dialecttest.NewCaller(t, writesPolicy).WithClaims(`{"tenant": "acme", "sub": "ann", "teams": ["a", "b"], "odd": "eq.x"}`)
	c.Request.CanWrite, c.Request.ContentType = true, "application/json; charset=utf-8"
	return c, &withOrgs{Compiled: c.Compile(), values: []policy.Value{{Type: policy.NumberValue, Text: "1"}, {Type: policy.NumberValue, Text: "2"}}}
}

func runWrites(t *testing.T, cases []writeCase) {
	t.Helper()
	caller, from := writer(t)
	for _, c := range cases {
		r := caller.Request
		r.Method, r.Target, _ = strings.Cut(c.request, " ")
		r.Headers.Prefer, r.Body = c.prefer, c.body
		d := caller.Policy.Decide(r, from)
		if d.Allowed() {
			target, _ := url.PathUnescape(d.Forward.Target)
			if got := strings.TrimSpace(target + " " + d.Forward.Body); got != c.want || d.Forward.Checked != (!strings.HasPrefix(c.request, "GET ") && !strings.HasPrefix(target, "/tags")) {
				t.Errorf("%s %s\n got %s, checked %t\nwant %s", c.request, c.body, got, d.Forward.Checked, c.want)
			}
			continue
		}
		reason, words, _ := strings.Cut(c.want, " ")
		refusal := cmp.Or(d.Refusal(), &policy.Refusal{})
		if text := refusal.Detail + " " + refusal.Hint; string(d.Reason) != reason || !strings.Contains(text, words) || strings.Contains(fmt.Sprint(*refusal), "private") {
			t.Errorf("%s %s\n got %s: %s\nwant %s", c.request, c.body, d.Reason, text, c.want)
		}
	}
}

func TestAnInsertLandsInsideTheView(t *testing.T) {
	runWrites(t, []writeCase{
		{"POST /items", "", `{"name": "a"}`, `/items?select=id,name,rank&columns=name,tenant,gone {"name":"a","tenant":"acme","gone":null}`},
		{"POST /items?select=id", "", `[{"tenant":"acme"},{"gone":null}]`, `/items?select=id&columns=tenant,gone [{"tenant":"acme","gone":null},{"gone":null,"tenant":"acme"}]`},
		{`POST /items?select=id&columns="name",id`, "", `[{"name":"a","tenant":"x","y":1}]`, `/items?select=id&columns=name,id,tenant,gone [{"name":"a","tenant":"acme","gone":null}]`},
		{"POST /notes?select=id", "", `{"org":2,"pin":1}`, `/notes?select=id&columns=org,pin,author {"org":2,"pin":1,"author":"ann"}`},
		{"POST /docs?select=id", "", `{"owner":"ann"}`, `/docs?select=id&columns=owner {"owner":"ann"}`},
		{"POST /items?select=notes(id)", "", `{}`,
			`/items?select=notes(id)&columns=tenant,gone&notes.org=in.(1,2)&notes.or=(author.eq.ann,shared.eq.true) {"tenant":"acme","gone":null}`},
		{"POST /logs", "", `{"any":1}`, `/logs?columns=any {"any":1}`},
		{"POST /tags?columns=a", "", `not read`, `/tags?columns=a`},
		{"POST /tags?select=tags(id)&on_conflict=a&columns=a,b&tags.id=eq.1", "", `not read`, `/tags?select=tags(id)&on_conflict=a&columns=a,b&tags.id=eq.1`},
		{"POST /tags?columns=a,b&on_conflict=a", "", `not read`, `/tags?columns=a,b&on_conflict=a`},
		{"PUT /tags?id=eq.1", "", ``, `/tags?id=eq.1`},

		{"POST /items", "", `{"tenant":"private"}`, `row_not_allowed Leave 'tenant' out`},
		{"POST /items", "", `[{"gone":null},{"gone":"private"}]`, `row_not_allowed Row 2`},
		{"POST /notes", "", `{"org":3}`, `row_not_allowed 'org'`},
		{"POST /notes", "", `{"title":"private"}`, `row_not_allowed the default of 'org'`},
		{"POST /notes?columns=org", "missing=default", `[{"org":1},{}]`, `row_not_allowed the default of 'org'`},
		{"POST /notes?columns=title", "", `{"org":1}`, `row_not_allowed 'org'`},
		{"POST /docs", "", `{}`, `row_not_allowed 'owner' or 'state'`},
		{"POST /docs", "", `{"owner":"bo","state":"final","rank":95}`, `row_not_allowed No value of 'state'`},
		{"POST /ranks", "", `{"rank":"95"}`, `row_not_allowed Send 'rank' as JSON writes a whole number`},
		{"POST /ranks", "", `{"rank":95.0}`, `row_not_allowed Send 'rank' as JSON writes a whole number`},
		{"POST /ranks", "", `{"rank":1}`, `row_not_allowed Send a value that your view allows`},
		{"POST /teams", "", `{"id":1}`, `row_not_allowed You may not write 'team', and the gate does not know its default. So no insert can pass`},
		{"POST /states", "", `{}`, `row_not_allowed difference. So no insert can pass`},
		{"POST /states", "", `{"state":"private"}`, `row_not_allowed difference. So no insert can pass`},
		{"POST /shares", "", `{}`, `row_not_allowed the default of 'open'`},
		{"POST /teams", "", `{"team":"a"}`, `column_not_allowed 'team'`},
		{"POST /items", "", `{"secret":"private"}`, `column_not_allowed POST may write id, name, rank.`},
		{"POST /items", "", `{"Tenant":"acme"}`, `column_not_allowed 'Tenant'`},
		{"POST /items?columns=secret", "", `{}`, `column_not_allowed 'secret'`},
		{"POST /notes?select=pin", "", `{"org":1}`, `column_not_allowed 'pin'`},
		{"POST /items", "", `[{"id":1},{"name":"private"}]`, `body_malformed different keys`},
		{"POST /items", "return=headers-only", `{}`, `parameter_not_allowed return=representation`},
		{"POST /tags?select=notes(id)", "", `{}`, `view_unenforceable 'notes'`},
		{"POST /items?select=notes(id),tags(a::int)", "", `{}`, `view_unenforceable cast only to text`},
		{"POST /items?select=tags(a::int)", "", `{}`, `view_unenforceable cast only to text`},
	})
}

func TestAnUpdateOrADeleteStaysInsideTheView(t *testing.T) {
	const result = "return=representation"
	runWrites(t, []writeCase{
		{"PATCH /items?select=id&id=eq.1", "", `{"name":"a","tenant":"acme"}`, `/items?select=id&id=eq.1&tenant=eq.acme&gone=is.null&columns=name,tenant {"name":"a","tenant":"acme"}`},
		{"PATCH /notes?select=id", result, `{"shared":false,"org":2}`, `/notes?select=id&org=in.(1,2)&author=eq.ann&columns=shared,org {"shared":false,"org":2}`},
		{"DELETE /notes?select=id&apikey=k&id=eq.1", result, `not read`, `/notes?select=id&id=eq.1&org=in.(1,2)&author=eq.ann&shared=eq.false`},
		{"DELETE /items?select=id&tenant=eq.acme&gone=is.null", "", ``, `/items?select=id&tenant=eq.acme&gone=is.null`},
		{"DELETE /items?select=tags(id)&tags.id=eq.1", result, ``, `/items?select=tags(id)&tenant=eq.acme&gone=is.null&tags.id=eq.1`},
		{"PATCH /shares?select=open,items(id)", "", `{}`, `/shares?select=open,items(id)&or=(by.eq.ann,open.eq.true)&items.tenant=eq.acme&items.gone=is.null {}`},
		{"PATCH /docs?select=id", "", `{"id":1}`, `/docs?select=id&or=(owner.eq.ann,and(state.neq.draft,rank.gte.90),open.eq.true)&columns=id {"id":1}`},
		{"PATCH /docs?select=id", "", `{"owner":"ann"}`, `/docs?select=id&or=(owner.eq.ann,and(state.neq.draft,rank.gte.90),open.eq.true)&columns=owner {"owner":"ann"}`},
		{"PATCH /docs?select=id", "", `{"rank":1}`, `/docs?select=id&or=(owner.eq.ann,open.eq.true)&columns=rank {"rank":1}`},
		{"PATCH /docs?select=id", result, `{"owner":"bo","state":"final"}`, `/docs?select=id&open=eq.true&columns=owner,state {"owner":"bo","state":"final"}`},
		{"PATCH /docs?select=id", "", `{"owner":"bo","rank":90}`,
			`/docs?select=id&or=(owner.eq.ann,and(state.neq.draft,rank.gte.90),open.eq.true)&or=(state.neq.draft,open.eq.true)&columns=owner,rank {"owner":"bo","rank":90}`},

		{"PATCH /items", "", `{"tenant":"private"}`, `row_not_allowed 'tenant'`},
		{"PATCH /items?columns=tenant", "", `{}`, `row_not_allowed 'tenant'`},
		{"PATCH /items?columns=gone", "missing=default", `{}`, `row_not_allowed 'gone'`},
		{"PATCH /states", "", `{"state":"private"}`, `row_not_allowed difference. Leave it out.`},
		{"DELETE /items?select=tags(items(id))", "", ``, `view_unenforceable read the related rows afterwards`},
		{"PATCH /notes", "", `{"org":3}`, `row_not_allowed 'org'`},
		{"PATCH /notes", "", `{"id":3}`, `column_not_allowed with PATCH`},
		{"PATCH /items?columns=secret", "", `{}`, `column_not_allowed 'secret'`},
		{"PATCH /items", "", `[{"id":1}]`, `body_malformed a list`},
		{"DELETE /items?secret=eq.1", "", ``, `column_not_allowed 'secret'`},
		{"DELETE /logs", "", ``, `claim_missing 'absent'`},
		{"DELETE /items?limit=1&order=name", "", ``, `view_unenforceable limit or offset`},
		{"PATCH /items?offset=1&order=name", "", `{}`, `view_unenforceable limit or offset`},
		{"DELETE /items?select=notes(id)", result, ``, `view_unenforceable read the related rows afterwards`},
		{"PATCH /items?select=tags(notes(id))", "", `{}`, `view_unenforceable read the related rows afterwards`},
		{"DELETE /items?select=tags()&tags.or=(secret.eq.1)", "", ``, `view_unenforceable on an embed`},
		{"DELETE /items?select=secret:tags()&secret=is.null", "", ``, `view_unenforceable a test of an embed`},
		{"PATCH /items?select=secret:tags()&or=(secret.not.is.null)", "", `{}`, `view_unenforceable a test of an embed`},
		{"DELETE /docs?select=id,owner,rank", result, ``, `view_unenforceable Select 'state' and 'open' too`},
	})
}

func TestAnUpsertMeetsNoRowOutsideTheView(t *testing.T) {
	const merge, ignore = "resolution=merge-duplicates", "resolution=ignore-duplicates"
	runWrites(t, []writeCase{
		{"POST /items?select=id&on_conflict=tenant,gone,id", merge, `{"id":1,"name":"a"}`,
			`/items?select=id&columns=id,name,tenant,gone&on_conflict=tenant,gone,id {"id":1,"name":"a","tenant":"acme","gone":null}`},
		{"POST /notes?select=id&on_conflict=org,author,id", merge, `{"id":1,"org":1}`, `/notes?select=id&columns=id,org,author&on_conflict=org,author,id {"id":1,"org":1,"author":"ann"}`},
		{"POST /items?select=id", ignore, `{"id":1}`, `/items?select=id&columns=id,tenant,gone {"id":1,"tenant":"acme","gone":null}`},
		{"POST /cards", merge, `{"id":1}`, `/cards?select=id,name&columns=id {"id":1}`},
		{"POST /cards?on_conflict=id", merge, `{"id":1,"pin":2}`, `/cards?select=id,name&columns=id,pin&on_conflict=id {"id":1,"pin":2}`},

		{"POST /docs", merge, `{"id":1,"owner":"ann"}`, `row_not_allowed on_conflict`},
		{"POST /docs?on_conflict=id", merge, `{"id":1,"owner":"ann"}`, `row_not_allowed 'owner'`},
		{"POST /items", merge, `{"id":1}`, `row_not_allowed 'tenant'`},
		{"POST /items?on_conflict=tenant,id", merge, `{"id":1}`, `row_not_allowed 'gone'`},
		{"POST /notes?on_conflict=org,id", merge, `{"id":1,"org":1}`, `row_not_allowed 'author'`},
		{"POST /notes?on_conflict=org,author", merge, `{"id":1,"org":1}`, `column_not_allowed 'id' of 'notes' with PATCH`},
		{"POST /stamps?on_conflict=id", merge, `{"id":1}`, `column_not_allowed 'by' of 'stamps' with PATCH`},
		{"POST /cards?on_conflict=pin", merge, `{"pin":1}`, `column_not_allowed 'pin'`},
		{"POST /cards?on_conflict=pin", ignore, `{"pin":1}`, `column_not_allowed 'pin'`},
		{"POST /cards", ignore, `{"pin":1}`, `column_not_allowed Name the key`},
		{"POST /logs", merge, `{}`, `method_not_allowed PATCH`},
	})
}

func TestAFunctionGetsOnlyItsArguments(t *testing.T) {
	runWrites(t, []writeCase{
		{"POST /rpc/search", "", `{"words":"eq.a","limit":1}`, `/rpc/search?select=id,name {"words":"eq.a","limit":1,"who":"ann","most":5}`},
		{"POST /rpc/search?select=items(id)&id=gt.1&limit=2", "params=single-object", `{"who":"ann","most":"5"}`,
			`/rpc/search?select=items(id)&id=gt.1&limit=2&items.tenant=eq.acme&items.gone=is.null {"who":"ann","most":"5"}`},
		{"POST /rpc/odd", "", `{}`, `/rpc/odd {"who":"eq.x"}`},
		{"POST /rpc/paged", "", `{}`, `/rpc/paged {"limit":5}`},
		{"GET /rpc/search?who=ann&words=a&words=b&name=eq.c&apikey=k&order=id", "", ``, `/rpc/search?select=id,name&name=eq.c&order=id&words=a&words=b&who=ann&most=5`},

		{"POST /rpc/search", "", `{"who":"private"}`, `parameter_not_allowed fixed`},
		{"POST /rpc/search", "", `{"who":null}`, `parameter_not_allowed fixed`},
		{"POST /rpc/search", "", `{"other":"private"}`, `parameter_not_allowed You may choose words, limit.`},
		{"POST /rpc/search", "", `[{"words":"a"}]`, `body_malformed a list`},
		{"POST /rpc/search", "", ``, `body_malformed missing`},
		{"POST /rpc/search?columns=words", "", `{}`, `parameter_not_allowed 'columns'`},
		{"POST /rpc/search?who=bo", "", `{}`, `parameter_not_allowed 'who'`},
		{"POST /rpc/search?select=secret", "", `{}`, `column_not_allowed 'secret'`},
		{"POST /rpc/several", "", `{}`, `claim_missing 'teams'`},
		{"GET /rpc/search?who=ann&who=private", "", ``, `parameter_not_allowed fixed`},
		{`GET /rpc/search?"who"=bo`, "", ``, `parameter_not_allowed is not allowed`},
		{"GET /rpc/search?a.who=bo", "", ``, `parameter_not_allowed is not allowed`},
		{"GET /rpc/search?who->x=bo", "", ``, `parameter_not_allowed is not allowed`},
		{"GET /rpc/search?words=eq.a", "", ``, `parameter_not_allowed with POST`},
		{"GET /rpc/search?words=not.sure", "", ``, `parameter_not_allowed with POST`},
		{"GET /rpc/search?limit=1", "", ``, `parameter_not_allowed with POST`},
		{"GET /rpc/odd", "", ``, `parameter_not_allowed with POST`},
		{"GET /rpc/paged", "", ``, `parameter_not_allowed with POST`},
	})
}

func TestNothingIsWrittenUnlessTheWholeBodyIsJudgedAndReplaced(t *testing.T) {
	for _, c := range []struct {
		change func(*policy.Request)
		want   policy.Reason
	}{
		{func(*policy.Request) {}, policy.Allowed},
		{func(r *policy.Request) { r.ContentType, r.Headers.ContentEncoding = "", "identity" }, policy.Allowed},
		{func(r *policy.Request) { r.CanWrite = false }, policy.ViewUnenforceable},
		{func(r *policy.Request) { r.CanRewrite = false }, policy.ViewUnenforceable},
		{func(r *policy.Request) { r.Body = "" }, policy.BodyMalformed},
		{func(r *policy.Request) { r.BodyCut = true }, policy.BodyMalformed},
		{func(r *policy.Request) { r.Body, r.BodyCut = r.Body+strings.Repeat(" ", 1<<20), true }, policy.BodyTooLarge},
		{func(r *policy.Request) { r.Headers.ContentEncoding = "gzip" }, policy.BodyMalformed},
		{func(r *policy.Request) { r.ContentType = "text/csv" }, policy.BodyMalformed},
		{func(r *policy.Request) { r.ContentType = "application/json;a=b,text/csv" }, policy.BodyMalformed},
	} {
		for target, body := range map[string]string{"/notes": `{"org":1}`, "/rpc/search": `{}`} {
			caller, from := writer(t)
			r := caller.Request
			r.Method, r.Target, r.Body = "POST", target, body
			c.change(&r)
			if d := caller.Policy.Decide(r, from); d.Reason != c.want || !d.Allowed() && (d.Forward != nil || from.asked > 0) {
				t.Errorf("%.200v: got %s after %d lookups, want %s", fmt.Sprint(r), d.Reason, from.asked, c.want)
			}
		}
	}
}

func TestAnErrorIsHiddenWhereItCouldPrintARowThatCannotBeRead(t *testing.T) {
	caller, from := writer(t)
	for request, want := range map[string]bool{
		"PATCH /inbox": true, "PUT /inbox": true, "DELETE /inbox": true, "POST /inbox resolution=merge-duplicates": true,
		"POST /inbox": false, "PUT /tags": false, "POST /items": true,
		"POST /rpc/odd": true, "POST /rpc/paged": true, "POST /rpc/open": false,
	} {
		r := caller.Request
		words := strings.Split(request+" ", " ")
		r.Method, r.Target, r.Headers.Prefer, r.Body = words[0], words[1], words[2], "{}"
		if d := caller.Policy.Decide(r, from); !d.Allowed() || d.Forward.HideErrors != want {
			t.Errorf("%s: got %s and %+v, want HideErrors %t", request, d.Reason, d.Forward, want)
		}
	}
}

func BenchmarkInsert(b *testing.B) {
	caller, from := writer(b)
	r := caller.Request
	r.Method, r.Target, r.Headers.Prefer = "POST", "/items", "return=representation"
	r.Body = `{"id": 12345, "rank": 7, "name": "` + strings.Repeat("some words ", 90) + `"}`
	for b.ReportAllocs(); b.Loop(); {
		if d := caller.Policy.Decide(r, from); !d.Allowed() {
			b.Fatal(d.Err)
		}
	}
}

func BenchmarkAlternativesAndALookup(b *testing.B) {
	caller := dialecttest.NewCaller(b, `{version: 1, dialect: postgrest, scope: "", lookups: {my_orgs: {from: members, column: org, rows: {user: {claim: tenant}}}},
  custom: {notes: {roles: [rest], columns: [id, title], rows: {org: {lookup: my_orgs}, anyOf: [{author: {claim: tenant}}, {shared: true, status: {not: draft}}, {rank: {gte: 90}}]}}}}`)
	from := &withOrgs{Compiled: caller.Compile()}
	for i := range 20 {
		from.values = append(from.values, policy.Value{Type: policy.StringValue, Text: fmt.Sprintf("00000000-0000-4000-8000-%012d", i)})
	}
	caller.Request.Target = "/notes?id=gt.1&limit=10"
	for b.ReportAllocs(); b.Loop(); {
		if d := caller.Policy.Decide(caller.Request, from); !d.Allowed() {
			b.Fatal(d.Err)
		}
	}
}
