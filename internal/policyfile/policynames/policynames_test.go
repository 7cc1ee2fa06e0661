package policynames_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// everyKind has a name of each kind in an entry, and another that stands only in
// a byRole item or in an account.
const everyKind = `version: 1
scope: ""
dialect: postgrest
paths: ["/v2/*/{configuration}", "/{configuration}"]
roles:
  lead: {contains: [staff]}
accounts:
  billing: {issuer: "https://accounts.example", claims: {client_id: billing}, roles: [robot]}
custom:
  users: {roles: [hr], columns: [id]}
  servers:
    roles: [ops]
    columns: [id, name]
    rows: {team: {claim: team}}
    relations: {users: users}
    byRole:
      - roles: [auditor]
        columns: [id, cost]
        rows: {site: {claim: site, issuer: "https://rows.example"}}
`

func parse(t *testing.T, text string) *policy.Policy {
	t.Helper()
	p, err := policyfile.Parse([]policyfile.File{{Name: "policy.yaml", Data: []byte(text)}})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestEachListHasTheNamesOfByRoleItemsAndAccountsToo(t *testing.T) {
	p := parse(t, everyKind)
	for _, c := range []struct {
		got  []string
		want string
	}{
		{policynames.Configurations(p), "servers users"},
		{policynames.Accounts(p), "billing"},
		{policynames.Roles(p), "auditor defaultAccess hr lead ops rest robot staff"},
		{policynames.Relations(p), "users"},
		{policynames.Columns(p), "cost id name"},
		{policynames.RowClaimsOf(p.Entry("servers")), "site team"},
		{policynames.RowClaimsOf(p.Entry("users")), ""},
		{policynames.Claims(p), "client_id site team"},
		{policynames.Issuers(p), "https://accounts.example https://rows.example"},
		{policynames.Paths(p), "/servers /users /v2/any/servers /v2/any/users"},
	} {
		if got := slices.Compact(slices.Sorted(slices.Values(c.got))); !slices.Equal(got, strings.Fields(c.want)) {
			t.Errorf("got %q, want %s", got, c.want)
		}
	}
}

func TestChangingAListLeavesThePolicyAlone(t *testing.T) {
	p := parse(t, everyKind)
	clear(policynames.Columns(p))
	if got := p.Entry("servers").Columns; !slices.Equal(got, []string{"id", "name"}) {
		t.Errorf("the columns are now %q", got)
	}
}

func TestPathToUsesTheTemplateThatIsWrittenFirst(t *testing.T) {
	if got := policynames.PathTo(parse(t, everyKind), "servers", "x"); got != "/v2/x/servers" {
		t.Errorf("got %s", got)
	}
	if got := policynames.PathTo(parse(t, "version: 1\npaths: []\n"), "servers", "x"); got != "" {
		t.Errorf("with no template: got %s", got)
	}
}
