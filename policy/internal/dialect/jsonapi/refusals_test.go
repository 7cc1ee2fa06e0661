package jsonapi_test

import (
	"cmp"
	"errors"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
	"github.com/squidgate/squidgate/policy/internal/dialect/jsonapi"
	"github.com/squidgate/squidgate/policy/internal/query"
)

func TestAHiddenColumnIsRefusedWhereverItStands(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.ColumnNotAllowed,
		"/servers?fields[Server]=secret", "/servers?fields[Server]=name&fields[Server]=secret", "/servers?sort=-secret", "/servers?filter[secret]=x",
		"/servers?filter[owner.secret]=x", "/servers?sort=owner.secret", "/servers?include=owner&fields[User]=secret", "/servers?fields[User]=secret",
		// A relation that is not allowed shows no ids either.
		"/servers?fields[Server]=site", "/servers?filter[site]=1", "/sites?filter[Manager]=1",
		// A server sorts by a relation in that table's own order, whichever column that is by.
		"/servers?sort=owner",
		// Only the caller's whole condition may be repeated, and only at its own hop.
		"/servers?filter[tenant]=other", "/ips?filter[live]=true", "/servers?filter[owner.tenant]=acme",
	)
}

func TestEveryUseOfARelationIsChecked(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.RelationNotAllowed,
		"/servers?include=site", "/servers?include=owner&include=other", "/servers?include=owner.site.parent", "/servers?sort=site.id",
		"/servers?filter[site.id]=1", "/servers?filter[other.name]=x",
	)
}

func TestAnOperatorIsNotTakenForARelation(t *testing.T) {
	c := dialecttest.NewCaller(t, views)
	c.Refuses(t, policy.ParameterNotAllowed,
		"/sites?filter[id.in]=1,2", "/sites?filter[id.any]=1", "/sites?filter[size.gt]=1", "/servers?filter[name.sounds]=x", "/servers?filter[owner.name.icontains]=x",
		// A hidden column, a closed relation and a name that does not exist look alike.
		"/servers?filter[tenant.in]=1", "/servers?filter[site.in]=1", "/servers?filter[other.in]=1",
	)
	c.Forwards(t, map[string]string{"/sites?filter[parent.range]=1": "/sites?filter[parent.range]=1&fields[User]=id"})
}

func TestAParameterCannotStandForTheViewsFilter(t *testing.T) {
	dialecttest.NewCaller(t, views+"  apps: {roles: [rest], rows: {client: a}}").Refuses(t, policy.ParameterNotAllowed, "/apps?client=b")
}

func TestOnlyEqualityIsPrinted(t *testing.T) {
	for _, c := range rows.Samples() {
		tree := query.NewTree()
		c.Values = c.Values[:min(1, len(c.Values))]
		tree.Root.View.Conditions = []rows.Condition{c}
		if printed, err := tree.Print(jsonapi.Dialect{}); (err == nil) != (c.Op == rows.In) {
			t.Errorf("%s: got %q, %v", c, printed, err)
		}
	}
	tree := query.NewTree()
	tree.Root.View.Conditions = []rows.Condition{{Op: rows.In, Column: "a"}}
	if printed, err := tree.Print(jsonapi.Dialect{}); err == nil {
		t.Errorf("a list of no values is printed as %q", printed)
	}
}

func TestHiddenRowsCannotBeProbed(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.ViewUnenforceable,
		"/servers/3", "/servers?include=ips", "/servers?fields[Server]=ips", "/servers?filter[ips]=1", "/servers?filter[ips.id]=1", "/servers?sort=ips.id",
	)
}

func TestAViewThatJSONAPICannotSpellIsRefused(t *testing.T) {
	for _, view := range []string{`rows: {gone: null}`, `rows: {a: ""}`, `rows: {search: x}`, `rows: {a__b: x}`, `rows: {"a b": x}`, `columns: ["a,b"]`} {
		dialecttest.NewCaller(t, views+"  odd: {roles: [rest], "+view+"}").Refuses(t, policy.ViewUnenforceable, "/odd")
	}
}

func TestOtherPathsAreUnknown(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.PathUnknown, "/sites/1/manager", "/sites/1/relationships/manager", "/sites/1.api", "/")
}

func TestOtherParametersAreRefused(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.ParameterNotAllowed,
		"/sites?filter=", "/sites?filter[search]=x", "/sites?filter[a][gt]=1", "/sites?format=api", "/sites?Include=manager", "/sites?include[]=manager",
		"/sites?page[filter[a]]=1", "/sites?fields[site]=name", "/servers?fields[servers]=name", "DELETE /sites/1?filter[name]=x",
	)
}

