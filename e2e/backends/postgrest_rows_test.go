package backends

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/testkit/demodb"
)

// pgSight is what PostgreSQL shows one caller under one policy.
type pgSight struct {
	// Answer is that to pgThreeHops, and IDs has the rows of each table.
	Answer json.RawMessage
	IDs    map[string][]int
}

const (
	pgThreeHops    = "servers?select=id,users!owner_id(id,servers!owner_id(id))"
	pgThreeHopsSQL = `with servers as (%s), users as (%s) select jsonb_build_object(
  'IDs', jsonb_build_object('servers', array(select id from servers), 'users', array(select id from users)),
  'Answer', array(select jsonb_build_object('id', s.id, 'users', (select jsonb_build_object('id', u.id,
    'servers', array(select jsonb_build_object('id', id) from servers where owner_id = u.id)) from users u where u.id = s.owner_id)) from servers s));
`
)

// TestPostgRESTConditionsSelectWhatSQLDoes tries many policies with one request. Each
// is then edited a little and tried again, and diff must report any row that a caller gains.
func TestPostgRESTConditionsSelectWhatSQLDoes(t *testing.T) {
	t.Parallel()
	const perFile = 100
	r := rand.New(rand.NewPCG(*pgSeed, 3))
	db := startDatabase(t, pgSchema(r))
	g := startRandomGate(t, servePostgREST(t, db, "api"))
	kinds, outcomes := map[string]int{}, map[string]int{}
	for range scaled(10) {
		policies, drawers := make([]pgPolicy, perFile), make([]*pgConditions, perFile)
		for i := range policies {
			drawers[i] = newPGConditions(r, i)
			policies[i] = pgPolicy{"servers": drawers[i].linked(i, "servers", "users"), "users": drawers[i].linked(i, "users", "servers")}
		}
		oldFile, before := g.checkSights(t, r, db, policies, kinds)
		for i, policy := range policies {
			drawers[i].edit(policy)
		}
		newFile, after := g.checkSights(t, r, db, policies, kinds)
		checkDiff(t, oldFile, newFile, before, after, outcomes)
		checkDiff(t, newFile, oldFile, after, before, outcomes)
	}
	t.Logf("conditions among the answers with rows: %v", kinds)
	t.Logf("diff: %v", outcomes)
	if len(kinds) != pgKinds || outcomes["widened, and a caller gains a row"] == 0 || outcomes["edited, and not widened"] == 0 {
		t.Errorf("the policies had %d kinds of condition, and too few edits of some sort", len(kinds))
	}
}

// linked draws an entry that has only conditions, and a relation to the other table.
func (d *pgConditions) linked(policy int, table, other string) *pgEntry {
	view := func(role string) pgView {
		return pgView{Roles: []string{role}, Rows: new(d.rows(pgTableNamed(table).columns, 1+d.IntN(3)/2, 2))}
	}
	e := &pgEntry{pgView: view("rest"), Relations: map[string]string{other + "!owner_id": fmt.Sprintf("p%d_%s", policy, other)}}
	if d.IntN(4) == 0 {
		e.ByRole = []pgView{view(pick(d.Rand, []string{"audit", "ops"}))}
	}
	return e
}

// edit makes one small change to the conditions on servers, or to one of their lookups.
func (d *pgConditions) edit(p pgPolicy) {
	rows, columns := pick(d.Rand, p["servers"].allRows()), pgTableNamed("servers").columns
	if lookups := rows.lookups(); lookups != nil && d.IntN(2) == 0 {
		l := pick(d.Rand, lookups)
		rows, columns = &l.Rows, pgLookupTables[slices.IndexFunc(pgLookupTables, func(table pgTable) bool { return table.name == l.From })].columns
		d.lookups = d.lookups[:slices.Index(d.lookups, l)] // a later one could close a cycle
	}
	switch t := pick(d.Rand, rows.tests()); {
	case d.IntN(8) == 0:
		*rows = (*rows)[1:]
	case t.anyOf != nil && d.IntN(2) == 0:
		t.anyOf = t.anyOf[1:]
	case t.anyOf != nil:
		t.anyOf[0] = d.rows(columns, 1, 1)
	case pgOrders[t.operator] != "" && t.values != nil && d.IntN(2) == 0:
		t.values = []string{pgValue(d.Rand, t.column.sqlType)}
	case pgOrders[t.operator] != "":
		t.operator = map[string]string{"gt": "gte", "gte": "gt", "lt": "lte", "lte": "lt"}[t.operator]
	case len(t.values) > 1:
		t.values = t.values[1:]
	default:
		*t = *d.test(t.column)
	}
}

