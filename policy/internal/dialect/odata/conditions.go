package odata

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Each condition is one filter, so that a link which repeats it can be recognized:
//
//	In       A eq 1 or A eq 2              "in" is new in version 4.01
//	NotIn    not (A eq null or A eq 1)     "ne" would be true of null
//	NotNull  A ne null
//	Greater  A gt 1                        false of null, like the other three

// comparisons are the operators of the tests that need only one.
var comparisons = map[rows.Op]string{
	rows.Null: opEq, rows.NotNull: opNe, rows.Greater: "gt", rows.AtLeast: "ge", rows.Less: "lt", rows.AtMost: "le",
}

var nullValue = query.Expr{Kind: query.Call, Text: wordNull}

// literal gives a value as the parser reads its print. A member of an enumeration
// without its type is written as a string.
func literal(v query.Value) query.Expr {
	if v.Type == rows.Enum {
		if v.Type = query.String; strings.Contains(v.Text, "'") {
			v.Type = otherLiteral
		}
	}
	return query.Expr{Kind: query.Literal, Type: v.Type, Text: v.Text}
}

// operand gives what a test with one comparison compares its column with.
func operand(c *rows.Condition) query.Expr {
	if c.Op.Orders() {
		return literal(c.Values[0])
	}
	return nullValue
}

// joinsParts reports whether c is printed with "and" or "or", and gives that word and
// the number of its parts.
func joinsParts(c *rows.Condition) (operator string, parts int, joins bool) {
	switch c.Op {
	case rows.All:
		return opAnd, len(c.Items), true
	case rows.Any:
		return opOr, len(c.Items), true
	}
	return opOr, len(c.Values), c.Op == rows.In
}

// emptyChain is the value of an "and" or an "or" of nothing.
func emptyChain(operator string) query.Expr {
	if operator == opAnd {
		return literal(query.Value{Type: query.Boolean, Text: "true"})
	}
	return literal(query.Value{Type: query.Boolean, Text: "false"})
}

// printCondition writes a condition on the rows of n. It builds no expression first,
// because a claim's values, once for each hop, can be far more than a target has room for.
func (p *printer) printCondition(n *query.Node, c *rows.Condition, besideOthers bool) {
	operator, parts, joins := joinsParts(c)
	if besideOthers && (joins && parts > 1 || c.Op == rows.NotIn) {
		p.open()
		defer p.close()
	}
	switch {
	case joins && parts == 0:
		p.countTerm()
		p.Raw(emptyChain(operator).Text)
	case joins:
		for i := 0; i < parts && !p.stopped(); i++ {
			if i > 0 {
				p.printOperator(operator)
			}
			if c.IsGroup() {
				p.printCondition(n, &c.Items[i], true)
			} else {
				p.printComparison(n, c.Column, opEq, literal(c.Values[i]))
			}
		}
	case c.Op == rows.NotIn:
		p.Text("not ")
		p.open()
		p.printComparison(n, c.Column, opEq, nullValue)
		for i := 0; i < len(c.Values) && !p.stopped(); i++ {
			p.printOperator(opOr)
			p.printComparison(n, c.Column, opEq, literal(c.Values[i]))
		}
		p.close()
	case comparisons[c.Op] != "":
		p.printComparison(n, c.Column, comparisons[c.Op], operand(c))
	default:
		p.fail(query.UnenforceableError(n, "OData cannot say its condition on "+query.Quote(c.Column)+". The policy needs another one."))
	}
}

func (p *printer) printComparison(n *query.Node, column, operator string, value query.Expr) {
	p.printMember(n, column)
	p.printOperator(operator)
	if value.Kind == query.Call {
		p.Raw(value.Text)
	} else {
		p.printLiteral(&value)
	}
}

// States reports whether filter is what is printed for c.
func (Dialect) States(filter *query.Expr, c rows.Condition) bool { return states(filter, &c) }

func states(e *query.Expr, c *rows.Condition) bool {
	equals := func(part query.Expr, v query.Value) bool { return isComparison(&part, c.Column, opEq, literal(v)) }
	switch operator, parts, joins := joinsParts(c); {
	case joins && parts == 0:
		return sameValue(e, emptyChain(operator))
	case joins && parts > 1 && (!isCall(e, operator) || len(e.Args) != parts):
		return false
	case joins:
		for i := range parts {
			part := e
			if parts > 1 {
				part = &e.Args[i]
			}
			if c.IsGroup() && !states(part, &c.Items[i]) || !c.IsGroup() && !equals(*part, c.Values[i]) {
				return false
			}
		}
		return true
	case c.Op == rows.NotIn:
		if !isCall(e, opNot) || !isCall(&e.Args[0], opOr) {
			return false
		}
		excluded := e.Args[0].Args
		return isComparison(&excluded[0], c.Column, opEq, nullValue) && slices.EqualFunc(excluded[1:], c.Values, equals)
	}
	return comparisons[c.Op] != "" && isComparison(e, c.Column, comparisons[c.Op], operand(c))
}

func isComparison(e *query.Expr, column, operator string, value query.Expr) bool {
	return isCall(e, operator) && e.Args[0].Kind == query.Column && e.Args[0].Text == column && sameValue(&e.Args[1], value)
}

func sameValue(e *query.Expr, value query.Expr) bool {
	return e.Kind == value.Kind && e.Type == value.Type && e.Text == value.Text
}

// repeatsCondition reports whether filter states a condition of n or of one of its paths.
func repeatsCondition(filter *query.Expr, n *query.Node) bool {
	for i := range n.View.Conditions {
		if states(filter, &n.View.Conditions[i]) && filter.Within(n) {
			return true
		}
	}
	return slices.ContainsFunc(n.Children, func(child *query.Node) bool { return child.Use == query.Through && repeatsCondition(filter, child) })
}

// eachCondition visits the conditions of n and of its paths.
func eachCondition(n *query.Node, visit func(of *query.Node, c *rows.Condition)) {
	for i := range n.View.Conditions {
		visit(n, &n.View.Conditions[i])
	}
	for _, child := range n.Children {
		if child.Use == query.Through {
			eachCondition(child, visit)
		}
	}
}

// printConditions writes the conditions of n and of its paths, and then filters. The
// conditions lead so that no reading of the caller's operators can take them in.
func (p *printer) printConditions(n *query.Node, filters []query.Expr) {
	parts, printed := len(filters), 0
	eachCondition(n, func(*query.Node, *rows.Condition) { parts++ })
	eachCondition(n, func(of *query.Node, c *rows.Condition) {
		if printed++; printed > 1 {
			p.printOperator(opAnd)
		}
		p.printCondition(of, c, parts > 1)
	})
	if printed > 0 && len(filters) > 0 {
		p.printOperator(opAnd)
	}
	p.printChain(opAnd, filters, parts > 1)
}

// printFilters writes all that the rows of n must pass. A filter that repeats a condition is left out.
func (p *printer) printFilters(n *query.Node) {
	filters, repeats := n.Filters, func(filter query.Expr) bool { return repeatsCondition(&filter, n) }
	if slices.ContainsFunc(filters, repeats) {
		filters = slices.DeleteFunc(slices.Clone(filters), repeats)
	}
	p.printConditions(n, filters)
}
