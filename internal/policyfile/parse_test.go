package policyfile_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// parse names the files a.yaml, b.yaml and so on.
func parse(texts ...string) (*policy.Policy, error) {
	var files []policyfile.File
	for i, text := range texts {
		files = append(files, policyfile.File{Name: string(rune('a'+i)) + ".yaml", Data: []byte(text)})
	}
	return policyfile.Parse(files)
}

const clean = `version: 1
publicPaths: [/status]
roles:
  lead: {contains: [team]}
predefined:
  "007": {}
custom:
  one:
    description: Café 🦑
    roles: [team, other]
    relationsRestricted: true
    allowedRelations: [p, q]
  two:
    roles: [team, other]
    relationsRestricted: true
    references: ["007"]
    view: v
    viewFilter: a=1^b=2
  open:
    roles: []
`

func TestFilesAsPeopleSaveThemLoadAlike(t *testing.T) {
	want := policy.Definition{
		Scope:       policy.DefaultScope,
		Paths:       []policy.Path{{Text: policy.DefaultPath}},
		PublicPaths: []policy.Path{{Text: "/status"}},
		Roles:       []policy.Role{{Name: "lead", Contains: []string{"team"}}},
		Entries: []policy.Entry{
			{Name: "007", Predefined: true},
			{Name: "one", Description: "Café 🦑", Roles: []string{"team", "other"}, RelationsRestricted: true, AllowedRelations: []string{"p", "q"}},
			{Name: "two", Roles: []string{"team", "other"}, RelationsRestricted: true, References: []string{"007"}, View: "v", ViewFilter: "a=1^b=2"},
			{Name: "open", Open: true},
		},
	}
	with := func(pairs ...string) []string { return []string{strings.NewReplacer(pairs...).Replace(clean)} }
	encoded := func(e encoding.Encoding) []string {
		text, err := e.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return []string{text}
	}
	first, second, _ := strings.Cut(clean, "  two:")
	for name, texts := range map[string][]string{
		"clean":            {clean},
		"byte-order mark":  {"\ufeff" + clean},
		"CRLF":             with("\n", "\r\n"),
		"UTF-16LE":         encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":         encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16, no mark":  encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":           encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"yes":              with("true", "yes"),
		"True":             with("true", "True"),
		"quoted TRUE":      with("true", `"TRUE"`),
		"comma strings":    with("[team, other]", " team ,other, ", "[p, q]", "p,q", "[/status]", "/status", "[team]", "team"),
		"unquoted numbers": with(`"007"`, "007"),
		"blank entry":      with(`"007": {}`, `"007":`),
		"anchors":          with("🦑\n    roles: ", "🦑\n    roles: &both ", "two:\n    roles: [team, other]", "two:\n    roles: *both"),
		"merge keys":       with("two:\n    roles: [team, other]\n", "two:\n    <<: [{roles: [team, other], view: loses}, {roles: []}]\n"),
		"documents":        with("custom:\n", "---\n---\nversion: 1\ncustom:\n", "  open:\n", "---\ncustom:\n  open:\n"),
		"files":            {first, "version: 1\ncustom:\n  two:" + second},
		"JSON": {`{"version":1,"publicPaths":["\/status"],"roles":{"lead":{"contains":["team"]}},"predefined":{"007":{}},
	"custom":{"one":{"description":"Caf\u00e9 \ud83e\udd91","roles":["team","other"],"relationsRestricted":true,"allowedRelations":["p","q"]},
		"two":{"roles":"team,other","relationsRestricted":true,"references":["007"],"view":"v","viewFilter":"a=1^b=2"},"open":{"roles":[]}}}`},
	} {
		p, err := parse(texts...)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(want, p.Definition(), cmpopts.IgnoreTypes(policy.Position{})); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestADialectMayBeWrittenAsItsMakersDo(t *testing.T) {
	for name, want := range map[string]policy.Dialect{"PostgREST": policy.PostgREST, `" OData "`: policy.OData, "JSON:API": policy.JSONAPI} {
		if p, err := parse("version: 1\ndialect: " + name + "\n"); err != nil || p.Dialect() != want {
			t.Errorf("%s is not read as %s: %v", name, want, err)
		}
	}
}

func expectProblems(t *testing.T, got policy.Problems, want []string) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(p policy.Problem, start string) bool { return strings.HasPrefix(p.String(), start) }) {
		t.Errorf("got:\n%v\nwant lines that start with:\n%s", got, strings.Join(want, "\n"))
	}
}

