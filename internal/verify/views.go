package verify

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy"
)

// checkPage holds the rows at each hop to that hop's view.
func (v *verifier) checkPage(r read, p *page) {
	if p.unasked > 0 {
		v.report.add(Failed, r.subject+": included resources", "the backend adds resources with attributes, of a type that was not asked for; check resourceType and relations")
	}
	if r.related == nil {
		v.checkRows(r.subject, r.root, p.rows)
	} else {
		v.checkRows(r.subject, r.related, p.related)
	}
}

func (v *verifier) checkRows(subject string, view *policy.Entry, rows []row) {
	switch {
	case !hides(view):
		v.report.add(Passed, subject+": a read", "it reaches the backend, and the view hides nothing")
		return
	case len(rows) == 0:
		v.report.add(Unchecked, subject+": the view", "no row came back")
		return
	}

	if v.syntax.respell != nil {
		rows = slices.Clone(rows)
		for i := range rows {
			rows[i] = v.syntax.respell(rows[i], view.Columns)
		}
	}
	for _, column := range view.Columns {
		cameBack := func(r row) bool { _, found := r[column]; return found }
		if v.syntax.dropsUnknown && !v.syntax.isImplied(column, view) && !slices.ContainsFunc(rows, cameBack) {
			detail := "it is in the view, and did not come back"
			if column != underscored(column) {
				detail += "; if the server is Django, list it as " + underscored(column)
			}
			v.report.add(Unchecked, subject+": the column "+column, detail)
		}
	}
	if view.Columns != nil {
		if extra := v.extraColumns(view, rows); len(extra) > 0 {
			v.report.add(Failed, subject+": columns", "these came back and are not in the view: "+strings.Join(extra, ", "))
		} else {
			v.report.add(Passed, subject+": columns", "only those of the view came back")
		}
	}
	for _, condition := range model.Rows(view.Rows).Conjuncts() {
		v.checkCondition(subject, condition, rows)
	}
}

// extraColumns names the first few. What is no plain name might be data, and is masked.
func (v *verifier) extraColumns(view *policy.Entry, rows []row) []string {
	const maxListed = 5
	extra := map[string]bool{}
	for _, r := range rows {
		for name := range r {
			switch {
			case slices.Contains(view.Columns, name), v.syntax.isImplied(name, view):
			case policy.ValidName(strings.ReplaceAll(name, "/", "_")):
				extra[name] = true
			default:
				extra["?"] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(extra))[:min(len(extra), maxListed)]
}

func (v *verifier) checkCondition(subject string, condition rows.Condition, got []row) {
	columns := columnsIn(condition)
	subject += ": rows by " + strings.Join(columns, ", ")
	bound, inside, outside := v.withClaims(condition), 0, 0
	for _, r := range got {
		switch verdict := bound.Map(r.judge); {
		case verdict.IsTrue():
			inside++
		case verdict.IsFalse():
			outside++
		}
	}
	switch {
	case outside > 0:
		v.report.add(Failed, subject, fmt.Sprintf("%d of the %d that came back are outside the view", outside, len(got)))
	case inside == len(got):
		v.report.add(Passed, subject, "each that came back is inside the view")
	case len(columns) == 1 && got[0][columns[0]] == nil:
		v.report.add(Unchecked, subject, "the column does not come back, so its values cannot be seen")
	default:
		v.report.add(Unchecked, subject, "it depends on a lookup, on a column that does not come back, or on how the backend compares")
	}
}

func columnsIn(c rows.Condition) (columns []string) {
	for test := range c.Tests() {
		if !slices.Contains(columns, test.Column) {
			columns = append(columns, test.Column)
		}
	}
	return columns
}

// judge gives the condition that always or never holds if r settles a test, and else the test.
func (r row) judge(test *rows.Condition) rows.Condition {
	items := []json.RawMessage{r[test.Column]}
	if test.Op == rows.Overlaps && bytes.HasPrefix(items[0], []byte("[")) {
		items = nil
		_ = json.Unmarshal(r[test.Column], &items) // it is a JSON list
	}
	cell := rows.Cell{Null: string(r[test.Column]) == "null"}
	for _, item := range items {
		text, isNull, ok := plainValue(item)
		if !ok {
			return *test
		} else if !isNull {
			cell.Values = append(cell.Values, rows.Guess(text))
		}
	}

	answer := test.Eval(func(string) (rows.Cell, bool) { return cell, true })
	if test.IsBound() && !cell.Null && (test.Op == rows.In || test.Op == rows.Overlaps || test.Op == rows.NotIn && answer != rows.No) {
		// A backend may take other spellings for the same value, or may not. Either is right.
		alike := slices.ContainsFunc(cell.Values, func(a rows.Value) bool {
			return slices.ContainsFunc(test.Values, func(b rows.Value) bool { return sameValue(a.Text, b.Text) })
		})
		answer = rows.No
		if alike || test.Op == rows.NotIn {
			answer = rows.Yes
		}
	}
	switch answer {
	case rows.Yes:
		return rows.And()
	case rows.No:
		return rows.Or()
	}
	return *test
}

// plainValue gives the text of a string, number or boolean. ok is false for a
// value that is absent, an object or a list.
func plainValue(raw json.RawMessage) (text string, isNull, ok bool) {
	switch {
	case len(raw) == 0 || raw[0] == '{' || raw[0] == '[':
		return "", false, false
	case raw[0] == '"':
		err := json.Unmarshal(raw, &text)
		return text, false, err == nil
	}
	return string(raw), string(raw) == "null", true
}

// textOf gives the text of a plain value that is not null, or "".
func textOf(raw json.RawMessage) string {
	if text, isNull, _ := plainValue(raw); !isNull {
		return text
	}
	return ""
}

// sameValue compares as databases may: 1.0 is 1, an instant has several
// spellings, and letter case and padding need not count.
func sameValue(a, b string) bool {
	if x, ok := number(a); ok {
		y, ok := number(b)
		return ok && x.Cmp(y) == 0
	}
	if x, ok := parseTime(a); ok {
		y, ok := parseTime(b)
		return ok && x.Equal(y)
	}
	return strings.EqualFold(strings.TrimRight(a, " "), strings.TrimRight(b, " "))
}

func number(text string) (*big.Rat, bool) {
	if !json.Valid([]byte(text)) {
		return nil, false
	}
	return new(big.Rat).SetString(text)
}

func parseTime(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, time.DateOnly} {
		if at, err := time.Parse(layout, text); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}
