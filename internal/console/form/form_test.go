package form

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
)

func TestMain(m *testing.M) { proptest.Main(m, 200) }

const stored = `{"roles": ["a"], "columns": ["id"], "rows": {"env": "prod"}, "relationsRestricted": true, "byRole": [{"roles": ["x"], "columns": "*"}, {"roles": ["y"]}]}`

// submit lays a query over the stored entry, presses the small buttons, and
// gives the entry as JSON, or the problems.
func submit(t *testing.T, query string, orders ...string) string {
	t.Helper()
	e, err := policyfile.ParseEntry("e", []byte(stored))
	if err != nil {
		t.Fatal(err)
	}
	values, err := url.ParseQuery(query + "&access=roles")
	if err != nil {
		t.Fatal(err)
	}

	f := New(e, policy.PostgREST)
	f.Read(values)
	for _, order := range orders {
		f.Arrange(order)
	}
	return outcome(f)
}

func outcome(f *Form) string {
	e := f.Entry("e")
	if len(f.Faults) > 0 {
		return f.Faults[0].Where + ": " + f.Faults[0].Message
	}
	return policyfile.JSON(e)
}

func TestEachKindOfConditionIsSentBackUnchanged(t *testing.T) {
	samples := append(rows.Samples(),
		rows.And(rows.Condition{Op: rows.AtLeast, Column: "a", Claim: "least"}, rows.Condition{Op: rows.Less, Column: "a", Claim: "most"}),
		rows.Condition{Op: rows.In, Column: "a", Claim: "c", Issuer: "i", Type: rows.Enum},
		rows.Condition{Op: rows.In, Column: "a", Lookup: "l"},
		rows.Condition{Op: rows.In, Column: "a", Values: []rows.Value{rows.Date.Example()}})
	for _, sample := range samples {
		e := &policy.Entry{Rows: model.Conditions(sample)}
		field, sent := New(e, policy.PostgREST).Field("rows"), url.Values{"access": {defaultAccess}, "shown": {"rows"}}
		if field.Kind == policyfile.KindYAML {
			sent.Set("rows.yaml", field.Text)
		}
		for i, c := range field.Conditions {
			for part, text := range map[string]string{"column": c.Column, "test": c.Test, "value": c.Value, "issuer": c.Issuer, "type": c.Type} {
				sent.Set(indexed("rows", i)+"."+part, text)
			}
		}
		for _, order := range []string{"", "yaml rows"} {
			f := New(&policy.Entry{}, policy.PostgREST)
			f.Read(sent)
			f.Arrange(order)
			if got := outcome(f); got != policyfile.JSON(e) {
				t.Errorf("%s, after %q: got %s", policyfile.JSON(e), order, got)
			}
		}
	}
}

func TestAPageThatLacksAYAMLBoxLosesNothing(t *testing.T) {
	e := &policy.Entry{Rows: model.Conditions(rows.Samples()[0]), Relations: []policy.Link{{Name: "r", Configuration: "r", Many: true}}}
	f := New(e, policy.PostgREST)
	f.Read(url.Values{"access": {defaultAccess}, "shown": {"rows", "relations"}})
	if got := outcome(f); got != policyfile.JSON(e) {
		t.Errorf("got %s", got)
	}
}

