package odata

import (
	"slices"
	"strconv"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// printMember writes the path to a property of n.
func (p *printer) printMember(n *query.Node, name string) {
	p.countTerm()
	p.printPrefix(n)
	p.printName(name)
}

// printPrefix writes what leads to n from the hop that the option belongs to.
func (p *printer) printPrefix(n *query.Node) {
	switch n.Use {
	case query.Embed:
		return
	case query.Through:
		p.printPrefix(n.Parent)
		p.printName(n.Relation)
	default:
		p.printVariable(slices.Index(p.variables, n))
	}
	p.Raw("/")
}

// printVariable names a variable by its level. The caller's own name could also be
// that of a relation, and a server might prefer the relation.
func (p *printer) printVariable(level int) {
	p.Raw("sg")
	p.Raw(strconv.Itoa(level + 1))
}

// negatesAny reports whether an "all" must pass over hidden rows.
func negatesAny(n *query.Node) bool { return n.Use == query.All && hasConditions(n) }

// printRelated writes a count of related rows, or a test of them.
func (p *printer) printRelated(n *query.Node) {
	if negatesAny(n) {
		p.printNoException(n)
		return
	}
	p.printMember(n.Parent, n.Relation)
	switch {
	case n.Use == query.Through:
		p.Raw("/" + countSegment)
	case len(n.Filters) == 0 && !hasConditions(n):
		p.Raw("/any()")
	default:
		p.printLambda(quantifier(n.Use), n, func() { p.printFilters(n) })
	}
}

// printNoException writes "all" as: no visible row fails the test. A condition that
// is null for a hidden row then leaves that row out, which "all(not condition or
// test)" would not. "ne true", unlike "not", fails a row whose test is null.
func (p *printer) printNoException(n *query.Node) {
	test := query.Expr{Kind: query.Call, Text: opAnd, Args: n.Filters}
	if len(n.Filters) == 1 {
		test = n.Filters[0]
	}
	fails := query.Expr{Kind: query.Call, Text: opNe, Args: []query.Expr{test, literal(query.Value{Type: query.Boolean, Text: "true"})}}

	p.Text("not ")
	p.open()
	p.printMember(n.Parent, n.Relation)
	p.printLambda(opAny, n, func() { p.printConditions(n, []query.Expr{fails}) })
	p.close()
}

// printOverColumn writes an any or all over the values of a column.
func (p *printer) printOverColumn(e *query.Expr) {
	column, outer := &e.Args[0], p.within
	if p.printExpr(column); len(e.Args) == 1 {
		p.Raw("/any()")
		return
	}
	if p.within = column.Text; isCall(column, wordPart) {
		p.within = column.Args[0].Text
	}
	p.printLambda(e.Text, nil, func() { p.printExpr(&e.Args[1]) })
	p.within = outer
}

func (p *printer) printLambda(quantifier string, n *query.Node, printBody func()) {
	p.Raw("/")
	p.Raw(quantifier)
	p.open()
	p.printVariable(len(p.variables))
	p.Raw(":")
	p.variables = append(p.variables, n)
	printBody()
	p.variables = p.variables[:len(p.variables)-1]
	p.close()
}
