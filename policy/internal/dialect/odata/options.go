package odata

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

const (
	keySelect, keyFilter, keyOrder, keyExpand = "$select", "$filter", "$orderby", "$expand"
	keyTop, keySkip, keyCount                 = "$top", "$skip", "$count"
	keySkipToken, keyFormat                   = "$skiptoken", "$format"

	// modifierSelected marks an expanded relation that $select names too. The root's
	// only modifier is the value of $format.
	modifierSelected = "selected"

	// separators end a value on a server that decodes a URL before it splits it.
	separators = "&#?"
)

// options are those that pass. The last two are for the root alone.
var options = []string{keySelect, keyFilter, keyOrder, keyExpand, keyTop, keySkip, keyCount, keySkipToken, keyFormat}

// optionSet has one bit for each of options.
type optionSet uint16

func (s optionSet) has(key string) bool { return s&(1<<slices.Index(options, key)) != 0 }

// add fails for an option that does not pass, or that is given twice.
func (s *optionSet) add(key string) error {
	at := slices.Index(options, key)
	switch {
	case at < 0:
		return unknownOption(key)
	case s.has(key):
		return query.MalformedError(key+" is given twice", `Give it once: join filters with "and", and list other items with commas.`)
	}
	*s |= 1 << at
	return nil
}

func unknownOption(key string) error {
	hint := "The options that pass are $select, $filter, $orderby, $expand, $top, $skip, $count and, outside $expand, $skiptoken."
	if proper := "$" + strings.TrimPrefix(query.Fold(key), "$"); proper != key && slices.Contains(options, proper) {
		hint = "Write it as " + proper + "."
	} else if strings.HasPrefix(key, "@") {
		hint = "Write the value itself in the place of the alias."
	}
	return query.ParameterError("an option is unknown, or can reach past a view", "The option "+query.Quote(key)+" is not allowed.", hint)
}

var (
	errSeparator = &query.Error{
		Fault: query.Parameter, Cause: "an unquoted value holds a separator", DependsOnValues: true,
		Detail: "The value of $skiptoken or of a custom option holds &, # or ?, where some servers would start another option.",
		Hint:   "Leave those characters out, or page with $top and $skip.",
	}
	errSelectPath = query.ParameterError("$select holds a path", "$select may hold only properties, the parts of complex ones that the policy lists, and *.",
		"Ask for related rows as in $expand=Owner($select=Name).")
)

// readPair reads one option of the root.
func (p *parser) readPair(pair query.Pair, seen *optionSet) error {
	t, custom := p.tree, slices.Contains(p.tree.Input.Parameters, pair.Key)
	if !custom {
		if err := seen.add(pair.Key); err != nil {
			return err
		}
	}
	switch {
	case (custom || pair.Key == keySkipToken) && strings.ContainsAny(pair.Value, separators):
		return errSeparator
	case custom:
		t.Parameters = append(t.Parameters, pair)
	case pair.Key == keySkipToken:
		t.Root.Options = append(t.Root.Options, pair)
	case pair.Key == keyFormat:
		format, err := readFormat(pair.Value)
		t.Root.Modifiers = append(t.Root.Modifiers, format)
		return err
	default:
		p.start(pair.Value)
		p.option = pair.Key
		if err := p.readOption(t.Root, pair.Key); err != nil {
			return err
		}
		if p.skipBlanks(); p.rest != "" {
			return p.syntaxError("its end")
		}
	}
	return nil
}

// readOption reads the value of an option that any hop may have.
func (p *parser) readOption(n *query.Node, key string) error {
	p.subject = n
	p.skipBlanks()
	var value string
	switch key {
	case keySelect:
		return p.readList(n, p.readSelected)
	case keyExpand:
		return p.readList(n, p.readExpanded)
	case keyOrder:
		return p.readList(n, p.readOrderTerm)
	case keyFilter:
		filter, err := p.expression()
		n.Filters = appendConjuncts(n.Filters, filter)
		return err
	case keyTop, keySkip:
		if value = p.digits(); value == "" {
			return p.syntaxError("a whole number")
		}
	case keyCount:
		if value = p.identifier(); value != "true" && value != "false" {
			return p.syntaxError("true or false")
		}
	default:
		return unknownOption(key)
	}
	n.Options = append(n.Options, query.Pair{Key: key, Value: value})
	return nil
}

func (p *parser) readList(n *query.Node, readItem func(*query.Node) error) error {
	for {
		if err := readItem(n); err != nil || !p.takeMark(",") {
			return err
		}
	}
}

func (p *parser) readSelected(n *query.Node) error {
	if p.take("*") {
		return p.addField(n, query.Field{Kind: query.Star})
	}
	name := p.identifier()
	for isPath(name) && p.isColumn(n, name) && p.take("/") {
		if p.take("*") { // all of its parts, which is the property itself
			break
		}
		name = p.part(name)
	}
	switch {
	case !isPath(name):
		return p.syntaxError("a property")
	case p.take("/"), p.take("."), p.take("("):
		return errSelectPath
	case p.orComplex(p.column(n, name)).Kind != kindComplex:
		return p.addField(n, query.Field{Kind: query.Column, Name: name})
	}
	table := p.tree.Table(n)
	for _, part := range table.Parts(name) {
		if listsProperty(table, part) {
			if err := p.addField(n, query.Field{Kind: query.Column, Name: part}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *parser) addField(n *query.Node, field query.Field) error {
	if p.fields++; p.fields > query.MaxFields {
		return query.ErrTooManyFields
	}
	n.Fields = append(n.Fields, field)
	return nil
}

func (p *parser) readOrderTerm(n *query.Node) error {
	termsBefore := p.terms
	subject, err := p.expression()
	if err == nil && p.terms == termsBefore {
		err = p.countTerm()
	}
	if err != nil {
		return err
	}
	term := query.Expr{Kind: query.Call, Args: p.tree.Args(subject)}
	if p.skipBlanks(); p.take("desc") {
		term.Text = " desc"
	} else {
		p.take("asc")
	}
	n.Order = append(n.Order, term)
	return nil
}
