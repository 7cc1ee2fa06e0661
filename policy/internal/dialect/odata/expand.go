package odata

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

var (
	errExpandPath = query.ParameterError("$expand holds a path or *", "$expand may hold only names of relations, each with its options in parentheses.",
		"Name each relation, and nest as in $expand=Owner($expand=Team). For a count, write Ips($count=true;$top=0).")
	errExpandedTwice = query.MalformedError("it expands one relation twice", "Expand it once, with all of its options.")
)

func (p *parser) readExpanded(parent *query.Node) error {
	name := p.identifier()
	for isPath(name) && p.isColumn(parent, name) && p.take("/") {
		name = p.part(name)
	}
	switch {
	case p.take("*"), p.take("/"), p.take("."):
		return errExpandPath
	case !isPath(name):
		return p.syntaxError("a relation")
	case parent.Child(name, query.Embed) != nil:
		return errExpandedTwice
	}
	n, err := p.tree.AddChild(parent, name, query.Embed)
	if err != nil {
		return err
	}
	// The relation may be to-one, unless the policy says otherwise.
	n.Filtering = query.OnToOne
	n.Instead = "Read the related rows from their own entity set, with a filter on the key that links them. To test for them, use any or all. " +
		"If the relation leads to many, the policy can say so with many: true."

	var seen optionSet
	if p.takeMark("(") {
		if err := p.readNestedOptions(n, &seen); err != nil {
			return err
		}
	}
	completeFields(n, seen)
	return nil
}

func (p *parser) readNestedOptions(n *query.Node, seen *optionSet) error {
	for {
		end := strings.IndexAny(p.rest, "=;()',")
		if end <= 0 || p.rest[end] != '=' {
			return p.syntaxError("an option")
		}
		key := p.cut(end + 1)[:end]
		if err := seen.add(key); err != nil {
			return err
		}
		if err := p.readOption(n, key); err != nil {
			return err
		}
		if p.takeMark(")") {
			return nil
		}
		if !p.takeMark(";") {
			return p.syntaxError("; or )")
		}
	}
}

// completeFields selects all if nothing is selected, and adds the expanded
// relations. One that $select names as well is no column.
func completeFields(n *query.Node, seen optionSet) {
	if !seen.has(keySelect) {
		n.Fields = append(n.Fields, query.Field{Kind: query.Star})
	}
	expanded := map[string]*query.Node{}
	for _, child := range n.Children {
		if child.Use == query.Embed {
			expanded[child.Relation] = child
			n.Fields = append(n.Fields, query.Field{Kind: query.Related, Node: child})
		}
	}
	n.Fields = slices.DeleteFunc(n.Fields, func(f query.Field) bool {
		child := expanded[f.Name]
		if child != nil {
			child.Modifiers = append(child.Modifiers[:0], modifierSelected)
		}
		return child != nil
	})
}
