package odata

import (
	"slices"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// The words that the parser and the printer both look for in a call.
const (
	opOr, opAnd, opNot, opMinus = "or", "and", "not", "-"
	opEq, opNe, opIn, opHas     = "eq", "ne", "in", "has"
	opAny, opAll                = "any", "all"
	wordNull                    = "null"
	// wordItem stands for the variable of a lambda over a column's values, and wordPart
	// for the part of that value which its argument names.
	wordItem, wordPart = "$item", "$part"
)

// The levels of the binary operators, from the loosest.
const (
	levelOr = iota + 1
	levelAnd
	levelEquality
	levelOrder
	levelSum
	levelProduct
)

func operatorLevel(word string) int {
	switch word {
	case opOr:
		return levelOr
	case opAnd:
		return levelAnd
	case opEq, opNe:
		return levelEquality
	case "gt", "ge", "lt", "le":
		return levelOrder
	case "add", "sub":
		return levelSum
	case "mul", "div", "divby", "mod":
		return levelProduct
	}
	return 0
}

// functions gives the least and the most arguments of each function that passes.
var functions = map[string][2]int{
	"contains": {2, 2}, "startswith": {2, 2}, "endswith": {2, 2}, "indexof": {2, 2}, "concat": {2, 2}, "substring": {2, 3},
	"length": {1, 1}, "tolower": {1, 1}, "toupper": {1, 1}, "trim": {1, 1},
	"year": {1, 1}, "month": {1, 1}, "day": {1, 1}, "hour": {1, 1}, "minute": {1, 1}, "second": {1, 1}, "fractionalseconds": {1, 1},
	"date": {1, 1}, "time": {1, 1}, "totaloffsetminutes": {1, 1}, "totalseconds": {1, 1},
	"now": {0, 0}, "mindatetime": {0, 0}, "maxdatetime": {0, 0},
	"round": {1, 1}, "floor": {1, 1}, "ceiling": {1, 1},
}

func (p *parser) call(word string, args ...query.Expr) query.Expr {
	return query.Expr{Kind: query.Call, Text: word, Args: p.tree.Args(args...)}
}

// appendConjuncts appends e or, if it is an "and", its parts.
func appendConjuncts(filters []query.Expr, e query.Expr) []query.Expr {
	if !isCall(&e, opAnd) {
		return append(filters, e)
	}
	for _, part := range e.Args {
		filters = appendConjuncts(filters, part)
	}
	return filters
}

func (p *parser) expression() (query.Expr, error) { return p.binary(levelOr) }

// nested reads something one level further in.
func (p *parser) nested(read func() (query.Expr, error)) (query.Expr, error) {
	if p.nesting++; p.nesting > query.MaxNesting {
		return query.Expr{}, query.ErrTooNested
	}
	e, err := read()
	p.nesting--
	return e, err
}

// nextWord gives the word that follows an operand, and leaves it to be taken.
func (p *parser) nextWord() string {
	p.skipBlanks()
	return p.rest[:identifierLength(p.rest)]
}

// binary reads operands that are joined by operators of this level or a tighter one.
func (p *parser) binary(level int) (query.Expr, error) {
	termsBefore := p.terms
	left, err := p.unary()
	for err == nil {
		word := p.nextWord()
		found := operatorLevel(word)
		switch {
		case found < level:
			return left, nil
		case found <= levelAnd:
			left, err = p.chain(word, left, termsBefore)
		default:
			var right query.Expr
			p.take(word)
			right, err = p.binary(found + 1)
			if found == levelEquality && (isCall(&left, wordNull) || isCall(&right, wordNull)) {
				left, right = p.orComplex(left), p.orComplex(right)
			}
			left = p.call(word, left, right)
		}
	}
	return left, err
}

// chain reads a run of "and", or of "or", into one call. termsBefore were counted before its first operand.
func (p *parser) chain(operator string, next query.Expr, termsBefore int) (_ query.Expr, err error) {
	var room [8]query.Expr
	for operands := room[:0]; err == nil; {
		if p.terms == termsBefore {
			if err = p.countTerm(); err != nil {
				break
			}
		}
		if operands = append(operands, next); p.nextWord() != operator {
			return p.call(operator, operands...), nil
		}
		p.take(operator)
		termsBefore = p.terms
		next, err = p.binary(operatorLevel(operator) + 1)
	}
	return next, err
}

func (p *parser) unary() (query.Expr, error) {
	p.skipBlanks()
	if value, ok := p.literal(); ok {
		return p.membership(value)
	}
	var operator string
	switch {
	case p.nextWord() == opNot:
		operator = p.identifier()
	case p.take(opMinus):
		operator = opMinus
	default:
		e, err := p.primary()
		if err != nil {
			return e, err
		}
		return p.membership(e)
	}

	// A parenthesis counts as a level by itself.
	if p.skipBlanks(); p.rest != "" && p.rest[0] == '(' {
		operand, err := p.unary()
		return p.call(operator, operand), err
	}
	operand, err := p.nested(p.unary)
	return p.call(operator, operand), err
}

var errInWithoutList = query.MalformedError(`"in" is not followed by a list in parentheses`,
	"List the values, as in Name in ('a','b'). To look for a value in a property, write Tags/any(t: t eq 'a').")

// membership reads any "in" or "has", which bind tighter than "not".
func (p *parser) membership(subject query.Expr) (query.Expr, error) {
	operator := p.nextWord()
	if operator != opIn && operator != opHas {
		return subject, nil
	}
	p.take(operator)
	if p.skipBlanks(); operator == opIn && !p.takeMark("(") {
		return subject, errInWithoutList
	}
	var room [8]query.Expr
	args := append(room[:0], subject)
	for {
		value, ok := p.literal()
		if !ok {
			return subject, p.syntaxError("a value")
		}
		if len(args) == len(room) {
			args = slices.Grow(args, 1+p.valuesLeft())
		}
		if args = append(args, value); operator == opHas || p.takeMark(")") {
			return p.call(operator, args...), nil
		}
		if !p.takeMark(",") {
			return subject, p.syntaxError(", or )")
		}
	}
}

// valuesLeft counts the rest of a list, so that a long one is given its memory once.
func (p *parser) valuesLeft() (count int) {
	for ahead := p.scanner; ahead.takeMark(","); count++ {
		if _, ok := ahead.literal(); !ok {
			break
		}
	}
	return count
}

// primary reads a parenthesis, a function or a path.
func (p *parser) primary() (query.Expr, error) {
	if p.take("(") {
		return p.closedExpression()
	}
	if p.take("$") || p.take("@") {
		return query.Expr{}, errReference
	}
	name := p.identifier()
	switch {
	case name == "":
		return query.Expr{}, p.syntaxError("a property or a value")
	case p.take("("):
		return p.function(name)
	}
	return p.member(name)
}

// closedExpression reads an expression and the parenthesis that ends it.
func (p *parser) closedExpression() (query.Expr, error) {
	e, err := p.nested(p.expression)
	if err == nil && !p.takeMark(")") {
		err = p.syntaxError("an operator or )")
	}
	return e, err
}

func (p *parser) function(name string) (query.Expr, error) {
	arity, known := functions[name]
	if !known {
		return query.Expr{}, query.ParameterError("a function is unknown, or can reach past a view",
			"The function "+query.Quote(name)+" is not allowed.", "Use OData's functions for strings, dates and numbers, in lower case.")
	}
	var room [3]query.Expr
	args := room[:0]
	for len(args) < arity[1] && (len(args) == 0 || p.takeMark(",")) {
		arg, err := p.nested(p.expression)
		if err != nil {
			return arg, err
		}
		args = append(args, arg)
	}
	switch {
	case len(args) < arity[0]:
		return query.Expr{}, p.syntaxError("another argument")
	case !p.takeMark(")"):
		return query.Expr{}, p.syntaxError(")")
	}
	return p.call(name, args...), nil
}
