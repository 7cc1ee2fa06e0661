package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// checkColumns holds every column that a node names to the view of its hop.
func (x *evaluation) checkColumns(n *query.Node, views []*compiledView) (err error) {
	n.EachColumn(func(of *query.Node, column query.Read) bool {
		err = x.checkName(of, column, views)
		return err == nil
	})
	return err
}

// checkName judges a name that stands where a column of n does.
func (x *evaluation) checkName(n *query.Node, column query.Read, views []*compiledView) error {
	view := views[n.Index]
	if x.policy.traits.RelationsAsColumns {
		if relation := query.TableOf(view).RelationCalled(column.Name); relation != "" {
			return x.checkLinkage(n, column, relation, views)
		}
	}
	if !view.Shows(column.Name) || column.MustBeListed && view.Entry.Columns == nil {
		return hiddenColumn(column, view.Entry)
	}
	return nil
}

// checkLinkage judges a relation that is named as a column, as in "Owner eq null"
// or in a field set. That shows which rows are related, and no filter reaches them.
// So none may be hidden, and the view must list the name or allow the relation.
func (x *evaluation) checkLinkage(n *query.Node, column query.Read, relation string, views []*compiledView) error {
	view, name := views[n.Index], column.Name
	target, err := x.follow(n, relation, views)
	if err == nil && target == nil && view.Columns.Has(name) {
		target, err = x.related(view.Target(relation))
	}
	switch {
	case err != nil:
		return err
	case target == nil || name != relation:
		return hiddenColumn(query.Read{Name: name}, view.Entry)
	case len(target.Entry.Rows) > 0:
		unfiltered := &query.Node{View: query.View{Configuration: target.Entry.Name}}
		return &columnError{by: view.Entry, refusal: query.UnenforceableError(unfiltered, "Leave "+query.Quote(name)+" out, and read the related rows in a request of their own.")}
	case column.SelectedOrSorted && target.Entry.Columns != nil:
		return hiddenColumn(query.Read{Name: name, Instead: "It is a relation. Name one of the related columns instead."}, view.Entry)
	}
	return nil
}

// selectable gives the columns that * stands for, or nil if the view has them all.
func (x *evaluation) selectable(view *compiledView) []string {
	isRelation := func(name string) bool { return view.Target(name) != "" }
	if columns := view.Entry.Columns; x.policy.traits.RelationsAsColumns && slices.ContainsFunc(columns, isRelation) {
		if others := slices.DeleteFunc(slices.Clone(columns), isRelation); len(others) > 0 {
			return others
		}
	}
	return view.Entry.Columns
}

// hiddenColumn is the same for a column that is hidden and one that does not exist.
func hiddenColumn(column query.Read, e *Entry) error {
	const maxListed = 30
	hint, remedy := column.Instead, query.Remedy{Configuration: e.Name, Key: "columns", Add: column.Name}
	switch {
	case e.Columns == nil:
		hint, remedy = cmp.Or(hint, "Your view has every column, but the server may take this name for a relation, and it is not one that you may follow here."), query.Remedy{}
	case hint == "" && len(e.Columns) > maxListed:
		hint = "Its columns are " + strings.Join(e.Columns[:maxListed], ", ") + " and more."
	case hint == "":
		hint = "Its columns are " + strings.Join(e.Columns, ", ") + "."
	}
	return &columnError{by: e, refusal: &Refusal{
		Fault: query.HiddenColumn, Cause: "a column is not in the view", Column: column.Name, Hint: hint, DependsOnValues: column.Alias, Remedy: remedy,
		Detail: "The column " + query.Quote(column.Name) + " is not in your view of " + query.Quote(e.Name) + ".",
	}}
}

// columnError is a column that was refused, and the entry whose view lacks it.
type columnError struct {
	by      *Entry
	refusal *Refusal
}

func (e *columnError) Error() string { return e.refusal.Cause }
