package backends

import (
	"fmt"
	"slices"
	"strings"
)

var (
	pgOperators = strings.Fields("eq neq gt gte lt lte like ilike match imatch like(any) match(all) eq(any) isdistinct fts plfts phfts wfts fts(none) cs cd ov sl sr nxl nxr adj")
	// pgRecklessValues are each faulty for some operator or type.
	pgRecklessValues = []string{"a", "1", `a\`, `c\`, `*\`, "(", "[", "a{2,1}", "a b", "a&", "{a}", `{"x\\"}`, "{(}", "[1,3]", "99999999999"}
)

// filters draws the caller's own filters on one hop.
func (d *pgDrawer) filters(h *pgHop, prefix string) {
	if d.chance(3, "filter") || d.reckless && d.IntN(2) == 0 {
		subject, operation := d.condition(h, false)
		d.add(prefix+subject, operation)
	}
	// PostgREST takes a "not" in such a key for a negation, even in quotes.
	if !strings.Contains(prefix, `"not"`) && d.chance(6, "logic") {
		operator, members := d.group(h, 0)
		d.add(prefix+operator, members)
	}
}

func (d *pgDrawer) group(h *pgHop, depth int) (operator, members string) {
	var all []string
	for range 1 + d.IntN(3) {
		if depth < 2 && d.chance(4, "nested logic") {
			operator, members := d.group(h, depth+1)
			all = append(all, operator+members)
		} else {
			subject, operation := d.condition(h, true)
			all = append(all, subject+"."+operation)
		}
	}
	return pick(d.Rand, []string{"or", "or", "and", "not.or", "not.and"}), "(" + strings.Join(all, ",") + ")"
}

func (d *pgDrawer) condition(h *pgHop, inLogic bool) (subject, operation string) {
	if d.chance(4, "not") {
		operation = "not."
	}
	if len(h.children) > 0 && (d.chance(5, "test of an embed") || d.reckless && d.IntN(3) == 0) {
		child := pick(d.Rand, h.children)
		child.tested = true
		return d.spell(child.key()), operation + "is.null"
	}
	c := d.column(h)
	if !h.view.shows(c.name) {
		// Another operator could repeat the view's own condition, which passes even on a hidden column.
		return d.spell(c.name), operation + "isdistinct.a"
	}
	subject = d.spell(c.name)
	value := func(text string) string {
		if inLogic && strings.ContainsAny(text, `,)"`) {
			return pgQuote(text)
		}
		return text
	}
	if c.sqlType == "jsonb" && d.chance(2, "json filter") {
		subject, c.sqlType = subject+"->>k", "text"
	}
	isEmbedKey := slices.ContainsFunc(h.children, func(child *pgHop) bool { return child.key() == c.name })
	switch {
	case d.reckless && d.chance(4, "filter that may fail"):
		operator := pick(d.Rand, pgOperators)
		d.features[operator] = true
		return subject + pick(d.Rand, []string{"", "", "", "->0", "->>k"}), operation + operator + "." + value(pick(d.Rand, pgRecklessValues))
	case c.sqlType == "int4range":
		return subject, operation + pick(d.Rand, []string{"sl", "sr", "nxl", "nxr", "adj", "ov"}) + "." + value(pgValue(d.Rand, c.sqlType))
	case c.sqlType == "jsonb":
		return subject, operation + "cs." + value(`{"k": "a"}`)
	case c.sqlType == "text[]":
		return subject, operation + pick(d.Rand, []string{"cs", "cd", "ov"}) + ".{a,b}"
	case c.sqlType == "boolean":
		return subject, operation + pick(d.Rand, []string{"is.true", "is.FALSE", "is.unknown", "eq.true"})
	case !isEmbedKey && d.chance(8, "is null"):
		return subject, operation + "is.null"
	case c.sqlType == "date":
		return subject, operation + "gte." + pgValue(d.Rand, c.sqlType)
	case d.chance(6, "in"):
		return subject, operation + "in.(" + pgQuote(pgValue(d.Rand, c.sqlType)) + "," + pick(d.Rand, []string{"1", "2", "3"}) + ")"
	case d.chance(8, "quantifier"):
		return subject, operation + fmt.Sprintf("%s(%s).{1,2}", pick(d.Rand, []string{"eq", "gte", "lt"}), pick(d.Rand, []string{"any", "all"}))
	case c.sqlType == "text" && d.chance(4, "pattern"):
		return subject, operation + pick(d.Rand, []string{"like.*d", "ilike.A*", "match.^[ab]", "imatch.C", "fts.a", "plfts(simple).c d", "phfts(english).b", "wfts.a or b"})
	}
	return subject, operation + pick(d.Rand, []string{"eq", "neq", "gt", "gte", "lt", "lte", "isdistinct"}) + "." + value(pgValue(d.Rand, c.sqlType))
}
