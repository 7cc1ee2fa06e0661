package postgrest

import "github.com/squidgate/squidgate/policy/internal/query"

// readOrder reads sort terms. Each is a call whose text is its direction as it is
// printed, such as ".desc.nullslast", and whose argument is what it sorts by.
func (p *parser) readOrder(n *query.Node, text string) error {
	if len(n.Order) > 0 {
		return repeated("order")
	}
	outputs := map[*query.Node]outputFields{}
	for p.start(text); ; {
		if err := p.countTerm(); err != nil {
			return err
		}
		subject, ok := p.readColumnOf(n)
		if ok && subject.Inside == "" && p.take("(") {
			embed, only := embedWithKey(n, subject.Text)
			if !only {
				return query.MalformedError("order names an embed that select does not have exactly once", "Embed the relation in select, and sort by its alias if it has one.")
			}
			subject, ok = p.readColumnOf(embed)
			if outputs[embed] == nil {
				outputs[embed] = outputFields{}.add(embed, false)
			}
			// A sort term on an embed sees the embed's result, not its table. The alias
			// is spelled out, so that the two still match when a log has renamed it.
			if f := outputs[embed][subject.Text]; f != nil {
				f.Alias, subject.Kind = subject.Text, query.Output
			}
			ok = ok && p.take(")")
		}
		if !ok {
			return p.syntaxError("order", "a column")
		}
		before := p.rest
		_ = p.take(".asc") || p.take(".desc")
		_ = p.take(".nullsfirst") || p.take(".nullslast")
		n.Order = append(n.Order, query.Expr{Kind: query.Call, Text: before[:len(before)-len(p.rest)], Args: p.tree.Args(subject)})
		if p.skipBlanks(); !p.take(",") {
			return p.finish("order")
		}
	}
}

// outputFields indexes the result of an embed by name, but for what is plainly one
// of its own columns. That leaves aliases, the keys of JSON paths, and the columns
// that spreads bring in.
type outputFields map[string]*query.Field

func (o outputFields) add(n *query.Node, inSpread bool) outputFields {
	for i := range n.Fields {
		switch f := &n.Fields[i]; {
		case f.Kind == query.Related && isSpread(f.Node):
			o.add(f.Node, true)
		case f.Alias != "":
			o[f.Alias] = f
		case f.Kind == query.Column && f.Aggregate == "":
			if name := outputName(f); inSpread || name != f.Name {
				o[name] = f
			}
		}
	}
	return o
}
