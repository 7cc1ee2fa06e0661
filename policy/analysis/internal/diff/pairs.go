package diff

import (
	"cmp"
	"slices"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// viewPair is what one caller gets of a configuration in each policy.
type viewPair struct{ other, wider *base.View }

// viewPairs lists every pair of views that some caller gets, and perhaps
// a few that none does.
//
// Each principal on its own gets a pair of item numbers, and a caller gets the
// lowest number of any of its principals, on each side. So a further pair needs
// two principals whose items are in one order in one policy, and in the
// opposite order in the other.
func (c *comparison) viewPairs(was, e *policy.Entry) []viewPair {
	others, widers := c.other.ViewsOf(was), c.wider.ViewsOf(e)
	var places [][2]int
	if slices.EqualFunc(was.ByRole, e.ByRole, func(a, b policy.Override) bool { return c.sameHolders(a.Roles, b.Roles) }) {
		for i := range widers {
			places = append(places, [2]int{i, i})
		}
	} else {
		places = withCrossings(c.placesOfPrincipals(others, widers))
	}

	var pairs []viewPair
	for _, place := range places {
		pairs = append(pairs, viewPair{others[place[0]], widers[place[1]]})
	}
	return pairs
}

// placesOfPrincipals lists the pairs of item numbers that a lone principal gets.
func (c *comparison) placesOfPrincipals(others, widers []*base.View) [][2]int {
	last := [2]int{len(others) - 1, len(widers) - 1}
	var widerSets []callers.Set
	for _, v := range widers[:last[1]] {
		widerSets = append(widerSets, c.wider.AloneGetting(v))
	}

	places, j := [][2]int{last}, 0
	for i, v := range others[:last[0]] {
		// Items mostly keep their order, so the search goes on from the last match.
		left := c.other.AloneGetting(v)
		for tried := 0; tried < len(widerSets) && !left.IsEmpty(); tried++ {
			j %= len(widerSets)
			if left.Intersects(widerSets[j]) {
				places = append(places, [2]int{i, j})
				left.DifferenceWith(widerSets[j])
			}
			j++
		}
		if !left.IsEmpty() {
			places = append(places, [2]int{i, last[1]})
		}
	}

	withNoItem := c.other.Getting(others[last[0]], callers.Class{})
	for j, set := range widerSets {
		if !withNoItem.AllowedOf(set).IsEmpty() {
			places = append(places, [2]int{last[0], j})
		}
	}
	return places
}

// withCrossings adds the lower numbers of each two places that are in opposite
// orders. An insertion sort meets exactly those.
func withCrossings(places [][2]int) [][2]int {
	inOrder := func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) }
	slices.SortFunc(places, inOrder)
	all := slices.Clone(places)
	for i := range places {
		for at := i; at > 0 && places[at-1][1] > places[at][1]; at-- {
			all = append(all, [2]int{places[at-1][0], places[at][1]})
			places[at-1], places[at] = places[at], places[at-1]
		}
	}
	slices.SortFunc(all, inOrder)
	return slices.Compact(all)
}

// sameHolders reports, without working out any holders, that two lists of roles
// surely have the same ones in the two policies.
func (c *comparison) sameHolders(other, wider []string) bool {
	return slices.Equal(other, wider) &&
		!slices.ContainsFunc(wider, func(role string) bool { return c.otherHolders[c.RoleIDs[role]] })
}

// callersGetting is the class of the callers who get the pair.
func (c *comparison) callersGetting(pair viewPair) callers.Class {
	return c.other.Getting(pair.other, c.wider.Getting(pair.wider, callers.Class{Fixed: pair.wider}))
}
