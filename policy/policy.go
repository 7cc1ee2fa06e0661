package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/dialect"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Policy is a valid, immutable policy, safe for concurrent use. What its
// methods return is shared with it and must not be changed.
type Policy struct {
	def    Definition
	number uint64 // different for each policy of a process

	dialect query.Dialect
	traits  query.Traits
	// filters says, for each kind of hop, whether the backend applies a filter there.
	filters   [query.Never + 1]bool
	templates templates
	routes    *paths.Routes
	// routed holds the configurations that routes name, which no template reaches.
	routed map[string]bool
	public publicPaths

	containment containment
	apiAccess   roleSet
	accounts    accountIndex

	// claimConditions are the ways in which conditions use claims, for the outline of a request.
	claimConditions []rows.Condition

	lookups map[string]*compiledLookup

	inEffect   map[string]*Entry
	predefined map[string]*Entry
	mixedCase  map[string]string // lower-case form -> name, for names with capitals
}

// New checks a definition and takes ownership of it. The error is [Problems].
func New(def Definition) (*Policy, error) {
	syntax := dialect.Named(def.Dialect)
	if syntax == nil {
		return nil, unknownDialect(def.Dialect, def.At.Dialect)
	}
	var problems Problems
	p := &Policy{
		def:         def,
		number:      policyCount.Add(1),
		dialect:     syntax,
		traits:      syntax.Traits(),
		templates:   parseTemplates(def.Paths, syntax.Traits(), &problems),
		public:      parsePublicPaths(def.PublicPaths, &problems),
		containment: newContainment(def.Roles),
		lookups:     compileLookups(def.Lookups),
		accounts:    newAccountIndex(def.Accounts),
	}
	p.apiAccess = p.newRoleSet([]string{p.RoleName(Rest)})
	p.filters[query.Always] = true
	p.filters[query.OnItems] = slices.Contains(def.BackendFilters, filtersItems)
	p.filters[query.OnToOne] = slices.Contains(def.BackendFilters, filtersToOne)
	p.indexEntries()
	p.indexRoutes(&problems)
	p.claimConditions = claimConditions(&p.def)

	p.checkSettings(&problems)
	checkRoles(def.Roles, &problems)
	checkAccounts(def.Accounts, &problems)
	p.checkEntries(&problems)
	if len(problems) > 0 {
		return nil, problems.Sorted()
	}
	return p, nil
}

func (p *Policy) indexEntries() {
	def := &p.def
	p.inEffect, p.predefined, p.mixedCase = make(map[string]*Entry, len(def.Entries)), map[string]*Entry{}, map[string]string{}
	for i := range def.Entries {
		e := &def.Entries[i]
		if e.Predefined {
			p.predefined[e.Name] = e
		}
		if !e.Predefined || p.inEffect[e.Name] == nil {
			p.inEffect[e.Name] = e
		}
		if lower := query.Fold(e.Name); lower != e.Name {
			p.mixedCase[lower] = e.Name
		}
	}
}

// Definition returns the policy as written.
func (p *Policy) Definition() Definition { return p.def }

// Dialect returns the syntax of the policy's requests. It is never empty.
func (p *Policy) Dialect() Dialect { return model.OrDefault(p.def.Dialect) }

// Entry returns the entry in effect for name: the custom one, else the
// predefined one, else nil.
func (p *Policy) Entry(name string) *Entry { return p.inEffect[name] }

// Predefined returns the predefined entry for name, replaced or not, or nil.
func (p *Policy) Predefined(name string) *Entry { return p.predefined[name] }

// Entries lists the entries in effect, by name.
func (p *Policy) Entries() []*Entry {
	return slices.SortedFunc(maps.Values(p.inEffect), func(a, b *Entry) int { return strings.Compare(a.Name, b.Name) })
}
