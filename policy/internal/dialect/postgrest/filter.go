package postgrest

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// A filter is a call. Its text is the operator as it is printed, its first
// argument the column, and the others its values. And, or and not take filters.
const (
	opIn     = "in"
	opIsNull = "is.null"
	opNot    = "not"
	opAnd    = "and"
	opOr     = "or"
)

var (
	plainOperators      = []string{"neq", "cs", "cd", "ov", "sl", "sr", "nxr", "nxl", "adj", "isdistinct"}
	quantifiedOperators = []string{"eq", "gt", "gte", "lt", "lte", "like", "ilike", "match", "imatch"}
	// searchOperators may name a language, which is then the first of two values.
	searchOperators = []string{"fts", "plfts", "phfts", "wfts"}
	isOperators     = []string{opIsNull, "is.not_null", "is.true", "is.false", "is.unknown"}
)

func (p *parser) readFilter(pair query.Pair) error {
	if !startsWithOperator(pair.Value) {
		return query.ParameterError("a key is neither a filter nor a parameter", "The parameter "+query.Quote(pair.Key)+" is neither a filter nor one that this API accepts.",
			"A filter starts with an operator, as in id=eq.1.")
	}
	n, column, err := p.readKey(pair.Key, "")
	if err != nil {
		return err
	}
	inside, _, ok := p.jsonPath()
	if !ok {
		return p.syntaxError("a key", "a JSON key")
	}
	p.skipPosition()
	if err := p.finish("a key"); err != nil {
		return err
	}
	p.start(pair.Value)
	filter, err := p.readOperation(query.Expr{Kind: query.Column, Text: column, Inside: inside, Node: n}, false)
	if err != nil {
		return err
	}
	n.Filters = append(n.Filters, filter)
	return p.finish("a filter")
}

// skipPosition passes over the [0] in name[0], with which some clients write
// several filters on one column.
func (s *scanner) skipPosition() {
	if inside, found := strings.CutPrefix(s.rest, "["); found && strings.TrimLeft(inside, "0123456789") == "]" {
		s.rest = ""
	}
}

// startsWithOperator reports whether PostgREST takes a value for a filter, be it a faulty one.
func startsWithOperator(text string) bool {
	var s scanner
	if s.start(text); s.take("not.") {
		return true
	}
	word := s.takeIdentifier()
	return (s.sees(".") || s.sees("(")) && (slices.Contains(quantifiedOperators, word) || word == opIn || word == "is" ||
		slices.Contains(plainOperators, word) || slices.Contains(searchOperators, word))
}

// readOperation reads an operator and its values. Inside and or or, a value ends
// at a comma or bracket and may be quoted; elsewhere it is all the rest, quotes included.
func (p *parser) readOperation(subject query.Expr, inLogic bool) (query.Expr, error) {
	if err := p.countTerm(); err != nil {
		return query.Expr{}, err
	}
	negated := p.take("not.")
	before := p.rest
	call := query.Expr{Kind: query.Call, Text: p.takeIdentifier()}
	switch word := call.Text; {
	case word == opIn && p.take("."):
		var err error
		if call.Args, err = p.readList(subject); err != nil {
			return call, err
		}
	case word == "is" && p.take("."):
		at := slices.Index(isOperators, "is."+strings.ToLower(p.takeIdentifier()))
		if at < 0 {
			return call, p.syntaxError("a filter", "null, not_null, true, false or unknown")
		}
		// Only is.null tests an embed, and then even if a column has that name.
		call.Text = isOperators[at]
		if embed, _ := embedWithKey(subject.Node, subject.Text); embed != nil && call.Text == opIsNull && subject.Inside == "" {
			subject = query.Expr{Kind: query.Related, Node: embed}
		}
		call.Args = p.tree.Args(subject)
	case slices.Contains(searchOperators, word) && p.take("("):
		language := p.takeIdentifier()
		if language == "" || !p.take(").") {
			return call, p.syntaxError("a filter", "a language of one word")
		}
		call.Args = p.tree.Args(subject, literal(language), literal(p.readValue(inLogic)))
	case slices.Contains(quantifiedOperators, word) && (p.take("(any).") || p.take("(all).")):
		call.Text = before[:len(before)-len(p.rest)-1]
		call.Args = p.tree.Args(subject, literal(p.readValue(inLogic)))
	case (slices.Contains(quantifiedOperators, word) || slices.Contains(plainOperators, word) || slices.Contains(searchOperators, word)) && p.take("."):
		call.Args = p.tree.Args(subject, literal(p.readValue(inLogic)))
	default:
		p.rest = before
		return call, p.syntaxError("a filter", "an operator such as eq")
	}
	return p.negate(call, negated), nil
}