// checkSights holds the gate to PostgreSQL under each policy. It gives their file, and
// what each caller sees under each.
func (g *gatedAPI) checkSights(t *testing.T, r *rand.Rand, db *demodb.Database, policies []pgPolicy, kinds map[string]int) (string, [][]pgSight) {
	entries := map[string]*pgEntry{}
	var sql strings.Builder
	for i, p := range policies {
		for table, e := range p {
			entries[fmt.Sprintf("p%d_%s", i, table)] = e
		}
		for _, caller := range pgCallers {
			fmt.Fprintf(&sql, pgThreeHopsSQL, p.viewQuery("servers", caller), p.viewQuery("users", caller))
		}
	}
	file, headers := pgFile(entries), g.pgHeaders()
	g.setPolicy(t, file)
	sights := slices.Collect(slices.Chunk(decodeLines[pgSight](t, query(t, db, sql.String())), len(pgCallers)))
	for i, p := range policies {
		for _, at := range r.Perm(len(pgCallers))[:2] {
			caller := pgCallers[at]
			rows := slices.Concat(*p.view("servers", caller).Rows, *p.view("users", caller).Rows)
			answer := get(t, g.Addr, fmt.Sprintf("/p%d/%s", i, pgThreeHops), headers[caller.schema]...)
			got, want := reasonOf(answer), pgCanonical(sights[i][at].Answer, false)
			if got == "" {
				got = pgCanonical([]byte(answer.Body), false)
			}
			if rows.lacksClaim(caller) {
				want = "claim_missing"
			}
			if got != want {
				t.Fatalf("caller %s got %s\nwant %s\n%s\nbackend got %s\n%s", caller.schema, got, want, answer.Body, answer.Header.Get("Content-Location"), pgFile(p))
			}
			for _, test := range rows.tests() {
				if strings.Contains(want, "servers") {
					kinds[test.kind()]++
				}
			}
		}
	}
	return file, sights
}

func decodeLines[T any](t *testing.T, lines []string) []T {
	t.Helper()
	all := make([]T, len(lines))
	for i, line := range lines {
		if err := json.Unmarshal([]byte(line), &all[i]); err != nil {
			t.Fatalf("%v in %.2000s", err, line)
		}
	}
	return all
}

func checkDiff(t *testing.T, oldFile, newFile string, before, after [][]pgSight, outcomes map[string]int) {
	printed, _ := rig.NewUser(t).Run("diff", "--json", rig.TempFile(t, "old.yaml", oldFile), rig.TempFile(t, "new.yaml", newFile))
	type change struct{ Configuration string }
	report := decodeLines[struct{ Widened, Narrowed []change }](t, []string{printed})[0]
	for i := range before {
		for _, table := range slices.Sorted(maps.Keys(before[i][0].IDs)) {
			name, gains := change{fmt.Sprintf("p%d_%s", i, table)}, false
			for at := range pgCallers {
				gains = gains || slices.ContainsFunc(after[i][at].IDs[table], func(id int) bool { return !slices.Contains(before[i][at].IDs[table], id) })
			}
			switch widened := slices.Contains(report.Widened, name); {
			case gains && !widened:
				t.Fatalf("a caller gains a row of %s, and diff reports no widening from\n%s\nto\n%s", name.Configuration, oldFile, newFile)
			case gains:
				outcomes["widened, and a caller gains a row"]++
			case widened:
				outcomes["widened, and no caller gains one of these rows"]++
			case slices.Contains(report.Narrowed, name):
				outcomes["edited, and not widened"]++
			}
		}
	}
}

// A list that is cut off would hide rows in silence, and would let a later lookup do so.
func TestPostgRESTLookupThatMaxRowsCutsOffIsNoAnswer(t *testing.T) {
	backend := servePostgREST(t, startDatabase(t, `
alter role postgres set pgrst.db_max_rows = 3;
create schema api;
create table api.members as select 'ann' as person, generate_series(1, 3) as org union select 'bo', generate_series(1, 4);
create table api.notes as select 1 as id, 1 as org;
create table api.tasks as select 7 as id, 1 as note;`), "api")
	g := startGatedAPI(t, backend, `
version: 1
dialect: postgrest
scope: ""
lookups:
  my_orgs: {from: members, column: org, rows: {person: {claim: sub}}}
  my_notes: {from: notes, column: id, rows: {org: {lookup: my_orgs}}}
custom:
  notes: {roles: [], rows: {org: {lookup: my_orgs}}}
  tasks: {roles: [], rows: {note: {lookup: my_notes}}}
`, "envoy-postgrest.yaml", rig.Env{"BACKEND_URL": "http://" + backend})
	if direct := get(t, backend, "/members?person=eq.bo"); direct.Status != http.StatusOK || strings.Count(direct.Body, "bo") != 3 {
		t.Fatalf("PostgREST does not cut the list: %d %s", direct.Status, direct.Body)
	}
	for person, want := range map[string]string{"ann": `200 [{"id":`, "bo": `503 {"code":"unavailable"`, "cy": "200 []"} {
		for _, table := range []string{"/notes", "/tasks"} {
			got := get(t, g.Addr, table, "Authorization: Bearer "+g.issuer.Sign(issuertest.Claims{"sub": person, "roles": []string{"rest"}}))
			if !strings.HasPrefix(fmt.Sprint(got.Status, " ", got.Body), want) {
				t.Errorf("%s on %s: got %d %s, want %s", person, table, got.Status, got.Body, want)
			}
		}
	}
}
