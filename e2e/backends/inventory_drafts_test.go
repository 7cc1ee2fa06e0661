package backends

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

var (
	odatapyShops = server{"odatapy_shops", "odata", "/$metadata"}
	djangoDashed = server{"django_dashed", "jsonapi", "/openapi.json"}
)

// gatedDraft gates a server with the policy that import writes for it, with its relations
// and the role rest let in. edits are pairs of a text and its replacement.
func gatedDraft(t *testing.T, s server, edits ...string) (backend string, read func(target string, headers ...string) rig.Response) {
	t.Helper()
	backend = s.start(t)
	draft, _ := importFrom(t, "http://"+backend+s.schemaPath)
	for i := 0; i < len(edits); i += 2 {
		if !strings.Contains(draft, edits[i]) {
			t.Fatalf("%q is not in the draft:\n%s", edits[i], draft)
		}
	}
	edits = append(edits, "NO_ROLE_YET", "rest", "relationsRestricted: true", "relationsRestricted: false")
	g := startGatedAPI(t, backend, strings.NewReplacer(edits...).Replace(draft), "envoy.yaml", nil)
	return backend, func(target string, headers ...string) rig.Response {
		return get(t, g.Addr, strings.ReplaceAll(target, " ", "%20"), append(headers, g.bearer("rest", "acme"))...)
	}
}

// odataPage gives the keys in an answer, and the target of its next page.
func odataPage(t *testing.T, r rig.Response) (keys, next string) {
	t.Helper()
	var page struct {
		Value []struct{ ID json.RawMessage }
		Next  string `json:"@odata.nextLink"`
	}
	if err := json.Unmarshal([]byte(r.Body), &page); err != nil || r.Status != http.StatusOK {
		return r.Body, ""
	}
	for _, entity := range page.Value {
		keys += " " + strings.Trim(string(entity.ID), `"`)
	}
	if link, err := url.Parse(page.Next); err == nil && page.Next != "" {
		next = link.RequestURI()
	}
	return strings.TrimSpace(keys), next
}

func TestODataRequestsPassUnderAnImportedPolicy(t *testing.T) {
	t.Parallel()
	_, read := gatedDraft(t, odatapyShops, " Address/DoorCode,", "", "[ID, Secret]", "[ID]")
	for query, want := range map[string]string{
		"$filter=Address/City eq 'Oslo'":                  "s-1",
		"$orderby=Address/City":                           "s-3 s-2 s-1",
		"$filter=Address eq null":                         "s-3",
		"$filter=Tags/any()":                              "s-1 s-3",
		"$filter=Tags/$count eq 0":                        "s-2",
		"$filter=Phones/any(p: p/Kind eq 'fax')":          "s-2",
		"$filter=Opened lt 2024-01-02T07:16:23+01:00":     "s-1",
		"$format=application/json;odata.metadata=none":    "s-1 s-2 s-3",
		"$expand=Address/Country&$select=ID,Address/City": "s-1 s-2 s-3",
	} {
		r := read("/Shops?" + query)
		if got, _ := odataPage(t, r); got != want || strings.Contains(r.Body, marker) || strings.Contains(query, "none") == strings.Contains(r.Body, "@odata.context") {
			t.Errorf("%s: want %s, got %s", query, want, r.Body)
		}
	}
	for _, query := range []string{"$select=Address/City", "$select=Address", "$select=*"} {
		if r := read("/Shops?" + query); !strings.Contains(r.Body, `"Address":{"City":"Oslo"}`) {
			t.Errorf("%s: %s", query, r.Body)
		}
	}
	for _, query := range []string{"$select=Address/DoorCode", "$orderby=Address", "$filter=Address/Country/Secret eq 'x'"} {
		if r := read("/Shops?" + query); reasonOf(r) != "column_not_allowed" {
			t.Errorf("%s: %d %s", query, r.Status, r.Body)
		}
	}

	var pages []string
	for next := "/Shops"; next != "" && len(pages) < 3; {
		var keys string
		keys, next = odataPage(t, read(next, `Prefer: odata.maxpagesize="2"`))
		pages = append(pages, keys)
	}
	if got := strings.Join(pages, ", "); got != "s-1 s-2, s-3" {
		t.Errorf("the pages are %s", got)
	}
}

func TestODataConditionsOnAnEnumerationAndOnAPart(t *testing.T) {
	t.Parallel()
	const rows = `rows: {anyOf: [{Tier: {not: {value: "Trade.Tier'Plain'", type: enum}}}, {Address/City: null, Opened: {gt: {value: "2024-01-02T08:30:00+01:00", type: datetime}}}]}`
	_, read := gatedDraft(t, odatapyShops, "  Shops:\n", "  Shops:\n    "+rows+"\n")
	first, next := odataPage(t, read("/Shops", "Prefer: odata.maxpagesize=1"))
	if second, _ := odataPage(t, read(next, "Prefer: odata.maxpagesize=1")); first != "s-1" || second != "s-3" {
		t.Errorf("the pages are %s and %s", first, second)
	}
	if r := read("/Shops?$skiptoken=0 and Secret gt 'm'"); reasonOf(r) != "parameter_not_allowed" {
		t.Errorf("a token with a filter: %d %s", r.Status, r.Body)
	}
}

func TestAnImportedRelationToManyCanBeExpandedUnderRows(t *testing.T) {
	t.Parallel()
	_, read := gatedDraft(t, odatapy, "  Ips:\n", "  Ips:\n    rows: {Live: true}\n")
	if r := read("/Servers?$select=ID&$top=2&$expand=Ips($select=ID)"); !strings.HasSuffix(r.Body, `[{"ID":1,"Ips":[{"ID":1}]},{"ID":2,"Ips":[]}]}`) {
		t.Errorf("%d %s", r.Status, r.Body)
	}
}

func TestADashedFieldComesBackUnderAnImportedPolicy(t *testing.T) {
	t.Parallel()
	backend, read := gatedDraft(t, djangoDashed)
	replaceRows(t, backend, `{"teams": [], "users": [], "ips": [], "servers": [{"id": 1, "host_name": "a"}, {"id": 2, "host_name": "b"}]}`)
	for query, want := range map[string]string{"": `"a"`, "fields[Server]=host-name": `"a"`, "filter[host-name]=b": `"b"`, "sort=-host-name": `"b"`} {
		if data, _ := resources(t, read("/servers?"+query)); string(data[0].Attributes["host-name"]) != want {
			t.Errorf("%s: the first row is %s", query, data[0])
		}
	}
	if r := read("/servers?filter[id.in]=1,2"); reasonOf(r) != "parameter_not_allowed" || !strings.Contains(r.Body, "operator") {
		t.Errorf("an operator: %d %s", r.Status, r.Body)
	}
}
