package editor_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/squidgate/squidgate/internal/console/editor"
)

const head = "version: 1\ncustom:\n"

// Each case saves body as the entry a, or with no body deletes it.
var edits = []struct{ name, before, body, after string }{
	{
		"only the key that differs is touched",
		head + "  # about a\n  a: # here\n    roles: 'x,  y'   # as a string\n\n    # about the view\n    view: old # why\n\n  # about b\n  b:   { }\n",
		`{roles: [x, y], view: new}`,
		head + "  # about a\n  a: # here\n    roles: 'x,  y'   # as a string\n\n    # about the view\n    view: new # why\n\n  # about b\n  b:   { }\n",
	},
	{
		"keys come and go, at the file's indentation",
		"version: 1\ncustom:\n    a:\n        view: v # gone too\n    # about b\n    b: {}\n", `{roles: [], description: "A: b"}`,
		"version: 1\ncustom:\n    a:\n        description: \"A: b\"\n        roles: []\n    # about b\n    b: {}\n",
	},
	{
		"items keep their comments",
		head + "  a:\n    roles:\n      - x # one\n      # two\n      - q\n      # three\n      - z\n    view: v\n", `{roles: [new, q, x], view: v}`,
		head + "  a:\n    roles:\n      - new\n      # two\n      - q\n      - x # one\n    view: v\n",
	},
	{
		"a list in brackets keeps its lines, and its own comment",
		head + "  a:\n    roles: [ # one\n      \"x#y\", # two\n    ]\n", `{roles: [z]}`,
		head + "  a:\n    roles: [ # one\n      z,\n    ]\n",
	},
	{
		"a block scalar ends where its text does",
		head + "  a:\n    description: |\n      one\n      # not a comment\n    # a comment\n  b: {}\n", `{description: two}`,
		head + "  a:\n    description: two\n    # a comment\n  b: {}\n",
	},
	{
		"an item of byRole is edited in place",
		head + "  a:\n    byRole:\n      - roles: [x] # one\n      - view: v\n        roles: [q] # two\n      - view: v\n        # three\n        roles: [z]\n",
		`{byRole: [{roles: [x], view: w}, {roles: [q]}, {roles: [z]}]}`,
		head + "  a:\n    byRole:\n      - roles: [x] # one\n        view: w\n      - roles: [q] # two\n      - \n        # three\n        roles: [z]\n",
	},
	{
		"items of byRole come, go and move with their comments",
		head + "  a:\n    byRole:\n    - roles: [x]\n    # about q\n    - {roles: [q]}\n    # about z\n    - roles: [z]\n      view: v # why\n",
		`{byRole: [{roles: [z], view: w}, {roles: [q]}]}`,
		head + "  a:\n    byRole:\n    # about z\n    - roles: [z]\n      view: w # why\n    # about q\n    - {roles: [q]}\n",
	},
	{
		"a first item of byRole", head + "  a:\n    byRole: []\n", `{byRole: [{roles: [x], view: v}]}`,
		head + "  a:\n    byRole:\n      - roles: [x]\n        view: v\n",
	},
	{
		"an item that is an alias is written out", head + "  b:\n    byRole: [&i {roles: [x]}]\n  a:\n    byRole:\n      - *i\n", `{byRole: [{roles: [x], view: v}]}`,
		head + "  b:\n    byRole: [&i {roles: [x]}]\n  a:\n    byRole:\n      - roles: [x]\n        view: v\n",
	},
	{"an empty entry", head + "  a: {} # note\n  b:\n", `{view: v}`, head + "  a: # note\n    view: v\n  b:\n"},
	{"a null entry", head + "  a:\n  b:\n", `{view: v}`, head + "  a:\n    view: v\n  b:\n"},
	{"the last key goes", head + "  a: # note\n    view: v\n", `{}`, head + "  a: {} # note\n"},
	{"no final newline", head + "  a:\n    view: v", `{view: v, roles: [x]}`, head + "  a:\n    view: v\n    roles: [x]"},
	{
		"flow style, after wide characters",
		"version: 1\ncustom: {b: {description: é😀}, a: {view: v, roles: [x]}}\n", `{roles: [z], description: "p, q"}`,
		"version: 1\ncustom: {b: {description: é😀}, a: {roles: [z], description: \"p, q\"}}\n",
	},
	{
		"JSON stays JSON",
		"{\n\t\"version\": 1,\n\t\"custom\": {\n\t\t\"b\": {\"description\": \"\\ud83d\\ude00\\/\"}\n\t}\n}\n", `{roles: [x], relationsRestricted: yes}`,
		"{\n\t\"version\": 1,\n\t\"custom\": {\n\t\t\"b\": {\"description\": \"\\ud83d\\ude00\\/\"},\n\t\t\"a\": {\n\t\t\t\"roles\": [\"x\"],\n\t\t\t\"relationsRestricted\": true\n\t\t}\n\t}\n}\n",
	},
	{
		"JSON loses its last entry's comma",
		"{\"version\": 1, \"custom\": {\n  \"b\": {},\n  \"a\": {}\n}}", "", "{\"version\": 1, \"custom\": {\n  \"b\": {}\n}}",
	},
	{
		"a later document", head + "  b: {}\n---\ncustom:\n  a: {view: v}\n---\npredefined:\n  a: {view: v}\n", `{view: w}`,
		head + "  b: {}\n---\ncustom:\n  a: {view: w}\n---\npredefined:\n  a: {view: v}\n",
	},
	{"an alias is written out", head + "  b: &b {view: v}\n  a: *b\n", `{view: v, roles: [x]}`, head + "  b: &b {view: v}\n  a:\n    roles: [x]\n    view: v\n"},
	{"a merged key is overridden", head + "  b: &b {view: v}\n  a:\n    <<: *b\n", `{view: w}`, head + "  b: &b {view: v}\n  a:\n    <<: *b\n    view: w\n"},
	{"a merged key goes, and the others keep their text", head + "  b: &b {description: d, view: v}\n  a:\n    <<: *b\n    roles:\n      # for now\n      - x\n", `{roles: [x], view: v}`,
		head + "  b: &b {description: d, view: v}\n  a:\n    roles:\n      # for now\n      - x\n    view: v\n"},
	{"merged roles are taken away", head + "  b: &b {roles: [], view: v}\n  a:\n    <<: *b\n", `{view: v}`, head + "  b: &b {roles: [], view: v}\n  a:\n    view: v\n"},
	{"an anchor beside the edit stays", head + "  a:\n    roles: &r [x]\n  b: {roles: *r}\n", `{roles: [x], view: v}`, head + "  a:\n    roles: &r [x]\n    view: v\n  b: {roles: *r}\n"},
	{"a first custom entry", "version: 1\npredefined:\n  a: {}\n# end\n", `{view: v}`, "version: 1\npredefined:\n  a: {}\ncustom:\n  a:\n    view: v\n# end\n"},
	{"a delete leaves a heading", head + "  # both\n\n  # a\n  a:\n    view: v # own\n  # b\n  b: {}\n", "", head + "  # both\n\n  # b\n  b: {}\n"},
	{"a delete of the last entry", head + "  b: {}\n  a:\n    view: v\n", "", head + "  b: {}\n"},
	{"a delete of the only entry", head + "  a:\n    view: v\n", "", "version: 1\ncustom: {}\n"},
	{"a delete that would look like a cut", head + "  b:\n  a: {}\n", "", head + "  b:\n...\n"},
	{"a shorter value that would look like a cut", head + "  a:\n    roles:\n      - x\n      - z\n    view: v\n", `{roles: [x]}`, head + "  a:\n    roles:\n      - x\n...\n"},
}