func literal(text string) query.Expr { return query.Expr{Kind: query.Literal, Text: text} }

func (p *parser) negate(e query.Expr, negated bool) query.Expr {
	if !negated {
		return e
	}
	return query.Expr{Kind: query.Call, Text: opNot, Args: p.tree.Args(e)}
}

func (p *parser) readValue(inLogic bool) string {
	if !inLogic {
		return p.takeUntil("")
	}
	if p.sees("{") {
		if end := 1 + strings.IndexAny(p.rest[1:], "{}"); end > 0 && p.rest[end] == '}' {
			array := p.rest[:end+1]
			p.rest = p.rest[end+1:]
			return array
		}
	}
	return p.readItem()
}

// readItem takes quotes for quotes only if they span the whole item.
func (p *parser) readItem() string {
	before := p.rest
	if text, ok := p.quoted(); ok && (p.rest == "" || p.sees(",") || p.sees(")")) {
		return text
	}
	p.rest = before
	return p.takeUntil(",)")
}

// maxItems is the most items that the lists of a target could be printed with,
// since each takes a character and a comma.
const maxItems = limits.PrintedTargetBytes / 2

// readList counts the items before it keeps any, as each takes far more memory than text.
func (p *parser) readList(subject query.Expr) ([]query.Expr, error) {
	if p.skipBlanks(); !p.take("(") {
		return nil, p.syntaxError("a filter", "a list in brackets")
	}
	p.skipBlanks()
	first, count := p.rest, 1
	for p.readItem(); p.take(","); p.readItem() {
		count++
	}
	if !p.sees(")") {
		return nil, p.syntaxError("a filter", "a list in brackets")
	}
	if p.items += count; p.items > maxItems {
		return nil, query.ErrTooLong
	}
	args := append(make([]query.Expr, 0, 1+count), subject)
	for p.rest = first; len(args) <= count; p.rest = p.rest[1:] {
		args = append(args, literal(p.readItem()))
	}
	return args, nil
}

// readLogic reads and=(…) or or=(…), which may follow "not" and the prefix of an embed.
func (p *parser) readLogic(pair query.Pair) error {
	p.negated = false
	n, operator, err := p.readKey(pair.Key, opNot)
	if err != nil {
		return err
	}
	if p.rest != "" || operator != opAnd && operator != opOr {
		return p.syntaxError("a key", "and or or at its end")
	}
	p.start(pair.Value)
	group, err := p.readGroup(n, operator, 1)
	if err != nil {
		return err
	}
	n.Filters = append(n.Filters, p.negate(group, p.negated))
	return p.finish(operator)
}

func (p *parser) readGroup(n *query.Node, operator string, depth int) (query.Expr, error) {
	group := query.Expr{Kind: query.Call, Text: operator}
	if depth > query.MaxNesting {
		return group, query.ErrTooNested
	}
	if p.skipBlanks(); !p.take("(") {
		return group, p.syntaxError(operator, "an opening bracket")
	}
	for {
		member, err := p.readMember(n, operator, depth)
		if err != nil {
			return group, err
		}
		group.Args = append(group.Args, member)
		if p.skipBlanks(); p.take(")") {
			return group, nil
		}
		if !p.take(",") {
			return group, p.syntaxError(operator, "a comma or a closing bracket")
		}
	}
}

// readMember reads a filter such as id.eq.1, or a further group.
func (p *parser) readMember(n *query.Node, within string, depth int) (query.Expr, error) {
	p.skipBlanks()
	before := p.rest
	negated := p.take("not.")
	operator := p.takeIdentifier()
	if p.skipBlanks(); (operator == opAnd || operator == opOr) && p.sees("(") {
		group, err := p.readGroup(n, operator, depth+1)
		return p.negate(group, negated), err
	}
	p.rest = before
	subject, ok := p.readColumnOf(n)
	if !ok || !p.take(".") {
		return subject, p.syntaxError(within, "a column and an operator, as in id.eq.1,")
	}
	return p.readOperation(subject, true)
}

func (p *parser) readColumnOf(n *query.Node) (query.Expr, bool) {
	name, ok := p.name()
	inside, _, pathOK := p.jsonPath()
	return query.Expr{Kind: query.Column, Text: name, Inside: inside, Node: n}, ok && pathOK
}
