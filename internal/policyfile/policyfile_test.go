package policyfile_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/squidgate/squidgate/internal/cli/report"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func load(data []byte) (*policy.Policy, error) {
	return store.Parse([]store.File{{Name: "policy.yaml", Data: data}})
}

func TestWhatIsPrintedLoadsAsItWas(t *testing.T) {
	entries := []policy.Entry{{Name: "shipped", Predefined: true}, {Name: "open", Open: true}, {Name: "plain"}, {Name: "sealed", RelationsRestricted: true}}
	for _, name := range []string{"null", "007", "true", "1e3", "-", "no"} {
		entries = append(entries, policy.Entry{Name: name, Roles: []string{name}, AllowedRelations: []string{name}, References: []string{name}})
	}
	for i, text := range []string{"a: b", "a, b", "[]", "~", "<<", "#x", "!x y", "*x", "'\"\\", "é 名 👩‍💻", "a\u00a0b", "a\u202eb", "a\u2028b", "a\U000e0041b", strings.Repeat("long ", 50) + "x"} {
		entries = append(entries, policy.Entry{Name: "c" + strings.Repeat("x", i), Roles: []string{text}, View: text, ViewFilter: " " + text + "\n\x1b\n", Description: text + "\t"})
	}
	file := policyfile.Write(entries)
	var printed bytes.Buffer
	printer := report.New(&printed)
	printer.Bundle(report.Bundle{File: file})
	if err := printer.Flush(); err != nil {
		t.Fatal(err)
	}
	for _, data := range [][]byte{[]byte(file), printed.Bytes()} {
		p, err := load(data)
		if err != nil {
			t.Fatalf("%v\n%s", err, data)
		}
		if diff := cmp.Diff(entries, p.Definition().Entries, cmpopts.IgnoreFields(policy.Entry{}, "At")); diff != "" {
			t.Error(diff)
		}
	}
}

func compiledSchema(t *testing.T) *jsonschema.Schema {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(policyfile.Schema()))
	if err != nil {
		t.Fatal(err)
	}
	if err := compiler.AddResource("schema.json", document); err != nil {
		t.Fatal(err)
	}
	return compiler.MustCompile("schema.json")
}

// asJSON reads YAML as the schema's validator wants it.
func asJSON(t *testing.T, text string) any {
	t.Helper()
	encoded, _ := json.Marshal(plainYAML(t, text))
	instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(encoded))
	if err != nil {
		t.Fatal(err)
	}
	return instance
}

func TestSchemaAgreesWithTheLoader(t *testing.T) {
	schema := compiledSchema(t)
	texts := []string{`{}`, `{version: 2}`, `{version: "1"}`, `{version: 1, rolse: {}}`, `[]`}
	for key, values := range map[string][]string{
		"scope":       {`""`, `s`, `s.`, `a b`, `null`, `[s]`},
		"paths":       {`[]`, `null`, `["/d/{configuration}"]`, `"/d/{configuration}"`, `["/{configuration}/x/**"]`, `[/d]`, `["d/{configuration}"]`, `["/**/{configuration}"]`},
		"publicPaths": {`null`, `[/status]`, `"/a, /b"`, `[status]`, `["/a?b"]`, `{}`},
		"roles":       {`null`, `{p: null}`, `{p: {contains: "q, r"}}`, `{p: {contains: [7]}}`, `{p: [q]}`, `{p: {has: [q]}}`, `{p: {contains: [""]}}`},
		"custom":      {`null`, `[]`, `{a: null}`, `{"a b": {}}`, `{a: []}`},
		"predefined":  {`{a: {}}`, `{a.b: {}}`},
	} {
		for _, value := range values {
			texts = append(texts, "{version: 1, "+key+": "+value+"}")
		}
	}
	// Every key of an entry meets every kind of value, in both layers.
	for _, key := range []string{"description", "roles", "relationsRestricted", "allowedRelations", "references", "view", "viewFilter", "role"} {
		for _, value := range []string{`null`, `""`, `","`, `a`, `"a, b,"`, `a b`, `7`, `true`, `"Yes"`, `[]`, `[a]`, `[7]`, `[a b]`, `[""]`, `[null]`, `[[a]]`, `{}`} {
			if key == "allowedRelations" && strings.Contains(value, "a b") {
				continue // that depends on the dialect, which another file may set
			}
			for _, layer := range []string{"custom", "predefined"} {
				texts = append(texts, "{version: 1, "+layer+": {a: {"+key+": "+value+"}}}")
			}
		}
	}
	examples, err := store.ReadFiles("../../examples/policy")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range examples {
		texts = append(texts, string(file.Data))
	}

	for _, text := range texts {
		_, byLoader := load([]byte(text))
		if bySchema := schema.Validate(asJSON(t, text)); (bySchema == nil) != (byLoader == nil) {
			t.Errorf("%s\nloader: %v\nschema: %v", text, byLoader, bySchema)
		}
	}
}
