package odata

import (
	"slices"

	"github.com/squidgate/squidgate/policy/internal/query"
)

const insteadOfPath = "Read the related rows from their own entity set, and filter on the key that links them. To test a relation to many, use any or all."

var (
	errReference = query.ParameterError("an expression holds $it, $root, $this or an alias",
		"$it, $root, $this and parameter aliases are not allowed in an expression.", "Name the property, or write the value itself.")
	errBareName = query.MalformedError("a name inside any or all does not start with a variable",
		"Servers disagree on whose property that is. Start it with the variable, as in Ips/any(i: i/Address eq 'x').")
	errVariable = query.MalformedError("the variable of any or all is used both as a value and as a row, or as a value in a further lambda",
		"Follow the variable with a property each time, as in Ips/any(i: i/Address eq 'x').")
)

// lambda is an any or all that is being read. Only its body shows whether it
// ranges over related rows, as Ips/any(i: i/Address eq 'x') does, or over the
// values of a column, as Tags/any(t: t eq 'x') does.
type lambda struct {
	variable string
	// owner and name are the hop and the property that it ranges over.
	owner *query.Node
	name  string
	use   query.Use

	node       *query.Node
	overValues bool
}

// rows gives the lambda's node, which it makes on first use.
func (l *lambda) rows(t *query.Tree) (n *query.Node, err error) {
	if l.overValues {
		return nil, errVariable
	}
	if l.node == nil {
		l.node, err = t.AddChild(l.owner, l.name, l.use)
	}
	return l.node, err
}

// member reads a path whose first name has been taken. Every name but the last
// is a relation: the gate cannot tell a complex property from one.
func (p *parser) member(name string) (e query.Expr, err error) {
	n := p.subject
	if len(p.lambdas) > 0 {
		l := p.lambdaOf(name)
		switch {
		case l == nil:
			return e, errBareName
		case !p.take("/"):
			return p.item(l)
		}
		if n, err = l.rows(p.tree); err != nil {
			return e, err
		}
		name = p.identifier()
	}
	if p.terms++; p.terms > query.MaxTerms {
		return e, query.ErrTooManyTerms
	}

	for ; isName(name); name = p.identifier() {
		switch {
		case !p.take("/"):
			return query.Expr{Kind: query.Column, Text: name, Node: n}, nil
		case p.take("any("):
			return p.lambda(&lambda{owner: n, name: name, use: query.Any})
		case p.take("all("):
			return p.lambda(&lambda{owner: n, name: name, use: query.All})
		}
		if n, err = p.tree.Through(n, name, query.OnToOne, insteadOfPath); err != nil {
			return e, err
		}
		if p.take(countSegment) {
			n.Filtering = query.Never
			return query.Expr{Kind: query.Related, Node: n}, nil
		}
	}
	return e, p.syntaxError("a property")
}

func (p *parser) lambdaOf(variable string) *lambda {
	for _, l := range slices.Backward(p.lambdas) {
		if l.variable == variable {
			return l
		}
	}
	return nil
}

// item is a variable that stands alone, for one of a column's values.
func (p *parser) item(l *lambda) (query.Expr, error) {
	if l.node != nil || l != p.lambdas[len(p.lambdas)-1] {
		return query.Expr{}, errVariable
	}
	l.overValues = true
	return query.Expr{Kind: query.Call, Text: wordItem}, nil
}

// lambda reads what follows the opening parenthesis of any or all.
func (p *parser) lambda(l *lambda) (query.Expr, error) {
	if l.use == query.Any && p.takeMark(")") {
		n, err := l.rows(p.tree)
		return query.Expr{Kind: query.Related, Node: n}, err
	}
	p.skipBlanks()
	if l.variable = p.identifier(); !isName(l.variable) || !p.takeMark(":") {
		return query.Expr{}, p.syntaxError("a variable and a colon")
	}
	p.lambdas = append(p.lambdas, l)
	body, err := p.closedExpression()
	p.lambdas = p.lambdas[:len(p.lambdas)-1]
	if err != nil {
		return body, err
	}

	if l.overValues {
		// Under "*" the name could be a relation that the policy does not declare.
		l.owner.Reads = append(l.owner.Reads, query.Read{Name: l.name, MustBeListed: true})
		return p.call(quantifier(l.use), query.Expr{Kind: query.Column, Text: l.name, Node: l.owner}, body), nil
	}
	n, err := l.rows(p.tree)
	if err != nil {
		return body, err
	}
	n.Filters = appendOperands(n.Filters, opAnd, body)
	return query.Expr{Kind: query.Related, Node: n}, nil
}

func quantifier(use query.Use) string {
	if use == query.All {
		return opAll
	}
	return opAny
}
