package backends

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

const pgItemsSchema = `
create table api.items (
  id int primary key, tenant text default 'b', author text, state varchar(4) default 'root', "order" int default 4, shared boolean default true,
  labels text[] default '{a}', title text not null default '', secret text default '` + marker + `', unique (tenant, id), unique (tenant, author, id));
alter table api.items enable row level security;
create role caller;
grant usage on schema api to caller;
grant select on api.members, api.projects to caller;
create table public.original (like api.items);

-- changes gives each row that is new or differs from the original, and null for one that is gone.
create function public.changes() returns jsonb language sql as $$
  select coalesce(jsonb_object_agg(id, to_jsonb(i)), '{}') from api.items i full join public.original o using (id) where to_jsonb(i) is distinct from to_jsonb(o) $$;

-- undo gives the changes, and puts the original rows back.
create function api.undo() returns jsonb language plpgsql as $$
declare changes jsonb := public.changes();
begin
  delete from api.items where changes ? id::text;
  insert into api.items select * from public.original where changes ? id::text;
  return changes;
end $$;

-- attempt runs a statement under the given grants and policies, and leaves no trace.
-- If that fails and by_row is set, it does the statement on each row that allows it.
create function public.attempt(security text, statement text, by_row boolean) returns jsonb language plpgsql as $$
declare failure text := ''; returned jsonb := '[]'; part jsonb; outcome jsonb;
begin
  execute security;
  set local role caller;
  begin
    execute statement into returned using null::int;
  exception when others then
    failure := sqlstate || ' ' || sqlerrm;
    for id in 1..case when by_row then 12 else 0 end loop
      begin
        execute statement into part using id;
        returned := returned || part;
      exception when others then null;
      end;
    end loop;
  end;
  reset role;
  outcome := jsonb_build_object('Failure', failure, 'Returned', returned, 'Changes', public.changes());
  raise sqlstate 'UNDO0';
exception when sqlstate 'UNDO0' then return outcome;
end $$;
`

// pgOutcome is what a write does under row-level security.
type pgOutcome struct {
	Failure  string
	Returned []json.RawMessage
	Changes  map[string]json.RawMessage
}

// attempt is the SQL that gives the write's pgOutcome, under row-level security and
// column grants that are written from the policy.
func (w *pgWrite) attempt() string {
	// PostgreSQL asks for rights that the gate does not, on columns whose values the caller already knows.
	grant := func(privilege string, columns pgColumns, known ...string) string {
		if columns != nil {
			privilege += " (" + slices.Concat(columns, known).sql() + ")"
		}
		return "grant " + privilege + " on api.items to caller;"
	}
	filled := slices.Collect(maps.Keys(w.fixed(http.MethodPost)))
	security := "create policy reads on api.items for select using " + w.view.Rows.sql(w.caller) + ";"
	if w.key == nil {
		security += grant("select", *w.view.Columns)
	} else {
		security += grant("select", *w.view.Columns, filled...)
	}
	for _, method := range w.entry.Methods {
		switch holds := w.conditions(method).sql(w.caller); {
		case method == http.MethodPost && w.Method == method:
			security += "create policy inserts on api.items for insert with check " + holds + ";" + grant("insert", w.writable(method), filled...)
		case method == http.MethodPatch && (w.Method == method || w.kind == "merge"):
			security += "create policy updates on api.items for update using " + holds + " with check " + holds + ";" +
				grant("update", w.writable(method), slices.AppendSeq(slices.Clone(w.key), maps.Keys(w.fixed(method)))...)
		case method == http.MethodDelete && w.Method == method:
			security += "create policy deletes on api.items for delete using " + holds + ";" + grant("delete", nil)
		}
	}
	statement := fmt.Sprintf("with written as (%s returning %s) select coalesce(jsonb_agg(written), '[]') from written", w.statement, w.view.Columns.sql())
	return fmt.Sprintf("select attempt(%s, %s, %t);\n", sqlText(security), sqlText(statement), w.kind == "update")
}

func drawPGItems(r *rand.Rand) (rows []map[string]pgCell, sql string) {
	for id := 1; id <= pgRowsPerTable; id++ {
		row := map[string]pgCell{"id": cellOf("int", fmt.Sprint(id)), "title": cellOf("text", fmt.Sprint("title-", id)), "secret": cellOf("text", marker)}
		for _, c := range pgItems.columns[:6] {
			row[c.name] = drawPGCell(r, c, nil, pgCaller{})
		}
		rows = append(rows, row)
		sql += "insert into public.original values (" + strings.Join(pgMap(pgItems.allColumns(), func(c pgColumn) string { return row[c.name].sql }), ", ") + ");\n"
	}
	return rows, sql + "insert into api.items table public.original;"
}