func TestWhatIsSentIsLaidOverTheStoredEntry(t *testing.T) {
	const row = "shown=rows&rows.0.column=env&rows.0.test="
	unchanged := submit(t, "")
	for _, c := range []struct{ query, old, new string }{
		{"columns=id,%0D%0Aname", `["id"]`, `["id", "name"]`},
		{"columns=*", `"columns": ["id"], `, ""},
		{"access=open", `["a"]`, `[]`},
		{"access=default", `"roles": ["a"], `, ""},
		{"shown=relationsRestricted", `"relationsRestricted": true, `, ""},
		{"shown=rows", `"rows": {"env": "prod"}, `, ""},
		{row + `values&rows.0.value=5,"5",true`, `"prod"`, `[5, "5", true]`},
		{row + "null&rows.0.value=ignored", `"prod"`, `null`},
		{row + "claim&rows.0.value=+org+&rows.0.type=number", `"prod"`, `{"claim": "org", "type": "number"}`},
		{"shown=byRole&byRole.0.roles=x&byRole.0.origin=0&byRole.1.roles=y&byRole.1.methods.replace=true&byRole.1.methods=", `["y"]`, `["y"], "methods": []`},
		{"rows.yaml=a: {gt: 1}", `"env": "prod"`, `"a": {"gt": 1}`},
		{"shown=byRole&byRole.0.roles=x&byRole.0.origin=0&byRole.1.roles=y&byRole.1.relationsRestricted=true", `["y"]`, `["y"], "relationsRestricted": true`},
		{"shown=byRole&byRole.0.roles=x&byRole.0.origin=0&byRole.1.roles=y&byRole.1.relationsRestricted=false", `["y"]`, `["y"], "relationsRestricted": false`},
		{"shown=byRole&byRole.0.roles=z&byRole.0.origin=0", `["x"], "columns": "*"}, {"roles": ["y"]}`, `["z"], "columns": "*"}`},
	} {
		if got, want := submit(t, c.query), strings.Replace(unchanged, c.old, c.new, 1); got != want || got == unchanged {
			t.Errorf("%s:\n got %s\nwant %s", c.query, got, want)
		}
	}
}

func TestAnEmptiedFieldIsAnErrorWhereItWouldWiden(t *testing.T) {
	for query, want := range map[string]string{
		"columns=": "the box is empty",
		"roles=":   "name at least one role",
		"access=":  "choose who may ask",
		"shown=rows&rows.0.column=env&rows.0.test=values":                              "has no value",
		"shown=rows&rows.0.column=env&rows.0.test=other":                               "has no test",
		"shown=rows&rows.0.column=&rows.0.test=null":                                   "has no column",
		"shown=rows&rows.0.column=a&rows.0.test=null&rows.1.column=a&rows.1.test=null": "another line tests",
		"rows.yaml=a: 1%0Aa: 2":                                                        `Rows: line 2: duplicate key "a": it is already defined at line 1`,
		"rows.yaml=%23 only a comment":                                                 "Rows: line 1: rows has no value",
		"rows.yaml=a: 1%0Acolumns: '*":                                                 "Rows: line ",
		"rows.yaml=a: 1%0Ab: {gt: [1, 2]}":                                             "Rows: the condition on",
		"description=%FF":                                                              "UTF-8",
	} {
		if got := submit(t, query); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %q", query, got, want)
		}
	}
}

func TestTheSmallButtons(t *testing.T) {
	unchanged := submit(t, "")
	for order, want := range map[string]string{
		"raise byRole 1":  `"byRole": [{"roles": ["y"]}, {"roles": ["x"], "columns": "*"}]`,
		"remove byRole 0": `"byRole": [{"roles": ["y"]}]`,
		"add byRole":      "at least one role",
		// An item starts from the configuration's own rows, and must not share them.
		"remove byRole.0.rows 0": unchanged,
		"remove byRole 2":        unchanged,
		"remove byRole -1":       unchanged,
		"raise byRole 0":         unchanged,
		"remove":                 unchanged,
	} {
		if got := submit(t, "", order); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", order, got, want)
		}
	}
}

func TestANewItemStartsFromWhatIsInEffect(t *testing.T) {
	item := New(&policy.Entry{Columns: []string{"id"}}, policy.PostgREST).newItem()
	for _, field := range item.Fields {
		if want := map[string]string{"columns": "id", "methods": "GET"}[field.Key]; field.Text != want {
			t.Errorf("%s starts as %q, want %q", field.Key, field.Text, want)
		}
	}
}

func TestAnyNamesReadBackFromTheirBox(t *testing.T) {
	name := rapid.StringOf(rapid.RuneFrom([]rune("ab ,\"[]\n\r\t\u00a0é")))
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOf(name).Draw(t, "names")
		if got, err := SplitNames(JoinNames(names)); err != nil || !slices.Equal(got, names) {
			t.Fatalf("%q read back as %q, %v", JoinNames(names), got, err)
		}
	})
}

func TestEveryKeyHasWordsOfItsOwn(t *testing.T) {
	for _, key := range policyfile.EntryKeys {
		if wordings[key.Name].Label == "" {
			t.Errorf("the form would show %s under its name in a file", key.Name)
		}
	}
}
