//go:build linux

package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/policy"
)

// rewriting is one read in a dialect, and what the backend must get for it. In
// both, {n} stands for the account's number and {tenant} for its claim.
type rewriting struct {
	dialect          policy.Dialect
	target, narrowed string
	// ipRows is the condition on ips, in a dialect that can put one on an included list.
	ipRows string
}

const tenantRows = "{tenant: {claim: tenant}}"

var (
	postgrestRead = rewriting{
		dialect:  policy.PostgREST,
		target:   "/servers?select=*,users(name),ips(*)&id=gt.{n}&order=name.desc&limit=10",
		narrowed: "/servers?select=id,name,env,owner_id,users(name),ips(id,address)&id=gt.{n}&tenant=eq.{tenant}&order=name.desc&limit=10&ips.tenant=eq.{tenant}",
		ipRows:   tenantRows,
	}
	odataRead = rewriting{
		dialect: policy.OData,
		target:  "/servers?$expand=users($select=name),ips&$filter=id%20gt%20{n}&$orderby=name%20desc&$top=10",
		narrowed: "/servers?$select=id,name,env,owner_id&$filter=tenant%20eq%20%27{tenant}%27%20and%20id%20gt%20{n}" +
			"&$orderby=name%20desc&$expand=users($select=name),ips($select=id,address)&$top=10",
		ipRows: "{}",
	}
	jsonapiRead = rewriting{
		dialect: policy.JSONAPI,
		target:  "/servers?include=users,ips&fields%5Busers%5D=name&filter%5Bname%5D=web{n}&sort=-name&page%5Blimit%5D=10",
		narrowed: "/servers?filter%5Btenant%5D={tenant}&filter%5Bname%5D=web{n}&include=users,ips&fields%5Bips%5D=address" +
			"&fields%5Bservers%5D=env,ips,name,owner_id,users&fields%5Busers%5D=name&sort=-name&page%5Blimit%5D=10",
		ipRows: "{}",
	}
)

func (r rewriting) env(b *testing.B) rig.Env {
	var roles []string
	for team := range teams {
		roles = append(roles, teamRole(team))
	}
	return policyEnv(b, fmt.Sprintf(`version: 1
dialect: %s
custom:
  servers:
    roles: [%s]
    columns: [id, name, env, owner_id]
    rows: %s
    relations: {users: users, ips: ips}
  users: {roles: [hr], columns: [id, name]}
  ips: {roles: [infra], columns: [id, address], rows: %s}
`, r.dialect, strings.Join(roles, ", "), tenantRows, r.ipRows))
}

// calls gives each account a token, a tenant and a target of its own.
func (r rewriting) calls(b *testing.B) []call {
	calls := make([]call, accounts)
	for i := range calls {
		claims, tenant := claimsOf(i, standard.roles), fmt.Sprint("tenant-", i)
		claims["tenant"] = tenant
		fill := strings.NewReplacer("{n}", strconv.Itoa(i), "{tenant}", tenant).Replace
		calls[i] = newCall(b, i, claims, fill(r.target), answer{http.StatusOK, fill(r.narrowed), subject(i), "servers"})
	}
	return calls
}

// BenchmarkViews has the gate parse each target, narrow it to the caller's view
// and print it again.
func BenchmarkViews(b *testing.B) {
	entrants := []entrant{startBaseline(b).asked("The empty server", postgrestRead.calls(b), quick)}
	for _, read := range []rewriting{postgrestRead, odataRead, jsonapiRead} {
		name, calls := "`"+string(read.dialect)+"`", read.calls(b)
		entrants = append(entrants, startGate(b, read.env(b)).asked(name, calls, quick))
		if before := os.Getenv("BEFORE"); before != "" {
			entrants = append(entrants, startBinary(b, before, read.env(b)).asked("BEFORE, "+name, calls, quick))
		}
	}
	entrants = append(entrants, alternativesAndALookup(b, "numbers", "41%03d"), alternativesAndALookup(b, "UUIDs", `"00000000-0000-4000-8000-%012d"`))
	compare(b, append(entrants, checkedInsert(b)...)...)
}

// alternativesAndALookup has the gate print three alternatives and a cached lookup of 20 ids,
// which asJSON writes.
func alternativesAndALookup(b *testing.B, kind, asJSON string) entrant {
	const policy = `version: 1
dialect: postgrest
lookups:
  my_orgs: {from: members, column: org_id, rows: {user_id: {claim: sub}}}
custom:
  notes:
    roles: []
    columns: [id, title]
    rows:
      org_id: {lookup: my_orgs}
      anyOf: [{author: {claim: sub}}, {shared: true, status: {not: draft}}, {rank: {gte: 90}}]
`
	var ids, members []string
	for i := range 20 {
		id := fmt.Sprintf(asJSON, i)
		ids, members = append(ids, strings.Trim(id, `"`)), append(members, `{"org_id":`+id+`}`)
	}
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Range", "0-19/20")
		fmt.Fprint(w, "[", strings.Join(members, ","), "]")
	}))
	b.Cleanup(backend.Close)

	calls := make([]call, accounts)
	for i := range calls {
		narrowed := fmt.Sprintf("/notes?select=id,title&id=gt.%d&org_id=in.(%s)&or=(author.eq.%s,and(shared.eq.true,status.neq.draft),rank.gte.90)&limit=10",
			i, strings.Join(ids, ","), subject(i))
		calls[i] = newCall(b, i, claimsOf(i, standard.roles), fmt.Sprintf("/notes?id=gt.%d&limit=10", i), answer{http.StatusOK, narrowed, subject(i), "notes"})
	}
	gate := startGate(b, policyEnv(b, policy).With(rig.Env{"BACKEND_URL": backend.URL, "LOOKUP_TTL": "10m"}))
	return gate.asked("Three alternatives and a cached lookup of 20 "+kind, calls, quick)
}
