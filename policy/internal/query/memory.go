package query

import (
	"fmt"
	"sync"
)

// The limits on one request. They keep the work linear in its length.
const (
	// MaxDepth bounds a chain of relations, and MaxNesting that of brackets in a filter.
	MaxDepth   = 16
	MaxNesting = 32
	// MaxRelations bounds the uses of relations.
	MaxRelations = 256
	// MaxTerms bounds the conditions and sort terms, the view's own included.
	MaxTerms = 1024
	// MaxFields bounds the selected fields, with each * counted as its columns.
	MaxFields = 4096
)

// The errors of a request that is past those limits.
var (
	ErrTooDeep          = pastLimit("it nests relations more than %d deep", MaxDepth)
	ErrTooNested        = pastLimit("it nests conditions more than %d deep", MaxNesting)
	ErrTooManyRelations = pastLimit("it uses relations more than %d times", MaxRelations)
	ErrTooManyTerms     = pastLimit("it has more than %d conditions and sort terms", MaxTerms)
	ErrTooManyFields    = pastLimit("it selects more than %d fields", MaxFields)
)

func pastLimit(format string, limit int) *Error {
	return MalformedError(fmt.Sprintf(format, limit), "Split it into several requests.")
}

// memory is what a tree keeps from one request for the next, so that an
// ordinary request allocates nothing.
type memory struct {
	// nodes are those in the tree, parents before children. Past their length
	// stand the nodes of earlier requests, for reuse.
	nodes   []*Node
	exprs   []Expr
	names   []string
	pairs   []Pair
	printer Printer
}

var trees = sync.Pool{New: func() any { return new(Tree) }}

// A tree that has grown past these stays out of the pool. A short query can
// make a large tree, through its views.
const (
	maxKeptBytes = 8 << 10
	maxKeptNodes = 32
	maxKeptItems = 2048
)

// isLarge goes by capacity, which earlier requests may have added to.
func (t *Tree) isLarge() bool {
	if len(t.Input.Query) > maxKeptBytes || cap(t.printer.out) > 2*maxKeptBytes || cap(t.nodes) > maxKeptNodes {
		return true
	}
	items := cap(t.exprs) + cap(t.names) + cap(t.pairs) + cap(t.Path.Segments) + cap(t.NamedRelations) + cap(t.NewQueries) + cap(t.Parameters) + cap(t.FieldSets)
	for _, n := range t.nodes[:cap(t.nodes)] {
		if n != nil {
			items += cap(n.Fields) + cap(n.Filters) + cap(n.Order) + cap(n.Reads) + cap(n.Options) + cap(n.View.Conditions)
		}
	}
	return items > maxKeptItems
}

// NewTree returns a tree with a bare root. Call [Tree.Release] when done.
func NewTree() *Tree {
	t := trees.Get().(*Tree)
	t.Root = t.newNode()
	return t
}

// Release gives the tree's memory back. Strings taken from the tree stay good.
func (t *Tree) Release() {
	if t.isLarge() {
		return
	}
	for _, n := range t.nodes {
		*n = Node{
			Children: n.Children[:0], Modifiers: n.Modifiers[:0], Fields: n.Fields[:0], Filters: n.Filters[:0],
			Order: n.Order[:0], Reads: n.Reads[:0], Options: n.Options[:0], View: View{Conditions: n.View.Conditions[:0]},
		}
	}
	*t = Tree{
		Path: Path{Segments: t.Path.Segments[:0]}, NamedRelations: t.NamedRelations[:0], NewQueries: t.NewQueries[:0], Parameters: t.Parameters[:0], FieldSets: t.FieldSets[:0],
		Write:  Write{Body: t.Write.Body.emptied()},
		memory: memory{nodes: t.nodes[:0], exprs: t.exprs[:0], names: t.names[:0], pairs: t.pairs[:0], printer: t.printer},
	}
	trees.Put(t)
}

func (t *Tree) newNode() *Node {
	var n *Node
	if spare := t.nodes[len(t.nodes):cap(t.nodes)]; len(spare) > 0 && spare[0] != nil {
		n = spare[0]
	} else {
		n = new(Node)
	}
	n.Index = len(t.nodes)
	t.nodes = append(t.nodes, n)
	return n
}

// AddChild adds one use of a relation below parent.
func (t *Tree) AddChild(parent *Node, relation string, use Use) (*Node, error) {
	switch {
	case parent.Depth == MaxDepth:
		return nil, ErrTooDeep
	case len(t.nodes) > MaxRelations:
		return nil, ErrTooManyRelations
	}
	n := t.newNode()
	n.Parent, n.Depth, n.Relation, n.Use = parent, parent.Depth+1, relation, use
	parent.Children = append(parent.Children, n)
	return n, nil
}

// Through gives the node for a path through a relation of parent. A new one
// gets filtering and instead, which are as in [Node].
func (t *Tree) Through(parent *Node, relation string, filtering Filtering, instead string) (*Node, error) {
	if n := parent.Child(relation, Through); n != nil {
		return n, nil
	}
	n, err := t.AddChild(parent, relation, Through)
	if err == nil {
		n.Filtering, n.Instead = filtering, instead
	}
	return n, err
}

// Nodes lists every node, each at its Index and after its parent.
func (t *Tree) Nodes() []*Node { return t.nodes }

// Args copies the arguments of a call into the tree's own memory.
func (t *Tree) Args(args ...Expr) []Expr {
	if cap(t.exprs)-len(t.exprs) < len(args) {
		// Earlier arguments stay where they are, so there is nothing to copy.
		t.exprs = make([]Expr, 0, max(len(args), min(2*cap(t.exprs), MaxTerms), 8))
	}
	start := len(t.exprs)
	t.exprs = append(t.exprs, args...)
	return t.exprs[start:len(t.exprs):len(t.exprs)]
}

// Names copies the names of a field set into the tree's own memory.
func (t *Tree) Names(names ...string) []string {
	start := len(t.names)
	t.names = append(t.names, names...)
	return t.names[start:len(t.names):len(t.names)]
}
