package backends

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// pgRows is a random value of the key rows. It is written twice: as JSON for the
// gate, and as SQL for PostgreSQL. Neither uses any code of the product.
type pgRows []*pgTest

// pgTest is a condition on a column, or else has alternatives.
type pgTest struct {
	column pgColumn
	// operator is the policy's word for it, and empty for equality.
	operator string
	// The column is held to one of these three, or to null if none is set.
	values []string
	claim  string
	lookup *pgLookup
	typed  bool
	anyOf  []pgRows
}

type pgLookup struct {
	From   string `json:"from"`
	Column string `json:"column"`
	Rows   pgRows `json:"rows,omitempty"`
	name   string
	// sqlType is that of Column.
	sqlType string
}

var pgOrders = map[string]string{"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}

// pgConditions draws the conditions of one policy, which share its lookups.
type pgConditions struct {
	*rand.Rand
	lookups []*pgLookup
}

// newPGConditions draws lookups, each of which may use those before it.
func newPGConditions(r *rand.Rand, policy int) *pgConditions {
	d := &pgConditions{Rand: r}
	for i := range 4 {
		table := pick(r, pgLookupTables)
		c := pick(r, table.allColumns())
		rows := d.rows(table.columns, 1+r.IntN(4)/3, 1)
		d.lookups = append(d.lookups, &pgLookup{table.name, c.name, rows, fmt.Sprintf("lookup_%d_%d", policy, i), c.sqlType})
	}
	return d
}

// rows draws up to count conditions, with anyOf nested up to depth.
func (d *pgConditions) rows(columns []pgColumn, count, depth int) pgRows {
	rows := pgRows{}
	for range count {
		test := d.test(pick(d.Rand, columns))
		if depth > 0 && d.IntN(5) < 2 {
			test = &pgTest{column: pgColumn{name: "anyOf"}}
			for range 2 + d.IntN(2) {
				test.anyOf = append(test.anyOf, d.rows(columns, 1+d.IntN(3)/2, depth-1))
			}
		}
		if !slices.ContainsFunc(rows, func(other *pgTest) bool { return other.column == test.column }) {
			rows = append(rows, test)
			if strings.HasPrefix(test.operator, "g") && d.IntN(3) == 0 {
				rows = append(rows, &pgTest{column: test.column, operator: pick(d.Rand, []string{"lt", "lte"}), values: []string{pgValue(d.Rand, test.column.sqlType)}})
			}
		}
	}
	return rows
}

func (d *pgConditions) test(c pgColumn) *pgTest {
	t, sqlType := &pgTest{column: c, operator: pick(d.Rand, []string{"", "", "", "", "not", "not", "gt", "gte", "lt", "lte"})}, c.sqlType
	switch {
	case sqlType == "jsonb" || sqlType == "int4range" || c.name == "gone" || d.IntN(10) == 0:
		t.operator = pick(d.Rand, []string{"", "not"})
		return t
	case sqlType == "text[]":
		t.operator, sqlType = "overlaps", "text"
	case sqlType == "boolean" && t.operator != "not":
		t.operator = ""
	}
	lookups := slices.DeleteFunc(slices.Clone(d.lookups), func(l *pgLookup) bool { return l.sqlType != sqlType })
	claims := map[string][]string{"text": {"tenant", "tenant", "nick"}, "int": {"level"}}[sqlType]
	switch {
	case len(lookups) > 0 && (t.operator == "" || t.operator == "overlaps") && d.IntN(2) == 0:
		t.lookup = pick(d.Rand, lookups)
	case claims != nil && d.IntN(3) == 0:
		t.claim = pick(d.Rand, claims)
	default:
		t.values, t.typed = []string{pgValue(d.Rand, sqlType)}, t.operator == "" && d.IntN(4) == 0
		for pgOrders[t.operator] == "" && sqlType != "boolean" && d.IntN(5) < 3 {
			t.values = append(t.values, pgValue(d.Rand, sqlType))
		}
		slices.Sort(t.values)
		t.values = slices.Compact(t.values)
	}
	return t
}

// tests lists the conditions at every depth, those with alternatives too.
func (rows pgRows) tests() (all []*pgTest) {
	for _, t := range rows {
		all = append(all, t)
		for _, alternative := range t.anyOf {
			all = append(all, alternative.tests()...)
		}
	}
	return all
}

// lookups lists those that the conditions use, directly or not.
func (rows pgRows) lookups() (all []*pgLookup) {
	for _, t := range rows.tests() {
		if t.lookup != nil {
			all = append(append(all, t.lookup), t.lookup.Rows.lookups()...)
		}
	}
	return all
}

func (t *pgTest) testsNull() bool {
	return t.values == nil && t.claim == "" && t.lookup == nil && t.anyOf == nil
}

// kind names what a test is, so that a suite can show that it met every kind.
func (t *pgTest) kind() string {
	switch {
	case t.anyOf != nil:
		return "anyOf"
	case t.lookup != nil && t.lookup.Rows.lookups() != nil:
		return t.operator + " chained lookup"
	case t.lookup != nil:
		return t.operator + " lookup"
	case t.claim != "":
		return t.operator + " claim"
	case t.typed:
		return "typed value"
	case t.testsNull():
		return t.operator + " null"
	}
	return t.operator + " value"
}

// pgKinds is how many kinds there are.
const pgKinds = 22

func (rows pgRows) MarshalJSON() ([]byte, error) {
	byColumn, operators := map[string]json.RawMessage{}, map[string]map[string]json.RawMessage{}
	for _, t := range rows {
		name := t.column.name
		if byColumn[name] = t.operand(); t.operator != "" {
			if operators[name] == nil {
				operators[name] = map[string]json.RawMessage{}
			}
			operators[name][t.operator] = t.operand()
			byColumn[name] = pgJSON(operators[name])
		}
	}
	return json.Marshal(byColumn)
}

func (t *pgTest) operand() json.RawMessage {
	switch {
	case t.anyOf != nil:
		return pgJSON(t.anyOf)
	case t.lookup != nil:
		return pgJSON(map[string]string{"lookup": t.lookup.name})
	case t.claim != "":
		return pgJSON(map[string]string{"claim": t.claim})
	case t.testsNull():
		return json.RawMessage("null")
	}
	text := strings.Join(pgMap(t.values, func(value string) string { return jsonValue(t.column.sqlType, value) }), ",")
	if len(t.values) > 1 || t.operator == "overlaps" {
		text = "[" + text + "]"
	}
	if t.typed {
		types := map[string]string{"text": "string", "varchar(4)": "enum", "int": "number", "boolean": "boolean", "date": "date"}
		text = fmt.Sprintf(`{"value": %s, "type": %q}`, text, types[t.column.sqlType])
	}
	return json.RawMessage(text)
}

func jsonValue(sqlType, value string) string {
	if sqlType == "int" || sqlType == "boolean" {
		return value
	}
	return string(pgJSON(value))
}

// valuesFor gives nil if the test has no values, or needs a claim that the caller cannot supply.
func (t *pgTest) valuesFor(caller pgCaller) []string {
	if t.claim == "" {
		return t.values
	}
	if values := caller.claims[t.claim]; pgOrders[t.operator] == "" || len(values) == 1 {
		return values
	}
	return nil
}

// lacksClaim reports whether no row could match, for want of a claim.
func (rows pgRows) lacksClaim(caller pgCaller) bool {
	return slices.ContainsFunc(rows, func(t *pgTest) bool {
		switch {
		case t.anyOf != nil:
			return !slices.ContainsFunc(t.anyOf, func(alternative pgRows) bool { return !alternative.lacksClaim(caller) })
		case t.lookup != nil:
			return t.lookup.Rows.lacksClaim(caller)
		}
		return t.claim != "" && t.valuesFor(caller) == nil
	})
}

func (rows pgRows) sql(caller pgCaller) string {
	all := []string{"true"}
	for _, t := range rows {
		all = append(all, t.sql(caller))
	}
	return "(" + strings.Join(all, " and ") + ")"
}

func (t *pgTest) sql(caller pgCaller) string {
	column, values := sqlName(t.column.name), strings.Join(pgMap(t.valuesFor(caller), sqlText), ", ")
	switch l := t.lookup; {
	case t.anyOf != nil:
		return "(" + strings.Join(pgMap(t.anyOf, func(rows pgRows) string { return rows.sql(caller) }), " or ") + ")"
	case t.testsNull():
		return column + " is " + t.operator + " null"
	case l != nil:
		values = fmt.Sprintf("select %s from api.%s where %s", sqlName(l.Column), l.From, l.Rows.sql(caller))
		if t.operator == "overlaps" {
			return column + " && array(" + values + ")"
		}
	case values == "":
		return "false"
	case t.operator == "overlaps":
		return column + " && array[" + values + "]"
	case pgOrders[t.operator] != "":
		return column + " " + pgOrders[t.operator] + " " + values
	}
	return column + " " + t.operator + " in (" + values + ")"
}