// TestPostgRESTWritesDoWhatRowLevelSecurityDoes sends each write through the gate, and
// also runs it as SQL under row-level security and column grants from the same policy.
func TestPostgRESTWritesDoWhatRowLevelSecurityDoes(t *testing.T) {
	t.Parallel()
	const perFile, perPolicy = 100, 2
	r := rand.New(rand.NewPCG(*pgSeed, 4))
	existing, inserts := drawPGItems(r)
	db := startDatabase(t, pgSchema(r)+pgItemsSchema+inserts)
	backend := servePostgREST(t, db, "api")
	g := startRandomGate(t, backend)
	headers, done, refused, taken := g.pgHeaders(), map[string]int{}, map[string]int{}, 0
	for range scaled(20) {
		entries := map[string]*pgEntry{}
		var writes []*pgWrite
		for i := range perFile {
			e := newPGConditions(r, i).drawWritable()
			entries[fmt.Sprintf("p%d_items", i)] = e
			for range perPolicy {
				w := drawPGWrite(r, e, pick(r, pgCallers), existing)
				if w.conditions(w.Method).lacksClaim(w.caller) { // which makes a poor test, so it should be rare
					w = drawPGWrite(r, e, pick(r, pgCallers), existing)
				}
				w.Target, w.Headers = fmt.Sprintf("/p%d/%s", i, w.Target), append(w.Headers, headers[w.caller.schema]...)
				writes = append(writes, w)
			}
		}
		g.setPolicy(t, pgFile(entries))
		for i, want := range decodeLines[pgOutcome](t, query(t, db, strings.Join(pgMap(writes, (*pgWrite).attempt), ""))) {
			w, protocol := writes[i], pick(r, slices.Sorted(maps.Keys(senders)))
			answer := senders[protocol](g.Addr, w.Request)
			changes := decodeLines[map[string]json.RawMessage](t, []string{rig.Send(backend, rig.Request{Method: http.MethodPost, Target: "/rpc/undo"}).Body})[0]
			if fault := w.judge(answer, changes, want); fault != "" {
				target, _ := url.QueryUnescape(w.Target)
				t.Fatalf("%s, for %s over %s\n%s %s %v\n%s\nanswer %d %s\nchanges %s\n%s\nPostgreSQL: %s\n%s", fault, w.caller.schema, protocol, w.Method, target, w.prefer, w.Body,
					answer.Status, answer.Body, pgJSON(changes), w.statement, pgJSON(want), pgFile(pgPolicy{"items": w.entry}))
			}
			switch {
			case len(changes) > 0:
				done[w.kind+" over "+protocol]++
			case reasonOf(answer) != "":
				done[reasonOf(answer)]++
			case strings.Contains(answer.Body, "withheld"):
				done["a masked error"]++
			}
			if want.Failure == "" && len(want.Changes) > 0 {
				if taken++; len(changes) == 0 {
					refused[w.unusual]++
				} else if len(changes) < len(want.Changes) {
					done["an update that skips rows which PostgreSQL changes"]++
				}
			}
		}
	}
	total := 0
	for _, count := range refused {
		total += count
	}
	t.Logf("outcomes: %v", done)
	t.Logf("PostgreSQL changed rows for %d writes. The gate changed none for %d of them, or %.1f%%: %v", taken, total, 100*float64(total)/float64(taken), refused)
	wanted := []string{"row_not_allowed", "column_not_allowed", "a masked error"}
	for _, kind := range []string{"insert", "ignore", "merge", "update", "delete"} {
		wanted = append(wanted, kind+" over HTTP/1.1", kind+" over HTTP/2")
	}
	for _, outcome := range wanted {
		if done[outcome] == 0 {
			t.Errorf("no write ended as %s", outcome)
		}
	}
}

var senders = map[string]func(string, rig.Request) rig.Response{"HTTP/1.1": rig.Send, "HTTP/2": rig.SendHTTP2}

// storedText matches what only the table holds, and no request.
var storedText = regexp.MustCompile(marker + `|title-\d|Failing row|Key \(`)

// judge says what is wrong with a write's answer and its changes to the table.
func (w *pgWrite) judge(answer rig.Response, changes map[string]json.RawMessage, want pgOutcome) string {
	canonical := func(raw json.RawMessage) string { return pgCanonical(raw, true) }
	for id, row := range changes {
		if want.Changes[id] == nil || canonical(row) != canonical(want.Changes[id]) {
			return "PostgreSQL makes no such change to row " + id
		}
	}
	var returned []json.RawMessage
	switch hides := *w.view.Columns != nil || len(*w.view.Rows) > 0; {
	case answer.Status == 0 || answer.Status >= 500:
		return "the write broke down"
	case answer.Status >= 300 && hides && storedText.MatchString(answer.Body):
		return "an error shows a row"
	case answer.Status < 300 && answer.Body != "" && json.Unmarshal([]byte(answer.Body), &returned) != nil:
		return "the answer is no list"
	}
	for _, row := range returned {
		if !slices.Contains(pgMap(want.Returned, canonical), canonical(row)) {
			return "PostgreSQL does not return " + string(row)
		}
	}
	switch {
	case want.Failure != "":
	case len(changes) != len(want.Changes) && (w.unusual == "" || len(changes) > 0 && w.kind != "update"):
		return "the table ends in another state"
	case w.unusual == "" && w.returns && answer.Status < 300 && len(returned) != len(want.Returned):
		return "the result lacks rows"
	}
	return ""
}

