package lint

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

func (l *linter) checkWrites(c *configuration) {
	if !l.traits.CheckedWrites || !slices.ContainsFunc(c.views, func(v *view.View) bool { return len(v.Writes()) > 0 }) {
		return
	}
	own := c.views[len(c.ByRole)]
	for _, v := range c.views {
		o := v.Override
		for _, w := range v.Writes() {
			listed := slices.ContainsFunc(v.Entry.Writes, func(item model.Write) bool { return item.Method == w.Method })
			if len(v.Entry.Writes) > 0 && !listed && (o == nil || o.Writes != nil || own.Write(w.Method) == nil) {
				l.warn(placeOf(v, c.At.Writes), "%q allows %s, which writes leaves out, so it reaches the whole view; if that is meant, add %[2]s: {} to writes", c.Name, w.Method)
			}
			if w.Method == view.Insert {
				l.checkConstants(v, w)
				l.checkProvable(v, w)
			}
		}
		if o != nil && o.Methods == nil && len(v.Writes()) > 0 && (!showsNoMore(own, v) || !implies(own.Rows, v.Rows)) {
			l.warn(o.At, "this item of byRole narrows the view of %q, but inherits %s; give it methods: [GET], or list the methods that are meant", c.Name, writeMethods(v))
		}
	}
	for i := range c.Relations {
		l.checkForeignKey(c, &c.Relations[i])
	}
}

func writeMethods(v *view.View) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(v.Methods), func(method string) bool { return !query.IsWrite(method) }), ", ")
}

// checkConstants finds a condition for reading that an insert turns into a value.
func (l *linter) checkConstants(v *view.View, insert *view.Write) {
	for _, test := range v.Rows.Conjuncts() {
		if test.Op == rows.In && len(test.Values) == 1 && !insert.Allows(test.Column) && !implies(insert.Own, test) {
			l.warn(test.At, "a POST to %q stores %s in each new row, though callers may not write that column; if that is meant, repeat the condition in the rows of POST under writes",
				v.Entry.Name, test)
		}
	}
}

// checkProvable finds a condition that refuses every insert.
func (l *linter) checkProvable(v *view.View, insert *view.Write) {
	switch test := insert.Obstacle(); {
	case test == nil:
	case insert.Sets(test.Column):
		l.warn(test.At, "no POST to %q can pass, since the gate can prove %s only of whole numbers; list the values that are allowed", v.Entry.Name, test)
	default:
		l.warn(test.At, "no POST to %q can pass, since callers may not write %s and its default is not known; add it to the columns of POST under writes, or give it one value in the rows there",
			v.Entry.Name, test.Column)
	}
}

// confines reports whether a condition ties a column to values, a claim, a lookup or null.
func confines(c rows.Condition, column string) bool {
	switch c.Op {
	case rows.All:
		return slices.ContainsFunc(c.Items, func(item rows.Condition) bool { return confines(item, column) })
	case rows.Any:
		return !slices.ContainsFunc(c.Items, func(item rows.Condition) bool { return !confines(item, column) })
	default:
		return c.Column == column && (c.Op == rows.In || c.Op == rows.Null)
	}
}

// checkForeignKey finds callers who can point a row of theirs at any row of a table
// that they may not read directly, and then follow the relation.
func (l *linter) checkForeignKey(c *configuration, link *model.Link) {
	target := l.configuration(link.Configuration)
	var column string
	writesKey := func(v *view.View) bool {
		column = freeForeignKey(v, link)
		return column != "" && v.Permits(link.Name) && v.Allows("GET")
	}
	allRows := func(v *view.View) bool { return v.Reachable() && !v.HidesRows() }
	if !link.Many && oneCallerGets(c, writesKey, target, allRows, l.admitted(target)) {
		l.warn(link.At, "a caller who writes %s of %q can read any row of %q through the relation %q, if that is its foreign key; "+
			"give %[3]q rows, limit the column under writes, or mark the relation {to: %[3]s, many: true} if the key is in the other table", column, c.Name, target.Name, link.Name)
	}
}

// keyLike are the names that foreign keys usually have.
var keyLike = regexp.MustCompile(`.I[Dd]$|(?i:_(id|uuid|uid|key|code|no|number|ref|fk|by|to)$|^(id|fk)_|^(author|owner|creator|user|assignee|sender|recipient|parent|manager|reviewer|approver)(id)?$)`)

// isSingular reports whether a column is named after a table, as category or categoryid is after categories.
func isSingular(column, table string) bool {
	one := strings.TrimSuffix(column, "id")
	return slices.ContainsFunc([]string{column, column + "s", one, one + "s", one + "es", strings.TrimSuffix(one, "y") + "ies"},
		func(name string) bool { return query.SameName(name, table) })
}

