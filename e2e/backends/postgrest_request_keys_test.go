package backends

import (
	"fmt"
	"slices"
	"strings"
)

// keys draws the filters, order and range of a hop and of those below it.
// addressable is false if a key's prefix might bind to another embed.
func (d *pgDrawer) keys(h *pgHop, prefix string, addressable bool) {
	d.checkView(h, prefix, addressable)
	if addressable {
		d.filters(h, prefix)
		d.order(h, prefix)
	} else {
		d.ordered = false
	}
	for _, child := range h.children {
		shared := slices.ContainsFunc(h.children, func(other *pgHop) bool {
			return other != child && (other.alias == child.key() || other.name() == child.key())
		})
		d.keys(child, prefix+d.spell(child.key())+".", addressable && !shared)
	}
}

// checkView is the rules about a hop's conditions, as the manual states them.
func (d *pgDrawer) checkView(h *pgHop, prefix string, addressable bool) {
	tested, rows := h.tested, *h.view.Rows
	for above := h.parent; above != nil; above = above.parent {
		tested = tested || above.tested
	}
	if rows.lacksClaim(d.caller) {
		d.denials["claim_missing"] = true
	}
	if len(rows) > 0 && !addressable {
		d.denials["view_unenforceable"] = true
	}
	for _, t := range rows.tests() {
		captured := t.testsNull() && slices.ContainsFunc(h.children, func(child *pgHop) bool { return child.key() == t.column.name })
		negated := t.anyOf != nil && strings.Contains(prefix, `"not"`)
		d.mayBeUnenforceable = d.mayBeUnenforceable || captured || negated || tested && h.hasPath
	}
}

func (d *pgDrawer) order(h *pgHop, prefix string) {
	if !d.wantsOrder || h.relation.toOne || h.selectsNone || d.features["aggregate"] {
		return
	}
	var terms []string
	if c := d.column(h); d.chance(2, "order") {
		terms = append(terms, d.spell(c.name)+pick(d.Rand, []string{"", ".asc", ".desc", ".nullsfirst", ".desc.nullslast"}))
	} else {
		terms = append(terms, d.spell(c.name))
	}
	for _, child := range h.children {
		if child.relation.toOne && len(child.outputs) == 1 && child.outputs[0] != "" && len(child.children) == 0 && !d.features["star"] && d.chance(2, "order by embed") {
			terms = append(terms, d.spell(child.key())+"("+d.spell(child.outputs[0])+").desc")
		}
	}
	d.add(prefix+"order", strings.Join(append(terms, "id"), ","))
	if d.chance(4, "limit") {
		d.add(prefix+"limit", fmt.Sprint(1+d.IntN(4)))
	}
	if d.chance(8, "offset") {
		d.add(prefix+"offset", fmt.Sprint(d.IntN(3)))
	}
}

func (d *pgDrawer) drawHeaders(root *pgHop) {
	if d.chance(4, "exact count") {
		d.headers = append(d.headers, "Prefer: count=exact")
	}
	switch {
	case d.ordered && d.chance(10, "range"):
		d.headers = append(d.headers, "Range: 0-2")
	case d.chance(15, "single object"):
		d.headers = append(d.headers, "Accept: application/vnd.pgrst.object+json")
		d.add("id", fmt.Sprint("eq.", 1+d.IntN(pgRowsPerTable)))
	case d.ordered && len(root.children) == 0 && d.chance(4, "csv"):
		d.headers = append(d.headers, "Accept: text/csv")
	}
}
