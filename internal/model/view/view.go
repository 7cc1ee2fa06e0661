// Package view compiles an entry into what each of its callers gets. The gate and
// the tools ask the same views, so that they cannot drift apart.
package view

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
)

// View is an entry as it is for some callers. It is immutable.
type View struct {
	// Entry has Override applied. Override is nil for the entry as written.
	Entry    *model.Entry
	Override *model.Override
	// Columns are those that the entry lists. It is empty if the view has all.
	Columns model.NameSet
	// Parts are the paths into complex columns, such as Address/City, that the view's columns
	// and rows name. A view of all columns has those that any view of the entry lists.
	Parts model.NameSet
	// Methods are those allowed. Nil is all of them.
	Methods []string

	allowedRelations model.NameSet
	links            map[string]*model.Link
	writes           []*Write

	// Rows and Segments are the entry's conditions, and Tests counts those in Rows. They
	// are large, and come last so that what every call reads shares its cache lines.
	Tests          int
	Rows, Segments rows.Condition
}

// Compile gives the view for each item of e.ByRole, in order, and last that of the
// callers to whom none applies.
func Compile(e *model.Entry, dialect model.Dialect) []*View {
	written := &View{Entry: e, Columns: model.NewNameSet(e.Columns), allowedRelations: model.NewNameSet(e.AllowedRelations)}
	written.setRows()
	written.setOthers(dialect)
	if len(e.Relations) > 0 {
		written.links = make(map[string]*model.Link, len(e.Relations))
		for i := range e.Relations {
			written.links[e.Relations[i].Name] = &e.Relations[i]
		}
	}
	views := make([]*View, 0, len(e.ByRole)+1)
	for i := range e.ByRole {
		o, v := &e.ByRole[i], *written
		v.Entry, v.Override = e.With(o), o
		if o.AllowedRelations != nil {
			v.allowedRelations = model.NewNameSet(*o.AllowedRelations)
		}
		if o.Columns != nil {
			v.Columns = model.NewNameSet(*o.Columns)
		}
		if o.Rows != nil {
			v.setRows()
		}
		v.setOthers(dialect)
		views = append(views, &v)
	}
	views = append(views, written)
	if model.TraitsOf(dialect).ComplexColumns {
		setParts(views)
	}
	return views
}

func setParts(views []*View) {
	isWhole := func(column string) bool { return !strings.Contains(column, "/") }
	var listed []string
	for _, v := range views {
		v.Parts = slices.DeleteFunc(slices.Clone(v.Columns), isWhole)
		listed = append(listed, v.Parts...)
	}
	for _, v := range views {
		if v.Entry.Columns == nil {
			v.Parts = slices.Clone(listed)
		}
		for test := range v.Rows.Tests() {
			v.Parts = append(v.Parts, test.Column)
		}
		v.Parts = model.NewNameSet(slices.DeleteFunc(v.Parts, isWhole))
	}
}

func (v *View) setRows() {
	v.Rows, v.Tests = model.Rows(v.Entry.Rows), 0
	for range v.Rows.Tests() {
		v.Tests++
	}
}

func (v *View) setOthers(dialect model.Dialect) {
	v.Methods, v.Segments = Methods(v.Entry, dialect), model.Rows(v.Entry.Segments)
	if model.TraitsOf(dialect).Rewrites {
		v.setWrites()
	}
}

// Methods lists the methods that e allows in a dialect. Nil is all of them.
func Methods(e *model.Entry, dialect model.Dialect) []string {
	if e.Methods == nil {
		return model.TraitsOf(dialect).DefaultMethods
	}
	return e.Methods
}

// Allows reports whether the view allows a method. GET includes HEAD.
func (v *View) Allows(method string) bool {
	return v.Methods == nil || slices.Contains(v.Methods, method) || method == "HEAD" && slices.Contains(v.Methods, "GET")
}

// Permits reports whether the view's list lets a relation, or a dotted path of them, start here.
func (v *View) Permits(path string) bool {
	return !v.Entry.RelationsRestricted || v.allowedRelations.Has(path)
}

// Shows reports whether a column is in the view.
func (v *View) Shows(column string) bool { return v.Entry.Columns == nil || v.Columns.Has(column) }

// HidesRows reports whether the view has a condition on its rows.
func (v *View) HidesRows() bool { return !v.Rows.IsTrue() }

// Hides reports whether the view hides a column or a row.
func (v *View) Hides() bool { return v.Entry.Columns != nil || v.HidesRows() }

// Link gives the relation of that name, or nil.
func (v *View) Link(relation string) *model.Link { return v.links[relation] }

// Target names the configuration that a relation leads to, or is "".
func (v *View) Target(relation string) string {
	if link := v.links[relation]; link != nil {
		return link.Configuration
	}
	return ""
}

// Reachable reports whether a relation may lead to the view. What comes back is a
// read of a table, and no route has named the segments.
func (v *View) Reachable() bool {
	return v.Allows("GET") && v.Entry.Arguments == nil && v.Segments.IsTrue()
}
