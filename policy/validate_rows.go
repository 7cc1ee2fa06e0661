package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/rows"
)

// checkRows checks the conditions of a view, a write or a lookup.
func (c *checker) checkRows(written []Condition) {
	if len(written) == 0 || !c.inDialect("rows", c.traits.Rewrites, written[0].At) {
		return
	}
	all := model.Rows(written)
	c.checkConditions(all)
	for _, part := range all.Items {
		if part.IsGroup() {
			c.enforceable("anyOf", c.traits.Expressions, part.At)
		}
	}
	for test := range all.Tests() {
		switch {
		case test.Lookup != "":
			c.enforceable("a lookup", c.traits.Lookups, test.At)
		case test.Op == rows.Overlaps:
			c.enforceable("overlaps", c.traits.Lookups, test.At)
		case test.Op == rows.NotIn, test.Op == rows.NotNull:
			c.enforceable("not", c.traits.Expressions, test.At)
		case test.Op.Orders():
			c.enforceable("a comparison", c.traits.Expressions, test.At)
		case test.Type == rows.Enum, test.Claim == "" && test.Type != "" && test.Type != rows.String:
			c.enforceable("a value of that type", c.traits.Expressions, test.At)
		}
	}
}

func (c *checker) enforceable(what string, can bool, at Position) {
	if !can {
		c.add(at, fmt.Sprintf("the %s dialect cannot enforce %s; write a value, a list, null or {claim: NAME}, or use byRole", c.dialect, what))
	}
}

// checkSegments leaves it to the routes to have the segments that are named.
func (c *checker) checkSegments(written []Condition) {
	all := model.Rows(written)
	c.checkConditions(all)
	for test := range all.Tests() {
		if test.Op != rows.In || test.Lookup != "" {
			c.add(test.At, fmt.Sprintf("the segment %.140q can only equal a value, an item of a list or a claim; for alternatives, write anyOf", test.Column))
		}
	}
}

// checkConditions finds what is wrong in any dialect.
func (c *checker) checkConditions(all rows.Condition) {
	alternatives, equated := 0, map[string]bool{}
	for i := range all.Items {
		part := &all.Items[i]
		if part.Op == rows.In || part.Op == rows.Null {
			c.checkOnce("column", part.Column, equated, part.At)
		}
		before := alternatives
		if tests := c.checkCondition(part, 0); part.IsGroup() {
			alternatives += tests
		}
		if before <= limits.AnyOfTests && alternatives > limits.AnyOfTests {
			c.add(part.At, fmt.Sprintf("anyOf holds more than the limit of %d conditions; for many values of one column, write a list", limits.AnyOfTests))
		}
	}
}

// checkCondition checks a condition that stands inside depth anyOfs, and counts its tests.
func (c *checker) checkCondition(condition *rows.Condition, depth int) (tests int) {
	if !condition.IsGroup() {
		c.checkTest(condition)
		return 1
	}
	if condition.Op == rows.Any {
		depth++
	}
	switch {
	case len(condition.Items) == 0:
		c.add(condition.At, "anyOf and each of its items need at least one condition")
	case depth > limits.AnyOfDepth:
		c.add(condition.At, fmt.Sprintf("anyOf is nested more deeply than the limit of %d levels", limits.AnyOfDepth))
	default:
		for i := range condition.Items {
			tests += c.checkCondition(&condition.Items[i], depth)
		}
	}
	return tests
}

