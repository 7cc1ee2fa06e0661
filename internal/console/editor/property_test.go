package editor_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func TestMain(m *testing.M) { proptest.Main(m, 100) }

var layouts = []string{
	"# kept\nversion: 1\ncustom:\n  a:\n    description: >-\n      folded\n      text\n    roles:\n    - x\n    - 'z'\n    view: plain\n      over lines\n  # kept\n\n  b:\n  c:\n    references:\n      - a\n      - b\n    viewFilter: !!str 007\n",
	"# kept\nversion: 1\ncustom: {a: {roles: [x, z], view: 'it''s', description}, b, c: {relationsRestricted: no,},} # kept\n",
	"version: 1\ncustom: { # kept\n  a: {\n    view: v,\n    roles: [x,\n      z]\n  },\n  b: {}\n}\n# kept\n",
	"---\n# kept\n  version: 1\n  custom: ~\n  # kept\n  predefined:\n    a:\n...\n",
	"version: 1\r\ncustom:\r\n  \"a\" :\r\n    description: |+\r\n      text\r\n\r\n  b:\r\n    view: vvv",
	"version: 1\ncustom:\n  a:\n    byRole:\n    - view: v\n      roles:\n      - q\n    -   {roles: [x, q]}\n  # kept\n\n  b:\n    byRole:\n      -\n        roles: q\n      -   roles: [z, q]\n",
	`{"version":1,"custom":{"a":{"roles":["x"],"view":"v"},"b":{},"c":null}}`,
	"{\n  \"version\": 1\n}\n",
	"{\n  \"custom\": {\n    \"a\": {\n      \"roles\": [\n        \"x\"\n      ],\n      \"view\": \"v\"\n    }\n  },\n  \"version\": 1\n}\n",
}

func anyEntry(t *rapid.T, name string) *policy.Entry {
	text := rapid.OneOf(rapid.Just(""), rapid.String(), rapid.SampledFrom([]string{
		"v", "vv", "null", "~", "No", "007", "a, b", "a: b", "a #b", " a ", "a\r\nb", "*a", "\u0085\u2028\ufeff\x7f\x00", `\ud83d\ude00`, "😀", "a=1^b",
	}))
	list := func(label string, of ...string) []string {
		return rapid.SliceOfN(rapid.SampledFrom(of), 0, 3).Draw(t, label)
	}
	e := &policy.Entry{
		Name: name, Description: text.Draw(t, "description"), View: text.Draw(t, "view"), ViewFilter: text.Draw(t, "filter"),
		Roles:            list("roles", "x", "z", "CN=a,OU=b", "true", "<<", "é ü"),
		AllowedRelations: list("relations", "r", "-", "1e3"), References: list("references", "a", "b", "null"),
		RelationsRestricted: rapid.Bool().Draw(t, "restricted"),
	}
	for range rapid.IntRange(0, 3).Draw(t, "items") {
		item := policy.Override{Roles: append(list("item roles", "x", "z"), "q")}
		if rapid.Bool().Draw(t, "item view") {
			item.View = new(text.Draw(t, "view"))
		}
		if rapid.Bool().Draw(t, "item relations") {
			item.AllowedRelations = new(list("relations", "r", "s"))
		}
		e.ByRole = append(e.ByRole, item)
	}
	e.Open = len(e.Roles) == 0 && rapid.Bool().Draw(t, "open")
	return e
}

// Without anchors no edit has a reason to be refused, by the editor or by the
// store's check for truncation.
func TestAnyRunOfEditsIsSavedAsAsked(t *testing.T) {
	meaning := cmp.Options{cmpopts.EquateEmpty(), cmpopts.IgnoreTypes(policy.Position{})}
	rapid.Check(t, func(r *rapid.T) {
		layout := rapid.SampledFrom(layouts).Draw(r, "layout")
		d := open(t, "p.yaml", tree{"p.yaml": layout})
		for range 8 {
			change := d.change(rapid.SampledFrom([]string{"a", "b", "c", "007"}).Draw(r, "name"), "")
			if rapid.IntRange(0, 2).Draw(r, "keep") > 0 {
				change.Entry = anyEntry(r, change.Name)
				served := policyfile.JSON(change.Entry)
				read, err := store.ParseEntry(change.Name, []byte(served))
				if diff := cmp.Diff(change.Entry, read, meaning); err != nil || diff != "" || !json.Valid([]byte(served)) {
					r.Fatalf("%s does not read back: %v\n%s", served, err, diff)
				}
			}
			before := d.read()["p.yaml"]
			if _, err := d.Save(t.Context(), change); err != nil {
				r.Fatalf("%v\nin\n%s", err, before)
			}
			if diff := cmp.Diff(change.Entry, policyfile.Custom(d.store.Snapshot().Policy(), change.Name), meaning); diff != "" {
				r.Fatalf("in effect (-want +got):\n%s", diff)
			}
			after := d.read()["p.yaml"]
			if json.Valid([]byte(layout)) != json.Valid([]byte(after)) || strings.Count(after, "# kept") != strings.Count(layout, "# kept") {
				r.Fatalf("the file lost its syntax or a comment:\n%s\nbecame\n%s", before, after)
			}
		}
	})
}
