// Package postgrest reads what PostgREST says of itself: the OpenAPI description at
// its root, or the output of "postgrest --dump-schema".
package postgrest

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/importer/document"
	"github.com/squidgate/squidgate/policy"
)

const openAPICaveat = "PostgREST's OpenAPI does not show one-to-one or computed relations, foreign keys of several columns, relations " +
	`that lead to a view, or the names of constraints. To get them all, import the output of "postgrest --dump-schema". Add computed columns by hand.`

// maxJunctionKeys bounds the pairs that one table's primary key can make.
// PostgreSQL allows no more columns in a key.
const maxJunctionKeys = 32

// PostgREST appends its notes on keys to a column's own comment.
var (
	foreignKeyNote = regexp.MustCompile(`<fk table='(.*)' column='(.*)'/>\s*$`)
	primaryKeyNote = regexp.MustCompile(`<pk/>(\s*This is a Foreign Key .*)?\s*$`)
)

// Describes reports whether an OpenAPI document is PostgREST's. Its title is no
// sign, since a comment on the schema replaces that.
func Describes(root document.Node) bool {
	return root.Get("parameters", "rangeUnit").Exists() && root.Get("parameters", "preferCount").Exists() ||
		strings.Contains(root.Get("externalDocs", "url").Text(), "://postgrest.")
}

// ReadOpenAPI gives the tables and views, with the relations in both directions, and the functions.
func ReadOpenAPI(root document.Node) (api.Description, error) {
	d := api.Description{Dialect: policy.PostgREST, Bases: []string{root.Get("basePath").Text()}, Caveat: openAPICaveat}
	joins := map[string][]join{}
	for _, definition := range root.Get("definitions").Members() {
		table := api.Table{Name: definition.Name, Description: definition.Get("description").Text()}
		var sides []string // the tables that its primary key points at
		for _, column := range definition.Get("properties").Members() {
			table.Columns = append(table.Columns, column.Name)
			notes := column.Get("description").Text()
			key := foreignKeyNote.FindStringSubmatch(notes)
			if key == nil {
				continue
			}
			from, to := table.Name, key[1]
			joins[from] = append(joins[from], join{kind: toOne, target: to, column: column.Name, targetColumn: key[2], toItself: from == to})
			joins[to] = append(joins[to], join{kind: toMany, target: from, column: key[2], targetColumn: column.Name, toItself: from == to, mayBeToView: true})
			if primaryKeyNote.MatchString(notes) && len(sides) < maxJunctionKeys {
				for _, other := range sides {
					joins[to] = append(joins[to], join{kind: manyToMany, target: other, by: from, toItself: to == other})
					joins[other] = append(joins[other], join{kind: manyToMany, target: to, by: from, toItself: to == other})
				}
				sides = append(sides, to)
			}
		}
		d.Tables = append(d.Tables, table)
	}
	for i := range d.Tables {
		finishTable(&d.Tables[i], joins)
	}
	for _, path := range root.Get("paths").Members() {
		if name, isFunction := strings.CutPrefix(path.Name, "/rpc/"); isFunction {
			d.Tables = append(d.Tables, readFunction(name, path.Get("post")))
		}
	}
	if len(d.Tables) == 0 {
		return d, errors.New("PostgREST describes no table. It shows only those that the caller's database role may use: " +
			"pass a token for a role that may read them all with --token-file")
	}
	return d, nil
}

func finishTable(t *api.Table, joins map[string][]join) {
	t.Relations, t.NoCountColumn = relationsOf(joins[t.Name]), !slices.Contains(t.Columns, "count")
}

func readFunction(name string, post document.Node) api.Table {
	function := newFunction(name, post.Get("summary").Text())
	for _, parameter := range post.Get("parameters").Items() {
		for _, argument := range parameter.Get("schema", "properties").Members() {
			function.Arguments = append(function.Arguments, argument.Name)
		}
	}
	return function
}

// newFunction allows POST, by which the usual clients call a function even to read.
func newFunction(name, description string) api.Table {
	return api.Table{Name: name, Description: description, IsFunction: true, Methods: []string{"GET", "POST"}}
}
