package backends

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// pgItems is the table of the random writes. Conditions are on all but its last two columns.
var pgItems = pgTable{name: "items", keys: []string{"id"}, columns: []pgColumn{
	{"tenant", "text"}, {"author", "text"}, {"state", "varchar(4)"}, {"order", "int"}, {"shared", "boolean"}, {"labels", "text[]"}, {"title", "text"}, {"secret", "text"},
}}

// pgCell is a value as JSON and as SQL.
type pgCell struct{ json, sql string }

var pgNull = pgCell{"null", "null"}

func cellOf(sqlType, value string) pgCell { return pgCell{jsonValue(sqlType, value), sqlText(value)} }

// drawPGCell mostly draws a value that one of the tests names.
func drawPGCell(r *rand.Rand, c pgColumn, tests []*pgTest, caller pgCaller) pgCell {
	itemType := strings.TrimSuffix(c.sqlType, "[]")
	value := pgValue(r, itemType)
	for _, t := range tests {
		if values := t.valuesFor(caller); t.column == c && values != nil && t.operator != "not" && r.IntN(4) > 0 {
			value = pick(r, values)
		}
	}
	switch other := pgValue(r, itemType); {
	case r.IntN(8) == 0:
		return pgNull
	case itemType != c.sqlType:
		return pgCell{string(pgJSON([]string{other, value})), "array[" + sqlText(other) + "," + sqlText(value) + "]"}
	}
	return cellOf(c.sqlType, value)
}

// pgOddSpellings are those that PostgreSQL stores as something else, or refuses.
var pgOddSpellings = map[string][]pgCell{
	"int":        {{`"2"`, "'2'"}, {`" 3"`, "' 3'"}, {`"01"`, "'01'"}, {"2.0", "'2.0'"}, {"-0", "0"}, {"[2]", "'[2]'"}},
	"boolean":    {{`"t"`, "'t'"}, {`"no"`, "'no'"}, {`"true"`, "'true'"}, {"1", "'1'"}, {"0", "'0'"}},
	"varchar(4)": {{`"root  "`, "'root  '"}, {`"done "`, "'done '"}, {`"rooted"`, "'rooted'"}},
	"text[]":     {{`"{a,b}"`, "'{a,b}'"}, {`[null]`, "'{null}'"}, {`[["a"]]`, "'{{a}}'"}, {`"a"`, "'a'"}},
	"text":       {{`"\u0061"`, "'a'"}, {`"A"`, "'A'"}, {"1", "'1'"}, {`["a"]`, `'["a"]'`}},
}

// drawWritable draws a configuration of pgItems.
func (d *pgConditions) drawWritable() *pgEntry {
	tested := pgItems.columns[:pick(d.Rand, []int{2, 6, 6})] // a merge passes only on the columns of its key
	someColumns := func(names ...string) *pgColumns {
		for _, c := range pgItems.columns {
			if (d.IntN(5) > 0) != (c.name == "secret") && !slices.Contains(names, c.name) {
				names = append(names, c.name)
			}
		}
		return new(pgColumns(names))
	}
	e := &pgEntry{pgView: pgView{Roles: []string{"rest"}, Rows: new(d.rows(tested, pick(d.Rand, []int{0, 1, 1, 1, 1, 2, 2}), 2))}, Writes: map[string]pgWriteRule{}}
	if d.IntN(8) > 0 {
		e.Columns = someColumns("id", "title")
	}
	e.Methods = []string{http.MethodGet}
	for _, method := range []string{http.MethodPost, http.MethodPatch, http.MethodDelete} {
		if d.IntN(15) == 0 {
			continue
		}
		e.Methods = append(e.Methods, method)
		rule := pgWriteRule{Rows: d.rows(tested, d.IntN(3)/2, 1)}
		if method != http.MethodDelete && d.IntN(3) == 0 {
			rule.Columns = someColumns("id")
		}
		if rule.Columns != nil || len(rule.Rows) > 0 {
			e.Writes[method] = rule
		}
	}
	if d.IntN(5) == 0 {
		e.ByRole = []pgView{{Roles: []string{"audit"}, Rows: new(d.rows(tested, 1, 1))}}
	}
	return e
}

