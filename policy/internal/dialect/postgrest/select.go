package postgrest

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// The modifiers of an embed, as they are printed.
const (
	spread    = "..."
	innerJoin = "!inner"
	leftJoin  = "!left"
)

var aggregates = []string{"sum", "avg", "count", "max", "min"}

func (p *parser) readSelect(text string) error {
	p.start(text)
	if _, err := p.readFields(p.tree.Root); err != nil {
		return err
	}
	return p.finish("select")
}

// readFields reads a list that may be empty. It reports whether the list makes
// its own rows, or through a spread those of its parent, into groups.
func (p *parser) readFields(n *query.Node) (grouped bool, err error) {
	if p.skipBlanks(); p.rest == "" || p.sees(")") {
		return false, nil
	}
	for {
		if p.fields++; p.fields > query.MaxFields {
			return false, query.ErrTooManyFields
		}
		groups, err := p.readField(n)
		if err != nil {
			return false, err
		}
		grouped = grouped || groups
		if p.skipBlanks(); !p.take(",") {
			break
		}
	}
	if grouped {
		noteGroupNames(n)
	}
	// PostgreSQL reads ips.count as count(ips) unless there is such a column, and
	// clients have long counted rows that way. It works only as the one field.
	if f := &n.Fields[0]; len(n.Fields) == 1 && f.Name == "count" && f.Inside == "" && !grouped && !isSpread(n) {
		f.Kind, f.Cast, f.ResultCast = query.ColumnOrCount, "", f.Cast
	}
	return grouped, nil
}

func (p *parser) readField(n *query.Node) (groups bool, err error) {
	if p.skipBlanks(); p.take("*") {
		n.Fields = append(n.Fields, query.Field{Kind: query.Star})
		return false, nil
	}
	isSpread := p.take(spread)
	var alias string
	name, ok := p.name()
	if ok && !isSpread && !p.sees("::") && p.take(":") {
		alias = name
		name, ok = p.name()
	}
	switch {
	case !ok:
		return false, p.syntaxError("select", "a name")
	case name == "count" && !isSpread && p.take("()"):
		return true, p.readCount(n, alias)
	case isSpread || p.sees("(") || p.sees("!"):
		return p.readEmbed(n, alias, name, isSpread)
	}
	return p.readColumn(n, alias, name)
}

func (p *parser) readCount(n *query.Node, alias string) error {
	f := query.Field{Kind: query.Count, Alias: alias}
	if !p.cast(&f.ResultCast) {
		return p.syntaxError("select", "a type of one word")
	}
	// To count the rows of a spread, PostgREST selects all their columns, and an
	// alias or a sort term can then reach any of them.
	if isSpread(n) {
		n.Reads = append(n.Reads, query.Read{Name: "*", Instead: "Inside a spread, count a column instead of whole rows, as in id.count()."})
	}
	n.Fields = append(n.Fields, f)
	return nil
}

func (p *parser) readColumn(n *query.Node, alias, name string) (groups bool, err error) {
	f := query.Field{Kind: query.Column, Name: name, Alias: alias}
	var ok bool
	if f.Inside, _, ok = p.jsonPath(); !ok {
		return false, p.syntaxError("select", "a JSON key")
	}
	if !p.cast(&f.Cast) {
		return false, p.syntaxError("select", "a type of one word")
	}
	if p.take(".") {
		if f.Aggregate = p.takeIdentifier(); !slices.Contains(aggregates, f.Aggregate) || !p.take("()") || !p.cast(&f.ResultCast) {
			return false, p.syntaxError("select", "sum(), avg(), count(), max() or min()")
		}
	}
	n.Fields = append(n.Fields, f)
	return f.Aggregate != "", nil
}

// cast reads a cast, if there is one. It is false for a bad one.
func (p *parser) cast(into *string) bool {
	if !p.take("::") {
		return true
	}
	*into = p.takeIdentifier()
	return *into != ""
}

func (p *parser) readEmbed(parent *query.Node, alias, name string, spreads bool) (groups bool, err error) {
	var hint, join string
	for p.take("!") {
		isQuoted := p.sees(`"`)
		switch word, ok := p.name(); {
		case ok && !isQuoted && join == "" && word == "inner":
			join = innerJoin
		case ok && !isQuoted && join == "" && word == "left":
			join = leftJoin
		case ok && hint == "":
			hint = word
		default:
			return false, p.syntaxError("select", "one hint and one of !inner and !left at most")
		}
	}
	// A policy writes a relation as name!hint, so neither part may hold a "!".
	if !p.take("(") || name == "count" || strings.Contains(name, "!") || strings.Contains(hint, "!") {
		return false, p.syntaxError("select", "a relation and its columns in brackets")
	}
	if hint != "" {
		name += "!" + hint
	}
	n, err := p.tree.AddChild(parent, name, query.Embed)
	if err != nil {
		return false, err
	}
	if n.Alias = alias; spreads {
		n.Modifiers = append(n.Modifiers, spread)
	}
	if join != "" {
		n.Modifiers = append(n.Modifiers, join)
	}
	parent.Fields = append(parent.Fields, query.Field{Kind: query.Related, Node: n})
	grouped, err := p.readFields(n)
	if err == nil && !p.take(")") {
		err = p.syntaxError("select", "a comma or a closing bracket")
	}
	return grouped && spreads, err
}

func isSpread(n *query.Node) bool { return slices.Contains(n.Modifiers, spread) }
