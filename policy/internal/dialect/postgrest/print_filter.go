package postgrest

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// printCondition writes one of the view's conditions as a key of its own, which
// PostgREST joins to all others with AND.
func (p *printer) printCondition(n *query.Node, c rows.Condition, prefix []string) error {
	p.terms++
	if embed, _ := embedWithKey(n, c.Column); embed != nil && c.Op == rows.Null {
		// is.null would test the embed, and leave the column alone.
		return query.UnenforceableError(n, "Give the embed "+query.Quote(c.Column)+" another alias.")
	}
	p.startKey(prefix)
	p.printName(c.Column)
	p.Value(operatorFor(c))
	switch {
	case c.Op == rows.Null:
	case len(c.Values) == 1:
		p.Raw(".")
		p.Text(c.Values[0].Text)
	default:
		p.Raw(".(")
		for i := 0; i < len(c.Values) && !p.Full(); i++ {
			p.separate(i)
			p.printItem(c.Values[i].Text)
		}
		p.Raw(")")
	}
	return nil
}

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
	if p.Raw("."); inLogic {
		p.printItem(values[len(values)-1].Text)
	} else {
		p.Text(values[len(values)-1].Text)
	}
}

// printItem quotes a value in a list or a group unless it is plainly one item.
func (p *printer) printItem(text string) {
	if text == "" || strings.ContainsAny(text, "\",(){}\\ \t") {
		text = quote(text)
	}
	p.Text(text)
}
