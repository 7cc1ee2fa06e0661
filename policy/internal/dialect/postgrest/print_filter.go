package postgrest

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// printFilter writes one of the caller's filters as a key and a value.
func (p *printer) printFilter(filter *query.Expr, prefix, logicPrefix []string) error {
	call, negation := withoutNot(filter)
	if !isGroup(call) {
		p.startKey(prefix)
		p.printSubject(&call.Args[0])
		p.Value(negation)
		p.printOperation(call, false)
		return nil
	}
	if slices.Contains(logicPrefix, "") {
		return errAmbiguousPrefix
	}
	p.startKey(logicPrefix)
	p.Raw(negation)
	p.Raw(call.Text)
	p.Value("")
	p.printMembers(call)
	return nil
}

func withoutNot(e *query.Expr) (_ *query.Expr, negation string) {
	if e.Text == opNot {
		return &e.Args[0], "not."
	}
	return e, ""
}

func isGroup(e *query.Expr) bool { return e.Text == opAnd || e.Text == opOr }

func (p *printer) printMembers(group *query.Expr) {
	p.Raw("(")
	for i := range group.Args {
		p.separate(i)
		if call, negation := withoutNot(&group.Args[i]); isGroup(call) {
			p.Raw(negation)
			p.Raw(call.Text)
			p.printMembers(call)
		} else {
			p.printSubject(&call.Args[0])
			p.Raw(".")
			p.Raw(negation)
			p.printOperation(call, true)
		}
	}
	p.Raw(")")
}

func (p *printer) printSubject(subject *query.Expr) {
	if subject.Kind == query.Related {
		p.printName(embedKey(subject.Node))
		return
	}
	p.printName(subject.Text)
	p.Text(subject.Inside)
}

func (p *printer) printOperation(call *query.Expr, inLogic bool) {
	p.terms++
	if p.hiding != nil && p.patternErr == nil {
		p.patternErr = p.checkPattern(call)
	}
	p.Text(call.Text)
	values := call.Args[1:]
	switch {
	case call.Text == opIn:
		p.Raw(".(")
		for i := range values {
			p.separate(i)
			p.printItem(values[i].Text)
		}
		p.Raw(")")
		return
	case len(values) == 0:
		return
	case len(values) == 2: // the language of a search
		p.Raw("(")
		p.Text(values[0].Text)
		p.Raw(")")
	}
	p.printValue(values[len(values)-1].Text, inLogic)
}

// printValue writes what follows an operator. Outside a group, quotes would be part of the value.
func (p *printer) printValue(text string, inLogic bool) {
	if p.Raw("."); inLogic {
		p.printItem(text)
	} else {
		p.Text(text)
	}
}

// printItem quotes a value in a list or a group unless it is plainly one item.
func (p *printer) printItem(text string) {
	switch {
	case isID(text) && !p.Full():
		p.Raw(text)
	case text == "" || strings.ContainsAny(text, "\",(){}\\ \t"):
		p.Text(quote(text))
	default:
		p.Text(text)
	}
}

// isID reports whether text needs neither quotes nor encoding, as most ids do not.
func isID(text string) bool {
	for i := range len(text) {
		if !inID[text[i]] {
			return false
		}
	}
	return text != ""
}

var inID = func() (table [256]bool) {
	for c := range byte(utf8.RuneSelf) {
		table[c] = isWordByte(c) || c == '-'
	}
	return table
}()
