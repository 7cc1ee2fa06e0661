package odata

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

var errRepeatedExpand = query.MalformedError("it expands one relation in two places, with options that pick or order its rows",
	"Some servers apply the options of one place to both. Ask for each in a request of its own.")

// printer writes one request. After its first error it writes no more expressions.
type printer struct {
	*query.Printer
	tree *query.Tree
	err  error
	// hidesRows is set if any hop has conditions.
	hidesRows bool
	// variables holds the node of each open lambda, or nil for one over values.
	variables []*query.Node
	// within is the column that the innermost lambda over one ranges over.
	within         string
	terms, nesting int
}

// Print writes the options of the root, with those of each embed inside $expand.
func (Dialect) Print(out *query.Printer, t *query.Tree) error {
	if err := checkRepeatedExpands(t.Nodes()); err != nil {
		return err
	}
	if err := checkPaths(t.Nodes()); err != nil {
		return err
	}
	p := printer{Printer: out, tree: t, hidesRows: slices.ContainsFunc(t.Nodes(), hasConditions)}
	p.printOptions(t.Root)
	for _, format := range t.Root.Modifiers {
		p.Key(keyFormat)
		p.Value(format)
	}

	// Unquoted text of the caller's goes last, so that a stray quote in it can
	// change the reading of nothing that matters.
	for _, parameter := range t.Parameters {
		p.Key(parameter.Key)
		p.Value(parameter.Value)
	}
	for _, option := range t.Root.Options {
		if option.Key == keySkipToken {
			p.Key(option.Key)
			p.Value(option.Value)
		}
	}
	return p.err
}

func hasConditions(n *query.Node) bool { return len(n.View.Conditions) > 0 }

// checkRepeatedExpands holds two embeds of one name to the same rows, because
// some servers keep one result for each entity and relation, and the last one wins.
func checkRepeatedExpands(nodes []*query.Node) error {
	picksRows := func(n *query.Node) bool { return len(n.Filters)+len(n.Order)+len(n.Options) > 0 }
	for i, n := range nodes {
		if n.Parent == nil || n.Use != query.Embed {
			continue
		}
		for _, other := range nodes[1:i] {
			if other.Use != query.Embed || other.Relation != n.Relation {
				continue
			}
			for _, each := range [...]*query.Node{n, other} {
				if hasConditions(each) && n.View.Configuration != other.View.Configuration {
					return query.UnenforceableError(each, "Expand "+query.Quote(n.Relation)+" in one place only, and ask for the other in a request of its own.")
				}
			}
			if picksRows(n) || picksRows(other) {
				return errRepeatedExpand
			}
		}
	}
	return nil
}

func (p *printer) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *printer) stopped() bool { return p.err != nil || p.Full() }

// countTerm holds the printed text to the parser's limit, so that it can be read again.
func (p *printer) countTerm() {
	if p.terms++; p.terms > query.MaxTerms {
		p.fail(query.ErrTooManyTerms)
	}
}

// printOptions writes the root's options as pairs, and an embed's in parentheses.
func (p *printer) printOptions(n *query.Node) {
	started := false
	start := func(key string) {
		switch {
		case n.Parent == nil:
			p.Key("")
		case started:
			p.Text(";")
		default:
			p.Raw("(")
		}
		p.Raw(key)
		p.Raw("=")
		started = true
	}

	if slices.ContainsFunc(n.Fields, isSelected) && (slices.ContainsFunc(n.Fields, isColumn) || !slices.ContainsFunc(n.Fields, isStar)) {
		start(keySelect)
		p.printSelect(n)
	}
	if len(n.Filters) > 0 || hasConditions(n) {
		start(keyFilter)
		p.printFilters(n)
	}
	for i := range n.Order {
		p.startItem(i, keyOrder, start)
		p.printTerm(&n.Order[i].Args[0], false)
		p.Text(n.Order[i].Text)
	}
	expanded := 0
	for i := range n.Fields {
		if f := &n.Fields[i]; f.Kind == query.Related {
			p.startItem(expanded, keyExpand, start)
			p.printName(f.Node.Relation)
			p.printOptions(f.Node)
			expanded++
		}
	}
	for _, option := range n.Options {
		if option.Key != keySkipToken {
			start(option.Key)
			p.Text(option.Value)
		}
	}
	if started && n.Parent != nil {
		p.Raw(")")
	}
}

// startItem starts the option before the first item of its list, and else writes a comma.
func (p *printer) startItem(index int, key string, start func(key string)) {
	if index == 0 {
		start(key)
	} else {
		p.Raw(",")
	}
}

func isColumn(f query.Field) bool { return f.Kind == query.Column }
func isStar(f query.Field) bool   { return f.Kind == query.Star }

func isSelected(f query.Field) bool {
	return isColumn(f) || isStar(f) || f.Kind == query.Related && slices.Contains(f.Node.Modifiers, modifierSelected)
}

func (p *printer) printSelect(n *query.Node) {
	separator, covered := "", coveredParts(n.Fields)
	for _, f := range n.Fields {
		if !isSelected(f) || covered[f.Name] {
			continue
		}
		p.Raw(separator)
		separator = ","
		switch f.Kind {
		case query.Star:
			p.Raw("*")
		case query.Related:
			p.printName(f.Node.Relation)
		default:
			p.printName(f.Name)
		}
	}
}

// coveredParts finds the selected parts whose complex property is selected whole. Some
// servers refuse to select a part of a list.
func coveredParts(fields []query.Field) map[string]bool {
	if !slices.ContainsFunc(fields, func(f query.Field) bool { return strings.Contains(f.Name, "/") }) {
		return nil
	}
	covered := make(map[string]bool, len(fields))
	for _, f := range fields {
		covered[f.Name] = false
	}
	for _, f := range fields {
		covered[f.Name] = hasOuter(f.Name, func(outer string) bool { _, selected := covered[outer]; return selected })
	}
	return covered
}

// hasOuter reports whether path lies inside a property that matches.
func hasOuter(path string, matches func(outer string) bool) bool {
	for i := range len(path) {
		if i > 0 && path[i] == '/' && matches(path[:i]) {
			return true
		}
	}
	return false
}

// printName fails for a name from the policy that OData cannot spell: it has no quotes for names.
func (p *printer) printName(name string) {
	if !isPath(name) {
		p.fail(query.UnprintableError(name))
	}
	p.Text(name)
}
