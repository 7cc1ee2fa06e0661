package policyfile_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/splice"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

var ignorePositions = cmpopts.IgnoreTypes(policy.Position{})

// sample is one of the policies in testdata/everykey, which between them use every key.
type sample struct {
	file, text string
	policy     *policy.Policy
}

func samples(t *testing.T) (all []sample) {
	t.Helper()
	files, err := store.ReadFiles("testdata/everykey")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		all = append(all, sample{file.Name, string(file.Data), mustLoad(t, string(file.Data))})
	}
	return all
}

func mustLoad(t *testing.T, text string) *policy.Policy {
	t.Helper()
	p, err := load([]byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return p
}

// plainYAML reads text without the tables, so that a key which they drop shows.
func plainYAML(t *testing.T, text string) (value any) {
	t.Helper()
	if err := yaml.Unmarshal([]byte(text), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

// mappingsAt lists the mappings at the end of steps, where * is every key or item.
func mappingsAt(value any, steps ...string) (found []map[string]any) {
	mapping, isMapping := value.(map[string]any)
	if len(steps) == 0 && isMapping {
		return []map[string]any{mapping}
	} else if len(steps) == 0 {
		return nil
	}
	inner, _ := value.([]any)
	for key, value := range mapping {
		if steps[0] == "*" || steps[0] == key {
			inner = append(inner, value)
		}
	}
	for _, value := range inner {
		found = append(found, mappingsAt(value, steps[1:]...)...)
	}
	return found
}

func TestTheSamplesUseEveryKey(t *testing.T) {
	places := map[string][]string{
		"policy": {}, "configuration": {"custom", "*"}, "byRole": {"custom", "*", "byRole", "*"},
		"operand": {"custom", "*", "rows", "*"}, "operator": {"custom", "*", "rows", "*"},
		"write": {"custom", "*", "writes", "*"}, "lookup": {"lookups", "*"}, "relation": {"custom", "*", "relations", "*"},
		"role": {"roles", "*"}, "account": {"accounts", "*"},
	}
	all := samples(t)
	for table, keys := range policyfile.Tables() {
		used := map[string]bool{}
		for _, s := range all {
			for _, mapping := range mappingsAt(plainYAML(t, s.text), places[table]...) {
				for key := range mapping {
					used[key] = true
				}
			}
		}
		for _, key := range keys {
			if !used[key.Name] {
				t.Errorf("no file in testdata/everykey has the %s key %s", table, key.Name)
			}
		}
	}
}

// A field that no key fills would be lost by every save.
func TestEveryFieldOfTheModelHasAKey(t *testing.T) {
	filled := map[string]bool{}
	var walk func(reflect.Value)
	walk = func(v reflect.Value) {
		switch {
		case v.Kind() == reflect.Pointer && !v.IsNil():
			walk(v.Elem())
		case v.Kind() == reflect.Slice:
			for _, item := range v.Seq2() {
				walk(item)
			}
		case v.Kind() == reflect.Struct && v.Type() != reflect.TypeFor[time.Time]():
			for field, value := range v.Fields() {
				if name := v.Type().String() + "." + field.Name; field.Name != "At" {
					filled[name] = filled[name] || !value.IsZero()
					walk(value)
				}
			}
		}
	}
	for _, s := range samples(t) {
		walk(reflect.ValueOf(s.policy.Definition()))
	}
	for name, isFilled := range filled {
		if !isFilled {
			t.Errorf("no key in testdata/everykey fills %s", name)
		}
	}
}

func TestEveryKeySurvivesEveryWayOfSaving(t *testing.T) {
	schema := compiledSchema(t)
	for _, s := range samples(t) {
		def := s.policy.Definition()
		bundle, err := policyfile.Bundle(s.policy)
		if err != nil {
			t.Fatal(err)
		}
		copied := def
		copied.Entries = make([]policy.Entry, len(def.Entries))
		for i, e := range def.Entries {
			copied.Entries[i] = policy.Entry{Name: e.Name, Predefined: e.Predefined}
			for _, key := range policyfile.EntryKeys {
				key.Copy(&copied.Entries[i], &e)
			}
		}

		for way, saved := range map[string]string{
			"YAML":             policyfile.Document(&def).YAML(),
			"YAML on one line": policyfile.Document(&def).Inline(object.Flow),
			"JSON":             policyfile.Document(&def).Inline(object.JSON),
			"a bundle":         bundle,
			"a copy by keys":   policyfile.Document(&copied).YAML(),
		} {
			if diff := cmp.Diff(plainYAML(t, s.text), plainYAML(t, saved)); diff != "" {
				t.Errorf("%s as %s has other keys:\n%s", s.file, way, diff)
			}
			if diff := cmp.Diff(def, mustLoad(t, saved).Definition(), ignorePositions); diff != "" {
				t.Errorf("%s as %s means something else:\n%s", s.file, way, diff)
			}
			if err := schema.Validate(asJSON(t, saved)); err != nil {
				t.Errorf("%s as %s does not fit the JSON Schema: %v", s.file, way, err)
			}
		}
	}
}

// The console and the management API parse one entry, and splice it into a file.
func TestEveryKeySurvivesAnEditInPlace(t *testing.T) {
	for _, s := range samples(t) {
		from := s.policy.Entry("servers")
		for _, e := range s.policy.Entries() {
			to, err := policyfile.ParseEntryIn(s.policy.Dialect(), from.Name, []byte(policyfile.JSON(e)))
			if err != nil {
				t.Fatal(err)
			}
			if e == from || len(e.Segments) > 0 { // those need their routes
				continue
			}
			text := []byte(s.text)
			for _, edit := range []*policy.Entry{to, from} {
				if text, err = splice.Apply(text, policyfile.Custom(mustLoad(t, string(text)), from.Name), edit); err != nil {
					t.Fatalf("%s: %v", e.Name, err)
				}
				if diff := cmp.Diff(edit, mustLoad(t, string(text)).Entry(from.Name), ignorePositions); diff != "" {
					t.Errorf("%s, with the keys of %s:\n%s", s.file, e.Name, diff)
				}
			}
		}
	}
}

func TestEveryKeyArrivesFromTheConfigurationService(t *testing.T) {
	for _, s := range samples(t) {
		service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, policyfile.JSON(s.policy.Entry(path.Base(r.URL.Path))))
		}))
		t.Cleanup(service.Close)
		files := policy.Definition{Dialect: s.policy.Dialect(), Paths: []policy.Path{{Text: "/{configuration}"}}, Lookups: s.policy.Definition().Lookups}
		file := filepath.Join(t.TempDir(), "policy.yaml")
		if err := os.WriteFile(file, []byte(policyfile.Document(&files).YAML()), 0o600); err != nil {
			t.Fatal(err)
		}
		policies, err := store.Open(store.Options{Path: file, Backend: store.BackendOptions{URL: service.URL}, Service: store.ServiceOptions{URL: service.URL + "/{name}", Timeout: time.Minute}})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(policies.Close)

		// A caller who fails check 3 is told the entry as it stands, before byRole.
		d := policies.Snapshot().Decide(t.Context(), policy.Request{Method: http.MethodGet, Target: "/servers", Roles: policy.NewRoles("rest")})
		if diff := cmp.Diff(s.policy.Entry("servers"), d.Entry, ignorePositions); diff != "" {
			t.Errorf("%s: %s %v\n%s", s.file, d.Reason, d.Err, diff)
		}
	}
}
