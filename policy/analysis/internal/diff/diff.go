// Package diff finds what replacing one policy with another does to access.
package diff

import (
	"cmp"
	"maps"
	"net/url"
	"slices"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// Diff compares what two policies let callers see and do, over every set of
// roles, every account and every request. How and where the policies were
// written makes no difference.
func Diff(before, after *policy.Policy) Difference {
	ps := callers.NewPrincipals(before, after)
	old, next := callers.NewIndex(before, ps), callers.NewIndex(after, ps)
	otherHolders := callers.RolesWithOtherHolders(old.RoleGraph, next.RoleGraph)
	return Difference{
		Widened:  compare(&comparison{wider: next, other: old, wording: gained, otherHolders: otherHolders}),
		Narrowed: compare(&comparison{wider: old, other: next, wording: lost, otherHolders: otherHolders}),
		Changed:  edits(old.Model, next.Model),
	}
}

// comparison finds what wider gives and other does not. A narrowing is the same
// search with the policies swapped.
//
// A caller who gets more from some request gets more at one place in it: the
// path, a role check, or one hop. So it is enough to compare each configuration
// with itself, and then to look for a request that gets there.
type comparison struct {
	*callers.Principals
	wider, other *callers.Index
	wording      wording
	// otherHolders marks, by number, the roles that others may hold in each policy.
	otherHolders []bool

	entries []*policy.Entry // of wider
	paths   *pathFinder
	// at, while it is set, is the only class of path that is looked at.
	at            *pathClass
	sameDialect   bool
	lookupsWithin map[[2]string]bool
	// newAPI pass check 1 in wider alone.
	newAPI     callers.Set
	squidRoots *squidRoots // made on first use
	found      []Change

	// unreported are the accounts that have no change yet. indirect holds, for
	// each of the others, its one change that takes further roles in the token,
	// until one that takes none has been found.
	unreported callers.Set
	indirect   map[int]Change
}

func compare(c *comparison) []Change {
	c.Principals, c.entries, c.found = c.wider.Principals, c.wider.Entries(), []Change{}
	c.paths, c.lookupsWithin = newPathFinder(c.wider.Model, c.other.Model), map[[2]string]bool{}
	c.newAPI = callers.Subtract(c.wider.API.Set, c.other.API.Set)
	c.unreported, c.indirect = callers.Clone(c.AccountSet), map[int]Change{}
	c.sameDialect = c.wider.Dialect() == c.other.Dialect()

	c.comparePublicPaths()
	c.compareSettings()
	c.compareConsole()
	for _, e := range c.entries {
		was, classes := c.other.Entry(e.Name), c.paths.classesTo(e)
		// A new configuration that only takes paths over from others is compared with those.
		if was != nil || !c.sameDialect || c.wider.RoutesTo[e.Name] == nil || slices.ContainsFunc(classes, func(class pathClass) bool { return class.other == "" }) {
			c.compareRoles(was, e)
			if was != nil && c.sameDialect {
				c.compareViews(was, e)
			}
			c.compareReferences(was, e)
		}
		c.comparePaths(was, e, classes)
	}
	if c.sameDialect && c.wider.Traits.PassesViews {
		c.compareQualifiers()
	}

	for _, id := range slices.Sorted(maps.Keys(c.indirect)) {
		c.found = append(c.found, c.indirect[id])
	}
	slices.SortStableFunc(c.found, func(a, b Change) int { return cmp.Compare(a.Configuration, b.Configuration) })
	return c.found
}

// report adds a change that a witness shows. An account that gets API access
// could open every configuration with the right roles in its token, so of such
// changes each account keeps one at most.
func (c *comparison) report(change Change, w witness) {
	if c.at != nil && !c.at.same {
		change.Kind, change.Summary = byPath, c.wording.moved(*c.at)+": "+change.Summary
	} else if c.at != nil {
		change.Summary = "at " + c.at.pattern + ", " + change.Summary
	}
	change = w.describe(change)
	if w.account == callers.Anyone {
		c.found = append(c.found, change)
		return
	}

	if len(w.caller) == 1 {
		c.found = append(c.found, change)
		delete(c.indirect, w.account)
	} else if c.unreported.Has(w.account) {
		change.Summary += ", if its token also has " + base.JoinInWords(w.roles, "and")
		c.indirect[w.account] = change
	}
	c.unreported.Remove(w.account)
}

// compareReferences reports what comes with e in the wider policy alone.
func (c *comparison) compareReferences(was, e *policy.Entry) {
	known := []string{}
	if was != nil {
		known = append(known, was.References...)
	}
	for _, name := range added(known, append([]string{}, e.References...)) {
		change := Change{Kind: byReference, Configuration: e.Name, field: fieldReferences, Summary: c.wording.reference(name)}
		c.report(change, c.anyWitness(probe{root: e}))
	}
}

// compareSettings reports the top-level keys that give more. They also hold for
// the entries of a configuration service, so they count even with no witness.
func (c *comparison) compareSettings() {
	wider, other := c.wider.Definition(), c.other.Definition()
	unordered := func(field, was, is string) {
		if was != is && c.wording.widening {
			c.report(Change{Kind: byView, field: field, Summary: replaced(field, was, is)}, c.firstWitness(func(e *policy.Entry) witness {
				return c.anyWitness(probe{root: e})
			}))
		}
	}
	unordered(fieldDialect, string(c.other.Dialect()), string(c.wider.Dialect()))
	unordered(fieldSchema, other.Schema, wider.Schema)
	if !c.sameDialect {
		return
	}

	for _, key := range added(parametersOf(c.other.Model), parametersOf(c.wider.Model)) {
		example := exampleName(key, "any_parameter", func(name string) bool { return slices.Contains(other.Parameters, name) })
		c.report(Change{Kind: byParameter, field: fieldParameters, Summary: c.wording.parameter(key)}, c.firstWitness(func(e *policy.Entry) witness {
			return c.anyWitness(probe{root: e, query: "?" + url.QueryEscape(example) + "=1"})
		}))
	}

	if wider.OpaqueSkipTokens && !other.OpaqueSkipTokens {
		c.report(Change{Kind: byParameter, field: fieldOpaqueSkipTokens, Summary: c.wording.skipTokens()}, c.firstWitness(func(e *policy.Entry) witness {
			for _, class := range c.wider.Split(callers.Class{}, e, (*base.View).Hides) {
				if w := c.rootWitness(class, callers.Anyone, probe{root: e, query: "?$skiptoken=0%20and%20AnyColumn%20gt%200"}); w.denial != "" {
					return w
				}
			}
			return noWitness
		}))
	}
	for _, place := range base.Without(wider.BackendFilters, base.SortedSet(other.BackendFilters)) {
		c.report(Change{Kind: byRows, field: fieldBackendFilters, Summary: c.wording.backendFilter(place)}, c.firstWitness(func(e *policy.Entry) witness {
			return c.backendFilterWitness(e, place)
		}))
	}
}

// parametersOf lists the query keys that a policy accepts beside the dialect's own. Nil is all.
func parametersOf(m *base.Model) []string {
	if parameters := m.Definition().Parameters; parameters != nil || !m.HasViews() {
		return parameters
	}
	return []string{}
}

// backendFilterWitness asks for one item of e, or for one of its relations.
func (c *comparison) backendFilterWitness(e *policy.Entry, place string) witness {
	if place == "items" {
		if w := c.itemWitness(probe{root: e, query: "(1)"}); w.found() { // a key stands after the name, or in a segment of its own
			return w
		}
		return c.itemWitness(probe{root: e, query: "/1"})
	}
	for _, link := range e.Relations {
		if w := c.anyWitness(probe{root: e, path: []string{link.Name}}); w.denial == policy.ViewUnenforceable {
			return w
		}
	}
	return noWitness
}

// firstWitness tries the configurations that both policies have, in turn.
func (c *comparison) firstWitness(search func(*policy.Entry) witness) witness {
	for _, e := range c.entries {
		if c.other.Entry(e.Name) == nil {
			continue
		}
		if w := search(e); w.found() {
			return w
		}
	}
	return noWitness
}
