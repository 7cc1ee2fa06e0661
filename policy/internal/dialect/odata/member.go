package odata

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

const insteadOfPath = "Read the related rows from their own entity set, and filter on the key that links them. To test a relation to many, use any or all."

// kindComplex is the kind of an expression for a complex property of which the view shows
// only parts. It stands only where nothing of the other parts can be learnt.
const kindComplex = query.Star

var (
	errReference = query.ParameterError("an expression holds $it, $root, $this or an alias",
		"$it, $root, $this and parameter aliases are not allowed in an expression.", "Name the property, or write the value itself.")
	errBareName = query.MalformedError("a name inside any or all does not start with a variable",
		"Servers disagree on whose property that is. Start it with the variable, as in Ips/any(i: i/Address eq 'x').")
	errVariable = query.MalformedError("the variable of any or all is used both as a value and as a row, or as a value in a further lambda",
		"Follow the variable with a property each time, as in Ips/any(i: i/Address eq 'x').")
)

// lambda is an any or all that is being read. It ranges over related rows, as
// Ips/any(i: i/Address eq 'x') does, or over the values of a column, as Tags/any(t: t eq 'x')
// does. Unless the policy names the column, only its body shows which.
type lambda struct {
	variable string
	// owner and name are the hop and the property that it ranges over.
	owner *query.Node
	name  string
	use   query.Use

	node *query.Node
	// overColumn is set if the policy names the column, and overValues once the variable has stood alone.
	overColumn, overValues bool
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

// member reads a path whose first name has been taken.
func (p *parser) member(name string) (e query.Expr, err error) {
	n, within := p.subject, (*lambda)(nil)
	if len(p.lambdas) > 0 {
		l := p.lambdaOf(name)
		switch {
		case l == nil:
			return e, errBareName
		case !p.take("/"):
			return p.item(l)
		case !l.overColumn:
			n, err = l.rows(p.tree)
			name = p.identifier()
		case l != p.lambdas[len(p.lambdas)-1]:
			err = errVariable
		default:
			n, within, name = l.owner, l, p.part(l.name)
		}
	}
	if err == nil {
		err = p.countTerm()
	}

	for err == nil && isPath(name) {
		switch isColumn := within != nil || p.isColumn(n, name); {
		case !p.take("/"):
			return p.asPart(within, p.column(n, name)), nil
		case p.take("any("):
			return p.lambda(&lambda{owner: n, name: name, use: query.Any, overColumn: isColumn}, within)
		case p.take("all("):
			return p.lambda(&lambda{owner: n, name: name, use: query.All, overColumn: isColumn}, within)
		case isColumn && p.take(countSegment):
			return p.call(countSegment, p.asPart(within, p.orComplex(p.column(n, name)))), nil
		case isColumn:
			name = p.part(name)
		default:
			if n, err = p.tree.Through(n, name, query.OnToOne, insteadOfPath); err == nil && p.take(countSegment) {
				n.Filtering = query.Never
				return query.Expr{Kind: query.Related, Node: n}, nil
			}
			name = p.identifier()
		}
	}
	if err == nil {
		err = p.syntaxError("a property")
	}
	return e, err
}

// isColumn reports whether the policy says that a name is no relation. A request cannot
// show that: Address/City and Owner/Name look alike.
func (p *parser) isColumn(n *query.Node, name string) bool {
	if !strings.HasPrefix(p.rest, "/") {
		return true // nothing follows, so it does not matter
	}
	table := p.tree.Table(n)
	return table.Link(name) == nil && (table.Lists(name) || len(table.Parts(name)) > 0)
}

// part takes the name of a part of a complex property, and gives its whole path.
func (p *parser) part(complexProperty string) string { return complexProperty + "/" + p.identifier() }

// column names a column of n. A part must be one that the policy knows, even in a view of
// all columns: any other could be a navigation property.
func (p *parser) column(n *query.Node, name string) query.Expr {
	if outer, _, isPart := strings.Cut(name, "/"); isPart {
		if table := p.tree.Table(n); table.Link(name) == nil && !table.Parts(outer).Has(name) && len(table.Parts(name)) == 0 {
			n.Reads = append(n.Reads, query.Read{Name: name, MustBeListed: true, Instead: "A part of a complex property passes where the policy lists it by that path."})
		}
	}
	return query.Expr{Kind: query.Column, Text: name, Node: n}
}

// orComplex lets a column stand for a complex property of which the view lists parts.
func (p *parser) orComplex(e query.Expr) query.Expr {
	if e.Kind == query.Column {
		if table := p.tree.Table(e.Node); !table.Lists(e.Text) && table.Link(e.Text) == nil &&
			slices.ContainsFunc(table.Parts(e.Text), func(part string) bool { return listsProperty(table, part) }) {
			e.Kind = kindComplex
		}
	}
	return e
}

func listsProperty(table query.Table, name string) bool {
	return table.Lists(name) && table.Link(name) == nil
}

// asPart marks a column that is reached through the variable of a lambda over a column.
func (p *parser) asPart(within *lambda, column query.Expr) query.Expr {
	if within == nil {
		return column
	}
	return p.call(wordPart, column)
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
func (p *parser) lambda(l, within *lambda) (e query.Expr, err error) {
	var body []query.Expr
	if l.use != query.Any || !p.takeMark(")") {
		p.skipBlanks()
		if l.variable = p.identifier(); !isName(l.variable) || !p.takeMark(":") {
			return e, p.syntaxError("a variable and a colon")
		}
		p.lambdas = append(p.lambdas, l)
		e, err = p.closedExpression()
		p.lambdas = p.lambdas[:len(p.lambdas)-1]
		if err != nil {
			return e, err
		}
		body = p.tree.Args(e)
	}

	if l.overColumn || l.overValues {
		column := p.column(l.owner, l.name)
		switch {
		case !l.overValues:
			column = p.orComplex(column)
		case !l.overColumn:
			// Under "*" the name could be a relation that the policy does not declare.
			l.owner.Reads = append(l.owner.Reads, query.Read{Name: l.name, MustBeListed: true, Instead: "A column of several values can be tested only where the policy lists it by name."})
		}
		return p.call(quantifier(l.use), append([]query.Expr{p.asPart(within, column)}, body...)...), nil
	}
	n, err := l.rows(p.tree)
	if err == nil && body != nil {
		n.Filters = appendConjuncts(n.Filters, e)
	}
	return query.Expr{Kind: query.Related, Node: n}, err
}

func quantifier(use query.Use) string {
	if use == query.All {
		return opAll
	}
	return opAny
}
