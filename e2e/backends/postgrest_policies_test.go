package backends

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// pgPolicy is a random policy, with an entry for each table.
type pgPolicy map[string]*pgEntry

// pgEntry is a configuration, in the form of a policy file.
type pgEntry struct {
	pgView
	Relations map[string]string      `json:"relations,omitempty"`
	ByRole    []pgView               `json:"byRole,omitempty"`
	Methods   []string               `json:"methods,omitempty"`
	Writes    map[string]pgWriteRule `json:"writes,omitempty"`
}

// pgView holds the keys that a byRole item may set. A nil one is left out.
type pgView struct {
	Roles      []string   `json:"roles"`
	Columns    *pgColumns `json:"columns,omitempty"`
	Rows       *pgRows    `json:"rows,omitempty"`
	Restricted *bool      `json:"relationsRestricted,omitempty"`
	Allowed    *[]string  `json:"allowedRelations,omitempty"`
}

type pgWriteRule struct {
	Columns *pgColumns `json:"columns,omitempty"`
	Rows    pgRows     `json:"rows,omitempty"`
}

// pgColumns is all columns if it is nil.
type pgColumns []string

func (c pgColumns) MarshalJSON() ([]byte, error) {
	if c == nil {
		return []byte(`"*"`), nil
	}
	return json.Marshal([]string(c))
}

type pgCaller struct {
	// schema holds the caller's SQL views.
	schema string
	roles  []string
	// claims are nil for the caller who sends no token.
	claims map[string][]string
}

var pgCallers = []pgCaller{
	{"plain", []string{"rest"}, map[string][]string{"tenant": {"a"}, "level": {"2"}}},
	{"auditor", []string{"rest", "audit"}, map[string][]string{"tenant": {`q"r`, "x,y)", "b"}, "nick": {"{a,b}"}, "level": {"1", "3"}}},
	{"both", []string{"rest", "audit", "ops"}, map[string][]string{"tenant": {`ü\'`, "null", "c d", "{a,b}", "a"}, "nick": {`q"r`}, "level": {"3"}}},
	{"visitor", []string{"rest", "ops"}, nil},
}

// pgHeaders gives the headers that identify each caller, by its schema.
func (g *gatedAPI) pgHeaders() map[string][]string {
	headers := map[string][]string{}
	for _, caller := range pgCallers {
		claims := issuertest.Claims{"sub": caller.schema, "roles": caller.roles}
		for name, values := range caller.claims {
			text := strings.Join(pgMap(values, func(value string) string { return jsonValue(map[string]string{"level": "int"}[name], value) }), ",")
			if len(values) > 1 {
				text = "[" + text + "]"
			}
			claims[name] = json.RawMessage(text)
		}
		if caller.claims != nil {
			headers[caller.schema] = []string{"Authorization: Bearer " + g.issuer.Sign(claims)}
		}
	}
	return headers
}

