package policy

import (
	"slices"

	"github.com/squidgate/squidgate/policy/internal/query"
)

var errEstimate = query.ParameterError("an estimated count would include hidden rows",
	"An estimated count comes from statistics over all rows, so it is not allowed on a view that hides some.", "Ask for an exact count.")

// narrow applies the view of each hop to the tree, and prints what the backend
// gets. views holds the view of each node, by its index.
func (x *evaluation) narrow(views []*compiledView) (*Forward, error) {
	nodes := x.tree.Nodes()
	if err := x.bindViews(views); err != nil {
		return nil, err
	}
	for _, n := range nodes {
		if err := x.checkColumns(n, views); err != nil {
			return nil, err
		}
	}
	if err := x.withViews(views, narrowInDialect); err != nil {
		return nil, err
	}
	fields := 0
	for _, n := range nodes {
		if err := x.checkFiltering(n); err != nil {
			return nil, err
		}
		if err := x.expandFields(n, views[n.Index], &fields); err != nil {
			return nil, err
		}
	}
	target, err := x.tree.Print(x.policy.dialect)
	if err != nil {
		return nil, x.blameValues(err)
	}
	return &Forward{
		Target: target, Accept: x.tree.Accept, Prefer: x.tree.Prefer, Profile: x.policy.def.Schema,
		HideErrors: slices.ContainsFunc(views, (*compiledView).Hides),
	}, nil
}

var filterRemedies = [query.Never + 1]query.Remedy{
	query.OnItems: {Key: "backendFilters", Add: filtersItems},
	query.OnToOne: {Key: "backendFilters", Add: filtersToOne},
}

// checkFiltering refuses a hop whose conditions the backend might not apply.
func (x *evaluation) checkFiltering(n *query.Node) error {
	var instead string
	switch {
	case len(n.View.Conditions) == 0:
		return nil
	case x.tree.Estimates:
		return errEstimate
	case x.tree.Input.Writes():
		// Some backends apply a filter on a write's embed to the write itself.
		instead = "Send the write on its own, and read the related rows afterwards."
	case !x.policy.filters[n.Filtering]:
		refusal := query.UnenforceableError(n, n.Instead)
		refusal.Remedy = filterRemedies[n.Filtering]
		return refusal
	default:
		return nil
	}
	return query.UnenforceableError(n, instead)
}

// expandFields puts the view's columns in the place of each *. total counts the
// fields of the whole tree.
func (x *evaluation) expandFields(n *query.Node, view *compiledView, total *int) error {
	columns := x.selectable(view)
	for i := 0; i < len(n.Fields) && *total+len(n.Fields) <= query.MaxFields; i++ {
		switch f := &n.Fields[i]; {
		case f.Kind == query.ColumnOrCount && !view.Shows(f.Name):
			f.Kind = query.Count
		case f.Kind == query.Star && columns != nil:
			end := len(n.Fields)
			n.Fields = slices.Grow(n.Fields, len(columns)-1)[:end+len(columns)-1]
			copy(n.Fields[i+len(columns):], n.Fields[i+1:end])
			for j, column := range columns {
				n.Fields[i+j] = query.Field{Kind: query.Column, Name: column}
			}
		}
	}
	if *total += len(n.Fields); *total > query.MaxFields {
		return query.ErrTooManyFields
	}
	return nil
}
