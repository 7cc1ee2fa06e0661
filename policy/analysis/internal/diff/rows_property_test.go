package diff

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/policy"
)

// condition is the test's own idea of a condition. It writes itself as YAML, and is
// evaluated as SQL would, with no help from the product.
type condition []clause

type clause struct {
	column, op string
	values     []int
	// source is "claim" or "lookup", in place of values.
	source string
	anyOf  []condition
}

// null stands in a column, or for a claim that is absent.
const null = -1

// situation is a row, a caller, and the one row of the table that the lookup reads.
type situation struct {
	row, member map[string]int
	claim       int
}

func drawCondition(t *rapid.T, depth int, sources ...string) (c condition) {
	for _, column := range rapid.SliceOfNDistinct(rapid.SampledFrom([]string{"a", "b", "anyOf"}[:2+min(depth, 1)]), 1, 2, rapid.ID).Draw(t, "columns") {
		c = append(c, drawClause(t, column, depth, sources))
	}
	return c
}

func drawClause(t *rapid.T, column string, depth int, sources []string) clause {
	c := clause{column: column}
	if column == "anyOf" {
		for range rapid.IntRange(1, 3).Draw(t, "alternatives") {
			c.anyOf = append(c.anyOf, drawCondition(t, depth-1, sources...))
		}
		return c
	}
	c.op = rapid.SampledFrom([]string{"in", "in", "not", "null", "notNull", "gt", "gte", "lt", "lte"}).Draw(t, "op")
	c.values = rapid.SliceOfNDistinct(rapid.SampledFrom([]int{2, 4}), 1, 2, rapid.ID).Draw(t, "values")
	if c.source = rapid.SampledFrom(append([]string{"", ""}, sources...)).Draw(t, "source"); c.source == "lookup" {
		c.op = "in"
	}
	return c
}

// edited replaces one clause, at any depth.
func (c condition) edited(t *rapid.T, depth int, sources ...string) condition {
	c = slices.Clone(c)
	at := &c[rapid.IntRange(0, len(c)-1).Draw(t, "clause")]
	if len(at.anyOf) > 0 && rapid.Bool().Draw(t, "inside") {
		at.anyOf = slices.Clone(at.anyOf)
		if at.anyOf[0] = at.anyOf[0].edited(t, depth-1, sources...); len(at.anyOf) > 1 && rapid.Bool().Draw(t, "drop") {
			at.anyOf = at.anyOf[1:]
		}
	} else {
		*at = drawClause(t, at.column, depth, sources)
	}
	return c
}

func (c condition) String() string {
	var members []string
	for _, clause := range c {
		value := strings.ReplaceAll(fmt.Sprint(clause.values), " ", ", ")
		if clause.source != "" {
			value = "{" + clause.source + ": mine}"
		} else if len(clause.values) > 0 && clause.op != "in" && clause.op != "not" {
			value = strconv.Itoa(clause.values[0])
		}
		switch clause.op {
		case "":
			value = strings.ReplaceAll(fmt.Sprint(clause.anyOf), "} {", "}, {")
		case "in":
		case "null":
			value = "null"
		case "notNull":
			value = "{not: null}"
		default:
			value = "{" + clause.op + ": " + value + "}"
		}
		members = append(members, clause.column+": "+value)
	}
	return "{" + strings.Join(members, ", ") + "}"
}

func (c condition) holds(row map[string]int, claim int, lookedUp []int) bool {
	return !slices.ContainsFunc(c, func(c clause) bool { return !c.holds(row, claim, lookedUp) })
}

