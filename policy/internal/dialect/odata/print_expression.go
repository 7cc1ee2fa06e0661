package odata

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// printFilters writes the conditions of n and of its paths, and then the caller's filters.
// The conditions lead so that no reading of the caller's operators can take them in.
func (p *printer) printFilters(n *query.Node) {
	var room [8]query.Expr
	parts := p.appendConditions(room[:0], n)
	for i := range n.Filters {
		if filter := &n.Filters[i]; !repeatsCondition(filter, n) {
			parts = append(parts, *filter)
		}
	}
	p.printChain(opAnd, parts)
}

// repeatsCondition reports whether filter states a condition of n or of one of its paths.
func repeatsCondition(filter *query.Expr, n *query.Node) bool {
	states := func(c rows.Condition) bool { return Dialect{}.States(filter, c) && filter.Within(n) }
	onPath := func(child *query.Node) bool { return child.Use == query.Through && repeatsCondition(filter, child) }
	return slices.ContainsFunc(n.View.Conditions, states) || slices.ContainsFunc(n.Children, onPath)
}

// appendConditions appends the conditions of n and of its paths. It spells a list
// with "or", since "in" is new in version 4.01.
func (p *printer) appendConditions(parts []query.Expr, n *query.Node) []query.Expr {
	for _, c := range n.View.Conditions {
		equals := func(value query.Expr) query.Expr {
			return query.Expr{Kind: query.Call, Text: opEq, Args: p.tree.Args(query.Expr{Kind: query.Column, Text: c.Column, Node: n}, value)}
		}
		switch len(c.Values) {
		case 0:
			parts = append(parts, equals(query.Expr{Kind: query.Call, Text: wordNull}))
		case 1:
			parts = append(parts, equals(literal(c.Values[0])))
		default:
			start := len(parts)
			for _, value := range c.Values {
				parts = append(parts, equals(literal(value)))
			}
			parts = append(parts[:start], query.Expr{Kind: query.Call, Text: opOr, Args: p.tree.Args(parts[start:]...)})
		}
	}
	for _, child := range n.Children {
		if child.Use == query.Through {
			parts = p.appendConditions(parts, child)
		}
	}
	return parts
}

// printChain joins parts with "and" or "or". Comparisons need no parentheses there.
func (p *printer) printChain(operator string, parts []query.Expr) {
	for i := range parts {
		if i > 0 {
			p.printOperator(operator)
		}
		part := &parts[i]
		if len(parts) == 1 || part.Kind == query.Call && (operatorLevel(part.Text) > levelAnd || part.Text == opIn) {
			p.printExpr(part)
		} else {
			p.printOperand(part)
		}
	}
}

func (p *printer) printOperator(word string) {
	p.Text(" ")
	p.Raw(word)
	p.Text(" ")
}

// printOperand puts parentheses around all that has an operator, so that nothing
// depends on a server's idea of precedence.
func (p *printer) printOperand(e *query.Expr) {
	_, isFunction := functions[e.Text]
	hasOperator := e.Kind == query.Call && len(e.Args) > 0 && !isFunction && e.Text != opAny && e.Text != opAll
	if hasOperator || e.Kind == query.Related && negatesAny(e.Node) {
		p.printEnclosed(e)
	} else {
		p.printExpr(e)
	}
}

func (p *printer) printEnclosed(e *query.Expr) {
	p.open()
	p.printExpr(e)
	p.close()
}

// open and close hold the printed text to the parser's limit, so that it can be read again.
func (p *printer) open() {
	if p.nesting++; p.nesting > query.MaxNesting {
		p.fail(query.ErrTooNested)
	}
	p.Raw("(")
}

func (p *printer) close() {
	p.nesting--
	p.Raw(")")
}

func (p *printer) printExpr(e *query.Expr) {
	switch {
	case p.err != nil || p.Full():
	case e.Kind == query.Literal && e.Type == query.String:
		p.Text("'")
		p.Text(strings.ReplaceAll(e.Text, "'", "''"))
		p.Text("'")
	case e.Kind == query.Literal:
		p.Text(e.Text)
	case e.Kind == query.Column:
		p.printMember(e.Node, e.Text)
	case e.Kind == query.Related:
		p.printRelated(e.Node)
	default:
		p.printCall(e)
	}
}

func (p *printer) printCall(e *query.Expr) {
	switch word := e.Text; word {
	case opAnd, opOr:
		p.printChain(word, e.Args)
	case opNot:
		p.Text("not ")
		p.printEnclosed(&e.Args[0])
	case opMinus:
		p.Raw(word)
		p.printEnclosed(&e.Args[0])
	case opIn:
		p.printOperand(&e.Args[0])
		p.Text(" in (")
		p.printList(e.Args[1:])
		p.Raw(")")
	case opAny, opAll:
		p.printExpr(&e.Args[0])
		p.printLambda(word, nil, func() { p.printExpr(&e.Args[1]) })
	case wordItem:
		p.printVariable(len(p.variables) - 1)
	default:
		p.printApplication(e)
	}
}

// printApplication writes a binary operator, a function or a constant.
func (p *printer) printApplication(e *query.Expr) {
	if p.hidesRows && failsOnSomeRows(e) {
		p.fail(errMayFail)
	}
	if operatorLevel(e.Text) > 0 || e.Text == opHas {
		p.printOperand(&e.Args[0])
		p.printOperator(e.Text)
		p.printOperand(&e.Args[1])
		return
	}
	p.Raw(e.Text)
	if _, isFunction := functions[e.Text]; isFunction {
		p.open()
		p.printList(e.Args)
		p.close()
	}
}

func (p *printer) printList(items []query.Expr) {
	for i := range items {
		if i > 0 {
			p.Raw(",")
		}
		p.printExpr(&items[i])
	}
}
