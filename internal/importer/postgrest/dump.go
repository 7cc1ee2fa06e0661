package postgrest

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/importer/document"
	"github.com/squidgate/squidgate/policy"
)

const dumpCaveat = "The dump does not show computed columns, so add those by hand. It lists every table, whatever the database lets callers do."

// DefaultSchema is the one that PostgREST and its clients use unless they are told another.
const DefaultSchema = "public"

// dump reads the output of "postgrest --dump-schema". Its makers may change the
// format, and a relation that is misread would get another table's view. So every
// part that is used must be there.
type dump struct {
	schema string
	// missing is the first part that was not as expected.
	missing string
}

// ReadDump gives the tables, views and functions of one schema, with every relation.
// schema may be empty if the dump has only one.
func ReadDump(root document.Node, schema string) (api.Description, error) {
	r := dump{schema: schema}
	tables := r.pairs(root, "dbTables")
	schemas := map[string]bool{}
	for _, pair := range slices.Concat(tables, r.pairs(root, "dbRoutines")) {
		schemas[r.text(pair[0], "qiSchema")] = true
	}
	names := slices.Sorted(maps.Keys(schemas))
	if schema == "" && len(names) == 1 {
		r.schema = names[0]
	}

	d := api.Description{Dialect: policy.PostgREST, Bases: []string{""}, Schema: r.schema, Caveat: dumpCaveat}
	if schema == "" && r.schema == DefaultSchema {
		d.Schema = "" // only beside others must it be named, or PostgREST would take its first
	}
	joins, byName := r.joins(root), map[string]api.Table{}
	for _, pair := range tables {
		if name, ours := r.name(pair[0]); ours {
			table := api.Table{Name: name, Description: pair[1].Get("tableDescription").Text()}
			for _, column := range r.part(pair[1], "tableColumns").Members() {
				table.Columns = append(table.Columns, column.Name)
			}
			finishTable(&table, joins)
			d.Tables, byName[name] = append(d.Tables, table), table
		}
	}
	for _, pair := range r.pairs(root, "dbRoutines") {
		if name, ours := r.name(pair[0]); ours {
			d.Tables = append(d.Tables, r.function(name, pair[1].Items(), byName))
		}
	}
	switch {
	case r.missing != "":
		return d, fmt.Errorf("this looks like the output of postgrest --dump-schema, but %s is not as PostgREST 12 writes it; import the server's URL instead", r.missing)
	case len(names) == 0:
		return d, errors.New("the dump has no table; run postgrest --dump-schema with the server's own settings")
	case !schemas[r.schema]:
		return d, fmt.Errorf("a policy is for one schema; choose with --schema among those of the dump: %s", strings.Join(names, ", "))
	}
	return d, nil
}

func (r *dump) expect(found bool, what string) {
	if !found {
		r.missing = cmp.Or(r.missing, what)
	}
}

func (r *dump) part(n document.Node, key string) document.Node {
	r.expect(n.Get(key).Exists(), key)
	return n.Get(key)
}

func (r *dump) text(n document.Node, key string) string {
	r.expect(n.Get(key).Text() != "", key)
	return n.Get(key).Text()
}

func (r *dump) flag(n document.Node, key string) bool {
	text := n.Get(key).Text()
	r.expect(text == "true" || text == "false", key)
	return text == "true"
}

// pairs reads a list of lists of two, which is how the dump writes a map.
func (r *dump) pairs(n document.Node, key string) (pairs [][2]document.Node) {
	r.expect(r.part(n, key).Members() == nil, key)
	for _, item := range n.Get(key).Items() {
		pair := item.Items()
		if r.expect(len(pair) == 2, key); len(pair) == 2 {
			pairs = append(pairs, [2]document.Node(pair))
		}
	}
	return pairs
}

// name reads a qualified name, and reports whether it is in the chosen schema.
func (r *dump) name(n document.Node) (_ string, ours bool) {
	return r.text(n, "qiName"), r.text(n, "qiSchema") == r.schema
}

// joins gives the joins from each table. One to another schema is out of a request's reach.
func (r *dump) joins(root document.Node) map[string][]join {
	joins := map[string][]join{}
	for _, pair := range r.pairs(root, "dbRelationships") {
		r.expect(pair[1].Members() == nil, "dbRelationships")
		for _, relationship := range pair[1].Items() {
			from, fromOurs := r.name(relationship.Get("relTable"))
			to, toOurs := r.name(relationship.Get("relForeignTable"))
			if j := r.join(relationship, to); fromOurs && toOurs {
				joins[from] = append(joins[from], j)
			}
		}
	}
	return joins
}

func (r *dump) join(relationship document.Node, target string) join {
	tag := r.text(relationship, "tag")
	if tag == "ComputedRelationship" {
		return join{kind: computed, target: target, by: r.text(relationship.Get("relFunction"), "qiName")}
	}
	r.expect(tag == "Relationship", "the tag of a relationship")
	cardinality := r.part(relationship, "relCardinality")
	j := join{kind: joinKind(r.text(cardinality, "tag")), target: target, toItself: r.flag(relationship, "relIsSelf"), toView: r.flag(relationship, "relFTableIsView")}
	if j.kind == manyToMany {
		j.by = r.text(cardinality.Get("contents", "junTable"), "qiName")
		return j
	}
	r.expect(j.kind == toOne || j.kind == toMany || j.kind == oneToOne, "the tag of a cardinality")
	j.by = r.text(cardinality, "relCons")
	if columns := r.pairs(cardinality, "relColumns"); len(columns) == 1 {
		j.column, j.targetColumn = columns[0][0].Text(), columns[0][1].Text()
	}
	return j
}

// function has the arguments of all its overloads. If they all return rows of one
// table, it has that table's columns and relations.
func (r *dump) function(name string, overloads []document.Node, tables map[string]api.Table) api.Table {
	function, returned := newFunction(name, ""), map[string]bool{}
	r.expect(overloads != nil, "dbRoutines")
	for _, overload := range overloads {
		function.Description = cmp.Or(function.Description, overload.Get("pdDescription").Text())
		for _, parameter := range r.part(overload, "pdParams").Items() {
			function.Arguments = append(function.Arguments, r.part(parameter, "ppName").Text())
		}
		table := ""
		if result := overload.Get("pdReturnType", "contents", "contents").Items(); len(result) > 0 && result[0].Get("qiSchema").Text() == r.schema {
			table = result[0].Get("qiName").Text()
		}
		returned[table] = true
	}
	for table := range returned {
		if len(returned) == 1 {
			rows := tables[table]
			function.Columns, function.Relations, function.NoCountColumn = rows.Columns, slices.Clone(rows.Relations), rows.NoCountColumn
		}
	}
	return function
}
