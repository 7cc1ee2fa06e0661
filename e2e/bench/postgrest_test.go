//go:build linux

package bench

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/testkit/demodb"
)

// notesSQL makes 500,000 notes of 1,000 organisations, each with one member. The roles
// usual and best have the same rule as row-level security, written in two ways.
const notesSQL = `
create table members (user_id text, org_id int, primary key (user_id, org_id));
insert into members select 'account-' || n, n from generate_series(0, 999) n;
create table notes (id int primary key, org_id int not null, title text not null);
insert into notes select n, n % 1000, 'Note number ' || n from generate_series(1, 500000) n;
create index on notes (org_id, id);
create view tenant_notes as select * from notes;

create role usual;
create role best;
grant select on members, notes to usual, best;
alter table notes enable row level security;
create policy usual on notes to usual using (org_id in (
  select org_id from members where user_id = current_setting('request.jwt.claims', true)::json ->> 'sub'));
create policy best on notes to best using (org_id = any (array(
  select org_id from members where user_id = current_setting('request.jwt.claims', true)::json ->> 'sub')));
vacuum analyze;
`

// tenant_notes finds a caller's organisation in its token, and notes looks it up.
const notesPolicy = `version: 1
dialect: postgrest
lookups:
  my_orgs: {from: members, column: org_id, rows: {user_id: {claim: sub}}}
custom:
  tenant_notes: {roles: [], columns: [id, title], rows: {org_id: {claim: org}}}
  notes: {roles: [], columns: [id, title], rows: {org_id: {lookup: my_orgs}}}
`

// The two reads, without their table.
const (
	firstTwenty = "?select=id,title&order=id&limit=20"
	allRows     = "?select=id,title&order=id"
)

// stack is a way to PostgREST.
type stack struct {
	address string
	pids    []int
	// request gives an account's target and its token, if it sends one.
	request func(account int, read string) (target, token string)
}

// notesAPI is PostgREST with the notes, reached with no proxy and no token.
type notesAPI struct {
	stack
	client *http.Client
}

func startNotes(b *testing.B) *notesAPI {
	db, err := demodb.Start()
	check(b, err)
	b.Cleanup(db.Stop)
	check(b, db.Run(notesSQL))
	api, err := db.ServeWith([]string{
		"PGRST_JWT_SECRET=" + string(issuer().KeySet()), "PGRST_JWT_AUD=" + issuertest.Audience,
		"PGRST_JWT_CACHE_MAX_LIFETIME=3600", "PGRST_DB_POOL_MAX_IDLETIME=3600",
	}, rig.FreeAddr(b), "public")
	check(b, err)
	b.Cleanup(api.Stop)
	filtered := func(account int, read string) (target, token string) {
		return fmt.Sprintf("/tenant_notes%s&org_id=eq.%d", read, account), ""
	}
	return &notesAPI{stack{api.Addr, []int{db.PID(), api.PID()}, filtered}, newClient(b)}
}

// asMember asks for all of a table, with a token that names a role of the database.
func asMember(table, role string) func(int, string) (string, string) {
	return func(account int, read string) (target, token string) {
		claims := claimsOf(account, standard.roles)
		claims["org"], claims["role"] = account, role
		return "/" + table + read, issuer().Sign(claims)
	}
}

func (n *notesAPI) behindEnvoy(b *testing.B) stack {
	envoy := configAlone(b).Backend(n.address).Start()
	return stack{envoy.Addr, []int{n.pids[0], n.pids[1], envoy.PID()}, n.request}
}

func (n *notesAPI) behindGate(b *testing.B, table, lookupTTL string) stack {
	gate := startGate(b, policyEnv(b, notesPolicy).With(rig.Env{"BACKEND_URL": "http://" + n.address, "LOOKUP_TTL": lookupTTL, "FORWARD_TOKEN": "false"}))
	envoy := withoutAccessLog(rig.NewConfig(b, "envoy-postgrest.yaml", gate.Gate)).Backend(n.address).Start()
	return stack{envoy.Addr, []int{n.pids[0], n.pids[1], envoy.PID(), gate.PID()}, asMember(table, "")}
}

func (n *notesAPI) underRowSecurity(role string) stack {
	return stack{n.address, n.pids, asMember("notes", role)}
}

// reading has each of some accounts read once in a round. Each must get what PostgREST
// gives for a filter on its organisation.
func (n *notesAPI) reading(b *testing.B, name string, through stack, read string, perRound int) entrant {
	targets, tokens, bodies := make([]string, perRound), make([]string, perRound), make([]string, perRound)
	for i := range perRound {
		target, _ := n.request(i, read)
		want, err := get(n.client, n.address, target, "")
		if err != nil || want.Status != http.StatusOK || want.Body == "[]" {
			b.Fatalf("%s: %v %s", target, err, want.Body)
		}
		bodies[i] = want.Body
		targets[i], tokens[i] = through.request(i, read)
	}
	return entrant{name: name, pids: through.pids, perRound: perRound, callers: 8, request: func(i int) error {
		i %= perRound
		got, err := get(n.client, through.address, targets[i], tokens[i])
		if err == nil && got.Body != bodies[i] {
			err = fmt.Errorf("%s: %s gave %d %.300s", name, targets[i], got.Status, got.Body)
		}
		return err
	}}
}

// BenchmarkPostgREST measures the whole path, and then a membership rule beside
// row-level security. CPU times are those of PostgreSQL, PostgREST, Envoy and the gate.
func BenchmarkPostgREST(b *testing.B) {
	const many, some, few = 200, 64, 4
	n := startNotes(b)
	compareWithLatency(b,
		n.reading(b, "PostgREST alone", n.stack, firstTwenty, many),
		n.reading(b, "With Envoy", n.behindEnvoy(b), firstTwenty, many),
		n.reading(b, "With Envoy and squidgate", n.behindGate(b, "tenant_notes", "2s"), firstTwenty, many),
	)

	best, usual := n.underRowSecurity("best"), n.underRowSecurity("usual")
	cached, fetched := n.behindGate(b, "notes", "10m"), n.behindGate(b, "notes", "1ms")
	var entrants []entrant
	for _, read := range [][2]string{{"500 rows", allRows}, {"20 rows", firstTwenty}} {
		entrants = append(entrants,
			n.reading(b, read[0]+": the best rule", best, read[1], some).asBase(),
			n.reading(b, "The usual rule", usual, read[1], few),
			n.reading(b, "squidgate, lookup cached", cached, read[1], some),
			n.reading(b, "squidgate, lookup fetched", fetched, read[1], some),
		)
	}
	compareWithLatency(b, entrants...)
}
