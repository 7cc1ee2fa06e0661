package reach

import (
	"slices"

	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// rootCallers are those who get to a configuration from one root.
type rootCallers struct {
	// roles each suffice beside the API role, and accounts alone.
	roles, accounts callers.Set
	// itemRoles each suffice beside the API role too, by leading to a byRole item
	// of a root that is open. They are listed only if the API role alone does not suffice.
	itemRoles callers.Set
	// byItems are the classes of caller that need some byRole item.
	byItems []callers.Class

	// shortest is one of the ways, and service the best that any of them gets.
	shortest    callers.Way
	service     base.Service
	approximate bool
}

func newRootCallers() *rootCallers {
	return &rootCallers{roles: callers.EmptySet(), accounts: callers.EmptySet(), itemRoles: callers.EmptySet()}
}

// decider puts the question to Decide for one caller, by one way.
type decider func(caller []int, way callers.Way) base.Service

// addCallers adds those who can take a way. Decide cannot tell the callers of a class
// apart, so it is asked about one of them. Only those with no token differ, in their claims.
func (s *audienceSearch) addCallers(who *rootCallers, way callers.Way, decide decider) {
	admitted := s.Admitted(way.Root)
	for _, byItems := range s.UsingRoot(way.Callers, way.Root) {
		class := byItems.Needing(admitted, nil).Needing(s.API, nil)
		caller, found := s.Example(class, callers.Anyone)
		if !found {
			continue
		}
		service := base.Served
		if !way.Approximate {
			service = decide(caller, way)
		}
		if service == base.Refused {
			continue
		}
		if service > who.service || service == who.service && len(way.Path) < len(who.shortest.Path) {
			who.shortest, who.service = way, service
		}
		who.approximate = who.approximate || way.Approximate

		who.roles.UnionWith(callers.Subtract(class.Singles(admitted.Set, s.restID), s.AccountSet))
		if admitted.Set.Intersects(s.AccountSet) {
			who.accounts.UnionWith(s.withTheirClaims(class.Singles(callers.Intersection(admitted.Set, s.AccountSet), callers.Anyone), way, decide))
		}
		if len(byItems.Needs) > 0 {
			who.byItems = append(who.byItems, class)
		}
		if admitted.Set.Has(s.restID) {
			for _, n := range byItems.Needs {
				who.itemRoles.UnionWith(callers.Subtract(class.Singles(n.Holders.Set, s.restID), s.AccountSet))
			}
		}
	}
}

// withTheirClaims takes out the accounts that lack a claim which the way needs. It asks about
// each key, and about one account with no claims for each combination of views.
func (s *audienceSearch) withTheirClaims(accounts callers.Set, way callers.Way, decide decider) callers.Set {
	if way.Approximate {
		return accounts
	}
	hops := append(s.Follow(way.Root, slices.Concat(way.Path, s.beyond)), way.Root)
	for left := callers.Intersection(accounts, s.Alone); !left.IsEmpty(); {
		one, alike, usesClaims := []int{left.Min()}, callers.Class{}, false
		for _, hop := range hops {
			v := s.ViewFor(hop, one)
			alike, usesClaims = s.Getting(v, alike), usesClaims || v.HidesRows() || !v.Segments.IsTrue() || v.IsFunction() || v.Entry.Writes != nil
		}
		group := alike.Singles(left, callers.Anyone)
		if usesClaims {
			for _, id := range group.AppendTo(nil) {
				if s.ClaimsOf([]int{id}) != s.ClaimsOf(one) {
					group.Remove(id)
				}
			}
		}
		if left.DifferenceWith(group); usesClaims && decide(one, way) == base.Refused {
			accounts.DifferenceWith(group)
		}
	}
	return accounts
}

// singleRoles returns the roles that each suffice beside the API role.
func (s *audienceSearch) singleRoles(who *rootCallers) callers.Set {
	if who.roles.Has(s.restID) || who.itemRoles.IsEmpty() {
		return who.roles
	}
	return callers.Union(who.roles, who.itemRoles)
}

// combination is the callers who hold a member of each of needs, and none of excluded.
type combination struct {
	needs    []callers.Set
	excluded callers.Set
}

// absorb adds the callers of next if the result has the same form. That is so for
// byRole items that follow each other and give the same answer.
func (c *combination) absorb(next combination) bool {
	if len(c.needs) != len(next.needs) {
		return false
	}
	differing := -1
	for i := range c.needs {
		if !c.needs[i].Equals(next.needs[i]) {
			if differing >= 0 {
				return false
			}
			differing = i
		}
	}
	if differing < 0 || !c.excluded.SubsetOf(next.excluded) || !next.excluded.SubsetOf(callers.Union(c.excluded, c.needs[differing])) {
		return false
	}
	c.needs[differing] = callers.Union(c.needs[differing], next.needs[differing])
	return true
}

// merge appends next to found, unless one of those absorbs it. Where two hops have
// byRole items, that can let the last of found be absorbed in turn.
func merge(found []combination, next combination) []combination {
	for i := range found {
		if found[i].absorb(next) {
			last := len(found) - 1
			return merge(found[:last], found[last])
		}
	}
	return append(found, next)
}

// together lists every way in which roles suffice when they are held together, although
// none of them does by itself, and one example of such roles.
func (s *audienceSearch) together(who *rootCallers) (all []Combination, example []string) {
	if len(who.byItems) == 0 || who.roles.Has(s.restID) {
		return nil, nil
	}
	listed := &callers.Holders{Set: callers.Union(s.singleRoles(who), s.AccountSet)}
	var found []combination
	for _, class := range who.byItems {
		caller, possible := s.Example(class.Excluding(listed), callers.Anyone)
		if !possible {
			continue
		}
		if example == nil {
			example = s.namesOf(caller)
		}
		next := combination{excluded: class.Excluded()}
		for _, n := range class.Needs {
			if !n.Holders.Set.Has(s.restID) {
				next.needs = append(next.needs, n.Holders.Set)
			}
		}
		found = merge(found, next)
	}

	for _, c := range found {
		all = append(all, s.present(c, listed.Set))
	}
	return all, example
}

// present names the roles of a combination, without those that are listed already.
func (s *audienceSearch) present(c combination, listed callers.Set) Combination {
	var needs []callers.Set
	for _, need := range c.needs {
		need = callers.Subtract(callers.Subtract(need, c.excluded), listed)
		if !slices.ContainsFunc(needs, func(known callers.Set) bool { return known.SubsetOf(need) }) {
			needs = append(slices.DeleteFunc(needs, need.SubsetOf), need)
		}
	}
	presented := Combination{NoneOf: s.namesOf(callers.Subtract(c.excluded, s.AccountSet).AppendTo(nil))}
	for _, need := range needs {
		presented.OneOfEach = append(presented.OneOfEach, s.namesOf(need.AppendTo(nil)))
	}
	return presented
}

func (s *audienceSearch) namesOf(ids []int) []string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = s.Names[id]
	}
	return base.SortedSet(names)
}

// firstOf lists the members of a set. A brief list has the most basic few, and
// the count of the rest.
func (s *audienceSearch) firstOf(set callers.Set) (names []string, more int) {
	const shown = 10
	if !s.Brief || s.From != "" {
		return s.namesOf(set.AppendTo(nil)), 0
	}
	var ids []int
	left := callers.Clone(set)
	for id := 0; len(ids) < shown && left.TakeMin(&id); {
		ids = append(ids, id)
	}
	return s.namesOf(ids), left.Len()
}
