package backends

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// TestPostgRESTTeamExampleWithRealClients runs each client against "squidgate dev", on fresh rows.
func TestPostgRESTTeamExampleWithRealClients(t *testing.T) {
	example := func(name string) string { return rig.Path("examples/postgrest/team/" + name) }
	schema, user := rig.ReadFile(t, example("schema.sql")), rig.NewUser(t)
	for _, args := range [][]string{{"validate", "--strict", example("policy.yaml")}, {"test", "--fail-on-untested", "-p", example("policy.yaml"), example("policy-tests.yaml")}} {
		if printed, status := user.Run(args...); status != 0 {
			t.Errorf("%s exits %d: %s", args[0], status, printed)
		}
	}

	db := startDatabase(t, schema)
	dev := user.StartDev("http://"+servePostgREST(t, db, "team"), example("policy.yaml"), "--strip-prefix", "/rest/v1")
	args := []string{"http://" + dev.Addr, user.DevToken("--roles", "member", "--subject", "ann"), user.DevToken("--roles", "member", "--subject", "bo")}
	python := exec.CommandContext(t.Context(), "python3", append([]string{"-B", "clients/team.py"}, args...)...)
	python.Env = []string{"PYTHONPATH=" + os.Getenv("SERVERS_DIR")}
	for _, c := range []struct {
		name    string
		command *exec.Cmd
		// left is the titles in the table afterwards, other than those that it starts with.
		left string
	}{
		{"Python", python, "D E F"},
		{"react-admin", nodeCommand(t, "CLIENTS_DIR", "clients/react-admin.mjs", args...), ""},
		// This one comes last: in it ann leaves the team, and the gate remembers that for a moment.
		{"supabase-js", nodeCommand(t, "SUPABASE_DIR", "supabase/team.mjs", args...), "A B C F"},
	} {
		t.Run(c.name, func(t *testing.T) {
			query(t, db, "drop schema team cascade;"+schema)
			const original = "select notes from team.notes where id < 10 order by id"
			before := query(t, db, original)
			if printed, err := c.command.CombinedOutput(); err != nil || !strings.Contains(string(printed), "all answers were right") {
				t.Fatalf("%v\n%s", err, printed)
			}
			if left := strings.Join(query(t, db, "select title from team.notes where id >= 10 and author = 'ann' order by title"), " "); left != c.left {
				t.Errorf("it leaves the notes %q, want %q", left, c.left)
			}
			if after := query(t, db, original); !slices.Equal(after, before) {
				t.Errorf("it changes %v to %v", before, after)
			}
		})
	}
}

// Node's fetch takes 16 KiB of headers, and PostgREST repeats the printed request in one.
func TestPostgRESTLongRequestsSuitNodesFetch(t *testing.T) {
	var columns, ids []string
	for i := range 600 {
		columns = append(columns, fmt.Sprint("a_column_with_a_long_name_", i))
	}
	for i := range 150 {
		ids = append(ids, fmt.Sprintf("00000000-0000-4000-8000-%012d", i))
	}
	backend := servePostgREST(t, startDatabase(t, fmt.Sprintf(`create schema api;
create table api.wide (%s int); insert into api.wide default values;
create table api.notes (id uuid primary key, parent uuid references api.notes); insert into api.notes values ('%s');`, strings.Join(columns, " int, "), ids[149])), "api")
	g := startGatedAPI(t, backend, fmt.Sprintf(`{version: 1, dialect: postgrest, scope: "", custom: {
  wide: {roles: [], columns: %s}, notes: {roles: [], rows: {id: {claim: ids}}, relations: {parent: notes}}}}`, pgJSON(columns)), "envoy-postgrest.yaml", nil)
	const script = `fetch(process.argv[1], {headers: {Authorization: "Bearer " + process.argv[2]}}).then((r) => r.text()).then(console.log, (e) => console.log(e.cause.code))`
	fetch := func(address, target, token string) string {
		printed, err := exec.CommandContext(t.Context(), "node", "-e", script, "http://"+address+target, token).CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, printed)
		}
		return string(printed)
	}
	token := g.issuer.Sign(issuertest.Claims{"roles": []string{"rest"}, "ids": ids})
	for target, want := range map[string]string{"/wide": columns[599], "/notes?select=id,parent(parent(id))": ids[149]} {
		if got := fetch(g.Addr, target, token); !strings.Contains(got, want) {
			t.Errorf("%s: got %.300s", target, got)
		}
	}
}