func TestEditsChangeOnlyTheirOwnText(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "BOM": unicode.UTF8BOM,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	for _, c := range edits {
		for label, e := range encodings {
			for _, newline := range []string{"\n", "\r\n"} {
				t.Run(c.name+"/"+label+"/"+newline, func(t *testing.T) {
					saved := func(text string) tree {
						text, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", newline))
						must(t, err)
						return tree{"p.yaml": text}
					}
					d := open(t, "p.yaml", saved(c.before))
					must(t, d.save("a", c.body))
					d.expect(saved(c.after))
				})
			}
		}
	}
}

func TestEditsThatWouldReachFurtherAreRefused(t *testing.T) {
	for _, c := range []struct{ name, before, body, says string }{
		{"another entry is its alias", head + "  a: &a {view: v}\n  b: *a\n", `{view: w}`, "b would change too"},
		{"a predefined entry merges it", head + "  a: &a {view: v}\npredefined:\n  a: {<<: *a}\n", `{view: w}`, "the predefined a would change"},
		{"a role shares its list", head + "  a:\n    roles: &r\n      - x\nroles:\n  lead: {contains: *r}\n", `{roles: [x, z]}`, "roles, scope or paths"},
		{"an account shares its list", head + "  a:\n    roles: &r\n      - x\naccounts:\n  job: {peer: p, roles: *r}\n", `{roles: [x, z]}`, "another top-level key"},
		{"its anchor is in use", head + "  a: &a {view: v}\n  b: *a\n", "", "would no longer load"},
		{"it is merged in", head + "  <<: {a: {view: v}}\n", `{view: w}`, "no text of its own"},
		{"it hides one that is merged in", head + "  <<: {a: {roles: []}}\n  a: {}\n", "", "not read back as asked"},
		{"custom is an alias", "version: 1\npredefined: &p {b: {}}\ncustom: *p\n", `{}`, "custom is an alias"},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := open(t, "p.yaml", tree{"p.yaml": c.before})
			_, err := d.Preview(t.Context(), d.change("a", c.body))
			expectRefusal(t, err, editor.Unsafe, c.says)
			expectRefusal(t, d.save("a", c.body), editor.Unsafe, c.says)
			d.expect(tree{"p.yaml": c.before})
		})
	}
}