// freeForeignKey describes a column that may be the key of a relation, and to which the
// view's callers can give any value. It is "" if there is none. A policy does not say
// which column that is, so this goes by names.
func freeForeignKey(v *view.View, link *model.Link) string {
	name, hint, _ := strings.Cut(link.Name, "!")
	for _, w := range v.Writes() {
		if w.AllColumns && !confines(w.Rows, hint) && !confines(w.Rows, name) {
			return "any column"
		}
		for _, column := range w.Columns {
			named := column == name || column == hint || isSingular(column, link.Configuration)
			if (named || keyLike.MatchString(column) && !v.Columns.Has(hint) && !v.Columns.Has(name)) && !confines(w.Rows, column) {
				return "the column " + column
			}
		}
	}
	return ""
}

// checkLookupTables finds callers who can write the table of a lookup that their own
// views use, in such a way that it gives them further values.
func (l *linter) checkLookupTables() {
	if len(l.lookups) == 0 {
		return
	}
	users := map[string][]string{} // the configurations that use each lookup
	for _, e := range l.entries {
		used := map[string]bool{}
		for _, v := range l.compile(e).views {
			maps.Copy(used, l.lookupsOf(v))
		}
		for name := range used {
			users[name] = append(users[name], e.Name)
		}
	}
	routed := map[string][]string{} // the configurations that routes give each table
	for _, route := range l.def.Routes {
		if segments, _, _ := paths.ParsePrefix(route.Path); len(segments) > 0 {
			routed[segments[len(segments)-1]] = append(routed[segments[len(segments)-1]], route.Configuration)
		}
	}

	for _, lookup := range l.lookups {
		for _, name := range model.NewNameSet(append(routed[lookup.From], lookup.From)) {
			if table := l.configuration(name); table != nil {
				l.checkLookupTable(lookup, table, users[lookup.Name])
			}
		}
	}
}

func (l *linter) checkLookupTable(lookup *model.Lookup, table *configuration, users []string) {
	var writer *view.View
	var method string
	adds := func(v *view.View) bool {
		writer = v
		return slices.ContainsFunc(v.Writes(), func(w *view.Write) bool {
			method = w.Method
			return l.addsValues(w, lookup)
		})
	}
	if !slices.ContainsFunc(table.views, adds) {
		return
	}
	for _, user := range users {
		if oneCallerGets(table, adds, l.configuration(user), func(v *view.View) bool { return l.lookupsOf(v)[lookup.Name] }, nil) {
			advice := "under writes, give " + method + " rows: {" + lookup.Column + ": {lookup: " + lookup.Name + "}}, or take " + lookup.Column + " and the columns that the lookup tests out of its columns"
			if method != view.Insert && method != view.Update {
				advice = "allow POST and PATCH in its place, which writes can limit"
			}
			l.warn(placeOf(writer, table.At.Methods), "a caller can %s %q so as to add values to the lookup %q, and so grant itself rows of %q; %s", method, table.Name, lookup.Name, user, advice)
			return
		}
	}
}

// lookupsOf names the lookups on which a view or its writes depend, however indirectly.
func (l *linter) lookupsOf(v *view.View) map[string]bool {
	used := map[string]bool{}
	var visit func(rows.Condition)
	visit = func(c rows.Condition) {
		for test := range c.Tests() {
			if test.Lookup != "" && !used[test.Lookup] {
				used[test.Lookup] = true
				visit(model.Rows(l.lookups[test.Lookup].Rows))
			}
		}
	}
	visit(v.Rows)
	for _, w := range v.Writes() {
		visit(w.Own)
	}
	return used
}

// addsValues reports whether a write to a lookup's table might give its caller a value
// that the lookup did not give before.
func (l *linter) addsValues(w *view.Write, lookup *model.Lookup) bool {
	picked := model.Rows(lookup.Rows)
	if w.Method == view.Delete || implies(rows.And(w.Rows, picked), rows.Condition{}) || l.staysWithin(w.Rows, lookup) {
		return false
	}
	if w.Method != view.Update { // a column that is left to its default is not the caller's choice
		return w.Sets(lookup.Column)
	}
	changes := func(column string) bool { return w.Allows(column) && w.Fixes(column) == nil }
	for test := range picked.Tests() {
		if changes(test.Column) && !implies(w.Rows, picked) {
			return true
		}
	}
	// A claim with several values lets the caller move a row from one to another.
	return changes(lookup.Column) || w.Allows(lookup.Column) && w.Fixes(lookup.Column).Claim != ""
}

// staysWithin reports whether a condition holds a lookup's column to the values of
// that lookup, or of one that picks only some of its rows.
func (l *linter) staysWithin(c rows.Condition, lookup *model.Lookup) bool {
	var within []rows.Condition
	for test := range c.Tests() {
		if other := l.lookups[test.Lookup]; other != nil && test.Op == rows.In && test.Column == lookup.Column &&
			other.From == lookup.From && other.Column == lookup.Column && implies(model.Rows(other.Rows), model.Rows(lookup.Rows)) {
			within = append(within, *test)
		}
	}
	return implies(c, rows.Or(within...))
}
