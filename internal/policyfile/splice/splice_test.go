package splice_test

import (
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
