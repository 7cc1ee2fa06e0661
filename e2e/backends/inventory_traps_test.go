package backends

import (
	"cmp"
	"net/http"
	"strings"
	"testing"
)

// trap is a request that gets hidden data out of the server itself. Most hold the
// view's own filter, as a gate that only added one would send them.
type trap struct {
	what, target, header string
	// sent is what a caller sends to bring the target about, if that differs.
	sent string
	// leaks is in the server's answer. Left out, it is the marker.
	leaks string
	// reason is the gate's. Left out, the gate allows the request and nothing leaks.
	reason string
}

// showTraps shows each trap working on the server, and then not through the gate.
func (e example) showTraps(t *testing.T, traps []trap) {
	support := e.bearer("support", "acme")
	for _, c := range traps {
		leaks, header := cmp.Or(c.leaks, marker), cmp.Or(c.header, "Accept: */*")
		shows := func(body string) bool { return strings.Contains(link.ReplaceAllString(body, ""), leaks) }
		if direct := get(t, e.backend, strings.ReplaceAll(c.target, " ", "%20"), header); direct.Status != http.StatusOK || !shows(direct.Body) {
			t.Errorf("%s: the server itself does not give %s, but %d %.300s", c.what, leaks, direct.Status, direct.Body)
		}
		gated := get(t, e.Addr, strings.ReplaceAll(cmp.Or(c.sent, c.target), " ", "%20"), header, support)
		if reasonOf(gated) != c.reason || c.reason == "" && (gated.Status != http.StatusOK || shows(gated.Body)) {
			t.Errorf("%s: want %q, got %d %.300s", c.what, c.reason, gated.Status, gated.Body)
		}
	}
}

const odataView = "$select=Name&$filter=Tenant eq 'acme'"

var odatapyTraps = []trap{
	{what: "references ignore the filter", target: "/Servers/$ref?$filter=Tenant eq 'acme'", leaks: "Servers(3)", reason: "path_unknown"},
	{what: "one entity takes no filter", target: "/Servers(3)?$select=Name", reason: "view_unenforceable"},
	{what: "navigation in the path", target: "/Servers(1)/Owner", reason: "path_unknown"},
	{what: "a property in the path", target: "/Servers(1)/Secret/$value", reason: "path_unknown"},
	{what: "an entity by its id", target: "/$entity?$id=Servers(3)", reason: "path_unknown"},
	{what: "a cross join", target: "/$crossjoin(Servers,Users)", reason: "path_unknown"},
	{what: "the schema", target: "/$metadata", leaks: "Secret", reason: "path_unknown"},
	{what: "a delta link", target: "/Servers?" + odataView, header: "Prefer: odata.track-changes", leaks: "$deltatoken"},
	{what: "a delta token", target: "/Servers?$deltatoken=0", leaks: "deltaLink", reason: "parameter_not_allowed"},
	{what: "a count of related rows returns them whole", target: "/Servers?" + odataView + "&$expand=Ips/$count", reason: "parameter_not_allowed"},
	{what: "the last expand of a relation wins", target: "/Servers?" + odataView + "&$expand=Ips($select=ID;$filter=ID eq 1),Ips", reason: "query_malformed"},
	{what: "every relation", target: "/Servers?" + odataView + "&$expand=*", reason: "parameter_not_allowed"},
	{what: "an encoded key", target: "/Servers?" + odataView + "&%24expand=Owner"},
	{what: "a path in a filter", target: "/Servers?" + odataView + " and startswith(Owner/Secret,'HID')", leaks: "web-1", reason: "column_not_allowed"},
	{what: "a path in the order", target: "/Servers?" + odataView + "&$orderby=Owner/Secret desc&$top=1", leaks: "db-1", reason: "column_not_allowed"},
	{what: "any finds a hidden row", target: "/Servers?" + odataView + " and Ips/any(i:i/ID eq 3)", leaks: "db-1"},
	{what: "all fails on a hidden row", target: "/Servers?" + odataView + " and not Ips/all(i:i/ID eq 1)", leaks: "web-1"},
	{what: "a count in a filter", target: "/Servers?" + odataView + " and Ips/$count eq 2", leaks: "web-1", reason: "view_unenforceable"},
	{what: "a bare name in a lambda", target: "/Servers?" + odataView + " and Ips/any(i:Secret ne null)", leaks: "web-1", reason: "query_malformed"},
	{what: "another entity set in a filter", target: "/Servers?" + odataView + " and $root/Users(3)/Name eq 'Cy'", leaks: "web-1", reason: "parameter_not_allowed"},
	{what: "an alias", target: "/Servers?" + odataView + " and Name ne @a&@a='x'", leaks: "web-1", reason: "parameter_not_allowed"},
	{what: "a search", target: "/Servers?" + odataView + "&$search=password", leaks: "web-1", reason: "parameter_not_allowed"},
	{what: "a computed column", target: "/Servers?$compute=Secret as Copy&$select=Copy", reason: "parameter_not_allowed"},
	{what: "grouping", target: "/Servers?$apply=groupby((Secret))", reason: "parameter_not_allowed"},
	{
		what: "parentheses that escape a wrapped filter", target: "/Servers?" + odataView + " and (false) or (true)",
		sent: "/Servers?$filter=false) or (true", reason: "query_malformed",
	},
	{
		what:   "the deeper expand of a relation wins",
		target: "/Servers?" + odataView + "&$expand=Ips($select=Name;$filter=ID eq 1;$expand=Server($select=ID;$expand=Ips($select=ID)))", reason: "query_malformed",
	},
}

