package jsonapi_test

import (
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

// views hides rows in servers, ips and jobs. Users and staff have one type.
const views = `
version: 1
dialect: jsonapi
scope: ""
parameters: [client]
custom:
  servers:
    roles: [rest]
    resourceType: Server
    columns: [id, name]
    rows: {tenant: {claim: tenant}}
    relations: {owner: users, admin: staff, ips: ips, site: sites}
    relationsRestricted: true
    allowedRelations: [owner, owner.site, admin, ips]
  users:
    roles: [rest]
    resourceType: User
    columns: [id, name, email]
    relations: {site: sites}
  staff:
    roles: [hr]
    resourceType: User
    columns: [id, name, phone]
  ips:
    roles: [rest]
    columns: [id]
    rows: {live: true, zone: 2}
  jobs:
    roles: [rest]
    columns: [id, state]
    rows: {state: [new, done], tenant: {claim: tenant}}
  sites:
    roles: [rest]
    methods: [GET, POST, PATCH, DELETE]
    relations: {parent: sites, manager: users}
`

const (
	servers = "/servers?filter[tenant]=acme"
	// These are the field sets of the types that a request does not include.
	notSites = "&fields[sites]=id"
	notIps   = "&fields[ips]=id" + notSites
	notUsers = "&fields[User]=id" + notIps
)

func TestTheViewIsWrittenIntoTheRequest(t *testing.T) {
	dialecttest.NewCaller(t, views).Forwards(t, map[string]string{
		"/servers":                      servers + "&fields[Server]=name" + notUsers,
		"/servers?fields[Server]=":      servers + "&fields[Server]=id" + notUsers,
		"/ips":                          "/ips?filter[live]=true&filter[zone]=2&fields[ips]=id",
		"/users/3":                      "/users/3?fields[User]=email,name" + notSites,
		"/users/?fields%5BUser%5D=name": "/users/?fields[User]=name" + notSites,

		"/servers?page[size]=2&sort=-name,id&filter[name]=a+b&client=1": servers + "&filter[name]=a b&fields[Server]=name" + notUsers + "&sort=-name,id&page[size]=2&client=1",
		"/servers?filter[owner.name]=x&sort=owner.site.city":            servers + "&filter[owner.name]=x&fields[Server]=name" + notUsers + "&sort=owner.site.city",
		"/servers?include=owner":                                        servers + "&include=owner&fields[Server]=name,owner&fields[User]=email,name" + notIps,
		"/servers?include=owner&include=owner.site":                     servers + "&include=owner.site&fields[Server]=name,owner&fields[User]=email,name,site&fields[ips]=id",

		"POST /sites?include=manager": "/sites?include=manager&fields[User]=email,name",
		"DELETE /sites/1?client=a":    "/sites/1?fields[User]=id&client=a",
	})
}

func TestViewsOfOneTypeIntersect(t *testing.T) {
	c := dialecttest.NewCaller(t, views)
	c.Forwards(t, map[string]string{"/servers?include=owner,admin": servers + "&include=owner,admin&fields[Server]=admin,name,owner&fields[User]=name" + notIps})
	c.Refuses(t, policy.ColumnNotAllowed,
		"/servers?include=owner,admin&fields[User]=email", "/servers?include=owner,admin&fields[User]=phone",
		// A server that included admin by default would show its email.
		"/servers?include=owner&fields[Server]=owner,admin",
	)
}

func TestATypeThatMayBeIncludedUnaskedShowsOnlyItsID(t *testing.T) {
	dialecttest.NewCaller(t, views+"  racks: {roles: [rest], columns: [id], relations: {site: sites}, relationsRestricted: true}").Forwards(t, map[string]string{
		"/sites":                        "/sites?fields[User]=id",
		"/sites?fields[User]=name":      "/sites?fields[User]=id",
		"/servers?fields[Server]=owner": servers + "&fields[Server]=owner" + notUsers,
		"/servers?fields[Server]=name":  servers + "&fields[Server]=name" + notUsers,
		// The users are two hops away, behind a closed relation.
		"/racks": "/racks?fields[User]=id&fields[racks]=id" + notSites,

		"/sites?include=":                 "/sites?include=&fields[User]=id",
		"/sites?include=&include=manager": "/sites?include=manager&fields[User]=email,name",
	})
}

func TestAFieldIsSentAsThePolicySpellsIt(t *testing.T) {
	c := dialecttest.NewCaller(t, views+"  hosts: {roles: [rest], columns: [host_name, a-b], rows: {org_id: 1}, relations: {main_staff: staff}}")
	const hosts, rest = "/hosts?filter[org_id]=1", "&fields[User]=id&fields[hosts]=a-b,host_name"
	c.Forwards(t, map[string]string{
		"/hosts?fields[hosts]=host-name,a-b":       hosts + rest,
		"/hosts?filter[hostName]=a&sort=host-name": hosts + "&filter[host_name]=a" + rest + "&sort=host_name",
		"/hosts?include=main-staff":                hosts + "&include=main_staff&fields[User]=name,phone&fields[hosts]=a-b,host_name,main_staff",
	})
	c.Refuses(t, policy.ColumnNotAllowed, "/hosts?fields[hosts]=a_b", "/hosts?fields[hosts]=root-password", "/hosts?sort=main-staff")
	c.Refuses(t, policy.QueryMalformed, "/hosts?filter[host-name]=a&filter[host_name]=b")
}

func TestAnUnaskedIncludeOfTheRootsOwnTypeNeedsAFieldSet(t *testing.T) {
	c := dialecttest.NewCaller(t, views+`
  folders: {roles: [rest], rows: {live: true}, relations: {parent: folders, site: sites}}
  people: {roles: [rest], resourceType: User, relations: {boss: staff}}
  pages: {roles: [a], columns: [id], relations: {parent: pages}, byRole: [{roles: [a], columns: "*"}]}`)
	c.Refuses(t, policy.ViewUnenforceable, "/folders", "/folders?include=", "/folders?fields[folders]=parent", "/people", "/people/1")
	c.Forwards(t, map[string]string{
		"/folders?fields[folders]=name": "/folders?filter[live]=true&fields[User]=id&fields[folders]=name" + notSites,
		"/folders?include=site":         "/folders?filter[live]=true&include=site&fields[User]=id",
		"/people?include=boss":          "/people?include=boss&fields[User]=name,phone",
	})
	if got := c.Warnings("unasked"); len(got) != 2 {
		t.Errorf("want warnings for folders and people, got %v", got)
	}
}

func TestBothFiltersOnOneFieldHold(t *testing.T) {
	c := dialecttest.NewCaller(t, views)
	c.Forwards(t, map[string]string{
		"/servers?filter[tenant]=acme": servers + "&fields[Server]=name" + notUsers,
		"/jobs?filter[state]=done":     "/jobs?filter[tenant]=acme&filter[state]=done&fields[jobs]=state",
	})
	c.Refuses(t, policy.ViewUnenforceable, "/jobs", "/jobs?filter[state]=failed", "/jobs?filter[state]=new,done")

	open := dialecttest.NewCaller(t, views+"  notes: {roles: [rest], rows: {tenant_id: acme}}")
	open.Refuses(t, policy.ViewUnenforceable, "/notes?filter[tenant_id]=other", "/notes?filter[tenantId]=other", "/notes?filter[tenant-id]=acme")

	// Choosing among the values would show which of them a hidden column has.
	c.WithClaims(`{"tenant": ["a", "b"]}`).Refuses(t, policy.ColumnNotAllowed, "/servers?filter[tenant]=a")
	c.WithClaims(`{"tenant": ["a", "b"]}`).Refuses(t, policy.ViewUnenforceable, "/servers?filter[owner.site.tenant]=a")
}

func TestAClaimStaysAValue(t *testing.T) {
	c := dialecttest.NewCaller(t, views)
	const want = "/servers?filter%5Btenant%5D=a%26b%3D%2B%25%3B&fields%5BServer%5D=name&fields%5BUser%5D=id&fields%5Bips%5D=id&fields%5Bsites%5D=id"
	if got := c.WithClaims(`{"tenant": "a&b=+%;"}`).Decide(t, "/servers").Forward.Target; got != want {
		t.Errorf("got %s", got)
	}
	for _, tenant := range []string{`"a,b"`, `" a"`, `"a\u00a0"`, `["a", "b"]`} {
		d := c.WithClaims(`{"tenant": `+tenant+`}`).Decide(t, "/servers")
		if d.Reason != policy.ViewUnenforceable || !d.Refusal().DependsOnValues {
			t.Errorf("%s: got %s %+v", tenant, d.Reason, d.Refusal())
		}
	}
}

func TestBackendFiltersLiftItemsButNeverIncludes(t *testing.T) {
	c := dialecttest.NewCaller(t, views+"backendFilters: [items, toOne]")
	c.Forwards(t, map[string]string{"/servers/3": "/servers/3?filter[tenant]=acme&fields[Server]=name" + notUsers})
	c.Refuses(t, policy.ViewUnenforceable, "/servers?include=ips")
}

func TestOnlyJSONAPIIsAskedFor(t *testing.T) {
	c := dialecttest.NewCaller(t, views)
	for _, accept := range []string{"", "text/html, */*;q=0.8", "application/json", `application/vnd.api+json;profile="x"`} {
		c.Request.Headers = policy.Headers{Accept: accept, Prefer: "x"}
		if got := c.Decide(t, "/sites").Forward; got.Accept != "application/vnd.api+json" || got.Prefer != "" {
			t.Errorf("%s: got %+v", accept, got)
		}
	}
	for _, accept := range []string{"text/html", `application/vnd.api+json; EXT="x"`} {
		c.Request.Headers.Accept = accept
		c.Refuses(t, policy.ParameterNotAllowed, "/sites")
	}
	c.Request.Headers, c.Request.ContentType = policy.Headers{}, "application/vnd.api+json;ext=bulk"
	c.Refuses(t, policy.ParameterNotAllowed, "POST /sites")
	c.Request.ContentType = "multipart/form-data"
	c.Refuses(t, policy.FormBodyRefused, "POST /sites")
}