func TestEachFaultIsReportedWhereItIs(t *testing.T) {
	const v, entry = "version: 1\n", "version: 1\ncustom:\n  a:\n    "
	for _, c := range []struct{ text, want string }{
		{"", "a.yaml:1:1: the file is empty"},
		{"# nothing\n---\n", "a.yaml:1:1: the file is empty"},
		{"custom: {}", "a.yaml:1:1: missing version"},
		{"version: 2", `a.yaml:1:10: unknown version "2"`},
		{v + "custom:\n\ta: {}", "a.yaml:3:1: not valid YAML or JSON: found character that cannot start any token (is the line indented with a tab?)"},
		{v + "custom:\u00a0a: b: c", "a.yaml:2:1: not valid YAML or JSON: mapping values are not allowed in this context (the file holds a no-break space"},
		{"```yaml\n" + v + "```", "a.yaml:1:1: not valid YAML or JSON: found character that cannot start any token (remove the Markdown fence)"},
		{"// note\n{\n\"version\": 1}", "a.yaml:1:1: not valid YAML or JSON: mapping values are not allowed in this context (a comment starts with #"},
		{v + "# caf\xe9", "a.yaml:2:6: byte 0xE9 is not UTF-8"},
		{v + "\x00\x00", "a.yaml:2:1: the control character U+0000"},
		{v + "costum: {}", `a.yaml:2:1: unknown key "costum"; did you mean "custom"?`},
		{v + "custom: [a]", "a.yaml:2:9: custom must be a mapping"},
		{v + "custom: {a: {}, a: {}}", `a.yaml:2:17: duplicate key "a"`},
		{v + "custom: {a b: {}}", `a.yaml:2:10: "a b" is not a valid configuration name`},
		{v + "custom: {a: {}}\npredefined: {A: {}}", `a.yaml:3:14: "A" differs only by case from "a" at a.yaml:2:10`},
		{v + "predefined: {a: {roles: [r]}}", `a.yaml:2:18: predefined "a" cannot have roles: make a custom`},
		{v + "predefined: {a: {roles: }}", `a.yaml:2:18: predefined "a" cannot have roles`},
		{v + "roles: {a: {contains: a}}", "a.yaml:2:9: containment cycle: a contains a"},
		{v + "roles:\n  a: {contains: b}\n  b: {contains: [c]}\n  c: {contains: b}", "a.yaml:5:3: containment cycle: b contains c contains b"},
		{v + "roles: {a: [b]}", "a.yaml:2:12: a role is written as"},
		{v + "scope:", "a.yaml:2:1: scope has no value"},
		{v + "scope: x.", "a.yaml:2:8: scope must be one word"},
		{v + "paths: [/data]", `a.yaml:2:9: path template "/data" is not valid`},
		{v + `paths: ["/{configuration}/{configuration}"]`, "a.yaml:2:9: path template"},
		{v + "publicPaths: [status]", `a.yaml:2:15: public path "status" is not valid`},
		{v + "publicPaths: /a/../b", `a.yaml:2:14: public path "/a/../b" is not valid`},
		{entry + "roles:", "a.yaml:4:5: roles is null or empty"},
		{entry + `roles: ""`, "a.yaml:4:5: roles is null or empty"},
		{entry + `roles: " , "`, "a.yaml:4:5: roles is null or empty"},
		{entry + `roles: [""]`, "a.yaml:4:13: each item of roles must be text"},
		{entry + "roles: [~]", "a.yaml:4:13: each item of roles must be text"},
		{entry + "roles: {}", "a.yaml:4:12: roles must be a list"},
		{entry + "relationRestricted: true", `a.yaml:4:5: unknown key "relationRestricted"; did you mean "relationsRestricted"?`},
		{entry + "relationsRestricted:", "a.yaml:4:5: relationsRestricted has no value"},
		{entry + "relationsRestricted: maybe", "a.yaml:4:5: relationsRestricted must be true or false"},
		{entry + "allowedRelations:\n    - p\n    - q;r", `a.yaml:6:7: "q;r" is not a valid relation name`},
		{entry + "viewFilter: !active x", "a.yaml:4:17: viewFilter must be text"},
		{entry + "view: v\n    viewFilter: " + strings.Repeat("x", 16<<10), `a.yaml:3:3: view and viewFilter of "a" take 16385 bytes`},
		{v + "custom:\n  a: &a {<<: *a}", "a.yaml:3:6: merge keys (<<) are nested too deeply"},
	} {
		_, err := parse(c.text)
		problems, _ := errors.AsType[policy.Problems](err)
		expectProblems(t, problems, []string{c.want})
	}
}

func TestAllFaultsComeAtOnceInOrder(t *testing.T) {
	const file = "version: 1\nscope: s\npaths: []\nroles: {r: {}}\ncustom:\n  a: {veiw: v}\n"
	_, err := parse(file, file, "[")
	problems, _ := errors.AsType[policy.Problems](err)
	expectProblems(t, problems, []string{
		`a.yaml:6:7: unknown key "veiw"; did you mean "view"?`,
		"b.yaml:2:1: scope may be set in one place only, and is already set at a.yaml:2:1",
		"b.yaml:3:1: paths may be set in one place only",
		`b.yaml:4:9: duplicate role "r": it is already defined at a.yaml:4:9`,
		`b.yaml:6:3: duplicate configuration "a": it is already defined at a.yaml:6:3`,
		`b.yaml:6:7: unknown key "veiw"`,
		"c.yaml:1:1: not valid YAML or JSON",
	})
}

func TestAliasesCannotBlowAFileUp(t *testing.T) {
	text := "version: 1\ncustom:\n  a0: &a0 {view: v}\n"
	for i := 1; i < 12; i++ {
		text += fmt.Sprintf("  a%d: &a%[1]d {<<: [%s]}\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 10))
	}
	if _, err := parse(text); err == nil || !strings.Contains(err.Error(), "aliases make this file too large") {
		t.Errorf("got %v", err)
	}
}

// FuzzParse wants a policy or positioned problems, and no open entry that the
// text did not ask for.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{clean, `{"version":1,"custom":{"a":{"view":"\ud83e\udd91"}}}`, "version: 1\ncustom: &a {<<: *a, ? [x]: *a}", "\xff\xfev\x00", "version: 1\n---\n- a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := parse(text)
		problems, _ := errors.AsType[policy.Problems](err)
		if (p == nil) == (len(problems) == 0) {
			t.Fatalf("got the policy %v and the error %v", p, err)
		}
		for _, problem := range problems {
			if problem.File != "a.yaml" || problem.Line < 1 || problem.Column < 1 {
				t.Fatalf("no position in %v", problem)
			}
		}
		if p != nil && slices.ContainsFunc(p.Entries(), func(e *policy.Entry) bool { return e.Open }) && !strings.Contains(text, "[") {
			t.Fatal("an entry is open without []")
		}
	})
}
