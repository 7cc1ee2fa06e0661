package diff

import (
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// squidWitness finds a witness in the squid dialect. There a configuration is
// the root, or stands as a qualifier, X in X.relations, under any root at all.
func (c *comparison) squidWitness(g gain, pair viewPair, subject int, request probe) witness {
	class := c.callersGetting(pair)
	if g.kind == byRelation {
		request.path = []string{exampleRelation(g.name, pair.other)}
	}
	w := c.rootWitness(class, subject, request)
	switch {
	case w.found() || g.kind == byMethod || c.at != nil:
		return w
	case g.kind == byRelation:
		return c.qualifierWitness(g, pair, subject)
	}
	// The backend applies views to related data too, which the gate does not see.
	return c.unprovenWitness(class, subject)
}

func exampleRelation(relation string, refusing *base.View) string {
	return exampleName(relation, "any_relation", func(name string) bool { return slices.Contains(refusing.Entry.AllowedRelations, name) })
}

// compareQualifiers covers the lists of the configurations that the wider policy
// lacks. Such a list bound X.relations from every root, so deleting a restricted
// configuration widens the others. Names are found here in any letter case.
func (c *comparison) compareQualifiers() {
	var byLowerCase map[string]*policy.Entry
	for _, was := range c.other.Entries() {
		if c.wider.Entry(was.Name) != nil {
			continue
		}
		if byLowerCase == nil {
			byLowerCase = map[string]*policy.Entry{}
			for _, e := range c.entries {
				byLowerCase[strings.ToLower(e.Name)] = e
			}
		}

		e := byLowerCase[strings.ToLower(was.Name)]
		if e == nil {
			e = &policy.Entry{Name: was.Name} // which refuses nothing
		}
		c.reportGains(c.viewPairs(was, e), c.qualifierGains, was.Name, c.qualifierWitness)
	}
}

// qualifierGains lists what only the wider view lets pass under its name. A
// view filter counts, since it refuses a query that would start anew there.
func (c *comparison) qualifierGains(pair viewPair) []gain {
	var gains []gain
	for _, relation := range addedToList(pair.other, pair.wider) {
		gains = append(gains, gain{kind: byQualifier, name: relation})
	}
	if pair.other.Entry.ViewFilter != "" && pair.wider.Entry.ViewFilter == "" {
		gains = append(gains, gain{kind: byQualifier, field: fieldViewFilter})
	}
	return gains
}

// qualifierWitness looks for a root whose own list lets the relation through.
func (c *comparison) qualifierWitness(g gain, pair viewPair, subject int) witness {
	class, name, roots := c.callersGetting(pair), pair.other.Entry.Name, c.rootsByRelation()
	tries := 0
	search := func(candidates []*policy.Entry, query string, accept func(*base.View) bool) witness {
		for _, root := range candidates {
			if tries++; tries > maxTries {
				return c.unprovenWitness(class, subject)
			}
			for _, part := range c.wider.Split(class, root, accept) {
				if w := c.rootWitness(part, subject, probe{root: root, query: query}); w.denial != "" {
					return w
				}
			}
		}
		return noWitness
	}
	asking := func(relation string, candidates []*policy.Entry) witness {
		query := "?" + base.QueryFor(policy.Relation{Under: name, Name: relation})
		return search(candidates, query, func(v *base.View) bool { return v.Permits(relation) })
	}

	if g.name == "" {
		return search(roots.all, "?"+name+".encodedQuery=a%3D1%5ENQb%3D2", func(v *base.View) bool { return v.Entry.ViewFilter == "" })
	}
	if w := asking(exampleRelation(g.name, pair.other), roots.open); w.found() {
		return w
	}
	if g.name != unlisted {
		return asking(g.name, roots.listing[g.name])
	}
	for _, relation := range roots.relations {
		if slices.Contains(pair.other.Entry.AllowedRelations, relation) {
			continue
		}
		if w := asking(relation, roots.listing[relation]); w.found() {
			return w
		}
	}
	return noWitness
}

// squidRoots are the wider policy's entries by the relations that some caller
// can ask of them. Those that both policies have come first.
type squidRoots struct {
	all, open []*policy.Entry
	listing   map[string][]*policy.Entry
	relations []string // the keys of listing
}

func (c *comparison) rootsByRelation() *squidRoots {
	if c.squidRoots != nil {
		return c.squidRoots
	}
	isNew := func(e *policy.Entry) bool { return c.other.Entry(e.Name) == nil }
	roots := &squidRoots{listing: map[string][]*policy.Entry{}, all: slices.DeleteFunc(slices.Clone(c.entries), isNew)}
	for _, e := range c.entries {
		if isNew(e) {
			roots.all = append(roots.all, e)
		}
	}

	for _, e := range roots.all {
		listed, open := c.wider.ListsOf(e)
		if open {
			roots.open = append(roots.open, e)
		}
		for _, relation := range listed {
			roots.listing[relation] = append(roots.listing[relation], e)
		}
	}
	roots.relations, c.squidRoots = slices.Sorted(maps.Keys(roots.listing)), roots
	return roots
}
