package diff

import (
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// implies reports whether every row that satisfies a condition of the wider policy surely
// satisfies one of the other, whatever the data and the caller's claims.
func (c *comparison) implies(given, goal rows.Condition) bool {
	if goal.IsTrue() {
		return true
	}
	given, goal = meaningOf(c.wider.Model, given), meaningOf(c.other.Model, goal)
	// A test of the goal also holds wherever one of the given tests holds that lies within it.
	// The name of a lookup says nothing across two policies, so such a test does not stay.
	loosened := goal.Map(func(wanted *rows.Condition) rows.Condition {
		var ways []rows.Condition
		if wanted.Lookup == "" {
			ways = append(ways, *wanted)
		}
		for test := range given.Tests() {
			if test.Column == wanted.Column && test.Op == wanted.Op && c.liesWithin(test, wanted) {
				ways = append(ways, *test)
			}
		}
		return rows.Or(ways...).Canonical()
	})
	return given.Canonical().Implies(loosened.Canonical()) == rows.Yes
}

// liesWithin compares two tests of one kind on one column, by what only the policies know.
func (c *comparison) liesWithin(test, wanted *rows.Condition) bool {
	switch {
	case test.Lookup != "" && wanted.Lookup != "":
		return c.lookupWithin(test.Lookup, wanted.Lookup)
	case c.wider.Traits.TypedValues || test.Lookup != wanted.Lookup || test.Claim != wanted.Claim || test.Issuer != wanted.Issuer:
		return false
	case test.Claim != "": // a type only refuses some of the claim's values
		return wanted.Type == ""
	}
	return slices.EqualFunc(test.Values, wanted.Values, func(a, b rows.Value) bool { return a.Text == b.Text })
}

// lookupWithin reports whether a lookup of the wider policy gives no value beyond those of one of the other.
func (c *comparison) lookupWithin(wider, other string) bool {
	return base.Memoize(c.lookupsWithin, [2]string{wider, other}, func() bool {
		given, goal := c.wider.Lookups[wider], c.other.Lookups[other]
		return given.From == goal.From && given.Column == goal.Column && c.implies(model.Rows(given.Rows), model.Rows(goal.Rows))
	})
}

// meaningOf drops the types that the dialect does not print.
func meaningOf(m *base.Model, c rows.Condition) rows.Condition {
	if m.Traits.TypedValues {
		return c
	}
	untyped := c.Untyped()
	return untyped.Map(func(test *rows.Condition) rows.Condition {
		plain := *test
		if plain.Claim == "" || plain.Type == rows.String {
			plain.Type = ""
		}
		return plain
	})
}

func describeLookup(m *base.Model, name string) string {
	lookup := m.Lookups[name]
	if lookup == nil {
		return ""
	}
	plain := *lookup
	plain.Rows = model.Conditions(meaningOf(m, model.Rows(lookup.Rows)))
	return base.DescribeLookup(&plain)
}

// moreRows adds a gain if the wider condition lets some row pass that the other does not.
func (c *comparison) moreRows(gains []gain, g gain, other, wider rows.Condition) []gain {
	if c.implies(wider, other) {
		return gains
	}
	g.other, g.wider = base.Describe(other), base.Describe(wider)
	for _, test := range c.wider.TestsOf(wider) {
		if was, is := describeLookup(c.other.Model, test.Lookup), describeLookup(c.wider.Model, test.Lookup); was != "" && was != is {
			g.lookup = "the lookup " + test.Lookup + " " + c.wording.goes(was, is)
			break
		}
	}
	return append(gains, g)
}

// segmentGains compares the conditions on the paths of the class that is being looked at.
// They go by place, since each route has its own names for the segments.
func (c *comparison) segmentGains(pair viewPair) []gain {
	if pair.other.Segments.IsTrue() {
		return nil
	}
	byPlace := func(v *base.View, route *paths.Route) rows.Condition {
		return v.Segments.Map(func(test *rows.Condition) rows.Condition {
			placed := *test
			placed.Column = strconv.Itoa(route.Position(test.Column))
			return placed.Untyped() // segments are compared as text
		})
	}
	given := rows.And(byPlace(pair.wider, c.at.Route))
	for _, route := range []*paths.Route{c.at.Route, c.at.otherRoute} {
		if route == nil {
			continue
		}
		for i, segment := range route.Segments {
			if paths.IsLiteral(segment) {
				given.Items = append(given.Items, rows.Condition{Op: rows.In, Column: strconv.Itoa(i), Values: []rows.Value{rows.Guess(segment)}})
			}
		}
	}
	if c.implies(given, byPlace(pair.other, c.at.otherRoute)) {
		return nil
	}
	describe := func(v *base.View, route *paths.Route) string {
		text := strings.Replace(base.Describe(v.Segments), "rows", "paths", 1)
		if route != nil && c.at.Route != nil && c.at.Route.Path != c.at.otherRoute.Path {
			text += " in " + route.Path
		}
		return text
	}
	return []gain{{kind: bySegments, other: describe(pair.other, c.at.otherRoute), wider: describe(pair.wider, c.at.Route)}}
}
