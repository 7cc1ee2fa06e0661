package backends

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
)

// conditions are a view's rows, by column or under the key anyOf. They are the oracle of
// the random tests, and use no code of the product.
type conditions map[string]condition

type condition struct {
	// kind is "is", anyOf, or the policy's own key: not, gt, gte, lt or lte.
	kind string
	// cells are the values, which the policy takes from claim if that is set.
	cells []cell
	claim string
	// typed is set if the policy writes a number as text, with its type.
	typed bool
	items []conditions
}

const anyOf = "anyOf"

// callersTenant and callersPlaces are the claims of the one caller in the random tests.
const callersTenant = `o'x & y=(1);+%`

var callersPlaces = []cell{textCell(callersTenant), `"a"`, textCell(`') or true or ('' eq '`), textCell(`"''`)}

func (c conditions) holdFor(r row) bool {
	for column, each := range c {
		if !each.holdsFor(r, r[column]) {
			return false
		}
	}
	return true
}

// holdsFor judges as SQL does: a null passes only a test for null.
func (c condition) holdsFor(r row, value cell) bool {
	switch {
	case c.kind == anyOf:
		return slices.ContainsFunc(c.items, func(item conditions) bool { return item.holdFor(r) })
	case len(c.cells) == 0: // the caller lacks the claim
		return false
	case c.kind == "is":
		return slices.Contains(c.cells, value)
	case value == null:
		return false
	case c.kind == "not":
		return !slices.Contains(c.cells, value)
	}
	order := cmp.Compare(value.text(), c.cells[0].text()) // the numbers have one digit
	return map[string]bool{"gt": order > 0, "gte": order >= 0, "lt": order < 0, "lte": order <= 0}[c.kind]
}

// each visits the conditions at every depth, in a fixed order.
func (c conditions) each(visit func(column string, c condition)) {
	for _, column := range slices.Sorted(maps.Keys(c)) {
		visit(column, c[column])
		for _, item := range c[column].items {
			item.each(visit)
		}
	}
}

func (c conditions) columns() (columns []string) {
	c.each(func(column string, _ condition) {
		if column != anyOf {
			columns = append(columns, column)
		}
	})
	return columns
}

// written gives the conditions as a policy has them.
func (c conditions) written(s server) cell {
	mapping := map[string]cell{}
	for column, each := range c {
		if column != anyOf {
			column = s.spell(column)
		}
		mapping[column] = each.written(s)
	}
	return cell(toJSON(mapping))
}

func (c condition) written(s server) cell {
	var value cell
	switch {
	case c.kind == anyOf:
		var items []cell
		for _, item := range c.items {
			items = append(items, item.written(s))
		}
		return cell(toJSON(items))
	case c.claim != "":
		value = `{"claim": ` + textCell(c.claim) + `}`
	case c.typed:
		value = cell(`{"type": "number", "value": ` + strconv.Quote(c.cells[0].text()) + `}`)
	case len(c.cells) == 1:
		value = c.cells[0]
	default:
		value = cell(toJSON(c.cells))
	}
	if c.kind == "is" {
		return value
	}
	return cell(toJSON(map[string]cell{c.kind: value}))
}

// drawConditions gives none, or conditions that some rows pass and some fail.
func drawConditions(r *rand.Rand, s server) conditions {
	for {
		drawn, passed := conditions{}, 0
		for range r.IntN(3) {
			drawn.drawOneMore(r, s, 0)
		}
		const tries = 200
		for range tries {
			if drawn.holdFor(drawRow(r, func(string) bool { return false })) {
				passed++
			}
		}
		if len(drawn) == 0 || passed > 2 && passed < tries-2 {
			return drawn
		}
	}
}

func (c conditions) drawOneMore(r *rand.Rand, s server, depth int) {
	column := pick(r, []string{"tenant", "tenant", "env", "size", "live", "gone"})
	next := condition{kind: "is", cells: []cell{pick(r, cellsOf(column))}}
	switch {
	case column == "tenant":
		next.claim, next.cells = "tenant", []cell{textCell(callersTenant)}
	case column == "live" && s == safrs: // it finds no row by a boolean in SQLite
		return
	case column != "live" && r.IntN(3) == 0:
		next.cells = cellsOf(column)[1:3]
	}
	if s.dialect == "odata" {
		if next = next.varied(r, s, column, depth); next.kind == anyOf {
			column = anyOf
		}
	}
	c[column] = next
}

// varied turns an equality into one of the kinds that OData has.
func (c condition) varied(r *rand.Rand, s server, column string, depth int) condition {
	if depth < 2 && r.IntN(4) == 0 {
		c = condition{kind: anyOf}
		for range 2 + r.IntN(2) {
			item := conditions{}
			for range 1 + r.IntN(2) {
				item.drawOneMore(r, s, depth+1)
			}
			c.items = append(c.items, item)
		}
		return c
	}
	switch {
	case r.IntN(6) == 0:
		c.claim, c.cells = "", []cell{null}
	case depth > 0 && r.IntN(6) == 0:
		c.claim, c.cells = "absent", nil
	case column == "tenant" && r.IntN(3) == 0:
		c.claim, c.cells = "places", callersPlaces
	case column == "size" && len(c.cells) == 1:
		c.typed = r.IntN(2) == 0
	}
	switch {
	case r.IntN(3) == 0:
		c.kind = "not"
	case column != "live" && len(c.cells) == 1 && c.cells[0] != null && r.IntN(3) > 0:
		c.kind = pick(r, []string{"gt", "gte", "lt", "lte"})
	}
	return c
}
