package query

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
)

// Narrower is a [Dialect] whose servers need more of a request than its conditions
// and columns, or read it in a way that depends on the views.
type Narrower interface {
	// Narrow may change or refuse t. Each node has its conditions by then, and its columns
	// have been judged. The rules read each node's Filtering afterwards.
	Narrow(t *Tree) error
}

// Chooser is a [Dialect] that cannot print a list of values.
type Chooser interface {
	// Chosen narrows a condition of n to the one value that the caller filters on, if there is one.
	Chosen(n *Node, c rows.Condition) (_ rows.Condition, found bool)
}

// Views answers a dialect's questions about the caller's views.
type Views interface {
	// At gives the table that a hop leads to, or none if the request will be refused before it.
	At(n *Node) Table
	// Follow gives the table at the end of a relation of n, or none if the caller may not follow it.
	Follow(n *Node, relation string) (Table, error)
	// Named gives a configuration's table, whether or not the caller may reach it.
	Named(configuration string) (Table, error)
	// CheckName judges a name that stands where a column of n does.
	CheckName(n *Node, column Read) error
	// HiddenColumn gives the refusal of a column that a table lacks.
	HiddenColumn(of Table, column Read) error
}

// Table gives the table of a hop. A tree that is only read or printed has none.
func (t *Tree) Table(n *Node) Table {
	if t.Views == nil {
		return Table{}
	}
	return t.Views.At(n)
}

// Table is a configuration as the caller sees it, with nothing of who may. The zero
// Table is none. It can be asked for Lists, TakesArgument, Link and parts, and has nothing.
type Table struct{ view *view.View }

// TableOf wraps a view, which may be nil.
func TableOf(v *view.View) Table { return Table{v} }

// ViewOf is the reverse of [TableOf], for the rules.
func ViewOf(t Table) *view.View { return t.view }

// Exists is false for the zero Table.
func (t Table) Exists() bool { return t.view != nil }

// Name is that of the configuration.
func (t Table) Name() string { return t.view.Entry.Name }

// Type is the resource type.
func (t Table) Type() string { return model.ResourceType(t.view.Entry) }

// Columns are those that the table lists, sorted. There are none if it has all.
func (t Table) Columns() []string { return t.view.Columns }

// Lists reports whether the policy names a column for the table.
func (t Table) Lists(column string) bool { return t.view != nil && t.view.Columns.Has(column) }

// TakesArgument reports whether the table is a function with that argument.
func (t Table) TakesArgument(name string) bool { return t.view != nil && t.view.Argument(name) != nil }

// Shows reports whether a column is in the table.
func (t Table) Shows(column string) bool { return t.view.Shows(column) }

// Hides reports whether the table lacks a column or a row that the backend has.
func (t Table) Hides() bool { return t.view.Hides() }

// Links are all of the table's relations, closed ones too.
func (t Table) Links() []model.Link { return t.view.Entry.Relations }

// Link gives the relation of that name, or nil.
func (t Table) Link(relation string) *model.Link {
	if t.view == nil {
		return nil
	}
	return t.view.Link(relation)
}

// HasParts reports whether the policy names a part of a complex column for the table.
func (t Table) HasParts() bool { return t.view != nil && len(t.view.Parts) > 0 }

// Parts are the columns inside a complex one that the policy names for the table, shown or not.
func (t Table) Parts(complexColumn string) model.NameSet {
	if !t.HasParts() {
		return nil
	}
	prefix := complexColumn + "/"
	start, _ := slices.BinarySearch(t.view.Parts, prefix)
	end := start
	for end < len(t.view.Parts) && strings.HasPrefix(t.view.Parts[end], prefix) {
		end++
	}
	return t.view.Parts[start:end]
}

// RelationCalled gives the relation that a server may take name for, or "". Where
// every name passes as a column, that includes other spellings of a relation.
func (t Table) RelationCalled(name string) string {
	if t.Link(name) != nil {
		return name
	}
	if len(t.Columns()) == 0 {
		for _, link := range t.Links() {
			if SameName(link.Name, name) {
				return link.Name
			}
		}
	}
	return ""
}
