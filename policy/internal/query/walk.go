package query

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model/rows"
)

// AppendPath appends the dotted relations that lead from an ancestor to n.
func (n *Node) AppendPath(path []byte, ancestor *Node) []byte {
	if n == ancestor {
		return path
	}
	if n.Parent != ancestor {
		path = append(n.Parent.AppendPath(path, ancestor), '.')
	}
	return append(path, n.Relation...)
}

// Child gives the first child that makes this use of a relation, or nil.
func (n *Node) Child(relation string, use Use) *Node {
	for _, child := range n.Children {
		if child.Use == use && child.Relation == relation {
			return child
		}
	}
	return nil
}

// Within reports whether every column in e is one of n's own.
func (e *Expr) Within(n *Node) bool {
	if e.Node != nil && e.Node != n {
		return false
	}
	for i := range e.Args {
		if !e.Args[i].Within(n) {
			return false
		}
	}
	return true
}

// Reaches reports whether e uses n, or a hop beyond it.
func (e *Expr) Reaches(n *Node) bool {
	for hop := e.Node; hop != nil; hop = hop.Parent {
		if hop == n {
			return true
		}
	}
	for i := range e.Args {
		if e.Args[i].Reaches(n) {
			return true
		}
	}
	return false
}

// PathStart gives the hop whose filters hold those on n: n itself or, if n is a
// step of a path, the hop that the path starts from.
func (n *Node) PathStart() *Node {
	for n.Use == Through {
		n = n.Parent
	}
	return n
}

// EachColumn calls visit with every column that the node's parts name,
// and the hop that it belongs to, until visit returns false.
func (n *Node) EachColumn(visit func(of *Node, column Read) bool) bool {
	for i := range n.Fields {
		if f := &n.Fields[i]; f.Kind == Column && !visit(n, Read{Name: f.Name, SelectedOrSorted: true}) {
			return false
		}
	}
	for _, read := range n.Reads {
		if !visit(n, read) {
			return false
		}
	}
	return eachColumn(n.Filters, false, visit) && eachColumn(n.Order, true, visit)
}

func eachColumn(exprs []Expr, sorted bool, visit func(of *Node, column Read) bool) bool {
	for i := range exprs {
		if e := &exprs[i]; e.Kind == Column && !visit(e.Node, Read{Name: e.Text, SelectedOrSorted: sorted}) || !eachColumn(e.Args, sorted, visit) {
			return false
		}
	}
	return true
}

// HasTexts reports whether a test's values are exactly these texts, in order. It
// serves the dialects whose literals have no type.
func HasTexts(test rows.Condition, values []Expr) bool {
	return slices.EqualFunc(test.Values, values, func(v Value, e Expr) bool { return e.Kind == Literal && e.Text == v.Text })
}