// pgWrite is a random write, as a request and as SQL.
type pgWrite struct {
	rig.Request
	*rand.Rand
	entry  *pgEntry
	view   pgView
	caller pgCaller
	query  url.Values
	prefer []string
	// kind is insert, ignore, merge, update or delete.
	kind, statement string
	key             []string
	returns         bool
	// unusual names the manual's reason why the gate may refuse what the database would take.
	unusual string
}

func drawPGWrite(r *rand.Rand, e *pgEntry, caller pgCaller, existing []map[string]pgCell) *pgWrite {
	w := &pgWrite{Rand: r, entry: e, view: pgPolicy{"items": e}.view("items", caller), caller: caller, query: url.Values{}, returns: r.IntN(2) == 0}
	switch w.kind = pick(r, []string{"insert", "insert", "insert", "ignore", "merge", "merge", "merge", "update", "update", "update", "delete"}); w.kind {
	case "update":
		w.Method = http.MethodPatch
		row := w.row(func(pgColumn) bool { return r.IntN(5) == 0 })
		if len(row) == 0 {
			row["title"] = cellOf("text", "changed")
		}
		w.Body = jsonObject(row)
		w.statement = "update api.items set " + strings.Join(pgMap(slices.Sorted(maps.Keys(row)), func(name string) string { return sqlName(name) + " = " + row[name].sql }), ", ") + w.filter()
	case "delete":
		w.Method = http.MethodDelete
		w.statement = "delete from api.items" + w.filter()
	default:
		w.Method = http.MethodPost
		w.insert(existing)
	}
	if w.returns {
		w.prefer = append(w.prefer, "return=representation")
		w.query.Set("select", "*")
	}
	w.Target, w.Headers = "items?"+w.query.Encode(), []string{"Content-Type: application/json"}
	if w.prefer != nil {
		w.Headers = append(w.Headers, "Prefer: "+strings.Join(w.prefer, ","))
	}
	return w
}

// conditions are all that hold for a method.
func (w *pgWrite) conditions(method string) pgRows {
	return slices.Concat(*w.view.Rows, w.entry.Writes[method].Rows)
}

// fixed gives the columns that a method's conditions hold to one value.
func (w *pgWrite) fixed(method string) map[string]pgCell {
	fixed := map[string]pgCell{}
	for _, t := range w.conditions(method) {
		if values := t.valuesFor(w.caller); t.operator == "" && len(values) == 1 {
			fixed[t.column.name] = cellOf(t.column.sqlType, values[0])
		} else if t.operator == "" && t.testsNull() {
			fixed[t.column.name] = pgNull
		}
	}
	return fixed
}

func (w *pgWrite) writable(method string) pgColumns {
	return *cmp.Or(w.entry.Writes[method].Columns, w.view.Columns)
}

// row draws values for the wanted columns, and seldom for one that may not be written.
func (w *pgWrite) row(wanted func(pgColumn) bool) map[string]pgCell {
	row, writable, tests := map[string]pgCell{}, w.writable(w.Method), w.conditions(w.Method).tests()
	for _, c := range pgItems.columns {
		if !wanted(c) || writable != nil && !slices.Contains(writable, c.name) && w.IntN(12) > 0 {
			continue
		}
		row[c.name] = drawPGCell(w.Rand, c, tests, w.caller)
		for _, t := range tests {
			if t.column == c && w.IntN(8) == 0 {
				row[c.name], w.unusual = pick(w.Rand, pgOddSpellings[c.sqlType]), "an odd spelling"
			}
		}
		w.noteUnprovable(c.name)
	}
	return row
}

func (w *pgWrite) noteUnprovable(column string) {
	for _, t := range w.conditions(w.Method).tests() {
		isText := t.column.sqlType == "text" || t.column.sqlType == "varchar(4)"
		if t.column.name == column && isText && t.operator != "" && !t.testsNull() {
			w.unusual = "not or an order on text"
		}
	}
}

// filter picks rows. The parameter $1 narrows the statement to one.
func (w *pgWrite) filter() string {
	sql := " where ($1::int is null or id = $1)"
	if w.IntN(3) > 0 {
		ids := "(" + strings.Join(pgMap(w.Perm(pgRowsPerTable)[:1+w.IntN(6)], func(i int) string { return fmt.Sprint(i + 1) }), ",") + ")"
		w.query.Set("id", "in."+ids)
		sql += " and id in " + ids
	}
	if c := pick(w.Rand, pgItems.columns[:5]); w.IntN(4) == 0 {
		value := pgValue(w.Rand, c.sqlType)
		w.query.Set(pgQuote(c.name), "not.isdistinct."+value)
		sql += " and " + sqlName(c.name) + " = " + sqlText(value)
	}
	for _, group := range w.conditions(w.Method) {
		if w.returns && group.anyOf != nil && slices.ContainsFunc(pgRows{group}.tests(), func(t *pgTest) bool { return t.anyOf == nil && !w.view.shows(t.column.name) }) {
			w.unusual = "a result under alternatives on a hidden column"
		}
	}
	return sql
}

