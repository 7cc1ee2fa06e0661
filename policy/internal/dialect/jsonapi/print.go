package jsonapi

import (
	"slices"
	"strings"
	"unicode"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// printer writes one request.
type printer struct{ *query.Printer }

// Print writes the filters, the includes, the field sets, the order and the page.
func (Dialect) Print(out *query.Printer, t *query.Tree) error {
	p, root := printer{out}, t.Root
	if len(root.View.Conditions)+len(root.Filters)+len(root.Order) > query.MaxTerms {
		return query.ErrTooManyTerms
	}
	if err := p.printFilters(root); err != nil {
		return err
	}
	p.printIncludes(t)
	for _, set := range t.FieldSets {
		if err := p.printFieldSet(set); err != nil {
			return err
		}
	}
	for i := range root.Order {
		p.startItem(i, "sort")
		p.Raw(root.Order[i].Text)
		p.printColumn(&root.Order[i].Args[0])
	}
	for _, options := range [...][]query.Pair{root.Options, t.Parameters} {
		for _, option := range options {
			p.Key(option.Key)
			p.Value(option.Value)
		}
	}
	return nil
}

// startItem starts the pair before the first item of its list, and else writes a comma.
func (p printer) startItem(index int, key string) {
	if index == 0 {
		p.Key(key)
		p.Value("")
	} else {
		p.Raw(",")
	}
}

// printFilters gives each field one filter, since a server would drop a second.
func (p printer) printFilters(root *query.Node) error {
	conditions := root.View.Conditions
	for _, c := range conditions {
		if err := checkCondition(root, c); err != nil {
			return err
		}
		p.printFilter(&query.Expr{Text: c.Column, Node: root}, c.Values[0].Text)
	}
	for i := range root.Filters {
		filter := &root.Filters[i]
		column := &filter.Args[0]
		sameField := func(c rows.Condition) bool { return column.Node == root && query.SameName(c.Column, column.Text) }
		states := func(c rows.Condition) bool { return Dialect{}.States(filter, c) }
		switch {
		case !slices.ContainsFunc(conditions, sameField):
			p.printFilter(column, filter.Args[1].Text)
		case !slices.ContainsFunc(conditions, states):
			return valueError(root, "Your view filters on "+query.Quote(column.Text)+" too, and a server applies only one filter to a field. Leave yours out.")
		}
	}
	return nil
}

// checkCondition refuses a condition that some server would drop or widen.
func checkCondition(n *query.Node, c rows.Condition) error {
	column := query.Quote(c.Column)
	switch {
	case !c.IsGroup() && (!isName(c.Column) || strings.Contains(c.Column, " ") || isSearch(c.Column)):
		return query.UnprintableError(c.Column)
	case c.Op == rows.Null:
		return query.UnenforceableError(n, "JSON:API has no common way to say that "+column+" is null. The policy needs another condition.")
	case c.Op != rows.In, len(c.Values) == 0:
		return query.UnenforceableError(n, "JSON:API can say only that a field has one value. The policy needs another condition.")
	case len(c.Values) > 1:
		return valueError(n, "JSON:API has no common way to give "+column+" a list of values. If it is among your columns, filter on one of the values that your view allows.")
	}
	// One server splits a value at commas. Another trims it, and ignores an empty one.
	isBlank := func(r rune) bool { return r <= ' ' || unicode.IsSpace(r) }
	if text := c.Values[0].Text; text == "" || strings.Contains(text, ",") || strings.TrimFunc(text, isBlank) != text {
		return valueError(n, "The value for "+column+" is empty, holds a comma or has blanks around it, and servers would match other rows. It needs another value.")
	}
	return nil
}

func valueError(n *query.Node, instead string) error {
	err := query.UnenforceableError(n, instead)
	err.DependsOnValues = true
	return err
}

func (p printer) printFilter(column *query.Expr, value string) {
	p.Key("filter[")
	p.printColumn(column)
	p.Text("]")
	p.Value(value)
}

func (p printer) printColumn(column *query.Expr) {
	if column.Node.Parent != nil {
		p.printPath(column.Node)
		p.Raw(".")
	}
	p.Text(column.Text)
}

func (p printer) printPath(n *query.Node) {
	p.printColumn(&query.Expr{Text: n.Relation, Node: n.Parent})
}

// printIncludes writes the longest paths only, since each brings its whole way along.
func (p printer) printIncludes(t *query.Tree) {
	printed := 0
	var visit func(n *query.Node)
	visit = func(n *query.Node) {
		for _, child := range n.Children {
			if child.Use == query.Embed && len(child.Children) == 0 {
				p.startItem(printed, "include")
				p.printPath(child)
				printed++
			}
			visit(child)
		}
	}
	if visit(t.Root); printed == 0 && slices.Contains(t.Root.Modifiers, modifierNoDefaults) {
		p.startItem(0, "include")
	}
}

// printFieldSet writes the id for a set of nothing, because an empty set means
// every field to some servers.
func (p printer) printFieldSet(set query.FieldSet) error {
	p.Key("fields[")
	p.Text(set.Type)
	p.Text("]")
	p.Value("")
	if len(set.Names) == 0 {
		p.Raw(query.ResourceID)
	}
	for i, name := range set.Names {
		if !isName(name) {
			return query.UnprintableError(name)
		}
		if i > 0 {
			p.Raw(",")
		}
		p.Text(name)
	}
	return nil
}
