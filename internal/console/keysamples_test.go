package console

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
)

// samples has, for each key of the table, a value that is awkward in a form and
// one that is the key's default. The keys that are YAML text in the form are in everyKey.
// A key that is in neither fails the tests.
var samples = map[string]struct{ value, empty string }{
	"description":   {`"\nfirst\r\nsecond </textarea> "`, ""},
	"roles":         {`["CN=a,OU=b", "say \"hi\"", "[]"]`, ""},
	"methods":       {`[GET]`, `[]`},
	"noCountColumn": {`true`, ""},
	"resourceType":  {`things`, ""},
	"columns":       {`[id, "full name", " padded ", "a,b", "größe"]`, `"*"`},
	"rows": {`{env: [prod, "5", 5, -1.50, true, "true", "null", "", " x ", "a,b", "q\"q", "two\r\nlines"], deleted_at: null,
		level: 3, "full name": "007", tenant: {claim: "org.id", issuer: "https://issuer.test", type: number}, team: {claim: /a/b}}`, `{}`},
	"relations":           {`{owner: other, backup: other}`, ""},
	"relationsRestricted": {`true`, `false`},
	"allowedRelations":    {`[owner]`, `[]`},
	"references":          {`[other, elsewhere]`, ""},
	"view":                {`" v "`, `""`},
	"viewFilter":          {`"a=1\n^b=2"`, `""`},
}

// fullEntry has every key of a dialect. Its byRole items set every key that they
// may: to a value, to the default, and each on its own.
func fullEntry(t *testing.T, dialect policy.Dialect) *policy.Entry {
	var own, values, defaults, items []string
	for _, key := range policyfile.EntryKeys {
		if !key.In(dialect) || key.Kind == policyfile.KindByRole || key.Kind == policyfile.KindYAML {
			continue
		}
		sample, known := samples[key.Name]
		if !known || key.InByRole() != (sample.empty != "") {
			t.Fatalf("give the key %s its samples", key.Name)
		}
		if dialect == policy.JSONAPI || dialect == policy.OData {
			sample.value = plainSample(key.Name, sample.value)
		}
		own = append(own, key.Name+": "+sample.value)
		if key.InByRole() {
			values, defaults = append(values, key.Name+": "+sample.value), append(defaults, key.Name+": "+sample.empty)
			items = append(items, fmt.Sprintf("{roles: only_%s, %s: %s}", key.Name, key.Name, sample.empty))
		}
	}
	items = append(items, "{roles: [a, b], "+strings.Join(values, ", ")+"}", "{roles: c, "+strings.Join(defaults, ", ")+"}", "{roles: none}")

	e, err := policyfile.ParseEntry("full", fmt.Appendf(nil, "{%s, byRole: [%s]}", strings.Join(own, ", "), strings.Join(items, ", ")))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// plainSample leaves out the names and values that a dialect cannot print.
func plainSample(key, value string) string {
	switch key {
	case "columns":
		return `[id, name]`
	case "rows":
		return `{env: prod, level: 3, tenant: {claim: "org.id", issuer: "https://issuer.test", type: number}}`
	}
	return value
}

var testedDialects = model.Dialects(nil)

// everyKey is a policy with each kind of condition, write, argument, segment and relation.
func everyKey() policy.Definition {
	files := []policyfile.File{{Name: "p", Data: must(os.ReadFile("../policyfile/testdata/everykey/conditions.yaml"))}}
	def := must(policyfile.Parse(files)).Definition()
	def.Scope = ""
	return def
}

var layouts = map[string]func(object.Mapping) string{
	"block":      object.Mapping.YAML,
	"commented":  commented,
	"flow":       func(m object.Mapping) string { return m.Inline(object.Flow) + "\n" },
	"JSON":       func(m object.Mapping) string { return m.Inline(object.JSON) },
	"JSON lines": func(m object.Mapping) string { return "{\n" + strings.Join(m.Lines(object.JSON, "  "), "\n") + "\n}\n" },
}

// commented writes block style with a numbered comment above and after each line.
func commented(m object.Mapping) string {
	var b strings.Builder
	for i, line := range m.Lines(object.Block, "  ") {
		fmt.Fprintf(&b, "# above %d.\n%s # beside %d.\n", i, line, i)
	}
	return b.String()
}

// A field that no sample sets could be dropped with no test failing.
func TestTheSamplesSetEveryFieldOfAnEntry(t *testing.T) {
	isSet := map[string]bool{"Entry.Predefined": true, "Entry.Open": true} // other tests have these
	var visit func(v reflect.Value)
	visit = func(v reflect.Value) {
		switch v = reflect.Indirect(v); v.Kind() {
		case reflect.Slice:
			for i := range v.Len() {
				visit(v.Index(i))
			}
		case reflect.Struct:
			for field, value := range v.Fields() {
				if name := v.Type().Name() + "." + field.Name; field.Name != "At" {
					isSet[name] = isSet[name] || !value.IsZero()
					visit(value)
				}
			}
		default:
		}
	}
	for _, dialect := range testedDialects {
		visit(reflect.ValueOf(fullEntry(t, dialect)))
	}
	visit(reflect.ValueOf(everyKey().Entries))

	for name, set := range isSet {
		if !set {
			t.Errorf("no sample sets %s", name)
		}
	}
}
