// Package analysis answers questions about a policy without serving it: why a
// request is decided as it is, who can reach what, what a change does to
// access, and how logged requests would fare. It works out which requests are
// worth asking about, and takes every answer from [policy.Policy.Decide].
//
// It sees the policy's own entries, not those of a configuration service. Text
// in its results comes from policies and logs, and is not escaped for any
// medium. Lists in results are never nil, and may share memory with each other
// and with the policy, so they must not be changed.
package analysis

import (
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// maxCompiled bounds memory where every entry of a large policy is asked about.
const maxCompiled = 4096

// model is a policy with what is costly to work out about it remembered. A
// large policy has many entries but few different role lists.
type model struct {
	*policy.Policy
	rest     string
	api      []string            // the roles that pass check 1
	granting map[string][]string // by rolesKey
	routed   string              // a path that is not public
	compiled map[string]*policy.Configuration
}

func newModel(p *policy.Policy) *model {
	m := &model{Policy: p, rest: p.RoleName(policy.Rest), granting: map[string][]string{}, routed: privatePath(p)}
	m.compiled = map[string]*policy.Configuration{}
	m.api = p.Granting(m.rest)
	return m
}

// Lookup spares further questions about a configuration its compilation.
func (m *model) Lookup(name string) (*policy.Configuration, error) {
	e := m.Entry(name)
	if e == nil {
		return nil, nil
	}
	if m.compiled[name] == nil {
		if len(m.compiled) == maxCompiled {
			clear(m.compiled)
		}
		m.compiled[e.Name] = m.Compile(e)
	}
	return m.compiled[name], nil
}

// ask decides a request that names its configuration as a route would, so that
// the answer does not depend on the templates.
func (m *model) ask(roles *policy.Roles, name, query string) policy.Decision {
	return m.Decide(policy.Request{Roles: roles, Target: m.routed + query, Configuration: name}, m)
}

// needs lists the roles of which e asks for one. An open entry behaves exactly
// like one that asks for API access a second time.
func (m *model) needs(e *policy.Entry) []string {
	if required := m.Required(e); len(required) > 0 {
		return required
	}
	return []string{m.rest}
}

// rolesKey is the same for entries that need the same roles. No role name
// holds a control character.
func (m *model) rolesKey(e *policy.Entry) string {
	if e == nil {
		return ""
	}
	return strings.Join(m.needs(e), "\x00")
}

// admitted lists, in order, the roles that pass check 3 for e, which may be nil.
func (m *model) admitted(e *policy.Entry) []string {
	key := m.rolesKey(e)
	roles, known := m.granting[key]
	if !known && e != nil {
		roles = m.Granting(m.needs(e)...)
		m.granting[key] = roles
	}
	return roles
}

// withAPI makes the smallest caller who holds role and passes check 1.
func (m *model) withAPI(role string) []string {
	if has(m.api, role) {
		return []string{role}
	}
	return []string{m.rest, role}
}

// privatePath finds a path that is public in none of the policies.
func privatePath(policies ...*policy.Policy) string {
	return "/" + unused("route", func(name string) bool {
		return slices.ContainsFunc(policies, func(p *policy.Policy) bool { return p.IsPublic("/" + name) })
	})
}

// unused returns base, numbered if need be.
func unused(base string, taken func(string) bool) string {
	name := base
	for n := 2; taken(name); n++ {
		name = base + strconv.Itoa(n)
	}
	return name
}

func has(sorted []string, name string) bool {
	_, found := slices.BinarySearch(sorted, name)
	return found
}

// sortedSet returns a copy in order, with no repeats, that is never nil.
func sortedSet(names []string) []string {
	set := append([]string{}, names...)
	slices.Sort(set)
	return slices.Compact(set)
}

// without lists the names that are not in sorted.
func without(names, sorted []string) []string {
	return slices.DeleteFunc(sortedSet(names), func(name string) bool { return has(sorted, name) })
}

// listed words a list for a sentence, and cuts a long one short.
func listed(names []string, conjunction string) string {
	const shown = 8
	switch n := len(names); {
	case n < 2:
		return strings.Join(names, "")
	case n > shown:
		return strings.Join(names[:shown-1], ", ") + " " + conjunction + " " + strconv.Itoa(n-shown+1) + " more"
	default:
		return strings.Join(names[:n-1], ", ") + " " + conjunction + " " + names[n-1]
	}
}

// queryFor writes a query that asks for one relation.
func queryFor(relation policy.Relation) string {
	key := "relations"
	if relation.Under != "" {
		key = relation.Under + "." + key
	}
	return url.QueryEscape(key) + "=" + url.QueryEscape(relation.Name)
}
