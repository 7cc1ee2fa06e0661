package backends

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// pgExample starts the example's tables and PostgREST, and returns its address and policy.
func pgExample(t *testing.T, more string) (backend, policy string) {
	db := startDatabase(t, rig.ReadFile(t, rig.Path("examples/postgrest/schema.sql"))+more)
	return servePostgREST(t, db, "api"), rig.ReadFile(t, rig.Path("examples/postgrest/policy.yaml"))
}

// TestPostgRESTTraps shows each way to hidden data working on PostgREST itself,
// and then refused by the gate.
func TestPostgRESTTraps(t *testing.T) {
	backend, policy := pgExample(t, `
insert into api.servers values (5, 'acme', 'web-1', 'prod', 1, 'example-secret-5');
create table api.teams (id int primary key, title text);
insert into api.teams values (1, 'red');
alter table api.users add team_id int default 1 references api.teams, add doc jsonb default '{"salary": "red"}';`)
	g := startGatedAPI(t, backend, policy, "envoy.yaml", nil)
	support := g.bearer("support", "acme")
	for _, c := range []struct{ what, target, header, leaks, reason string }{
		{"an alias that wears an allowed name", "/servers?select=name:root_password", "", "example-secret", "column_not_allowed"},
		{"an embed that wears an allowed name", "/servers?select=users:ips(address)", "", "192.0.2.10", "relation_not_allowed"},
		{"a relation named by its column", "/servers?select=owner_id(salary)", "", "91000", "relation_not_allowed"},
		{"a relation named by its constraint", "/servers?select=servers_owner_id_fkey(salary)", "", "91000", "relation_not_allowed"},
		{"the whole row as a function", "/servers?select=to_json", "", "example-secret", "column_not_allowed"},
		{"a filter on the whole row", "/servers?select=name&to_json-%3E%3Eroot_password=eq.example-secret-2", "", "db-1", "column_not_allowed"},
		{"a star in quotes", "/servers?select=%22*%22", "", "example-secret", "column_not_allowed"},
		{"a semicolon as a separator", "/servers?id=gt.0;select=root_password", "", "example-secret", "query_malformed"},
		{"a second select", "/servers?select=root_password&select=name", "", "example-secret", "column_not_allowed query_malformed"},
		{"text after a stray bracket", "/servers?select=root_password),name", "", "example-secret", "query_malformed"},
		{"sorting by a column of an empty embed", "/servers?select=name,users()&order=users(salary)&limit=1", "", "db-1", "column_not_allowed"},
		{"a sibling that takes the filter", "/servers?select=a:users(name),users(name)&users.deleted_at=is.null", "", "Bo", "column_not_allowed view_unenforceable"},
		{"a sibling that takes the view's filter", "/servers?select=a:users(name),users(name)", "", "Bo", "view_unenforceable"},
		{"a later sibling that a filter moves to the front", "/servers?select=u:users(),users(name),a:users(name)&a.id=gt.0", "", "Bo", "view_unenforceable"},
		{"grouping by a hidden column through an alias", "/servers?select=name,root_password:name,count()&name=eq.web-1", "", `"count":1`, "column_not_allowed"},
		{"grouping through a chain of aliases", "/servers?select=env,name:env,root_password:name,count()&name=eq.web-1", "", `"count":1`, "column_not_allowed"},
		{"grouping through an empty embed", "/servers?select=count(),root_password:users()&name=eq.web-1", "", `"count":1`, "column_not_allowed"},
		{"a count that makes a spread select every column", "/servers?select=...users(deleted_at:count())", "", `"deleted_at":1`, "column_not_allowed"},
		{"a pattern that fails on a hidden row", "/servers?name=like.sho%5C&tenant=eq.acme&env=in.(prod,staging)", "", "escape character", "view_unenforceable"},
		{"a cast that a null test moves ahead of the filter", "/servers?select=id,users(name::int)&users=not.is.null&users.id=in.(3,0)&users.tenant=eq.acme&users.deleted_at=is.null", "", "Cy", "view_unenforceable"},
		{"a cast that runs before the join", "/servers?select=id,users(name::int)&users.id=in.(3,0)&tenant=eq.acme&env=in.(prod,staging)", "", "Cy", "view_unenforceable"},
		{"a query plan", "/servers", "Accept: application/vnd.pgrst.plan+json", "Plan Rows", "parameter_not_allowed"},
		{"the list of tables", "/", "", "root_password", "path_unknown"},
	} {
		var headers []string
		if c.header != "" {
			headers = append(headers, c.header)
		}
		if direct := get(t, backend, c.target, headers...); !strings.Contains(direct.Body, c.leaks) {
			t.Errorf("%s: PostgREST itself does not give %s, but %d %.300s", c.what, c.leaks, direct.Status, direct.Body)
		}
		if gated := get(t, g.Addr, c.target, append(headers, support)...); reasonOf(gated) == "" || !strings.Contains(c.reason, reasonOf(gated)) {
			t.Errorf("%s: want %s, got %d %.300s", c.what, c.reason, gated.Status, gated.Body)
		}
	}

	t.Run("the link that PostgREST gives back passes", func(t *testing.T) {
		first := get(t, g.Addr, "/servers?select=name,users(*)&order=id", support)
		link := first.Header.Get("Content-Location")
		if again := get(t, g.Addr, link, support); first.Status != http.StatusOK || !strings.Contains(link, "tenant") || again.Body != first.Body {
			t.Errorf("%s gives %s, and the first answer was %s", link, again.Body, first.Body)
		}
		if other := get(t, g.Addr, link, g.bearer("support", "globex")); reasonOf(other) != "column_not_allowed" {
			t.Errorf("another tenant follows the link to %d %s", other.Status, other.Body)
		}
		if cache := first.Header.Get("Cache-Control"); !strings.Contains(cache, "private") {
			t.Errorf("Cache-Control is %q", cache)
		}
	})

	t.Run("a sort term reaches whatever an embed returns", func(t *testing.T) {
		g.setPolicy(t, strings.NewReplacer("allowedRelations: [users]", "allowedRelations: [users, users.teams]",
			"    roles: [hr]\n", "    roles: [hr]\n    relations: {teams: teams}\n",
			"columns: [id, name]\n", "columns: [id, name, doc]\n").Replace(policy)+"  teams: {roles: [hr], columns: [title]}\n")
		for _, target := range []string{"users(doc->>salary)&order=users(salary).desc", "users(...teams(title))&order=users(title).desc"} {
			got := get(t, g.Addr, "/servers?id=in.(1,2)&select=id,"+strings.ReplaceAll(target, ">", "%3E"), support)
			if !strings.HasPrefix(got.Body, `[{"id":2,`) || !strings.Contains(got.Body, `"red"`) {
				t.Errorf("%s: got %d %s", target, got.Status, got.Body)
			}
		}
	})

	t.Run("an embed works through a hidden foreign key", func(t *testing.T) {
		g.setPolicy(t, strings.Replace(policy, "columns: [id, name, env, owner_id]", "columns: [id, name]", 1))
		const want = `[{id:1,name:"web-1",users:{id:1,name:"Ada"}},{id:2,name:"db-1",users:null}]`
		if got := pgCanonical([]byte(get(t, g.Addr, "/servers?select=*,users(*)&order=id&limit=2", support).Body), true); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

// pgAwkwardTexts would each end a value, a list or a query if they were not kept as values.
var pgAwkwardTexts = []string{
	"plain", `"plain"`, `"`, `""`, `\`, `\"`, `a\,b`, "a,b", "a", "b", "(a)", "a)", "a),or(id.gt.0", `a","b`, "{a,b}", "[a]", "it's", "' or 1=1 --",
	"a&tenant=neq.x", "a;select=*", "a#b", "a?b", "a=b", "100%", "%61", "a+b", "a b", " a", "a ", "\ta\n", "*", "a.b", "eq.a", "not.a", "null", "NULL", "true",
	"Ünïcödé", "租户", "🦑", "e\u0301", "\u00e9", "\u202ea", "$1",
}

func TestPostgRESTClaimsSelectExactlyTheirOwnRows(t *testing.T) {
	sql := "create schema api; create table api.notes (id int primary key, tenant text, parent_id int); insert into api.notes values (-1, null), (-2, '');\n" +
		"create table api.boards (id int primary key); insert into api.boards values (1);\n"
	for i, text := range pgAwkwardTexts {
		sql += fmt.Sprintf("insert into api.notes values (%d, %s);\n", i, sqlText(text))
	}
	sql += "update api.notes set parent_id = 1; alter table api.notes add foreign key (parent_id) references api.boards;"
	for _, view := range []string{"either", "tagged", "mixed"} {
		sql += "create view api." + view + " as select *, array[tenant] as tags from api.notes;"
	}
	g := startGatedAPI(t, servePostgREST(t, startDatabase(t, sql), "api"), `
version: 1
dialect: postgrest
scope: ""
custom:
  notes: {roles: [], columns: [id], rows: {tenant: {claim: tenant}}}
  boards: {roles: [], relations: {notes: notes, either: either}}
  either: {roles: [], columns: [id], rows: {anyOf: [{tenant: {claim: tenant}}, {tenant: "", id: 0}]}}
  tagged: {roles: [], columns: [id], rows: {tags: {overlaps: {claim: tenant}}}}
  mixed: {roles: [], columns: [id], rows: {anyOf: [{tags: {overlaps: {claim: tenant}}, tenant: {not: ""}}, {id: {lt: -5}}]}}
`, "envoy.yaml", rig.Env{"DECISION_LOG": "all"})

	expect := func(claims issuertest.Claims, ids ...int) {
		t.Helper()
		claims["sub"], claims["roles"] = "someone", []string{"rest"}
		token := "Authorization: Bearer " + g.issuer.Sign(claims)
		var rows []string
		for _, id := range ids {
			rows = append(rows, fmt.Sprintf("{id:%d}", id))
		}
		list := "[" + strings.Join(rows, ",") + "]"
		for target, want := range map[string]string{
			"/notes?order=id": list, "/either?order=id": list, "/tagged?order=id": list, "/mixed?order=id": list,
			"/boards?select=notes(*)&notes.order=id": "[{notes:" + list + "}]", "/boards?select=either(*)&either.order=id": "[{either:" + list + "}]",
		} {
			if got := pgCanonical(json.RawMessage(get(t, g.Addr, target, token).Body), true); got != want {
				t.Errorf("%q on %s: got %s, want %s", claims["tenant"], target, got, want)
			}
		}
	}
	for i, text := range pgAwkwardTexts {
		expect(issuertest.Claims{"tenant": text}, i)
		if i > 0 {
			expect(issuertest.Claims{"tenant": []string{pgAwkwardTexts[i-1], text}}, i-1, i)
		}
	}
	for _, claims := range []issuertest.Claims{{}, {"tenant": ""}, {"tenant": []string{}}, {"tenant": []string{"a", ""}}, {"tenant": "a\x00b"}, {"tenant": issuertest.Claims{"a": "b"}}} {
		claims["roles"] = []string{"rest"}
		if got := get(t, g.Addr, "/notes", "Authorization: Bearer "+g.issuer.Sign(claims)); reasonOf(got) != "claim_missing" {
			t.Errorf("%q: got %d %s", claims["tenant"], got.Status, got.Body)
		}
	}

	g.gate.Stdout.Await(t, "claim_missing")
	for _, text := range []string{"Ünïcödé", "租户", url.QueryEscape("租户"), "1=1"} {
		if strings.Contains(g.gate.Stdout.String()+g.gate.Stderr.String()+g.Stdout.String(), text) {
			t.Errorf("a log holds the value %q of the claim", text)
		}
	}
}

func TestPostgRESTTakesWhatClientsSend(t *testing.T) {
	backend, _ := pgExample(t, `
create table api."Order Items" (id int primary key, tenant text, server_id int references api.servers, count int default 777);
insert into api."Order Items" values (1, 'acme', 1), (2, 'globex', 1);
insert into api.ips values (4, 'globex', 1, ''), (5, 'acme', 1, '');`)
	g := startGatedAPI(t, backend, `
version: 1
dialect: postgrest
scope: ""
routes: {/Order Items: order_items}
custom:
  servers:
    roles: []
    columns: [id, name]
    rows: {owner_id: [1, 3], anyOf: [{owner_id: {gt: 0}}, {env: lab}]}
    relations: {users: users, owner_id: users, servers_owner_id_fkey: users, ips: ips, Order Items: order_items}
  users: {roles: [], columns: [name], rows: {tenant: {claim: tenant}}}
  ips: {roles: [], columns: [id], rows: {tenant: {claim: tenant}, anyOf: [{address: ""}, {id: 1}]}, noCountColumn: true}
  order_items: {roles: [], columns: [id], rows: {tenant: {claim: tenant}}, methods: [GET, PATCH]}
`, "envoy.yaml", nil)
	token := g.bearer("rest", "acme")
	for target, want := range map[string]string{
		"/servers?id=in.(1,4)&order=id&select=from:owner_id(name)":                          `[{from:{name:"Ada"}},{from:null}]`,
		"/servers?id=eq.4&select=owner_id(name),users(name),servers_owner_id_fkey(name)":    `[{owner_id:null,servers_owner_id_fkey:null,users:null}]`,
		"/servers?id=in.(1,2)&select=id,owner_id(name)":                                     `[{id:1,owner_id:{name:"Ada"}}]`,
		"/servers?id=eq.1&select=ips(count),Order+Items(count)":                             `[{Order Items:[{count:1}],ips:[{count:2}]}]`,
		"/servers?name[0]=ilike.*b*&name[1]=ilike.*a*&select=name&limit=0&limit=5&offset=0": `[{name:"lab-1"}]`,
		"/Order%20Items": `[{id:1}]`,
	} {
		if got := get(t, g.Addr, target, token); pgCanonical([]byte(got.Body), true) != want {
			t.Errorf("%s: got %d %s, want %s", target, got.Status, got.Body, want)
		}
	}
	// PostgREST's aggregates are on here, so what it was asked shows that it needs none.
	if asked := get(t, g.Addr, "/ips?select=count", token).Header.Get("Content-Location"); !strings.Contains(asked, "select=count&") {
		t.Errorf("PostgREST was asked %s", asked)
	}
	if got := get(t, g.Addr, "/ips", token, "Prefer: count=planned").Header.Get("Content-Range"); got != "0-1/2" {
		t.Errorf("an estimated count gives the range %s", got)
	}
	long := g.issuer.Sign(issuertest.Claims{"roles": []string{"rest"}, "tenant": []string{"acme", strings.Repeat("é", 900)}})
	if got := get(t, g.Addr, "/users?select=name", "Authorization: Bearer "+long); got.Status != http.StatusOK || got.Header.Get("Content-Location") != "/users?select=name" {
		t.Errorf("a long claim gives %d with %.200v", got.Status, got.Header["Content-Location"])
	}
}
