package policy_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// load parses a policy that has bare built-in roles. Its text starts on line 3.
func load(text string) (*policy.Policy, error) {
	return store.Parse([]store.File{{Name: "p", Data: []byte("version: 1\nscope: \"\"\n" + strings.TrimPrefix(text, "\n") + "\n")}})
}

func mustLoad(t testing.TB, text string) *policy.Policy {
	t.Helper()
	p, err := load(text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

const viewsPolicy = `
dialect: postgrest
parameters: [apikey]
roles:
  lead: {contains: [infra]}
custom:
  servers:
    roles: [support, infra, intern]
    columns: [id, name]
    rows: {tenant: {claim: tenant}, env: [prod, test]}
    relations: {users: users, "users!backup_id": users, ips: ips, inbox: inbox}
    byRole:
      - {roles: [intern], columns: [id], relationsRestricted: true, allowedRelations: [users, ips, ips.servers, users.groups.users]}
      - {roles: [infra, outsider], columns: "*", rows: {}, methods: [GET, POST]}
  users:
    roles: [hr]
    columns: [id, name]
    rows: {deleted_at: null}
    relations: {groups: groups, servers: servers}
    relationsRestricted: true
    allowedRelations: [groups, groups.users]
    byRole:
      - {roles: [hr], columns: [id, salary]}
  groups: {roles: [], relations: {users: users}}
  ips: {roles: [], relations: {servers: servers}, methods: [GET, POST, PATCH]}
  inbox: {roles: [], methods: [POST]}
`

// ask is a request that may be rewritten, by a caller of the tenant acme with API access.
func ask(roles, target string) policy.Request {
	return policy.Request{
		Roles: policy.NewRoles(append(strings.Fields(roles), "rest")...), Claims: policy.NewClaims([]byte(`{"iss":"main","tenant":"acme"}`)),
		Target: target, CanRewrite: true,
	}
}

// outcome is the target that the backend gets, decoded, or else the reason.
func outcome(d policy.Decision) string {
	if d.Reason != policy.Allowed || d.Forward == nil {
		return string(d.Reason)
	}
	target, _ := url.PathUnescape(d.Forward.Target)
	return target
}

type viewCase struct{ roles, target, want string }

func expectOutcomes(t *testing.T, p *policy.Policy, cases []viewCase) {
	t.Helper()
	for _, c := range cases {
		d := p.Decide(ask(c.roles, c.target), p)
		if got := outcome(d); got != c.want {
			t.Errorf("%s asks for %.100s:\n got %.200s\nwant %s", c.roles, c.target, got, c.want)
		}
		if d.Forward == nil {
			continue
		}
		if again := p.Decide(ask(c.roles, d.Forward.Target), p); outcome(again) != c.want {
			t.Errorf("%s follows the link %s to %s", c.roles, c.want, outcome(again))
		}
	}
}

const ownRows = "tenant=eq.acme&env=in.(prod,test)"

func TestTheViewAppliesAtEveryHop(t *testing.T) {
	expectOutcomes(t, mustLoad(t, viewsPolicy), []viewCase{
		{"support", "/servers", "/servers?select=id,name&" + ownRows},
		{"support", "/servers?select=n:name,*,id&id=gt.1&apikey=k", "/servers?select=n:name,id,name,id&id=gt.1&" + ownRows},
		{"support", "/servers?select=id,users!backup_id(*),ips(*)", "/servers?select=id,users!backup_id(id,name),ips(*)&" + ownRows + "&users.deleted_at=is.null"},
		{"", "/groups?select=users(groups(users(id)))", "/groups?select=users(groups(users(id)))&users.deleted_at=is.null&users.groups.users.deleted_at=is.null"},
		{"", "/ips?select=servers(count)", "/ips?select=servers(count())&servers.tenant=eq.acme&servers.env=in.(prod,test)"},
		{"", "/ips?select=count", "/ips?select=count"},
		{"support", "/servers?select=secret", "column_not_allowed"},
		{"support", "/servers?select=Name", "column_not_allowed"},
		{"support", "/servers?secret=eq.1", "column_not_allowed"},
		{"support", "/servers?or=(id.eq.1,not.and(secret.eq.1))", "column_not_allowed"},
		{"support", "/servers?order=secret", "column_not_allowed"},
		{"support", "/servers?select=users(salary)", "column_not_allowed"},
		{"support", "/servers?select=users()&order=users(salary)", "column_not_allowed"},
		{"support", "/servers?select=a:users(id),users(id)", "view_unenforceable"},
		{"support", "/servers?select=" + strings.Repeat("*,", 2048) + "id", "query_malformed"},
		{"support", "/servers?name=eq." + strings.Repeat("'", 17<<10), "target_too_long"},
		{"support", "/", "path_unknown"},
		{"support", "/rpc/servers", "path_unknown"},
	})
}

func TestOnlyTheCallersWholeConditionPassesOnAHiddenColumn(t *testing.T) {
	expectOutcomes(t, mustLoad(t, viewsPolicy), []viewCase{
		{"support", "/servers?env=in.(prod,test)&id=eq.1&tenant=eq.acme", "/servers?select=id,name&id=eq.1&" + ownRows},
		{"support", "/servers?tenant=eq.acme", "column_not_allowed"},
		{"support", "/servers?tenant=eq.globex&env=in.(prod,test)", "column_not_allowed"},
		{"support", "/servers?tenant=eq.acme&env=in.(prod)", "column_not_allowed"},
		{"support", "/servers?tenant=not.eq.acme&env=in.(prod,test)", "column_not_allowed"},
		{"support", "/servers?or=(tenant.eq.acme,env.in.(prod,test))", "column_not_allowed"},
		{"support", "/servers?deleted_at=is.null&select=users(id)", "column_not_allowed"},
	})
}

func TestTheFirstByRoleItemIsTheOnlyOne(t *testing.T) {
	expectOutcomes(t, mustLoad(t, viewsPolicy), []viewCase{
		{"infra", "/servers", "/servers"},
		{"lead", "/servers", "/servers"},
		{"infra intern", "/servers", "/servers?select=id&" + ownRows},
		{"outsider", "/servers", "configuration_role_missing"},
		{"infra hr", "/servers?select=users(*)", "/servers?select=users(id,salary)&users.deleted_at=is.null"},
		{"infra hr", "/servers?select=users(name)", "column_not_allowed"},
	})
}

func TestAPathPassesEachRestrictedListOnIt(t *testing.T) {
	expectOutcomes(t, mustLoad(t, viewsPolicy), []viewCase{
		{"infra", "/servers?select=users(groups())", "/servers?select=users(groups())&users.deleted_at=is.null"},
		{"infra", "/servers?select=groups(id)", "relation_not_allowed"},
		{"infra", "/servers?select=users!other_id(id)", "relation_not_allowed"},
		{"infra", "/servers?select=users:secrets(id)", "relation_not_allowed"},
		{"infra", "/servers?select=users(servers(id))", "relation_not_allowed"},
		{"infra", "/servers?select=users(groups(users(groups())))", "relation_not_allowed"},
		{"infra", "/servers?select=inbox(*)", "relation_not_allowed"},
		{"intern", "/servers?select=users!backup_id(id)", "relation_not_allowed"},
		{"intern", "/servers?select=users(groups())", "relation_not_allowed"},
		{"intern", "/servers?select=users(groups(users()))", "relation_not_allowed"},
		{"intern", "/servers?select=ips(servers(ips()))", "relation_not_allowed"},
	})
}

func TestARefusalDoesNotTellHiddenFromAbsent(t *testing.T) {
	p := mustLoad(t, viewsPolicy)
	words := func(format, name string) string {
		refusal := p.Decide(ask("support", fmt.Sprintf(format, name)), p).Refusal()
		return strings.ReplaceAll(refusal.Detail+" "+refusal.Hint, name, "X")
	}
	for _, c := range [][3]string{{"/servers?select=%s", "tenant", "absent"}, {"/servers?select=users(%s())", "servers", "absent"}} {
		if hidden, absent := words(c[0], c[1]), words(c[0], c[2]); hidden != absent {
			t.Errorf("%q and %q differ", hidden, absent)
		}
	}
}

// uncheckedSource is a source of entries that the files have not checked.
type uncheckedSource struct {
	*policy.Policy
	entries map[string]*policy.Entry
}

func (e uncheckedSource) Lookup(name string) (*policy.Configuration, error) {
	if entry := e.entries[name]; entry != nil {
		return e.Compile(entry), nil
	}
	return (&failing{Policy: e.Policy}).Lookup(name)
}

func TestEntriesFromElsewhereFailClosed(t *testing.T) {
	p := mustLoad(t, viewsPolicy)
	from := uncheckedSource{p, map[string]*policy.Entry{
		"hub":      {Name: "hub", Open: true, Relations: []policy.Link{{Name: "a", Configuration: "gone"}, {Name: "b", Configuration: "broken"}, {Name: "c", Configuration: "filtered"}}},
		"filtered": {Name: "filtered", Open: true, ViewFilter: "a=1"},
		"writable": {Name: "writable", Open: true, Columns: []string{"id"}, Methods: []string{"GET", "PUT"}},
	}}
	for target, want := range map[string]string{
		"/hub": "/hub", "/hub?select=a(*)": "relation_not_allowed", "/hub?select=b(*)": "unavailable", "/hub?select=c(*)": "unavailable",
		"/filtered": "unavailable", "/writable": "unavailable",
	} {
		if got := outcome(p.Decide(ask("", target), from)); got != want {
			t.Errorf("%s: got %s, want %s", target, got, want)
		}
	}
}

func TestWithoutARewriteOnlyThePrintedTargetPasses(t *testing.T) {
	p, r := mustLoad(t, viewsPolicy), ask("support", "/servers")
	r.CanRewrite = false
	first := p.Decide(r, p)
	if first.Reason != policy.Redirected || first.Allowed() {
		t.Fatalf("got %s", first.Reason)
	}
	r.Target = first.Forward.Target
	if second := p.Decide(r, p); !second.Allowed() || !second.Private {
		t.Errorf("%s gives %+v", r.Target, second)
	}
}

func TestARouteMustShowWhereItsNameIsInThePath(t *testing.T) {
	p := mustLoad(t, viewsPolicy)
	for target, want := range map[string]string{"/v1/ips": "/v1/ips", "/v1/other": "path_unknown", "/v1/ips/3": "path_unknown", "/rpc/ips": "path_unknown", "/groups": "path_malformed"} {
		r := ask("", target)
		r.Configuration = "ips"
		if got := outcome(p.Decide(r, p)); got != want {
			t.Errorf("%s: got %s, want %s", target, got, want)
		}
	}
}
