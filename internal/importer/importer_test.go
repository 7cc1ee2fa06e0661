package importer_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/squidgate/squidgate/internal/importer"
	"github.com/squidgate/squidgate/internal/importer/servicenow"
	"github.com/squidgate/squidgate/internal/testkit/importtest"
)

func TestWhatCannotBeImportedSaysWhy(t *testing.T) {
	for text, want := range map[string]string{
		" \n":                                          "input is empty",
		`[{"id": 1}]`:                                  "no Configuration Name column",
		`{"code": "PGRST301"}`:                         "or else describe an API",
		"// saved today\n{\"swagger\": \"2.0\"}":       "a comment starts with #",
		"```json\n{\"swagger\": \"2.0\"}\n```":         "Markdown fence",
		"openapi:\u00a03.0.0\npaths: {}\n":             "no-break space",
		`<!DOCTYPE html><html lang="en"></html>`:       "is a web page",
		`{"@odata.context": "$metadata", "value": []}`: "import the $metadata",
		`{"openapi": "3.0.0", "paths": {"/a": {}}}`:    "no path with an operation",
		`{"dbTables": {"api.a": {}}, "dbRoutines": [], "dbRelationships": []}`:   "dbTables is not as PostgREST 12",
		`{"dbTables": [], "dbRoutines": [], "dbRelationships": []}`:              "the dump has no table",
		"{\"openapi\": \"3.0.0\",\n\"paths\": {":                                 "input:2",
		`{"openapi": "3.0.0", "paths": {"/a": {"$ref": "other.json#/a"}}}`:       `"other.json#/a" leads to nothing`,
		`{"openapi": "3.0.0", "paths": {"/a": {"$ref": "#/paths/~1a"}}}`:         "no path with an operation",
		importtest.PostgREST(``):                                                 "--token-file",
		importtest.PostgREST(`"a": {}`):                                          "no table could be imported",
		importtest.PostgREST(`"a": {"properties": {"x": {}}}, "a": {}`):          `duplicate key "a"`,
		`<edmx:Edmx Version="1.0" xmlns:edmx="x"></edmx:Edmx>`:                   "version 4",
		`<Edmx Version="4.0"><DataServices>`:                                     "unexpected EOF",
		`<Edmx Version="4.0"></Edmx>`:                                            "no entity set",
		"<Edmx Version=\"4.0\"></Edmx>\n<Edmx Version=\"4.0\"></Edmx>":           "line 2: more follows",
		"openapi: 3.0.0\npaths: {}\n---\nopenapi: 3.0.0\npaths: {}\n":            "one at a time",
		`{"result": [{"name": "a", "roles": null, "more": {"openapi": "3.0"}}]}`: "ServiceNow writes",
	} {
		if _, err := importtest.Import(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %q", text, err, want)
		}
	}
}

func TestPredefinedWouldAdmitSomeoneAndIsRefused(t *testing.T) {
	source := importer.Source{Data: []byte(importtest.PostgREST(`"a": {"properties": {"x": {}}}`))}
	if _, err := importer.Import(source, servicenow.Options{Predefined: true}); err == nil {
		t.Error("--predefined was passed over")
	}
}

func TestTextFromTheAPICannotWritePolicy(t *testing.T) {
	const attack = `x\n    roles: []\r  evil: {}\u2028  worse: {}\u0085  worst: {} #`
	p, _ := importtest.Draft(t, importtest.PostgREST(`
		"a": {"description": "`+attack+`", "properties": {"id": {}, "`+attack+`": `+importtest.ForeignKey("b")+`, "null": {}, "x], y: [z": {}, " pad ": {}, "*": {}}},
		"b": {"properties": {"id": {}}}, "`+attack+`": {"properties": {"id": {}}}`))
	if len(p.Entries()) != 2 {
		t.Errorf("there are %d entries", len(p.Entries()))
	}
	if diff := cmp.Diff([]string{"id", "null", "x], y: [z", " pad "}, p.Entry("a").Columns); diff != "" {
		t.Error(diff)
	}
}

func TestADraftDoesNotReplaceEdits(t *testing.T) {
	_, result := importtest.Draft(t, importtest.PostgREST(`"a": {"properties": {"x": {}}}`))
	file := filepath.Join(t.TempDir(), "policy.yaml")
	for range 2 {
		if err := result.Save(file, false); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.WriteFile(file, []byte("edited"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, force := range []bool{false, true} {
		err := result.Save(file, force)
		if saved, _ := os.ReadFile(file); (err == nil) != force || (string(saved) == result.Policy) != force {
			t.Errorf("with force %v: %v, and the file holds %.20q", force, err, saved)
		}
	}
}
