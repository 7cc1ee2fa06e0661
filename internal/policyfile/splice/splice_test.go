package splice_test

import (
	"regexp"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/splice"
	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func TestMain(m *testing.M) { proptest.Main(m, 100) }

// The editor's tests say what an edit must produce. This one strews a file with
// YAML's rarer syntax, where an edit may come out wrong and be refused, but
// must not run off the text.
func TestOddSyntaxEndsInTextOrAnError(t *testing.T) {
	files := []string{
		"version: 1\ncustom:\n  a:\n    roles:\n    - x\n    - z\n    description:\n    view: v\n  b:\n",
		"version: 1\ncustom: {a: {roles: [x, z], description: , view: v}, b: }",
		"version: 1\ncustom:\n  a:\n    view:",
	}
	odd := []string{" ", "\n", "\r", "\u2028", "\u0085", "\ufeff", "\t", " # c\n", "&n ", "*n ", "!!str ", "!!null ", "! ", "? ", "~", "''", ",", " |\n", " >+\n", "\n      ", "\n...\n", "<<: ", "é"}
	entries := []*policy.Entry{nil, {Name: "a"}, {Name: "a", Roles: []string{"z", "q"}, Description: "d"}, {Name: "a", Open: true, View: "w"}}
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.SampledFrom(files).Draw(t, "file")
		for range 30 {
			at := rapid.IntRange(0, len(text)).Draw(t, "at")
			strewn := text[:at] + rapid.SampledFrom(odd).Draw(t, "odd") + text[at:]
			p, err := store.Parse([]store.File{{Name: "p", Data: []byte(strewn)}})
			if err != nil {
				continue
			}
			text = strewn
			for _, to := range entries {
				if from := policyfile.Custom(p, "a"); !policyfile.Same(from, to) {
					if edited, err := splice.Apply([]byte(text), from, to); (err == nil) == (len(edited) == 0) {
						t.Fatalf("%q gave %q and %v", text, edited, err)
					}
				}
			}
		}
	})
}

func TestOnlyWhatDiffersIsRewritten(t *testing.T) {
	const head = "version: 1\ndialect: postgrest\ncustom:\n"
	for _, c := range []struct{ before, name, body, after string }{
		{"  a:\n    rows:\n      x: 1 # one\n      z: 2 # two\n", "a", `{rows: {x: 1, z: [3, 4]}}`, "  a:\n    rows:\n      x: 1 # one\n      z: [3, 4] # two\n"},
		{"  a:\n    columns:\n    - x # one\n    - z\n", "a", `{columns: [q, x]}`, "  a:\n    columns:\n    - q\n    - x # one\n"},
		{"  # above\n  'a': # beside\n    columns: [x]\n", "b", `{columns: [x]}`, "  # above\n  b: # beside\n    columns: [x]\n"},
		{"  {z: {}, a: {columns: [x]}}\n", "null", `{columns: [q]}`, "  {z: {}, \"null\": {columns: [q]}}\n"},
	} {
		p, err := store.Parse([]store.File{{Name: "p", Data: []byte(head + c.before)}})
		if err != nil {
			t.Fatal(err)
		}
		to, err := policyfile.ParseEntry(c.name, []byte(c.body))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := splice.Apply([]byte(head+c.before), p.Entry("a"), to); err != nil || string(got) != head+c.after {
			t.Errorf("got %v and\n%s\nwant\n%s", err, got, head+c.after)
		}
	}
}

