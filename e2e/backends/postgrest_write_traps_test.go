package backends

import (
	"net/http"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

const trapTables = `
create schema api;
create table api.tags (id int primary key, secret text);
create table api.notes (
  id int primary key, tenant text not null default 'globex', author text, title text not null default '', shared bool default false,
  state varchar(4) default 'new', secret text default 'hush', tag_id int default 1 references api.tags, unique (tenant, id), unique (tenant, author, id));
create view api.drafts as select * from api.notes;
create view api.ours as select * from api.notes;
insert into api.tags values (1, 'plain');
create function api.reset() returns void language sql as $$
  delete from api.notes;
  insert into api.notes (id, tenant, author, title, shared) values (1, 'acme', 'ann', 'a', false), (2, 'acme', 'bo', 'b', true), (3, 'globex', 'cy', 'a', true), (4, 'acme', 'bo', 'd', false) $$;
create function api.rename(title text, who text default 'ann') returns table (tenant text) language sql as $$
  update api.notes set title = $1 where author = who returning tenant $$;
create function api.greet(words text default '', who text default 'everyone') returns text language sql stable as $$ select words || who $$;
`

const trapPolicy = `
version: 1
dialect: postgrest
scope: ""
parameters: [title]
custom:
  notes:
    roles: []
    columns: [id, author, title, shared, tag_id]
    rows: {tenant: {claim: tenant}, anyOf: [{author: {claim: sub}}, {shared: true}]}
    relations: {tags: tags}
    methods: [GET, POST, PATCH, DELETE]
    writes:
      POST: {rows: {author: {claim: sub}}}
      DELETE: {rows: {author: {claim: sub}}}
  drafts: {roles: [], rows: {state: {not: root}}, methods: [GET, PATCH]}
  tags: {roles: [], relations: {notes: notes, ours: ours}}
  ours: {roles: [], rows: {tenant: {claim: tenant}}}
  rename: {roles: [], methods: [POST], arguments: {title: "*", who: {claim: sub}}}
  greet: {roles: [], methods: [GET, POST], arguments: {words: "*", who: {claim: sub}}}
`

// TestPostgRESTWriteTraps shows each way out of a view working on PostgREST itself, with
// the view's filter added, and then what becomes of it behind the gate.
func TestPostgRESTWriteTraps(t *testing.T) {
	backend := servePostgREST(t, startDatabase(t, trapTables), "api")
	g := startGatedAPI(t, backend, trapPolicy, "envoy-postgrest.yaml", nil)
	token := g.issuer.Sign(issuertest.Claims{"sub": "ann", "tenant": "acme", "roles": []string{"rest"}})
	// send gives the answer, and the table afterwards.
	send := func(address, request, header, body string) (answer, table string) {
		if r := rig.Send(backend, rig.Request{Method: http.MethodPost, Target: "/rpc/reset"}); r.Status != http.StatusNoContent {
			t.Fatalf("reset: %d %s", r.Status, r.Body)
		}
		r := rig.Request{Headers: []string{"Content-Type: application/json", header}, Body: body}
		if r.Method, r.Target, _ = strings.Cut(request, " "); address != backend {
			r.Token = token
		}
		got := rig.Send(address, r)
		rows := get(t, backend, "/notes?select=id,tenant,author,title,state,secret&order=id", "Accept: text/csv").Body
		return reasonOf(got) + " " + got.Header.Get("Location") + " " + got.Body, strings.Join(strings.Split(rows, "\n")[1:], " ")
	}
	const (
		none, result, merge = "Prefer: return=minimal", "Prefer: return=representation", "Prefer: resolution=merge-duplicates"
		row1, row2          = "1,acme,ann,a,new,hush ", "2,acme,bo,b,new,hush "
		row3, row4          = "3,globex,cy,a,new,hush ", "4,acme,bo,d,new,hush"
		untouched           = row1 + row2 + row3 + row4
	)
	for _, c := range []struct{ what, request, header, body, harm, answer, table string }{
		{"a limited delete", "DELETE /notes?limit=5&order=title&id=eq.1", none, "", row2 + row4, "view_unenforceable", untouched},
		{"an error with the row", "PATCH /notes?id=eq.1", none, `{"title":null}`, "new, hush", `"23502"`, untouched},
		{"a function's error with the row", "POST /rpc/rename?select=*", none, `{"title":null}`, "new, hush", `"23502"`, untouched},
		{"a listed column that is absent", "PATCH /notes?id=eq.1&columns=secret", none, `{}`, "new, 2", "column_not_allowed", untouched},
		{"a key spelt twice", "POST /notes?select=id", none, `{"id":5,"tenant":"acme","\u0074enant":"x"}`, "5,x", "body_malformed", untouched},
		{"a list that leaves a key out", "POST /notes?columns=id", none, `{"id":5,"tenant":"acme"}`, "5,globex", "", untouched + ` 5,acme,ann,"",new,hush`},
		{"a move out of the view", "PATCH /notes?id=eq.1", none, `{"tenant":"globex"}`, "1,globex", "row_not_allowed", untouched},
		{"a move out of an alternative", "PATCH /notes?id=in.(1,2)", none, `{"author":"cy"}`, "1,acme,cy", "", row1 + "2,acme,cy,b,new,hush " + row3 + row4},
		{"a value that is cut to fit", "PATCH /drafts?id=eq.1", none, `{"state":"root  "}`, "a,root,", "row_not_allowed", untouched},
		{"a merge on the table's key", "POST /notes?select=id", merge, `{"id":3,"tenant":"acme"}`, "3,acme", "row_not_allowed", untouched},
		{"a merge with a colleague's row", "POST /notes?on_conflict=tenant,id", merge, `{"id":4,"tenant":"acme","author":"ann"}`, "4,acme,ann", "row_not_allowed", untouched},
		{"the key in Location", "POST /notes?select=title", "Prefer: return=headers-only", `{"id":5}`, "id=eq.5", "parameter_not_allowed", untouched},
		{"an embed's group, which tests the hidden column of the table", "DELETE /notes?select=tags()&tags.or=(secret.eq.plain)&id=eq.1", none, "", untouched, "view_unenforceable", untouched},
		{"an embed's alias on a hidden column", "PATCH /notes?select=secret:tags()&secret=not.is.null", none, `{"title":"x"}`, "ann,x", "view_unenforceable", untouched},
		{"a result under alternatives", "PATCH /notes?select=id&or=(author.eq.ann,shared.eq.true)", result, `{"title":"x"}`, "42703", "Select 'author' and 'shared'", untouched},
		{"a filter that is listed as a parameter", "DELETE /notes?title=eq.none", none, "", untouched, "", untouched},
		{"a mistyped preference", "DELETE /notes?id=eq.1", "Prefer: handling=strict, max_affected=0", "", "PGRST122", "parameter_not_allowed", untouched},
		{"a Range, which limits no write", "DELETE /notes?order=title&author=eq.ann", "Range: 0-0", "", row3, "", row2 + row3 + row4},

		{"an insert", "POST /notes?select=id", result, `[{"id":5},{"id":6}]`, "", `{"id":6}`, untouched + ` 5,acme,ann,"",new,hush 6,acme,ann,"",new,hush`},
		{"an update with its result", "PATCH /notes?select=*", result, `{"title":"x"}`, "", `"author":"bo"`, "1,acme,ann,x,new,hush 2,acme,bo,x,new,hush " + row3 + row4},
		{"an insert that embeds rows", "POST /notes?select=tags(notes(id))&tags.notes.order=id", result, `{"id":5}`, "", `[{"id": 1}, {"id": 2}]`, untouched + ` 5,acme,ann,"",new,hush`},
		{"an update that embeds rows", "PATCH /notes?select=author,shared,tags(ours(id))&tags.ours.order=id&id=eq.1", result, `{"title":"x"}`, "",
			`[{"id": 1}, {"id": 2}, {"id": 4}]`, "1,acme,ann,x,new,hush " + row2 + row3 + row4},
		{"a delete with its result", "DELETE /notes?select=id", result, "", "", `[{"id":1}]`, row2 + row3 + row4},
		{"a merge on a key that proves the view", "POST /notes?on_conflict=tenant,author,id", merge, `{"id":1,"title":"x"}`, "", "", "1,acme,ann,x,new,hush " + row2 + row3 + row4},
		{"a duplicate that is ignored", "POST /notes?select=id", "Prefer: resolution=ignore-duplicates,return=representation", `{"id":3}`, "", "[]", untouched},
		{"a call", "POST /rpc/greet?limit=1", none, `{"words":"eq."}`, "", `"eq.ann"`, untouched},
		{"a call by GET", "GET /rpc/greet?words=hi+", none, "", "", `"hi ann"`, untouched},
	} {
		if c.harm != "" {
			if answer, table := send(backend, c.request+"&tenant=eq.acme", c.header, c.body); !strings.Contains(answer+" "+table, c.harm) {
				t.Errorf("%s: PostgREST itself does not give %s, but %s and leaves %s", c.what, c.harm, answer, table)
			}
		}
		answer, table := send(g.Addr, c.request, c.header, c.body)
		if !strings.Contains(answer, c.answer) || c.answer == "" && strings.TrimSpace(answer) != "" || strings.Contains(answer, "hush") || table != c.table {
			t.Errorf("%s: got %s, which leaves %s\nwant %s, and %s", c.what, answer, table, c.answer, c.table)
		}
	}
}
