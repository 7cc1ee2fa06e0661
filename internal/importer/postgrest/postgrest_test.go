package postgrest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/importer"
	"github.com/squidgate/squidgate/internal/importer/servicenow"
	"github.com/squidgate/squidgate/internal/testkit/importtest"
)

func keyPart(table string) string {
	return strings.Replace(importtest.ForeignKey(table), "This is", `This is a Primary Key.<pk/>\nThis is`, 1)
}

func TestPostgRESTRelationsHaveTheNamesThatAreNotAmbiguous(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"users": {"properties": {"id": {}, "boss": `+importtest.ForeignKey("users")+`}},
		"servers": {"properties": {"id": {}, "owner": `+importtest.ForeignKey("users")+`, "admin": `+importtest.ForeignKey("users")+`}},
		"ips": {"properties": {"server": `+importtest.ForeignKey("servers")+`, "first name": {}}}`), `
		postgrest /{configuration}
		ips [server,first name] servers>servers servers!server>servers servers!id>servers server>servers
		servers [id,owner,admin] ips>ips ips!server>ips ips!id>ips users!admin>users admin>users users!owner>users owner>users
		users [id,boss] boss>users servers!admin>servers servers!owner>servers users>users users!boss>users`)
}

func TestAJunctionTableJoinsItsTwoSides(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"a": {"properties": {"id": {}}}, "b": {"properties": {"id": {}}},
		"ab": {"properties": {"x": `+keyPart("a")+`, "y": `+keyPart("b")+`}}`), `
		postgrest /{configuration}
		a [id] ab>ab ab!x>ab ab!id>ab b>b b!ab>b
		ab [x,y] a>a a!x>a a!id>a x>a b>b b!y>b b!id>b y>b
		b [id] a>a a!ab>a ab>ab ab!y>ab ab!id>ab`)
}

func TestAColumnCalledLikeAnotherTableTakesThePlainNameAway(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"a": {"properties": {"id": {}}}, "b": {"properties": {"id": {}}},
		"c": {"properties": {"a": `+importtest.ForeignKey("b")+`, "x": `+importtest.ForeignKey("a")+`}}`), `
		postgrest /{configuration}
		a [id] c>c c!x>c c!id>c
		b [id] c>c c!a>c c!id>c
		c [a,x] a!x>a a!id>a x>a b>b b!a>b b!id>b`)
}

func TestWhatAPolicyCannotNameIsLeftOut(t *testing.T) {
	importtest.Expect(t, importtest.PostgREST(`
		"Users": {"properties": {"id": {}}}, "users": {"properties": {"secret": {}}}, "a/b": {"properties": {"id": {}}},
		"c": {"properties": {"u": `+importtest.ForeignKey("users")+`}}, "none": {}`), `
		postgrest /{configuration}
		Users [id]
		c [u]`,
		`"none" is left out`, `"users" is left out`, `"a/b" is left out`, `relation "users" of "c"`)
}

func TestAWideTableIsWrappedAndKeepsItsColumns(t *testing.T) {
	var columns []string
	for i := range 200 {
		columns = append(columns, fmt.Sprint("column ", i))
	}
	importtest.Expect(t, importtest.PostgREST(`"a": {"properties": {"`+strings.Join(columns, `": {}, "`)+`": {}}}`),
		"postgrest /{configuration}\na ["+strings.Join(columns, ",")+"]")
}

func TestATableOrFunctionWhoseNameIsNotFreeGetsARoute(t *testing.T) {
	description := importtest.PostgREST(`"Order Items": {"properties": {"id": {}}}, "order_items": {"properties": {"id": {}}},
		"a": {"properties": {"i": ` + importtest.ForeignKey("Order Items") + `}}, "日本": {"properties": {"id": {}}}`)
	importtest.Expect(t, strings.TrimSuffix(description, "}")+`, "paths": {"/rpc/b": {},
		"/rpc/a": {"post": {"parameters": [{"schema": {"properties": {"x": {}, "y": {}}}}]}}}}`, `
		postgrest /{configuration}
		/rpc/a a_2
		/Order Items order_items_2
		/日本 table
		a [i] Order Items>order_items_2 Order Items!i>order_items_2 Order Items!id>order_items_2 i>order_items_2
		a_2 [] x= y= GET,POST
		b [] GET,POST
		order_items [id]
		order_items_2 [id] a>a a!i>a a!id>a
		table [id]`)
}

const smallDump = `{"dbRoutines": [],
	"dbTables": [[{"qiName": "a", "qiSchema": "api"}, {"tableColumns": {"id": {}, "count": {}}}], [{"qiName": "v", "qiSchema": "api"}, {"tableColumns": {"x": {}}}]],
	"dbRelationships": [[[], [{"tag": "Relationship", "relIsSelf": false, "relFTableIsView": true,
		"relTable": {"qiName": "a", "qiSchema": "api"}, "relForeignTable": {"qiName": "v", "qiSchema": "api"},
		"relCardinality": {"tag": "O2O", "relCons": "k", "relColumns": [["id", "x"]]}}]]]}`

func TestADumpOfAnotherShapeIsRefused(t *testing.T) {
	importtest.Expect(t, smallDump, "postgrest /{configuration}\na [id,count] v>v v!id>v v!k>v v!x>v\nv [x]")
	if p, _ := importtest.Draft(t, smallDump); p.Definition().Schema != "api" || p.Entry("a").NoCountColumn || !p.Entry("v").NoCountColumn {
		t.Errorf("got %+v", p.Definition())
	}
	for _, word := range strings.Fields("dbRoutines dbRelationships tableColumns Relationship relIsSelf relFTableIsView relTable relForeignTable O2O relCons relColumns qiSchema") {
		if _, err := importtest.Import(strings.Replace(smallDump, `"`+word+`"`, `"other"`, 1)); err == nil || !strings.Contains(err.Error(), "not as PostgREST 12") {
			t.Errorf("without %s: %v", word, err)
		}
	}
	if _, err := importtest.Import(strings.Replace(smallDump, `"api"`, `"other"`, 1)); err == nil || !strings.Contains(err.Error(), "--schema among those of the dump: api, other") {
		t.Errorf("with two schemas: %v", err)
	}
}

// A policy with no schema leads to the first that PostgREST serves, which need not be public.
func TestPublicIsNamedUnlessItIsTheOnlySchema(t *testing.T) {
	for dump, schema := range map[string]string{
		strings.ReplaceAll(smallDump, `"api"`, `"public"`): "",
		strings.Replace(smallDump, `"api"`, `"public"`, 1): "public",
	} {
		result, err := importer.Import(importer.Source{Data: []byte(dump), Schema: schema}, servicenow.Options{})
		if err != nil || strings.Contains(result.Policy, "\nschema: public\n") != (schema != "") {
			t.Errorf("with --schema %q: %v\n%s", schema, err, result.Policy)
		}
	}
}
