package backends

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// importFrom runs the import, which must pass validate --strict.
func importFrom(t *testing.T, source ...string) (string, *policy.Policy) {
	t.Helper()
	file := t.TempDir() + "/policy.yaml"
	for _, args := range [][]string{append([]string{"import", "--output", file}, source...), {"validate", "--strict", file}} {
		if printed, err := exec.CommandContext(t.Context(), rig.Binary(t), args...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", args[0], err, printed)
		}
	}
	p, err := store.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	return rig.ReadFile(t, file), p
}

// summary gives a table's columns and relations on one line.
func summary(e *policy.Entry) string {
	line := strings.TrimSpace(fmt.Sprint(e.ResourceType, " ", e.Columns))
	for _, link := range e.Relations {
		line += " " + link.Name + ">" + link.Configuration
	}
	return line
}

// openDraft gates the backend with a draft, and takes it through the edits that
// its heading asks for. withRelation follows a relation of table.
func openDraft(t *testing.T, backend, draft, table, withRelation string) (read func(target string) rig.Response) {
	t.Helper()
	g := startGatedAPI(t, backend, draft, "envoy.yaml", nil)
	token := g.issuer.Sign(issuertest.Claims{"sub": "a", "roles": []string{"rest", "defaultAccess", "admin", "reader"}})
	read = func(target string) rig.Response { return get(t, g.Addr, target, "Authorization: Bearer "+token) }
	if r := read(table); reasonOf(r) != "configuration_role_missing" {
		t.Errorf("the draft answers %d %s", r.Status, r.Body)
	}

	draft = strings.ReplaceAll(draft, "NO_ROLE_YET", "reader")
	g.setPolicy(t, draft)
	if r := read(table); r.Status != http.StatusOK {
		t.Errorf("with a role: %d %s", r.Status, r.Body)
	}
	if r := read(withRelation); reasonOf(r) != "relation_not_allowed" {
		t.Errorf("a relation of the draft: %d %s", r.Status, r.Body)
	}

	g.setPolicy(t, strings.ReplaceAll(draft, "relationsRestricted: true", "relationsRestricted: false"))
	return read
}

func TestImportFromOData(t *testing.T) {
	backend := odatapy.start(t)
	draft, p := importFrom(t, "http://"+backend+odatapy.schemaPath)
	const want = "[ID Name Tenant Env Size Live Gone Secret OwnerID] Ips>Ips Owner>Users"
	if len(p.Entries()) != 4 || summary(p.Entry("Servers")) != want {
		t.Fatalf("the draft is\n%s", draft)
	}

	read := openDraft(t, backend, draft, "/Servers", "/Servers?$expand=Owner")
	for _, e := range p.Entries() {
		for _, link := range e.Relations {
			if r := read("/" + e.Name + "?$expand=" + link.Name); r.Status != http.StatusOK || !strings.Contains(r.Body, `"`+link.Name+`":`) {
				t.Errorf("the relation %s of %s: %d %s", link.Name, e.Name, r.Status, r.Body)
			}
		}
	}
}

// resource is what a JSON:API server says of one row.
type resource struct {
	Type       string
	Attributes map[string]json.RawMessage
}

func resources(t *testing.T, r rig.Response) (data, included []resource) {
	t.Helper()
	var document struct{ Data, Included []resource }
	if err := json.Unmarshal([]byte(r.Body), &document); err != nil || len(document.Data) == 0 {
		t.Fatalf("%v: %d %s", err, r.Status, r.Body)
	}
	return document.Data, document.Included
}

func TestImportFromJSONAPI(t *testing.T) {
	for _, s := range []server{django, safrs} {
		t.Run(s.name, func(t *testing.T) {
			backend := s.start(t)
			draft, p := importFrom(t, "http://"+backend+s.schemaPath)
			if s == django { // its description does not say where a relation leads
				draft = strings.NewReplacer("# relations:", "relations:", "#   owner: WHICH_TABLE", "  owner: users", "#   ips: WHICH_TABLE", "  ips: ips",
					"#   users: WHICH_TABLE", "  users: users", "#   servers: WHICH_TABLE", "  servers: servers", "#   server: WHICH_TABLE", "  server: servers").Replace(draft)
			} else if got := summary(p.Entry("servers")); !strings.HasSuffix(got, "] ips>ips owner>users") {
				t.Errorf("servers is %s", got)
			}

			read := openDraft(t, backend, draft, "/servers", "/servers?include=owner")
			for _, name := range []string{"teams", "users", "servers", "ips"} {
				e := p.Entry(name)
				direct, _ := resources(t, get(t, backend, "/"+name, "Accept: application/vnd.api+json"))
				through, _ := resources(t, read("/"+name))
				columns := slices.Sorted(slices.Values(e.Columns))
				for _, row := range []resource{direct[0], through[0]} {
					if row.Type != e.ResourceType || !slices.Equal(slices.Sorted(maps.Keys(row.Attributes)), columns) {
						t.Errorf("%s is imported as %s, and a row is %s", name, summary(e), row)
					}
				}
			}
			if r := read("/servers/1"); r.Status != http.StatusOK {
				t.Errorf("one item: %d %s", r.Status, r.Body)
			}
			if _, included := resources(t, read("/servers?include=owner")); len(included) == 0 || included[0].Type != "User" {
				t.Errorf("the owners are %s", included)
			}
		})
	}
}
