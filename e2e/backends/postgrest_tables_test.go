package backends

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// pgTable is a table of the generated database.
type pgTable struct {
	name string
	// keys are in every view, since PostgREST finds the relations of an SQL view
	// only through the keys that it shows.
	keys []string
	// columns may be hidden. Many have names that mean something to PostgREST.
	columns   []pgColumn
	relations []pgRelation
}

type pgColumn struct{ name, sqlType string }

type pgRelation struct {
	name, table string
	toOne       bool
}

var pgTables = []pgTable{
	{
		name: "servers", keys: []string{"id", "owner_id", "backup_id"},
		columns: []pgColumn{
			{"name", "text"}, {"tenant", "text"}, {"secret", "text"}, {"limit", "int"}, {"order", "text"}, {"live", "boolean"},
			{"gone", "text"}, {"full name", "text"}, {"doc", "jsonb"}, {"labels", "text[]"}, {"select", "text"}, {"span", "int4range"}, {"day", "date"},
		},
		relations: []pgRelation{{"users!owner_id", "users", true}, {"users!backup_id", "users", true}, {"ips", "ips", false}, {"tags", "tags", false}},
	},
	{
		name: "users", keys: []string{"id", "team_id"},
		columns:   []pgColumn{{"name", "text"}, {"tenant", "text"}, {"secret", "text"}, {"gone", "text"}, {"or", "int"}, {"not", "text"}, {"größe", "int"}, {"doc", "jsonb"}, {"labels", "text[]"}},
		relations: []pgRelation{{"teams", "teams", true}, {"servers!owner_id", "servers", false}},
	},
	{
		name: "ips", keys: []string{"id", "server_id"},
		columns:   []pgColumn{{"name", "text"}, {"tenant", "text"}, {"secret", "text"}, {"columns", "text"}, {"offset", "int"}, {"a.b", "text"}},
		relations: []pgRelation{{"servers", "servers", true}},
	},
	{
		name: "teams", keys: []string{"id"},
		columns:   []pgColumn{{"name", "text"}, {"tenant", "text"}, {"secret", "text"}, {"and", "boolean"}, {"users", "text"}},
		relations: []pgRelation{{"users", "users", false}},
	},
	{
		name: "tags", keys: []string{"id"},
		columns:   []pgColumn{{"name", "text"}, {"tenant", "text"}, {"secret", "text"}, {"count", "int"}},
		relations: []pgRelation{{"servers", "servers", false}},
	},
}

// pgLookupTables are read only by lookups.
var pgLookupTables = []pgTable{
	{name: "members", keys: []string{"id"}, columns: []pgColumn{{"person", "text"}, {"org", "text"}, {"order", "int"}}},
	{name: "projects", keys: []string{"id"}, columns: []pgColumn{{"org", "text"}, {"code name", "text"}, {"select", "int"}, {"labels", "text[]"}}},
}

const pgRowsPerTable = 12

// pgTexts are the values of every text column. They are few, so that filters find rows.
var pgTexts = []string{"a", "b", "c d", `q"r`, "x,y)", "null", `ü\'`, "{a,b}", ""}

func pgTableNamed(name string) *pgTable {
	for i := range pgTables {
		if pgTables[i].name == name {
			return &pgTables[i]
		}
	}
	panic("no table " + name)
}

// allColumns lists the keys and the other columns, in the table's own order.
func (t *pgTable) allColumns() []pgColumn {
	var all []pgColumn
	for _, key := range t.keys {
		all = append(all, pgColumn{key, "int"})
	}
	return append(all, t.columns...)
}

func sqlName(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
func sqlText(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// pgValue draws a value of a type, as text.
func pgValue(r *rand.Rand, sqlType string) string {
	switch sqlType {
	case "int":
		return fmt.Sprint(1 + r.IntN(4))
	case "boolean":
		return fmt.Sprint(r.IntN(2) == 0)
	case "jsonb":
		return fmt.Sprintf(`{"k": %q, "n": %d, "two words": [%d, {"k": "b"}]}`, pick(r, pgTexts[:3]), r.IntN(3), r.IntN(3))
	case "text[]":
		return "{" + strings.Join(pgMap(r.Perm(len(pgTexts))[:r.IntN(4)], func(i int) string { return pgQuote(pgTexts[i]) }), ",") + "}"
	case "int4range":
		return fmt.Sprintf("[%d,%d]", r.IntN(3), 2+r.IntN(3))
	case "date":
		return fmt.Sprint("2026-01-0", 1+r.IntN(4))
	case "varchar(4)":
		return pick(r, []string{"new", "done", "root"})
	}
	return pick(r, pgTexts)
}

// pgSchema makes the tables in the schema api, and fills them.
func pgSchema(r *rand.Rand) string {
	var sql strings.Builder
	sql.WriteString("create schema api; set search_path = api;\n")
	for _, table := range slices.Concat(pgTables, pgLookupTables) {
		var definitions []string
		for _, c := range table.allColumns() {
			definitions = append(definitions, sqlName(c.name)+" "+c.sqlType)
		}
		fmt.Fprintf(&sql, "create table %s (%s, primary key (id)) with (autovacuum_enabled = off);\n", table.name, strings.Join(definitions, ", "))
		for id := 1; id <= pgRowsPerTable; id++ {
			values := []string{fmt.Sprint(id)}
			for range table.keys[1:] {
				values = append(values, fmt.Sprintf("nullif(%d, 0)", r.IntN(pgRowsPerTable+1)))
			}
			for _, c := range table.columns {
				if r.IntN(5) == 0 || c.name == "gone" && r.IntN(2) == 0 {
					values = append(values, "null")
				} else {
					values = append(values, sqlText(pgValue(r, c.sqlType)))
				}
			}
			fmt.Fprintf(&sql, "insert into %s values (%s);\n", table.name, strings.Join(values, ", "))
		}
	}
	sql.WriteString(`
alter table servers add foreign key (owner_id) references users, add foreign key (backup_id) references users;
alter table users add foreign key (team_id) references teams;
alter table ips add foreign key (server_id) references servers;
create table server_tags (server_id int references servers, tag_id int references tags, primary key (server_id, tag_id));
insert into server_tags select s.id, t.id from servers s, tags t where (s.id * 7 + t.id * 3) % 5 = 0;
`)
	return sql.String()
}