func (c *checker) checkTest(test *rows.Condition) {
	c.checkColumn(test.Column, test.At)
	fault := func(what string) { c.add(test.At, fmt.Sprintf("the condition on %.140q %s", test.Column, what)) }
	switch needsValues := test.IsBound() && test.Op != rows.Null && test.Op != rows.NotNull; {
	case test.Claim != "" && test.Values != nil:
		fault("has both values and a claim; for either of them, write anyOf")
	case test.Lookup != "" && (test.Claim != "" || test.Values != nil):
		fault("has a lookup beside a claim or values; for either of them, write anyOf")
	case needsValues && len(test.Values) == 0:
		fault("has an empty list, which no row would match")
	case test.Claim == "" && test.Issuer != "":
		fault("has an issuer, but no claim")
	case test.Claim == "" && test.Values == nil && test.Type != "":
		fault("has a type, but no claim and no value")
	case test.Claim != "" && !isPlainText(test.Claim):
		fault("names a claim with a control character")
	case test.Type != "" && !test.Type.Known():
		fault(fmt.Sprintf("has the unknown type %.40q: use string, number, boolean, guid, date, datetime or enum", test.Type))
	case test.Lookup != "" && test.Op == rows.NotIn:
		fault("has a lookup under not, where a row that the lookup misses would give access; look up the values that are allowed")
	case test.Op.Orders() && (test.Lookup != "" || len(test.Values) > 1):
		fault("compares with several values; gt, gte, lt and lte take one value or a claim")
	case test.Lookup != "" && c.lookups != nil && c.lookups[test.Lookup] == nil:
		fault(fmt.Sprintf("uses the lookup %.140q, which is not defined; add it under the top-level key lookups", test.Lookup))
	}
	for _, value := range test.Values {
		if !value.Valid() {
			fault(fmt.Sprintf("has the value %.140q, which is not a valid %s%s", value.Text, cmp.Or(value.Type, "value"), exampleOf(value.Type)))
		}
	}
}

func exampleOf(t ValueType) string {
	if t == rows.String || !t.Known() {
		return ""
	}
	return "; write it like " + t.Example().Text
}

func (c *checker) checkLookups(lookups []model.Lookup) {
	if len(lookups) == 0 || !c.inDialect("lookups", c.traits.Lookups, lookups[0].At) {
		return
	}
	first, depths := map[string]Position{}, map[string]int{}
	for i := range lookups {
		l := &lookups[i]
		if at, taken := first[l.Name]; taken {
			c.add(l.At, definedTwice("lookup", l.Name, at))
		}
		first[l.Name] = l.At
		checkNames("lookup", []string{l.Name}, l.At, &c.Problems)
		switch {
		case l.From == "" || l.Column == "":
			c.add(l.At, fmt.Sprintf("the lookup %.140q needs a table and a column, as in {from: members, column: org_id}", l.Name))
		case !isPlainText(l.From) || len(l.From) > limits.NameBytes || strings.ContainsAny(l.From, `/\?#;%.`):
			c.add(l.At, fmt.Sprintf("%.140q is not a table that a lookup can read: write its name alone, with no path, query or schema", l.From))
		case l.Column == "*" || strings.Contains(l.Column, ","):
			c.add(l.At, fmt.Sprintf("the lookup %.140q can give only one column; name it", l.Name))
		default:
			c.checkColumn(l.Column, l.At)
		}
		c.checkRows(l.Rows)
		c.chainLength(l.Name, nil, depths)
	}
}

// chainLength gives the most lookups that must be read one after another for this one,
// and reports cycles and long chains. chain lists the lookups that are waiting for it.
func (c *checker) chainLength(name string, chain []string, known map[string]int) int {
	lookup := c.lookups[name]
	if length, done := known[name]; done || lookup == nil {
		return length
	}
	if at := slices.Index(chain, name); at >= 0 {
		c.add(lookup.At, "a lookup cannot need its own values: "+describeCycle(chain[at:], " uses "))
		return 0
	}
	length := 1
	if len(chain) <= limits.LookupChain { // or the first of the chain is too long already
		for test := range lookup.rows.Tests() {
			length = max(length, 1+c.chainLength(test.Lookup, append(chain, name), known))
		}
	}
	if length == limits.LookupChain+1 {
		c.add(lookup.At, fmt.Sprintf("the lookup %.140q starts a chain of more than the limit of %d lookups; let a database view join some of them", name, limits.LookupChain))
	}
	known[name] = length
	return length
}