// Each case is the text under the entry a, before and after it is made to say body.
func TestACommentStaysWithItsItemAndAListKeepsItsStyle(t *testing.T) {
	const byRole = "byRole:\n  # Temporary\n  - roles: [x] # x\n    columns: [p]\n    # below x\n  # about q\n  - roles: [q]\n"
	const x, q = "  # Temporary\n  - roles: [x] # x\n    columns: [p]\n    # below x\n", "  # about q\n  - roles: [q]\n"
	const lines = "columns: [\n  'id',\n  # above\n  ssn, # Temporary\n  name # last\n]\n"
	const hanging = "columns: [id, name, # public\n          ssn] # Temporary\n"
	for _, c := range [][3]string{
		{byRole, "byRole: [{roles: q}]", "byRole:\n" + q},
		{byRole, "byRole: [{roles: q}, {roles: x, columns: p}]", "byRole:\n" + q + x},
		{byRole, "byRole: [{roles: z, columns: p}, {roles: q}]", "byRole:\n  - roles: [z]\n    columns: [p]\n" + q},
		{byRole, "byRole: [{roles: x, columns: p}, {roles: z}]", "byRole:\n" + x + "  - roles: [z]\n"},
		{byRole, "byRole: [{roles: [q, z]}]", "byRole:\n  # about q\n  - roles: [q, z]\n"},
		{"# by role\n" + byRole + "# roles\nroles: r\n", "roles: r", "# roles\nroles: r\n"},
		{"byRole:\n  # x\n  -\n    roles: x\n\n  - roles: q\n", "byRole: [{roles: q}, {roles: x}]", "byRole:\n  - roles: q\n\n  # x\n  -\n    roles: x\n"},
		{"byRole:\n  - {roles: [x]} # x\n", "byRole: [{roles: q}, {roles: x}]", "byRole:\n  - {roles: [q]}\n  - {roles: [x]} # x\n"},
		{"byRole: [\n  {roles: x}, # x\n  {roles: q}, # q\n]\n", "byRole: [{roles: q, columns: p}]", "byRole: [\n  {roles: q, columns: [p]}, # q\n]\n"},
		{"columns:\n- id\n\n# Private\n\n- ssn # Temporary\n- pay\n", "columns: [id, pay]", "columns:\n- id\n\n# Private\n\n- pay\n"},
		{"columns: # all\n  # Temporary\n  - ssn # too\nroles: r\n", "roles: r", "roles: r\n"},
		{"byRole:\n- roles: x\n  columns:\n  # Temporary\n  - ssn # too\n", `byRole: [{roles: x, columns: "*"}]`, "byRole:\n- roles: x\n  columns: \"*\"\n"},
		{lines, "columns: [id, name]", "columns: [\n  'id',\n  name # last\n]\n"},
		{lines, "columns: [name, id, ssn, pay]", "columns: [\n  name, # last\n  'id',\n  # above\n  ssn, # Temporary\n  pay\n]\n"},
		{lines, "columns: [ssn]", "columns: [\n  # above\n  ssn # Temporary\n]\n"},
		{hanging, "columns: [id, name]", "columns: [id, name] # public\n"},
		{hanging, "columns: [id, name, ssn, pay]", "columns: [id, name, # public\n          ssn, # Temporary\n          pay]\n"},
		{"columns: [ 'a',\"b\" ] # list\n", "columns: [b, a, c]", "columns: [ \"b\",'a',c ] # list\n"},
		{"columns: a, b\n", "columns: [a, b, c]", "columns: a, b, c\n"},
		{"rows:\n  # Temporary\n  a: 1\n  # b\n  b: 2\n", "rows: {b: 2}", "rows:\n  # b\n  b: 2\n"},
		{"rows:\n  a: 1 # a\n  b: 2 # b\n", "rows: {b: 2, c: 3, a: 4}", "rows:\n  b: 2 # b\n  c: 3\n  a: 4 # a\n"},
		{"rows:\n  a:\n    - 1 # one\n    - 2 # two\n", "rows: {a: 2}", "rows:\n  a:\n    - 2 # two\n"},
		{"rows:\n  anyOf:\n    - {a: 1} # a\n    - {b: 1} # b\n", "rows: {anyOf: [{b: 2}, {c: 1}]}", "rows:\n  anyOf:\n    - {b: 2} # b\n    - {c: 1}\n"},
		{"relations:\n  # Temporary\n  r: a\n  s: a # s\n", "relations: {s: a}", "relations:\n  s: a # s\n"},
		{"methods: [POST]\nwrites:\n  post: {columns: [a]}\n", "{methods: POST, writes: {POST: {columns: b}}}", "methods: [POST]\nwrites:\n  POST:\n    columns: [b]\n"},
	} {
		file := func(text string) string {
			return "version: 1\ndialect: postgrest\ncustom:\n  a:\n" + regexp.MustCompile(`(?m)^.`).ReplaceAllString(text, "    $0") + "  z: {}\n"
		}
		p, err := store.Parse([]store.File{{Name: "p", Data: []byte(file(c[0]))}})
		if err != nil {
			t.Fatal(err)
		}
		to, err := policyfile.ParseEntry("a", []byte(c[1]))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := splice.Apply([]byte(file(c[0])), p.Entry("a"), to); err != nil || string(got) != file(c[2]) {
			t.Errorf("%s: got %v and\n%s\nwant\n%s", c[1], err, got, file(c[2]))
		}
	}
}
