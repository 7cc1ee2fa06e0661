package postgrest

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// operatorFor gives the operator that a condition is printed with, and whether "not"
// stands before it. It is empty for what cannot be printed safely: a group with no
// items, and not.in.(), which holds for every row.
func operatorFor(c *rows.Condition) (operator string, negated bool) {
	switch one := len(c.Values) == 1; {
	case !c.IsBound() || c.IsGroup() && len(c.Items) == 0 || !c.Takes(c.Values):
		return "", false
	case c.Op == rows.In && one:
		return "eq", false
	case c.Op == rows.NotIn && one:
		return "neq", false
	}
	return operators[c.Op], c.Op == rows.NotIn || c.Op == rows.NotNull
}

var operators = [256]string{
	rows.Any: opOr, rows.All: opAnd, rows.In: opIn, rows.NotIn: opIn, rows.Null: opIsNull, rows.NotNull: opIsNull,
	rows.Greater: "gt", rows.AtLeast: "gte", rows.Less: "lt", rows.AtMost: "lte", rows.Overlaps: "ov",
}

// arrayLiteral quotes every item, since PostgreSQL trims a bare one and reads NULL as null.
func arrayLiteral(values []query.Value) string {
	var array strings.Builder
	array.WriteByte('{')
	for i, value := range values {
		if i > 0 {
			array.WriteByte(',')
		}
		array.WriteString(quote(value.Text))
	}
	array.WriteByte('}')
	return array.String()
}

// States reports whether filter is what is printed for c.
func (d Dialect) States(filter *query.Expr, c rows.Condition) bool {
	operator, negated := operatorFor(&c)
	call, negation := withoutNot(filter)
	if call.Text != operator || negated != (negation != "") {
		return false
	}
	if c.IsGroup() {
		return slices.EqualFunc(call.Args, c.Items, func(member query.Expr, item rows.Condition) bool { return d.States(&member, item) })
	}
	switch subject, values := &call.Args[0], call.Args[1:]; {
	case subject.Kind != query.Column || subject.Text != c.Column || subject.Inside != "":
		return false
	case c.Op == rows.Overlaps:
		// A short filter must not cost the print of a long claim.
		room := len(values[0].Text)
		for i := 0; i < len(c.Values) && room >= 0; i++ {
			room -= len(c.Values[i].Text) + len(`"",`)
		}
		return room >= 0 && values[0].Text == arrayLiteral(c.Values)
	case c.Op == rows.In && len(c.Values) == 0:
		return len(values) == 1 && values[0].Text == ""
	default:
		return query.HasTexts(c, values)
	}
}

// printCondition writes one of the view's conditions as a key of its own, which
// PostgREST joins to all others with AND.
func (p *printer) printCondition(n *query.Node, c *rows.Condition, prefix []string) error {
	if c.IsGroup() && slices.Contains(prefix, opNot) {
		return query.UnenforceableError(n, "Give the embed 'not' another alias.") // it would negate the group
	}
	p.startKey(prefix)
	return p.printTest(n, c, 0)
}

// printTest writes a condition that stands inside depth groups.
func (p *printer) printTest(n *query.Node, c *rows.Condition, depth int) error {
	operator, negated := operatorFor(c)
	switch {
	case operator == "":
		return query.UnenforceableError(n, "The policy has a condition that this API cannot be asked.")
	case c.IsGroup():
		return p.printGroup(n, c, operator, depth)
	case operator == opIsNull:
		// is.null would test an embed of that name, and leave the column alone.
		if embed, _ := embedWithKey(n, c.Column); embed != nil {
			return query.UnenforceableError(n, "Give the embed "+query.Quote(c.Column)+" another alias.")
		}
	}
	p.terms++
	if p.printName(c.Column); depth == 0 {
		p.Value("")
	} else {
		p.Raw(".")
	}
	if negated {
		p.Raw("not.")
	}
	switch p.Raw(operator); {
	case operator == opIsNull || p.Full():
	case operator == opIn:
		p.Raw(".(")
		for i := 0; i < len(c.Values) && !p.Full(); i++ {
			p.separate(i)
			p.printItem(c.Values[i].Text)
		}
		p.Raw(")")
	case c.Op == rows.Overlaps:
		p.printValue(arrayLiteral(c.Values), depth > 0)
	default:
		p.printValue(c.Values[0].Text, depth > 0)
	}
	return nil
}

func (p *printer) printGroup(n *query.Node, group *rows.Condition, operator string, depth int) error {
	if p.Raw(operator); depth == 0 {
		p.Value("")
	}
	p.Raw("(")
	for i := range group.Items {
		p.separate(i)
		if err := p.printTest(n, &group.Items[i], depth+1); err != nil {
			return err
		}
	}
	p.Raw(")")
	return nil
}

// checkTimeZone refuses the caller's own time zone if it could move one of the conditions.
func checkTimeZone(n *query.Node, conditions []rows.Condition) error {
	for test := range rows.And(conditions...).Tests() {
		if slices.ContainsFunc(test.Values, mayBeLocalTime) {
			err := query.UnenforceableError(n, "Leave timezone out of the Prefer header. It would move a time in your view that has no zone.")
			err.DependsOnValues = true
			return err
		}
	}
	return nil
}

var (
	relativeTime = regexp.MustCompile(`(?i)(^|[^a-z])(now|today|tomorrow|yesterday|allballs)([^a-z]|$)`)
	// localTime has only digits, punctuation and the words of dates. Any other word is a zone, or no time at all.
	localTime = regexp.MustCompile(`(?i)^([^a-z]|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|sun|mon|tue|wed|thu|fri|sat)[a-z]*|[ap]m|ad|bc|at|on|julian|jd|[tj])+$`)
)

// mayBeLocalTime errs towards yes, since PostgreSQL reads a great many spellings of a time.
func mayBeLocalTime(v query.Value) bool {
	if isDigits(v.Text) {
		_, err := time.Parse("20060102", v.Text)
		return err == nil
	}
	return v.Type != query.Number && !(query.Value{Type: query.DateTime, Text: v.Text}).Valid() &&
		(relativeTime.MatchString(v.Text) || strings.ContainsAny(v.Text, "0123456789") && localTime.MatchString(v.Text))
}
