package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
)

func TestMain(m *testing.M) { proptest.Main(m, 1000) }

var (
	modelRoles     = []string{"a", "b", "c", "s.admin", "s.defaultAccess", "s.rest"}
	modelNames     = []string{"one", "two", "Three"}
	modelRelations = []string{"p", "q", "r"}
)

func subset(t *rapid.T, of []string) []string {
	return slices.DeleteFunc(slices.Clone(of), func(string) bool { return rapid.Bool().Draw(t, "omit") })
}

func drawDefinition(t *rapid.T) policy.Definition {
	def := policy.Definition{Scope: "s", Paths: paths("/d/{configuration}")}
	order := rapid.Permutation(modelRoles).Draw(t, "order")
	for i, role := range order {
		def.Roles = append(def.Roles, policy.Role{Name: role, Contains: subset(t, subset(t, order[i+1:]))})
	}
	for _, name := range modelNames {
		for _, layer := range rapid.Permutation(subset(t, []string{"custom", "predefined"})).Draw(t, "layers") {
			e := policy.Entry{Name: name, Predefined: layer == "predefined", RelationsRestricted: rapid.Bool().Draw(t, "restricted"), AllowedRelations: subset(t, modelRelations)}
			if !e.Predefined {
				e.Roles = subset(t, subset(t, modelRoles))
				e.Open = len(e.Roles) == 0 && rapid.Bool().Draw(t, "open")
			}
			def.Entries = append(def.Entries, e)
		}
	}
	return def
}

// naiveDecide is the model as the manual states it, on a request that is
// already taken apart.
func naiveDecide(def policy.Definition, held []string, name string, asked []policy.Relation) policy.Reason {
	for range def.Roles {
		for _, role := range def.Roles {
			if slices.Contains(held, role.Name) {
				held = append(held, role.Contains...)
			}
		}
	}
	find := func(same func(a, b string) bool, name string) (found *policy.Entry) {
		for _, e := range def.Entries {
			if same(e.Name, name) && (found == nil || !e.Predefined) {
				found = &e
			}
		}
		return found
	}
	root := find(func(a, b string) bool { return a == b }, name)
	switch {
	case !slices.Contains(held, "s.rest"):
		return policy.APIRoleMissing
	case root == nil:
		return policy.ConfigurationUnknown
	case root.Open:
	case len(root.Roles) == 0 && !slices.Contains(held, "s.defaultAccess"),
		len(root.Roles) > 0 && !slices.ContainsFunc(root.Roles, func(role string) bool { return slices.Contains(held, role) }):
		return policy.ConfigurationRoleMissing
	}
	for _, relation := range asked {
		for _, e := range []*policy.Entry{root, find(strings.EqualFold, relation.Under)} {
			if e != nil && e.RelationsRestricted && !slices.Contains(e.AllowedRelations, relation.Name) {
				return policy.RelationNotAllowed
			}
		}
	}
	return policy.Allowed
}

// drawSpelling writes a request for one relation in one of the many ways.
func drawSpelling(t *rapid.T, relation policy.Relation) string {
	pick := func(choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "spelling") }
	escape := func(text string) (out string) {
		for _, c := range []byte(text) {
			out += pick(string(c), string(c), string(c), fmt.Sprintf("%%%02x", c))
		}
		return out
	}
	key, value := pick("relations", "Relations", "RELATIONS"), pick("", ",", "+", "%2C")+escape(relation.Name)+pick("", ",", "%20")
	if rapid.Bool().Draw(t, "filter") {
		key, value = relation.Name+pick(".filter", ".filterOn", ".FILTER"), pick("", "a=b", "100%")
	}
	if relation.Under != "" {
		key = relation.Under + "." + key
	}
	return pick("", "noise=%;x&", "limit=1;", "&") + pick("", "+") + escape(key+pick("", "[]", "[0]", "")) + pick("", "%20") + "=" + value
}

func TestDecideAgreesWithANaiveModel(t *testing.T) {
	seen := map[policy.Reason]bool{}
	rapid.Check(t, func(t *rapid.T) {
		def := drawDefinition(t)
		p, err := policy.New(def)
		if err != nil {
			t.Fatal(err)
		}
		for range 5 {
			held := subset(t, modelRoles)
			name := rapid.SampledFrom(append([]string{"three"}, modelNames...)).Draw(t, "name")
			var asked []policy.Relation
			var pairs []string
			for _, relation := range subset(t, modelRelations) {
				under := rapid.SampledFrom([]string{"", "", "one", "TWO", "three", "Three", "four"}).Draw(t, "under")
				asked = append(asked, policy.Relation{Under: under, Name: relation})
				pairs = append(pairs, drawSpelling(t, asked[len(asked)-1]))
			}
			target := "/d/" + name + "?" + strings.Join(pairs, "&")
			want := naiveDecide(def, slices.Clone(held), name, asked)
			seen[want] = true
			if got := p.Decide(policy.Request{Roles: policy.NewRoles(held...), Target: target}, p).Reason; got != want {
				t.Fatalf("%v asking for %s: got %s, want %s", held, target, got, want)
			}
		}
	})
	if len(seen) != 5 {
		t.Errorf("the cases reached only %v", seen)
	}
}
