package analysis_test

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/testkit/proptest"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func TestMain(m *testing.M) { proptest.Main(m, 40) }

// Random policies are made of these few words, so that every role set and
// every kind of request can be tried on them. The name x is also a literal in
// templates, and b can be written B.
var (
	allRoles  = []string{"rest", "defaultAccess", "s.rest", "s.defaultAccess", "p", "q"}
	allNames  = []string{"a", "b", "B", "x"}
	templates = []string{
		"/d/{configuration}", "/d/{configuration}/**", "/{configuration}", "/{configuration}/**",
		"/x/{configuration}", "/{configuration}/x", "/d/x/{configuration}", "/{configuration}/a/**",
		"/*/{configuration}", "/{configuration}/*", "/d/*/{configuration}",
	}
	publicPaths = []string{"/status", "/d/a", "/d/a/", "/", "/d/**", "/d/x/**", "/**"}
	queries     = []string{
		"", "?relations=r", "?relations=t", "?relations=u", "?relations=r,t",
		"?a.relations=r", "?a.relations=u", "?b.relations=r", "?B.relations=t", "?b.u.filter=1", "?X.relations=t", "?x.relations=u",
	}
)

// world is a policy file.
type world struct {
	Version     int                  `json:"version"`
	Scope       string               `json:"scope"`
	Paths       []string             `json:"paths"`
	PublicPaths []string             `json:"publicPaths"`
	Roles       map[string]worldRole `json:"roles"`
	Predefined  map[string]entry     `json:"predefined"`
	Custom      map[string]entry     `json:"custom"`
}

type worldRole struct {
	Contains []string `json:"contains"`
}

type entry struct {
	Roles      []string `json:"roles,omitzero"`
	Restricted bool     `json:"relationsRestricted"`
	Allowed    []string `json:"allowedRelations"`
	References []string `json:"references"`
}

func some(t *rapid.T, from []string, most int) []string {
	return append([]string{}, rapid.SliceOfNDistinct(rapid.SampledFrom(from), 0, most, rapid.ID).Draw(t, "some")...)
}

// mutations each redraw one part of a world.
var mutations = []func(*rapid.T, *world){
	func(t *rapid.T, w *world) { w.Scope = rapid.SampledFrom([]string{"", "s"}).Draw(t, "scope") },
	func(t *rapid.T, w *world) { w.Paths = some(t, templates, 3) },
	func(t *rapid.T, w *world) { w.PublicPaths = some(t, publicPaths, 2) },
	func(t *rapid.T, w *world) {
		w.Roles = map[string]worldRole{}
		order := rapid.Permutation(allRoles).Draw(t, "order") // containing only later roles rules out a cycle
		for i, role := range order[:len(order)-1] {
			if rapid.Bool().Draw(t, "contains") {
				w.Roles[role] = worldRole{some(t, order[i+1:], 2)}
			}
		}
	},
	func(t *rapid.T, w *world) { redrawEntry(t, w, "a") },
	func(t *rapid.T, w *world) { redrawEntry(t, w, "x") },
	func(t *rapid.T, w *world) { redrawEntry(t, w, "b", "B") },
}

func redrawEntry(t *rapid.T, w *world, spellings ...string) {
	name := rapid.SampledFrom(spellings).Draw(t, "name")
	for i, layer := range []map[string]entry{w.Predefined, w.Custom} {
		maps.DeleteFunc(layer, func(name string, _ entry) bool { return slices.Contains(spellings, name) })
		if !rapid.Bool().Draw(t, "defined") {
			continue
		}
		e := entry{Restricted: rapid.Bool().Draw(t, "restricted"), Allowed: some(t, []string{"r", "t"}, 2), References: some(t, allNames, 1)}
		if i == 1 && rapid.IntRange(0, 3).Draw(t, "names roles") < 3 {
			e.Roles = some(t, allRoles, 2)
		}
		layer[name] = e
	}
}

func drawWorld(t *rapid.T) world {
	w := world{Version: 1, Predefined: map[string]entry{}, Custom: map[string]entry{}}
	for _, mutate := range mutations {
		mutate(t, &w)
	}
	return w
}

// mutated differs in few ways, so that one change cannot hide behind many.
func (w world) mutated(t *rapid.T) world {
	w.Predefined, w.Custom = maps.Clone(w.Predefined), maps.Clone(w.Custom)
	for _, at := range rapid.SliceOfN(rapid.IntRange(0, len(mutations)-1), 1, 3).Draw(t, "mutations") {
		mutations[at](t, &w)
	}
	return w
}

func (w world) file() []byte {
	data, err := json.Marshal(w)
	if err != nil {
		panic(err)
	}
	return data
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func parse(t failer, text string) *policy.Policy {
	t.Helper()
	p, err := store.Parse([]store.File{{Name: "policy.yaml", Data: []byte(text)}})
	if err != nil {
		t.Fatalf("%v\nin %s", err, text)
	}
	return p
}

func (w world) policy(t *rapid.T) *policy.Policy {
	t.Logf("%s", w.file())
	return parse(t, string(w.file()))
}

func subsetsOf(all []string) [][]string {
	subsets := [][]string{{}}
	for _, name := range all {
		for _, subset := range subsets {
			subsets = append(subsets, append(slices.Clip(subset), name))
		}
	}
	return subsets
}

func everyRoleSet() []*policy.Roles {
	var sets []*policy.Roles
	for _, names := range subsetsOf(allRoles) {
		sets = append(sets, policy.NewRoles(names...))
	}
	return sets
}

// everyPlace lists requests with no caller and no query: the public paths, a
// route to each name, and the paths of up to four segments. Of the paths that
// no caller could pass in any of the policies, it keeps only the shortest.
func everyPlace(policies ...*policy.Policy) []policy.Request {
	var places []policy.Request
	for _, path := range []string{"/status", "/d/a", "/d/a/", "/", "/d/%61"} {
		places = append(places, policy.Request{Target: path})
	}
	for _, name := range allNames {
		places = append(places, policy.Request{Target: "/routed", Configuration: name})
	}
	everyone := policy.NewRoles(allRoles...)
	paths := []string{""}
	for length := 1; length <= 4; length++ {
		var longer []string
		for _, path := range paths {
			for _, segment := range []string{"a", "b", "B", "x", "d", "z"} {
				if length == 4 && segment != "z" {
					continue // no template has a fourth segment
				}
				longer = append(longer, path+"/"+segment)
				r := policy.Request{Roles: everyone, Target: path + "/" + segment}
				if length == 1 || slices.ContainsFunc(policies, func(p *policy.Policy) bool { return p.Decide(r, p).Allowed() }) {
					places = append(places, policy.Request{Target: r.Target})
				}
			}
		}
		paths = longer
	}
	return places
}

// onePlaceEach keeps one of the places that lead to the same configurations.
func onePlaceEach(policies ...*policy.Policy) []policy.Request {
	seen := map[string]bool{}
	return slices.DeleteFunc(everyPlace(policies...), func(r policy.Request) bool {
		key := r.Configuration
		r.Roles = policy.NewRoles(allRoles...)
		for _, p := range policies {
			d := p.Decide(r, p)
			if key += "|" + d.Configuration + string(d.Reason); d.Reason == policy.PublicPath {
				key += r.Target
			}
		}
		defer func() { seen[key] = true }()
		return seen[key]
	})
}
