package odata

import (
	"slices"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// checkPaths refuses a path such as Owner/Name whose conditions cannot be printed.
// In a database view, a hidden owner is a missing one. The printer can only demand
// that the owner is visible, which gives the same rows if the caller's own filter
// already rules out those with no owner.
func checkPaths(nodes []*query.Node) error {
	for _, n := range nodes {
		if n.Use != query.Through || !hasConditions(n) {
			continue
		}
		start := n.PathStart()
		demandsRow := func(filter query.Expr) bool { return needsRow(&filter, n) && !repeatsCondition(&filter, start) }
		if start.Use == query.All || !slices.ContainsFunc(start.Filters, demandsRow) {
			return query.UnenforceableError(n, "Add a filter that only rows with a related row can pass, as in \"and Owner/ID ne null\". Inside all, use any instead.")
		}
	}
	return nil
}

// needsRow reports whether test cannot be true where the path to n leads to no row.
// It knows the usual forms, and is false for all others.
func needsRow(test *query.Expr, n *query.Node) bool {
	switch {
	case test.Kind == query.Related:
		return test.Node.Use == query.Any && test.Reaches(n)
	case test.Kind != query.Call:
		return isNullWithoutRow(test, n)
	}
	switch args := test.Args; test.Text {
	case opAnd:
		return slices.ContainsFunc(args, func(e query.Expr) bool { return needsRow(&e, n) })
	case opOr:
		return !slices.ContainsFunc(args, func(e query.Expr) bool { return !needsRow(&e, n) })
	case opEq, "gt", "ge", "lt", "le", opIn, opHas:
		return isNullWithoutRow(&args[0], n) && !slices.ContainsFunc(args[1:], func(e query.Expr) bool { return e.Kind != query.Literal })
	case opNe:
		return isNullWithoutRow(&args[0], n) && isCall(&args[1], wordNull)
	}
	return isNullWithoutRow(test, n)
}

// isNullWithoutRow reports whether e is a property on the path to n or beyond, or a function of one.
func isNullWithoutRow(e *query.Expr, n *query.Node) bool {
	if _, isFunction := functions[e.Text]; isFunction && e.Kind == query.Call && len(e.Args) > 0 {
		return isNullWithoutRow(&e.Args[0], n)
	}
	return e.Kind == query.Column && e.Reaches(n)
}
