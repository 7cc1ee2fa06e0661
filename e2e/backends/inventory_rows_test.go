package backends

import (
	"math/rand/v2"
	"slices"
	"strconv"
)

type row map[string]cell

// Visible rows have the odd ids up to lastID. Hidden rows have even ones, and those
// up to lastFixedID are always there, so that a visible row can point at them.
const lastID, lastFixedID = 13, 4

// drawRows fills the tables. All that the policy shows depends on shownSeed alone,
// and all that it hides on hiddenSeed. Every hidden text that is free to differ
// holds the marker. With a hiddenSeed of 0 there are no hidden rows.
func (p inventoryPolicy) drawRows(shownSeed, hiddenSeed uint64) string {
	shown, hidden := rand.New(rand.NewPCG(shownSeed, 1)), rand.New(rand.NewPCG(hiddenSeed, 2))
	tables := map[string][]row{}
	for _, t := range inventory {
		v := p.views[t.name]
		for id := 1; id <= lastID; id++ {
			var next row
			switch {
			case id%2 == 1:
				next = p.drawShownRow(t, shown, hidden)
			case len(v.rows) > 0 && hiddenSeed != 0 && (id <= lastFixedID || hidden.IntN(3) > 0):
				next = p.drawHiddenRow(t, hidden)
			default:
				continue
			}
			next["id"] = cell(strconv.Itoa(id))
			tables[t.name] = append(tables[t.name], next)
		}
	}
	return toJSON(tables)
}

// drawRow fills each column. Those that marked accepts get the marker.
func drawRow(r *rand.Rand, marked func(column string) bool) row {
	drawn := row{}
	for _, column := range inventoryColumns {
		drawn[column] = drawCell(r, column, marked(column))
	}
	return drawn
}

// drawPassingRow draws until the conditions hold. Their columns cannot have the marker.
func drawPassingRow(r *rand.Rand, rows conditions, marked func(column string) bool) row {
	tested := rows.columns()
	for {
		if drawn := drawRow(r, func(column string) bool { return marked(column) && !slices.Contains(tested, column) }); rows.holdFor(drawn) {
			return drawn
		}
	}
}

func (p inventoryPolicy) drawShownRow(t table, shown, hidden *rand.Rand) row {
	v := p.views[t.name]
	drawn := drawPassingRow(shown, v.rows, func(column string) bool { return !v.shows(column) })
	for _, column := range inventoryColumns {
		if before := drawn[column]; !v.shows(column) {
			if drawn[column] = drawCell(hidden, column, true); !v.rows.holdFor(drawn) {
				drawn[column] = before
			}
		}
	}
	p.drawForeignKey(shown, t, drawn)
	return drawn
}

// drawHiddenRow changes a passing row until it just fails, so that the loss of any one condition shows.
func (p inventoryPolicy) drawHiddenRow(t table, r *rand.Rand) row {
	rows := p.views[t.name].rows
	drawn := drawPassingRow(r, rows, func(column string) bool { return column == "name" || column == "secret" })
	for tested := rows.columns(); rows.holdFor(drawn); {
		column := pick(r, tested)
		drawn[column] = drawCell(r, column, r.IntN(2) == 0)
	}
	p.drawForeignKey(r, t, drawn)
	return drawn
}

func drawCell(r *rand.Rand, column string, marked bool) cell {
	value := pick(r, cellsOf(column))
	switch {
	case r.IntN(6) == 0:
		return null
	case marked && value[0] == '"':
		return textCell(value.text() + marker)
	}
	return value
}

func (p inventoryPolicy) drawForeignKey(r *rand.Rand, t table, into row) {
	to := t.relations[0]
	if !to.toOne || r.IntN(8) == 0 {
		return
	}
	id := 1 + 2*r.IntN(4)
	if len(p.views[to.table].rows) > 0 && r.IntN(4) == 0 {
		id = 2 + 2*r.IntN(lastFixedID/2)
	}
	into[to.name+"_id"] = cell(strconv.Itoa(id))
}
