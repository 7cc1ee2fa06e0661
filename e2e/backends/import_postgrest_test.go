package backends

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/policy"
)

// Each table has one row, whose column "table" says where a relation has led.
const importedSchema = `
create schema api;
create schema other;
comment on schema api is 'A title of its own';
create table api.users (id int primary key, "table" text default 'users', "first name" text, boss_id int constraint boss references api.users);
create table api.groups (id int primary key, "table" text default 'groups');
create table api.members (user_id int references api.users, group_id int references api.groups, "table" text default 'members', primary key (user_id, group_id));
create table api.servers (id int primary key, "table" text default 'servers', owner_id int constraint owned references api.users, admin_id int references api.users);
create table api.ips (id int primary key, "table" text default 'ips', server_id int references api.servers, count int default 77);
comment on column api.ips.server_id is 'A comment before the note';
create view api.addresses as select id, 'addresses' as "table", server_id as host from api.ips;
create table api.profiles (user_id int primary key references api.users, "table" text default 'profiles');
create table api.dues (user_id int, group_id int, "table" text default 'dues', constraint paid foreign key (user_id, group_id) references api.members);
create table api."Order Items" (id int primary key, "table" text default 'order_items', server_id int references api.servers);
create table other.secrets (id int primary key, user_id int references api.users);
create function api.leader(api.groups) returns setof api.users rows 1 language sql stable as 'select * from api.users';
create function api.find(words text) returns setof api.servers language sql stable as 'select * from api.servers';
insert into api.users (id, boss_id) values (1, 1);
insert into api.groups (id) values (1);
insert into api.members (user_id, group_id) values (1, 1);
insert into api.servers (id, owner_id, admin_id) values (1, 1, 1);
insert into api.ips (id, server_id) values (1, 1);
insert into api.profiles (user_id) values (1);
insert into api.dues (user_id, group_id) values (1, 1);
insert into api."Order Items" (id, server_id) values (1, 1);
`

func tablePath(name string) string {
	return "/" + strings.Replace(name, "order_items", "Order%20Items", 1)
}

func embedding(table, relation string) string {
	return tablePath(table) + "?select=" + url.QueryEscape(relation) + "(table)"
}

func TestImportFromPostgREST(t *testing.T) {
	db := startDatabase(t, importedSchema)
	api, err := db.ServeWith([]string{"PGRST_DB_AGGREGATES_ENABLED=false"}, rig.FreeAddr(t), "api")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(api.Stop)
	dump, err := db.DumpSchema("api", "other")
	if err != nil {
		t.Fatal(err)
	}

	for name, source := range map[string][]string{
		"OpenAPI": {"http://" + api.Addr}, "dump": {rig.TempFile(t, "dump.json", string(dump)), "--schema", "api"},
	} {
		t.Run(name, func(t *testing.T) {
			draft, p := importFrom(t, source...)
			if p.Definition().Schema != "api" || len(p.Entries()) != 10 {
				t.Fatalf("the draft is\n%s", draft)
			}
			read := openDraft(t, api.Addr, draft, "/servers", "/servers?select=ips(*)")
			for _, e := range p.Entries() {
				if e.Arguments == nil {
					checkImportedTable(t, e, read)
				}
			}
			for target, want := range map[string]string{
				"/servers?select=from:owner_id(table)": `[{"from":{"table":"users"}}]`,
				"/users?select=members(count)":         `[{"members":[{"count": 1}]}]`,
				"/rpc/find?words=a&select=id":          `[{"id":1}]`,
			} {
				if r := read(target); strings.ReplaceAll(r.Body, " ", "") != strings.ReplaceAll(want, " ", "") {
					t.Errorf("%s: %d %s", target, r.Status, r.Body)
				}
			}
			if name == "dump" {
				checkEveryRelationIsListed(t, p, api.Addr, string(dump))
			}
		})
	}

	t.Run("a hidden column called count", func(t *testing.T) {
		draft, _ := importFrom(t, "http://"+api.Addr)
		draft = strings.NewReplacer("NO_ROLE_YET", "rest", ", count]", "]", "Restricted: true", "Restricted: false").Replace(draft)
		g := startGatedAPI(t, api.Addr, draft, "envoy.yaml", nil)
		token := "Authorization: Bearer " + g.issuer.Sign(issuertest.Claims{"sub": "a", "roles": []string{"rest"}})
		if r := get(t, g.Addr, "/servers?select=ips(count)", token); r.Status != http.StatusBadRequest || strings.Contains(r.Body, "77") {
			t.Errorf("%d %s", r.Status, r.Body)
		}
	})
}

func checkImportedTable(t *testing.T, e *policy.Entry, read func(string) rig.Response) {
	t.Helper()
	if r := read(tablePath(e.Name)); !strings.Contains(r.Body, `"table":"`+e.Name+`"`) || strings.Count(r.Body, `":`) != len(e.Columns) {
		t.Errorf("%s has the columns %q, and is %d %s", e.Name, e.Columns, r.Status, r.Body)
	}
	for _, link := range e.Relations {
		if r := read(embedding(e.Name, link.Name)); !strings.Contains(r.Body, `"`+link.Configuration+`"}`) {
			t.Errorf("the relation %s of %s does not lead to %s: %d %s", link.Name, e.Name, link.Configuration, r.Status, r.Body)
		}
	}
}

// checkEveryRelationIsListed tries each name in the database as a relation and as a
// hint. Whatever the server answers must be in the policy.
func checkEveryRelationIsListed(t *testing.T, p *policy.Policy, backend, dump string) {
	t.Helper()
	var words []string
	for _, found := range regexp.MustCompile(`"(?:tableName|colName|relCons)":"([^"]+)"`).FindAllStringSubmatch(dump, -1) {
		words = append(words, found[1])
	}
	words = slices.Compact(slices.Sorted(slices.Values(append(words, "leader"))))
	answered := 0
	for _, e := range p.Entries() {
		try := func(name string) int {
			status := get(t, backend, embedding(e.Name, name)).Status
			if status == http.StatusOK {
				if answered++; !slices.ContainsFunc(e.Relations, func(link policy.Link) bool { return link.Name == name }) {
					t.Errorf("%s lacks the relation %s", e.Name, name)
				}
			}
			return status
		}
		for _, word := range words {
			// A computed relation takes any hint, which no policy could list.
			if status := try(word); word != "leader" && (status == http.StatusOK || status == http.StatusMultipleChoices) {
				for _, hint := range words {
					try(word + "!" + hint)
				}
			}
		}
	}
	if answered < 80 {
		t.Errorf("the server answered only %d names", answered)
	}
}
