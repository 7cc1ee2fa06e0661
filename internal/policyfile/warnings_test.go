package policyfile_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// parseWithWarnings loads a policy with the one entry a, whose keys start on line 5.
func parseWithWarnings(t *testing.T, dialect policy.Dialect, keys string) (*policy.Entry, string) {
	t.Helper()
	text := "version: 1\ndialect: " + string(dialect) + "\ncustom:\n  a:\n    " + keys + "\n"
	p, warnings, err := policyfile.ParseWithWarnings([]policyfile.File{{Name: "f", Data: []byte(text)}})
	if err != nil {
		t.Fatalf("%s: %v", keys, err)
	}
	return p.Entry("a"), warnings.Error()
}

func TestAValueThatWasChangedGetsAWarning(t *testing.T) {
	for keys, want := range map[string]string{
		"viewFilter: #a=1":                             `viewFilter is empty, since YAML takes "#a=1" for a comment`,
		"viewFilter: #a=1\n    view: v":                "viewFilter is empty",
		"viewFilter: # a=1":                            "viewFilter is empty",
		"view: #v\n  b: {}":                            "view is empty",
		"viewFilter: room=Hall #2^a=1":                 `the value ends at "room=Hall"`,
		"viewFilter: room=Hall # 2^a=1":                `the value ends at "room=Hall"`,
		"roles: team #2":                               `the value ends at "team"`,
		"roles:\n    - team #2":                        `the value ends at "team"`,
		"references: #a":                               "references is empty",
		"viewFilter: a=1\n      ^b=2":                  `joined into the one value "a=1 ^b=2"`,
		"roles:\n    - a\n     - b":                    `joined into the one value "a - b"`,
		"roles:\n      a\n      b":                     `joined into the one value "a b"`,
		"roles: [a\n      b]":                          `joined into the one value "a b"`,
		"viewFilter: |\n      a=1":                     "holds a line break",
		"viewFilter: >\n      a=1":                     "holds a line break",
		`viewFilter: "path=C:\temp"`:                   "a backslash starts an escape",
		"viewFilter: ! active":                         "drops a !",
		"viewFilter: &active":                          "takes &active for an anchor",
		"viewFilter: &a b=1":                           "takes &a for an anchor",
		"view: NULL":                                   "no value at all",
		"roles: cn=admins,ou=groups,dc=x":              `a comma makes "ou=groups" a name of its own`,
		"roles: [CN=Admins,OU=Groups]":                 "a name of its own",
		`roles: "[a, b]"`:                              "its brackets become part of the names",
		"viewFilter: “a=1”":                            "a typographic quote",
		"viewFilter: name=‘x’":                         "a typographic quote",
		"viewFilter: n>–1":                             "a typographic dash",
		"view: \"v\u200b\"":                            "an invisible character",
		"viewFilter: room=Hall\u00a02":                 "a space that is not the ordinary one",
		"byRole: [{roles: r, view: “v”}]":              "a typographic quote",
		"viewFilter: a=1 # only active ones":           "",
		"viewFilter: \"room=Hall #2\" #why":            "",
		"view: # none yet":                             "view is empty, so it hides nothing",
		"view:":                                        "view is empty",
		`viewFilter: " "`:                              "viewFilter is empty",
		`byRole: [{roles: r, view: ""}]`:               "",
		"view: null":                                   "view is empty",
		"viewFilter: \"name=O’Brien – Sales\"":         "",
		"viewFilter: >-\n      a=1":                    "",
		"relationsRestricted: true #why":               "",
		"description: “a” #1\n    roles: #x\n    - r":  "",
		"description: a\n      b":                      "",
		"roles: a,\n      b":                           "",
		"roles: [a b,\n      c d\n      ]":             "",
		`roles: ["cn=a,ou=b", "cn=c", "cn=d"]`:         "",
		"view: &v name\n    viewFilter: *v":            "",
		"viewFilter: a=1\n      # a comment, indented": "",
	} {
		if _, got := parseWithWarnings(t, policy.Squid, keys); !strings.Contains(got, want) || (got == "") != (want == "") || strings.Contains(got, "\n") {
			t.Errorf("%q: got %q, want %q", keys, got, want)
		}
	}
}

func TestAValueInRowsKeepsWhatWasTyped(t *testing.T) {
	const text, number, boolean = policy.StringValue, policy.NumberValue, policy.BooleanValue
	for _, c := range []struct {
		typed string
		kind  policy.ValueType
		text  string // if it is not what was typed
		warns bool
	}{
		{"7", number, "", false},
		{"-1.10", number, "", false},
		{"123456789012345678901234567890", number, "", false},
		{"1e3", number, "", true},
		{"007", text, "", true},
		{"089", text, "", true},
		{"0x1F", text, "", true},
		{"1_000", text, "", true},
		{"+1", text, "", true},
		{".5", text, "", true},
		{".inf", text, "", true},
		{"12:30", text, "", true},
		{"no", text, "", true},
		{"NO", text, "", true},
		{"2024-01-02", text, "", true},
		{"prod, staging", text, "", true},
		{"true", boolean, "", false},
		{"True", boolean, "true", true},
		{"prod", text, "", false},
		{"1.2.3", text, "", false},
		{`"7"`, text, "7", false},
		{`'null'`, text, "null", false},
		{`" a, b "`, text, " a, b ", false},
		{"!!str true", text, "true", false},
	} {
		want := policy.Value{Type: c.kind, Text: c.text}
		if c.text == "" {
			want.Text = c.typed
		}
		for _, form := range []string{"rows:\n      c: ", "rows:\n      c:\n      - "} {
			e, warnings := parseWithWarnings(t, policy.PostgREST, form+c.typed)
			if diff := cmp.Diff([]policy.Value{want}, e.Rows[0].Values); diff != "" || (warnings != "") != c.warns {
				t.Errorf("%s: %s\nwarnings: %s", c.typed, diff, warnings)
			}
			again, err := policyfile.ParseEntry("a", []byte(policyfile.Object(e).YAML()))
			if err != nil || again.Rows[0].Values[0] != want {
				t.Errorf("%s was written as %s: %v", c.typed, policyfile.Object(e).YAML(), err)
			}
		}
	}
}