func (c clause) holds(row map[string]int, claim int, lookedUp []int) bool {
	cell, values := row[c.column], map[string][]int{"": c.values, "claim": {claim}, "lookup": lookedUp}[c.source]
	switch {
	case c.anyOf != nil:
		return slices.ContainsFunc(c.anyOf, func(item condition) bool { return item.holds(row, claim, lookedUp) })
	case c.op == "null" || c.op == "notNull":
		return (cell == null) == (c.op == "null")
	case cell == null || len(values) == 0 || values[0] == null:
		return false
	}
	switch c.op {
	case "in", "not":
		return slices.Contains(values, cell) == (c.op == "in")
	case "gt", "lte":
		return (cell > values[0]) == (c.op == "gt")
	}
	return (cell < values[0]) == (c.op == "lt")
}

// table is a policy of one table, by the conditions of its view, its DELETE and its lookup.
type table struct{ rows, deleted, lookup condition }

func (p table) policy(t *rapid.T) *policy.Policy {
	text := fmt.Sprintf(`dialect: postgrest, lookups: {mine: {from: members, column: a, rows: %v}},
		custom: {t: {rows: %v, methods: [GET, DELETE], writes: {DELETE: {rows: %v}}}}`, p.lookup, p.rows, p.deleted)
	t.Log(text)
	return parse(t, text)
}

// gives says whether the caller can read the row, and whether it can delete it.
func (p table) gives(s situation) (read, deleted bool) {
	var lookedUp []int
	if p.lookup.holds(s.member, s.claim, nil) && s.member["a"] != null {
		lookedUp = []int{s.member["a"]}
	}
	read = p.rows.holds(s.row, s.claim, lookedUp)
	return read, read && p.deleted.holds(s.row, s.claim, lookedUp)
}

// everySituation has each value of a condition, one between and beyond them, and null. Only a
// member whose value is in the row can make a difference.
func everySituation() (all []situation) {
	values := []int{null, 1, 2, 3, 4, 5}
	for n := range len(values) * len(values) * len(values) * len(values) {
		a, b, other, claim := values[n%6], values[n/6%6], values[n/36%6], values[n/216]
		for _, lookedUp := range []int{a, b, null} {
			all = append(all, situation{map[string]int{"a": a, "b": b}, map[string]int{"a": lookedUp, "b": other}, claim})
		}
	}
	return all
}

func TestDiffOfRowsAgreesWithBruteForce(t *testing.T) {
	situations, widenings, others := everySituation(), 0, 0
	rapid.Check(t, func(t *rapid.T) {
		// With no claim and no lookup, nothing is unknown to diff, and so it must be exact.
		sources := rapid.SampledFrom([][]string{nil, {"claim", "lookup"}}).Draw(t, "sources")
		before := table{drawCondition(t, 2, sources...), drawCondition(t, 1, sources...), drawCondition(t, 1, "claim")}
		after := before
		switch rapid.IntRange(0, 3).Draw(t, "edit") {
		case 0:
			after.lookup = before.lookup.edited(t, 1, "claim")
		case 1:
			after.deleted = before.deleted.edited(t, 1, sources...)
		default:
			after.rows = before.rows.edited(t, 2, sources...)
		}
		old, next := before.policy(t), after.policy(t)
		d := Diff(old, next)

		check := func(wider, other table, changes []Change) {
			more := map[string]bool{}
			for _, s := range situations {
				read, deleted := wider.gives(s)
				couldRead, couldDelete := other.gives(s)
				more[byRows], more[byWrite] = more[byRows] || read && !couldRead, more[byWrite] || deleted && !couldDelete
			}
			for kind, widens := range more {
				if listed := slices.ContainsFunc(changes, func(c Change) bool { return c.Kind == kind }); widens && !listed || sources == nil && listed && !widens {
					t.Fatalf("from %v to %v, it is %v that there are more %s: %+v", other, wider, widens, kind, changes)
				} else if widens {
					widenings++
				} else if !listed {
					others++
				}
			}
		}
		check(after, before, d.Widened)
		check(before, after, d.Narrowed)
		for _, c := range d.Widened {
			checkWitness(t, next, old, c)
		}
	})
	if widenings < 50 || others < 50 {
		t.Errorf("%d widenings and %d other changes prove too little", widenings, others)
	}
}
