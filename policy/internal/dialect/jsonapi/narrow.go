package jsonapi

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

var errParameterIsFilter = query.ParameterError("a parameter has the name of a column in the view's rows",
	"A parameter has the name of a field that your view filters on, and a server may keep only one of the two.", "Leave the parameter out.")

// Narrow notes where a server may drop the view's filter, and gives each type that can
// come back its field set.
func (Dialect) Narrow(t *query.Tree) error {
	root := t.Root
	for _, parameter := range t.Parameters {
		if slices.ContainsFunc(root.View.Conditions, func(c rows.Condition) bool { return query.SameName(c.Column, parameter.Key) }) {
			return errParameterIsFilter
		}
	}
	if looksUpItem(root, t.Table(root)) {
		root.Filtering = query.OnItems
		root.Instead = "Ask the collection with a filter on a column other than the id. If the id is a column of its own, the policy can list it among the columns."
	}
	return narrowFieldSets(t)
}

// Chosen narrows a list to the one of its values that the caller filters on. That filter
// stays the caller's own, so its column must be in the view.
func (Dialect) Chosen(n *query.Node, c rows.Condition) (rows.Condition, bool) {
	filters := n.PathStart().Filters
	filter := slices.IndexFunc(filters, func(f query.Expr) bool { return f.Args[0].Node == n && f.Args[0].Text == c.Column })
	if len(c.Values) < 2 || filter < 0 {
		return c, false
	}
	at := slices.IndexFunc(c.Values, func(v rows.Value) bool { return v.Text == filters[filter].Args[1].Text })
	if at >= 0 {
		c.Values = c.Values[at : at+1]
	}
	return c, at >= 0
}

// looksUpItem reports whether the request asks for a resource by an id that the view
// does not name as a column, in the path or in a filter. Where the key has another name,
// one server takes that filter for a request for the item, and drops every other filter.
func looksUpItem(root *query.Node, table query.Table) bool {
	if table.Lists(query.ResourceID) || slices.ContainsFunc(root.View.Conditions, func(c rows.Condition) bool { return c.Column == query.ResourceID }) {
		return false
	}
	return root.Filtering == query.OnItems ||
		slices.ContainsFunc(root.Filters, func(f query.Expr) bool { return f.Args[0].Node == root && f.Args[0].Text == query.ResourceID })
}
