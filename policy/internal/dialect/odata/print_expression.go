package odata

import (
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// printChain joins parts with "and" or "or". Comparisons need no parentheses there.
func (p *printer) printChain(operator string, parts []query.Expr, besideOthers bool) {
	for i := range parts {
		if i > 0 {
			p.printOperator(operator)
		}
		part := &parts[i]
		isComparison := part.Kind == query.Call && (operatorLevel(part.Text) > levelAnd || part.Text == opIn)
		p.printTerm(part, besideOthers && !isComparison)
	}
}

// printTerm writes a condition or a sort term, which counts even if it names no property.
func (p *printer) printTerm(e *query.Expr, asOperand bool) {
	termsBefore := p.terms
	if asOperand {
		p.printOperand(e)
	} else {
		p.printExpr(e)
	}
	if p.terms == termsBefore {
		p.countTerm()
	}
}

func (p *printer) printOperator(word string) {
	p.Text(" ")
	p.Raw(word)
	p.Text(" ")
}

// printOperand puts parentheses around all that has an operator, so that nothing
// depends on a server's idea of precedence.
func (p *printer) printOperand(e *query.Expr) {
	_, isFunction := functions[e.Text]
	hasOperator := e.Kind == query.Call && len(e.Args) > 0 && !isFunction && e.Text != opAny && e.Text != opAll && e.Text != countSegment && e.Text != wordPart
	if hasOperator || e.Kind == query.Related && negatesAny(e.Node) {
		p.printEnclosed(e)
	} else {
		p.printExpr(e)
	}
}

func (p *printer) printEnclosed(e *query.Expr) {
	p.open()
	p.printExpr(e)
	p.close()
}

// open and close hold the printed text to the parser's limit, so that it can be read again.
func (p *printer) open() {
	if p.nesting++; p.nesting > query.MaxNesting {
		p.fail(query.ErrTooNested)
	}
	p.Raw("(")
}

func (p *printer) close() {
	p.nesting--
	p.Raw(")")
}

func (p *printer) printExpr(e *query.Expr) {
	switch {
	case p.stopped():
	case e.Kind == query.Literal:
		p.printLiteral(e)
	case e.Kind == query.Column, e.Kind == kindComplex:
		p.printMember(e.Node, e.Text)
	case e.Kind == query.Related:
		p.printRelated(e.Node)
	default:
		p.printCall(e)
	}
}

func (p *printer) printLiteral(e *query.Expr) {
	if e.Type != query.String {
		p.Text(e.Text)
		return
	}
	p.Text("'")
	for piece := range strings.SplitAfterSeq(e.Text, "'") {
		if p.Text(piece); strings.HasSuffix(piece, "'") {
			p.Text("'")
		}
	}
	p.Text("'")
}

func (p *printer) printCall(e *query.Expr) {
	switch word := e.Text; word {
	case opAnd, opOr:
		p.printChain(word, e.Args, true)
	case opNot:
		p.Text("not ")
		p.printEnclosed(&e.Args[0])
	case opMinus:
		p.Raw(word)
		p.printEnclosed(&e.Args[0])
	case opIn:
		p.printOperand(&e.Args[0])
		p.Text(" in (")
		p.printList(e.Args[1:])
		p.Raw(")")
	case opAny, opAll:
		p.printOverColumn(e)
	case countSegment:
		p.printExpr(&e.Args[0])
		p.Raw("/" + countSegment)
	case wordPart:
		p.countTerm()
		p.printVariable(len(p.variables) - 1)
		p.Text(strings.TrimPrefix(e.Args[0].Text, p.within))
	case wordItem:
		p.printVariable(len(p.variables) - 1)
	default:
		p.printApplication(e)
	}
}

// printApplication writes a binary operator, a function or a constant.
func (p *printer) printApplication(e *query.Expr) {
	if p.hidesRows && failsOnSomeRows(e) {
		p.fail(errMayFail)
	}
	if operatorLevel(e.Text) > 0 || e.Text == opHas {
		p.printOperand(&e.Args[0])
		p.printOperator(e.Text)
		p.printOperand(&e.Args[1])
		return
	}
	p.Raw(e.Text)
	if _, isFunction := functions[e.Text]; isFunction {
		p.open()
		p.printList(e.Args)
		p.close()
	}
}

func (p *printer) printList(items []query.Expr) {
	for i := range items {
		if i > 0 {
			p.Raw(",")
		}
		p.printExpr(&items[i])
	}
}