func TestWhatServersReadDifferentlyIsMalformed(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.QueryMalformed,
		"/sites?filter[a]=1&filter[a]=2", "/sites?page[size]=1&page[size]=2", "/sites?filter[a]=", "/sites?filter[manager__secret]=x",
		"/sites?sort=manager--secret", "/sites?sort=--a", "/sites?sort=?", "/sites?include=%2Ball", "/sites?include=parent.", "/sites?fields[sites]=*",
		"/sites?fields[]=a", "/sites?sort=a;include=manager",
	)
}

func TestLimits(t *testing.T) {
	dialecttest.NewCaller(t, views).Refuses(t, policy.QueryMalformed,
		"/sites?include="+strings.Repeat("parent.", 16)+"parent",
		"/sites?sort="+strings.Repeat("a,", 1024)+"a",
		"/servers?sort="+strings.Repeat("id,", 1023)+"id",
		"/sites?fields[sites]="+strings.Repeat("a,", 4096)+"a",
	)
}

func TestKeysThatAServerMayReadCannotBeParameters(t *testing.T) {
	for key, want := range map[string]bool{"filter": true, "Sort": true, "page[x]": true, "xfilter[a]": true, "format": true, "locale": false} {
		if got := (jsonapi.Dialect{}).OwnsKey(key); got != want {
			t.Errorf("%s: got %v", key, got)
		}
	}
}

func TestAFilterOnTheIDIsAnItemUnlessTheIDIsAColumn(t *testing.T) {
	const notes = views + "  notes: {roles: [rest], rows: {tenant: acme}}\n  me: {roles: [rest], rows: {id: 7}}\n"
	c := dialecttest.NewCaller(t, notes)
	c.Refuses(t, policy.ViewUnenforceable, "/notes?filter[id]=3")
	for target, want := range map[string]bool{"/servers/3": true, "/notes/3": false, "/notes?filter[id]=3": false} {
		if hint := c.Decide(t, target).Refusal().Hint; strings.Contains(hint, "filter[id]") != want {
			t.Errorf("%s: the hint must name filter[id] only where that passes: %s", target, hint)
		}
	}
	c.Forwards(t, map[string]string{
		"/servers?filter[id]=3": servers + "&filter[id]=3&fields[Server]=name" + notUsers,
		"/notes?sort=id":        "/notes?filter[tenant]=acme&sort=id",
		"/me":                   "/me?filter[id]=7",
		"/me?filter[id]=7":      "",
	})
	dialecttest.NewCaller(t, notes+"backendFilters: [items]").Forwards(t, map[string]string{"/notes?filter[id]=3": "/notes?filter[tenant]=acme&filter[id]=3"})
}

func TestViewsThatCannotBeEnforcedWholeGetWarnings(t *testing.T) {
	const open = "  open: {roles: [a], rows: {x: 1}, byRole: [{roles: [b], rows: {}}]}\n"
	for _, c := range []struct {
		entry, text string
		count       int
	}{
		{"", "a plain read of \"jobs\" gets view_unenforceable", 1},
		{"{roles: [a], rows: {gone: null}}", "'gone' is null", 1},
		{"{roles: [a], relations: {r: open}}", "may list the ids", 1},
		{"{roles: [a], relations: {r: users}}", "may list the ids", 0},
		{"{roles: [a], columns: [id], relations: {r: open}}", "may list the ids", 0},
		{`{roles: [a], columns: [id], relations: {r: open}, byRole: [{roles: [c], columns: "*"}]}`, "may list the ids", 1},
		{`{roles: [a], columns: [id], relations: {r: open}, byRole: [{roles: [b], columns: "*"}]}`, "may list the ids", 0},
	} {
		if got := dialecttest.NewCaller(t, views+open+"  odd: "+cmp.Or(c.entry, "{roles: [a]}")).Warnings(c.text); len(got) != c.count {
			t.Errorf("%s: got %v", c.entry, got)
		}
	}
}

func TestAWriteThatLeavesARowIsAlsoARead(t *testing.T) {
	c := dialecttest.NewCaller(t, views+"  inbox: {roles: [rest], methods: [POST, DELETE]}")
	c.Refuses(t, policy.MethodNotAllowed, "POST /inbox")
	c.Forwards(t, map[string]string{"DELETE /inbox/1": ""})
}

// failing cannot tell what one configuration is.
type failing struct {
	*policy.Policy
	name string
}

func (f failing) Lookup(name string) (*policy.Configuration, error) {
	if name == f.name {
		return nil, errors.New("no answer")
	}
	return f.Policy.Lookup(name)
}

func TestARelatedTypeThatCannotBeLookedUpStopsTheRequest(t *testing.T) {
	c := dialecttest.NewCaller(t, views)
	for _, c.Request.Target = range []string{"/users", "/servers?include=owner.site", "/servers?filter[owner.site.in]=1", "/users?fields[sites]=id"} {
		if d := c.Policy.Decide(c.Request, failing{c.Policy, "sites"}); d.Reason != policy.Unavailable {
			t.Errorf("%s: got %s %+v", c.Request.Target, d.Reason, d.Forward)
		}
	}
}