const (
	jsonapiView = "fields[Server]=name&filter[tenant]=acme"

	djangoConfigurations = "  eager: {resourceType: Ip, roles: [support], columns: [name], rows: {live: true, tenant: acme}, relations: {server: servers}}\n"
	safrsConfigurations  = "  numbered: {resourceType: Numbered, roles: [support], rows: {tenant: acme}}\n" +
		"  eager: {resourceType: Eager, roles: [support], columns: [name], rows: {tenant: acme, id: 1}, relations: {server: servers}}\n"
)

// jsonapiTraps work on both servers.
var jsonapiTraps = []trap{
	{what: "a wrong type name gives all fields", target: "/servers?fields[servers]=name", reason: "parameter_not_allowed"},
	{what: "included rows are not filtered", target: "/servers?fields[Server]=ips&fields[Ip]=name&filter[tenant]=acme&include=ips", reason: "view_unenforceable"},
	{what: "an included type has all fields", target: "/servers?fields[Server]=owner&filter[tenant]=acme&include=owner"},
	{what: "a filter on a hidden column", target: "/servers?" + jsonapiView + "&filter[secret]=HIDDEN-password-2", leaks: "db-1", reason: "column_not_allowed"},
}

var djangoTraps = append([]trap{
	{what: "a path in a filter", target: "/servers?" + jsonapiView + "&filter[owner.secret]=HIDDEN-salary-2", leaks: "db-1", reason: "column_not_allowed"},
	{what: "a path as Django spells it", target: "/servers?" + jsonapiView + "&filter[owner__secret]=HIDDEN-salary-2", leaks: "db-1", reason: "query_malformed"},
	{what: "a path in the order", target: "/servers?" + jsonapiView + "&sort=-owner.secret&page[size]=1", leaks: "db-1", reason: "column_not_allowed"},
	{what: "a search", target: "/servers?" + jsonapiView + "&filter[search]=password-2", leaks: "db-1", reason: "parameter_not_allowed"},
	{what: "the ids of hidden rows", target: "/servers?fields[Server]=ips&filter[tenant]=acme", leaks: `"id":"3"`, reason: "view_unenforceable"},
	{what: "a default include", target: "/eager?filter[live]=true&filter[tenant]=acme"},
	{what: "the page for browsers", target: "/servers/1?" + jsonapiView, header: "Accept: text/html", leaks: "<html", reason: "parameter_not_allowed"},
	{what: "a browser's usual header", target: "/servers?" + jsonapiView, header: "Accept: text/html,*/*;q=0.8", leaks: "<html"},
}, jsonapiTraps...)

var safrsTraps = append([]trap{
	{what: "an item ignores the filter", target: "/servers/3?" + jsonapiView, reason: "view_unenforceable"},
	{what: "the first filter wins", target: "/servers?filter[tenant]=globex&" + jsonapiView, reason: "query_malformed"},
	{what: "a comma is or", target: "/servers?fields[Server]=name&filter[tenant]=acme,globex", reason: "column_not_allowed"},
	{what: "a bare filter replaces the others", target: "/servers?" + jsonapiView + `&filter={"name":"id","op":"eq","val":3}`, reason: "parameter_not_allowed"},
	{what: "the id replaces the other filters", target: "/numbered?filter[tenant]=acme&filter[id]=3", reason: "view_unenforceable"},
	{what: "an empty field set gives all fields", target: "/servers?fields[Server]=&filter[tenant]=acme"},
	{what: "default includes, two deep, that no field set names", target: "/eager?fields[Eager]=name&filter[tenant]=acme&filter[id]=1&include="},
	{what: "every relation", target: "/servers?" + jsonapiView + "&include=%2Ball", reason: "query_malformed"},
	{what: "related resources in the path", target: "/servers/1/owner", reason: "path_unknown"},
}, jsonapiTraps...)