// TestPostgRESTWritesFailClosed tries each kind of write through each wiring that cannot check it.
func TestPostgRESTWritesFailClosed(t *testing.T) {
	backend := servePostgREST(t, startDatabase(t, trapTables+`
create function api.wipe(who text) returns void language sql as $$ delete from api.notes where author = who $$;`), "api")
	policy := trapPolicy + "  wipe: {roles: [], methods: [POST], arguments: {who: {claim: sub}}}\n"
	writes := map[string]rig.Request{
		"insert": {Method: http.MethodPost, Target: "/notes", Body: `{"id":5,"tenant":"acme","author":"ann"}`},
		"merge":  {Method: http.MethodPost, Target: "/notes?on_conflict=tenant,author,id", Body: `{"id":1,"tenant":"acme","author":"ann","title":"x"}`, Headers: []string{"Prefer: resolution=merge-duplicates"}},
		"update": {Method: http.MethodPatch, Target: "/notes?id=eq.1", Body: `{"title":"x"}`},
		"delete": {Method: http.MethodDelete, Target: "/notes?id=eq.1"},
		"call":   {Method: http.MethodPost, Target: "/rpc/wipe", Body: `{"who":"ann"}`},
	}
	for _, c := range []struct {
		name, envoyFile string
		env             rig.Env
		adjust          func(*rig.Config) *rig.Config
		pass            string
	}{
		{name: "as shipped", envoyFile: "envoy-postgrest.yaml", pass: "insert merge update delete call"},
		{name: "no guard", envoyFile: "envoy-postgrest.yaml", adjust: (*rig.Config).WithoutRewriteGuard},
		{name: "the released guard", envoyFile: "envoy-postgrest.yaml", adjust: (*rig.Config).WithReleasedGuard},
		{name: "no buffering", envoyFile: "envoy-postgrest.yaml", adjust: (*rig.Config).WithoutBuffering, pass: "delete"},
		{name: "redirects", envoyFile: "envoy-postgrest.yaml", env: rig.Env{"REWRITE": "redirect"}},
		{name: "checks over HTTP", envoyFile: "envoy-http.yaml", env: rig.Env{"HTTP_ADDR": rig.FreeAddr(t)}},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := startGatedAPI(t, backend, policy, c.envoyFile, c.env, func(config *rig.Config) {
				if c.adjust != nil {
					c.adjust(config)
				}
			})
			for protocol, send := range senders {
				for kind, write := range writes {
					for _, profile := range []string{"X-No-Profile: 1", "Content-Profile: public"} {
						rig.Send(backend, rig.Request{Method: http.MethodPost, Target: "/rpc/reset"})
						request, before := write, get(t, backend, "/notes?order=id").Body
						request.Token = g.issuer.Sign(issuertest.Claims{"sub": "ann", "tenant": "acme", "roles": []string{"rest"}})
						request.Headers = append([]string{"Content-Type: application/json", profile}, write.Headers...)
						answer := send(g.Addr, request)
						changed, passes := get(t, backend, "/notes?order=id").Body != before, strings.Contains(c.pass, kind)
						if changed != passes || (answer.Status < 400) != passes {
							t.Errorf("%s over %s with %s: got %d %s, and changed is %t", kind, protocol, profile, answer.Status, answer.Body, changed)
						}
					}
				}
			}
		})
	}
}

func TestPostgRESTTakesMegabytesOnlyUnderAWholeView(t *testing.T) {
	backend, policy := pgExample(t, "")
	g := startGatedAPI(t, backend, strings.Replace(policy, "    roles: [support, infra]\n", "    roles: [support, infra]\n    methods: [GET, PATCH]\n", 1), "envoy-postgrest.yaml", nil)
	for protocol, send := range senders {
		for _, c := range []struct {
			role         string
			size, status int
		}{{"support", 1<<20 - 100, http.StatusNoContent}, {"support", 1 << 20, http.StatusRequestEntityTooLarge}, {"infra", 6 << 20, http.StatusNoContent}} {
			name := fmt.Sprint(protocol, strings.Repeat("x", c.size))
			answer := send(g.Addr, rig.Request{
				Method: http.MethodPatch, Target: "/servers?id=eq.1", Body: `{"name":"` + name + `"}`, Headers: []string{"Content-Type: application/json", g.bearer(c.role, "acme")},
			})
			stored := get(t, backend, "/servers?id=eq.1&select=name").Body == `[{"name":"`+name+`"}]`
			if answer.Status != c.status || stored != (c.status == http.StatusNoContent) {
				t.Errorf("%d bytes from %s over %s: got %d %.300s, and stored is %t", c.size, c.role, protocol, answer.Status, answer.Body, stored)
			}
		}
	}
}
