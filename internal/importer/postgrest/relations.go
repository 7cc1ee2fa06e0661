package postgrest

import (
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/importer/api"
)

// joinKind is how two tables are joined, in the words of PostgREST's dump.
type joinKind string

const (
	toOne      joinKind = "M2O"
	toMany     joinKind = "O2M"
	oneToOne   joinKind = "O2O"
	manyToMany joinKind = "M2M"
	computed   joinKind = "computed"
)

// join is one way in which PostgREST can get from a table to its target.
type join struct {
	kind   joinKind
	target string
	// by is the constraint, the junction table or the function, if that is known.
	by string
	// column and targetColumn are set for a key of one column.
	column, targetColumn string
	toItself, toView     bool
	// mayBeToView is set where the description does not tell a view from a table.
	mayBeToView bool
}

// names lists all that a request can call the join, the plainest first.
func (j join) names() []string {
	var names []string
	add := func(prefix string, words ...string) {
		for _, word := range words {
			if word != "" && !slices.Contains(names, prefix+word) {
				names = append(names, prefix+word)
			}
		}
	}
	switch {
	case j.kind == computed:
		add("", j.by)
	case j.toItself && j.kind == toOne: // the table's own name leads the other way
		add("", j.column)
	case j.toItself && j.kind == toMany:
		add("", j.target)
		add(j.target+"!", j.targetColumn)
	case j.toItself:
	case j.kind == toMany:
		add("", j.target)
		add(j.target+"!", j.targetColumn, j.by, j.column)
	default:
		add("", j.target)
		add(j.target+"!", j.column, j.by, j.targetColumn)
	}
	if !j.toItself && !j.toView && j.kind != computed && j.kind != manyToMany {
		add("", j.column, j.by)
	}
	return names
}

func (j join) note() string {
	switch {
	case j.kind == computed:
		return "computed by a function"
	case j.kind == manyToMany:
		return fmt.Sprintf("through %s, whose own columns and rows do not apply here", j.by)
	case j.column == "":
		return "by the key " + j.by
	case j.kind == toMany:
		return fmt.Sprintf("the rows whose %s points here", j.targetColumn)
	case j.kind == oneToOne:
		return fmt.Sprintf("the row whose %s equals %s", j.targetColumn, j.column)
	}
	return fmt.Sprintf("the row that %s points at", j.column)
}

// relationsOf gives each join with the names that mean it alone. PostgREST refuses
// the others as ambiguous.
func relationsOf(joins []join) []api.Relation {
	meanings := map[string]int{}
	for _, j := range joins {
		for _, name := range j.names() {
			meanings[name]++
		}
	}
	var relations []api.Relation
	for _, j := range joins {
		// A column's name leads to no view, so it could mean a join that is not known here.
		names := slices.DeleteFunc(j.names(), func(name string) bool {
			return meanings[name] > 1 || j.mayBeToView && name == j.column && name != j.target
		})
		if len(names) > 0 {
			relations = append(relations, api.Relation{Name: names[0], OtherNames: names[1:], Target: j.target, Note: j.note()})
		}
	}
	return relations
}