// insert draws rows as supabase-js sends them: one alone, or a list with the parameter columns.
func (w *pgWrite) insert(existing []map[string]pgCell) {
	fixed, tests := w.fixed(w.Method), w.conditions(w.Method).tests()
	if w.kind != "insert" {
		w.key = pick(w.Rand, [][]string{{"id"}, {"tenant", "id"}, {"tenant", "author", "id"}, {"tenant", "author", "id"}})
	}
	var rows []map[string]pgCell
	named := map[string]pgCell{}
	for _, at := range w.Perm(len(existing))[:pick(w.Rand, []int{1, 1, 1, 1, 2, 2, 3})] {
		row := w.row(func(c pgColumn) bool {
			_, isFixed := fixed[c.name]
			return (w.IntN(6) == 0) == (isFixed || !slices.ContainsFunc(tests, func(t *pgTest) bool { return t.column == c }))
		})
		if row["id"] = cellOf("int", fmt.Sprint(100+at)); w.IntN(20) == 0 || w.key != nil && w.IntN(2) == 0 {
			row["id"] = existing[at]["id"]
			for _, name := range w.key {
				if _, isFixed := fixed[name]; !isFixed && w.IntN(3) > 0 {
					row[name] = existing[at][name]
				}
			}
		}
		rows = append(rows, row)
		maps.Copy(named, row)
	}
	absent := "null"
	if w.Body = jsonObject(rows[0]); len(rows) > 1 {
		w.Body = "[" + strings.Join(pgMap(rows, jsonObject), ",") + "]"
		w.query.Set("columns", strings.Join(pgMap(slices.Sorted(maps.Keys(named)), pgQuote), ","))
		if w.IntN(3) == 0 {
			absent, w.prefer = "default", append(w.prefer, "missing=default")
		}
	}
	maps.Copy(named, fixed)
	for _, t := range tests {
		name := t.column.name
		_, isNamed := named[name]
		_, isFixed := fixed[name]
		takesDefault := func(row map[string]pgCell) bool {
			return row[name].sql == "" && !isFixed && (!isNamed || absent == "default")
		}
		if w.noteUnprovable(name); t.anyOf == nil && slices.ContainsFunc(rows, takesDefault) {
			w.unusual = "a default that a condition tests"
		}
	}
	columns := slices.Sorted(maps.Keys(named))
	values := pgMap(rows, func(row map[string]pgCell) string {
		return "(" + strings.Join(pgMap(columns, func(name string) string { return cmp.Or(row[name].sql, fixed[name].sql, absent) }), ", ") + ")"
	})
	w.statement = fmt.Sprintf("insert into api.items (%s) values %s", pgColumns(columns).sql(), strings.Join(values, ", ")) + w.onConflict(columns)
}

func (w *pgWrite) onConflict(columns []string) string {
	if w.key == nil {
		return ""
	}
	w.query.Set("on_conflict", strings.Join(w.key, ","))
	w.prefer = append(w.prefer, "resolution="+w.kind+"-duplicates")
	sql := " on conflict (" + pgColumns(w.key).sql() + ") do "
	if w.kind == "ignore" {
		return sql + "nothing"
	}
	beyondKey := func(t *pgTest) bool { return t.anyOf == nil && !slices.Contains(w.key, t.column.name) }
	if len(w.entry.Writes[http.MethodPatch].Rows) > 0 || slices.ContainsFunc(w.view.Rows.tests(), beyondKey) {
		w.unusual = "a merge on a key that may not prove the view"
	}
	return sql + "update set " + strings.Join(pgMap(columns, func(name string) string { return sqlName(name) + " = excluded." + sqlName(name) }), ", ")
}

func jsonObject(row map[string]pgCell) string {
	values := map[string]json.RawMessage{}
	for name, cell := range row {
		values[name] = json.RawMessage(cell.json)
	}
	return string(pgJSON(values))
}