func pgJSON[T any](value T) json.RawMessage {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func drawPGPolicy(r *rand.Rand) pgPolicy {
	p, d := pgPolicy{}, newPGConditions(r, 0)
	for i := range pgTables {
		table := &pgTables[i]
		e := &pgEntry{pgView: d.view(table, "rest"), Relations: map[string]string{}}
		for _, relation := range table.relations {
			if r.IntN(10) > 0 {
				e.Relations[relation.name] = relation.table
			}
		}
		for _, role := range r.Perm(2)[:r.IntN(3)] {
			e.ByRole = append(e.ByRole, d.view(table, []string{"audit", "ops"}[role]))
		}
		p[table.name] = e
	}
	return p
}

func (d *pgConditions) view(table *pgTable, role string) pgView {
	r, v := d.Rand, pgView{Roles: []string{role}}
	switch r.IntN(6) {
	case 0:
	case 1:
		v.Columns = new(pgColumns)
	default:
		columns := pgColumns(slices.Clone(table.keys))
		for _, c := range table.columns {
			if c.name != "secret" && r.IntN(4) > 0 {
				columns = append(columns, c.name)
			}
		}
		r.Shuffle(len(columns), func(i, j int) { columns[i], columns[j] = columns[j], columns[i] })
		v.Columns = &columns
	}
	if r.IntN(4) > 0 {
		v.Rows = new(d.rows(table.columns, pick(r, []int{0, 1, 1, 1, 2}), 2))
	}
	if r.IntN(5) == 0 {
		v.Restricted, v.Allowed = new(r.IntN(4) > 0), &[]string{}
		for _, first := range table.relations {
			if r.IntN(4) > 0 {
				*v.Allowed = append(*v.Allowed, first.name)
			}
			for _, second := range pgTableNamed(first.table).relations {
				if r.IntN(2) > 0 {
					*v.Allowed = append(*v.Allowed, first.name+"."+second.name)
				}
			}
		}
	}
	return v
}

// allRows lists every value of rows in the entry.
func (e *pgEntry) allRows() (all []*pgRows) {
	for _, v := range append([]pgView{e.pgView}, e.ByRole...) {
		if v.Rows != nil {
			all = append(all, v.Rows)
		}
	}
	for _, rule := range e.Writes {
		all = append(all, &rule.Rows)
	}
	return all
}

// pgFile writes a policy file. A name such as p7_servers is for the table servers
// at /p7/servers, so that one file can hold many policies on the same tables.
func pgFile(entries map[string]*pgEntry) string {
	lookups, routes := map[string]*pgLookup{}, map[string]string{}
	for name, e := range entries {
		if prefix, table, found := strings.Cut(name, "_"); found {
			routes["/"+prefix+"/"+table] = name
		}
		for _, rows := range e.allRows() {
			for _, l := range rows.lookups() {
				lookups[l.name] = l
			}
		}
	}
	return fmt.Sprintf("version: 1\ndialect: postgrest\nscope: ''\naccounts: {visitors: {anonymous: true, roles: [rest, ops]}}\nroutes: %s\nlookups: %s\ncustom: %s\n",
		pgJSON(routes), pgJSON(lookups), pgJSON(entries))
}

// view gives a table's keys as they are for a caller, none of them nil.
func (p pgPolicy) view(table string, caller pgCaller) pgView {
	v := pgView{Columns: new(pgColumns), Rows: new(pgRows), Restricted: new(bool), Allowed: new([]string)}
	layers := []pgView{p[table].pgView}
	if at := slices.IndexFunc(p[table].ByRole, func(item pgView) bool { return slices.Contains(caller.roles, item.Roles[0]) }); at >= 0 {
		layers = append(layers, p[table].ByRole[at])
	}
	for _, layer := range layers {
		if layer.Columns != nil {
			v.Columns = layer.Columns
		}
		if layer.Rows != nil {
			v.Rows = layer.Rows
		}
		if layer.Restricted != nil {
			v.Restricted, v.Allowed = layer.Restricted, layer.Allowed
		}
	}
	return v
}

func (v pgView) shows(column string) bool {
	return *v.Columns == nil || slices.Contains(*v.Columns, column)
}

// views gives each caller a schema of SQL views.
func (p pgPolicy) views() string {
	var sql strings.Builder
	sql.WriteString("set client_min_messages = warning;\n")
	for _, caller := range pgCallers {
		fmt.Fprintf(&sql, "drop schema if exists %[1]s cascade; create schema %[1]s;\n", sqlName(caller.schema))
		fmt.Fprintf(&sql, "create view %s.server_tags as select * from api.server_tags;\n", sqlName(caller.schema))
		for _, table := range pgTables {
			fmt.Fprintf(&sql, "create view %s.%s as %s;\n", sqlName(caller.schema), table.name, p.viewQuery(table.name, caller))
		}
	}
	return sql.String()
}

// viewQuery defines a caller's SQL view of a table.
func (p pgPolicy) viewQuery(table string, caller pgCaller) string {
	v := p.view(table, caller)
	return fmt.Sprintf("select %s from api.%s where %s", v.Columns.sql(), table, v.Rows.sql(caller))
}

func (c pgColumns) sql() string {
	if c == nil {
		return "*"
	}
	return strings.Join(pgMap(c, sqlName), ", ")
}

func pgMap[T any](items []T, change func(T) string) []string {
	changed := make([]string, len(items))
	for i, item := range items {
		changed[i] = change(item)
	}
	return changed
}
