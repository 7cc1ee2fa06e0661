package backends

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
)

// table is one of the tables of servers/inventory.py.
type table struct {
	name, resourceType string
	// relations start with the to-one relation, if there is one.
	relations []relation
}

type relation struct {
	name, table string
	toOne       bool
}

var inventory = []table{
	{"teams", "Team", []relation{{"users", "users", false}}},
	{"users", "User", []relation{{"team", "teams", true}, {"servers", "servers", false}}},
	{"servers", "Server", []relation{{"owner", "users", true}, {"ips", "ips", false}}},
	{"ips", "Ip", []relation{{"server", "servers", true}}},
}

// inventoryColumns are those of every table, beside its keys.
var inventoryColumns = []string{"name", "tenant", "env", "size", "live", "gone", "secret"}

func tableNamed(name string) table {
	return inventory[slices.IndexFunc(inventory, func(t table) bool { return t.name == name })]
}

// spell gives a table's, a column's or a relation's name as the server has it.
func (s server) spell(name string) string {
	switch {
	case s.dialect != "odata":
		return name
	case name == "id":
		return "ID"
	}
	return strings.ToUpper(name[:1]) + name[1:]
}

// cell is a value of a column, as JSON.
type cell string

const null cell = "null"

func (c cell) MarshalJSON() ([]byte, error) { return []byte(c), nil }

func textCell(text string) cell { return cell(toJSON(text)) }

// text is the value without the quotes of a string.
func (c cell) text() string {
	var text string
	if c == null || json.Unmarshal([]byte(c), &text) != nil {
		return string(c)
	}
	return text
}

func toJSON[T any](value T) string {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(data)
}

// cellsOf lists the values that a column can have beside null. They are few, so that filters find rows.
func cellsOf(column string) []cell {
	switch column {
	case "id":
		return []cell{"1", "2", "3", "4", "7"}
	case "size":
		return []cell{"0", "1", "2", "3"}
	case "live":
		return []cell{"true", "false"}
	}
	return []cell{`"a"`, `"b"`, `"ü c"`, textCell(callersTenant)}
}

// view is what the caller may see of a table.
type view struct {
	// columns is nil for all of them.
	columns   []string
	rows      conditions
	relations []relation
}

func (v view) shows(column string) bool {
	return v.columns == nil || slices.Contains(v.columns, column)
}

// inventoryPolicy is a random policy. It uses no code of the product.
type inventoryPolicy struct {
	views          map[string]view
	backendFilters []string
	saysMany       bool
}

func drawInventoryPolicy(r *rand.Rand, s server) inventoryPolicy {
	p := inventoryPolicy{views: map[string]view{}, saysMany: s.dialect == "odata" && r.IntN(4) > 0}
	// odatapy refuses a filter that it would not apply, which is as safe as applying it.
	if r.IntN(3) > 0 {
		p.backendFilters = map[server][]string{odatapy: {"items", "toOne"}, django: {"items"}}[s]
	}
	for _, t := range inventory {
		v := view{rows: drawConditions(r, s), columns: []string{"id"}}
		for _, column := range inventoryColumns {
			if column != "secret" && r.IntN(4) > 0 {
				v.columns = append(v.columns, column)
			}
		}
		v.relations = slices.DeleteFunc(slices.Clone(t.relations), func(relation) bool { return r.IntN(10) == 0 })
		p.views[t.name] = v
	}
	for _, t := range inventory {
		// With no field set, Django lists the ids of all related rows. The gate warns of such a policy.
		listsHiddenIDs := s == django && slices.ContainsFunc(t.relations, func(to relation) bool { return len(p.views[to.table].rows) > 0 })
		if v := p.views[t.name]; r.IntN(5) == 0 && !listsHiddenIDs {
			v.columns = nil
			p.views[t.name] = v
		}
	}
	return p
}

// file writes the policy for a server. Its name makes it differ from the last one.
func (p inventoryPolicy) file(s server, name string) string {
	type entry struct {
		Roles        []string        `json:"roles"`
		ResourceType string          `json:"resourceType,omitempty"`
		Columns      []string        `json:"columns,omitempty"`
		Rows         cell            `json:"rows"`
		Relations    map[string]cell `json:"relations"`
	}
	entries := map[string]entry{}
	for _, t := range inventory {
		v := p.views[t.name]
		e := entry{Roles: []string{"rest"}, Rows: v.rows.written(s), Relations: map[string]cell{}}
		if s.dialect == "jsonapi" {
			e.ResourceType = t.resourceType
		}
		for _, column := range v.columns {
			e.Columns = append(e.Columns, s.spell(column))
		}
		for _, to := range v.relations {
			if e.Relations[s.spell(to.name)] = textCell(s.spell(to.table)); p.saysMany && !to.toOne {
				e.Relations[s.spell(to.name)] = `{"many": true, "to": ` + textCell(s.spell(to.table)) + `}`
			}
		}
		entries[s.spell(t.name)] = e
	}
	file := "# " + name + "\nversion: 1\nscope: ''\ndialect: " + s.dialect + "\ncustom: " + toJSON(entries) + "\n"
	if p.backendFilters != nil {
		file += "backendFilters: " + toJSON(p.backendFilters) + "\n"
	}
	return file
}
