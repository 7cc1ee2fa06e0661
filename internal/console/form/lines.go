package form

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
)

// The values of [Condition.Test].
const (
	isOneOf = "values"
	isNull  = "null"
	isClaim = "claim"
)

// Condition is one line of a field of rows.
type Condition struct {
	Column, Test string
	// Value is a list of values, or the name of a claim.
	Value string
	// Issuer and Type belong to a claim.
	Issuer, Type string
}

// isBlank reports whether the line is the spare one that the page offers.
func (c Condition) isBlank() bool { return c == Condition{Test: isOneOf} }

// Values are the values of a list, each as it would be typed.
func (c Condition) Values() []string {
	items, _ := splitItems(c.Value)
	values := make([]string, len(items))
	for i, item := range items {
		values[i] = item.String()
	}
	return values
}

// Types are those that the line offers for its claim.
func (c Condition) Types() []string {
	return []string{"string", "number", "boolean", "guid", "date", "datetime", "enum"}
}

// ConditionLines are the conditions, and a spare line for one more.
func (f *Field) ConditionLines() []Condition {
	return append(slices.Clip(f.Conditions), Condition{Test: isOneOf})
}

// conditionsOf gives a line for each condition, if all of them fit on one.
func conditionsOf(all rows.Condition) (lines []Condition, fit bool) {
	for _, c := range all.Conjuncts() {
		switch {
		case c.Op == rows.Null:
			lines = append(lines, Condition{Column: c.Column, Test: isNull})
		case c.Op == rows.In && c.Claim != "":
			lines = append(lines, Condition{Column: c.Column, Test: isClaim, Value: c.Claim, Issuer: c.Issuer, Type: string(c.Type)})
		case c.Op == rows.In && c.IsBound() && c.Type == "" && !slices.ContainsFunc(c.Values, needsType):
			lines = append(lines, Condition{Column: c.Column, Test: isOneOf, Value: joinValues(c.Values)})
		default:
			return nil, false
		}
	}
	return lines, true
}

func needsType(v rows.Value) bool { return v.Type != rows.String && v != rows.Guess(v.Text) }

// joinValues quotes each string that would read back as something else.
func joinValues(values []rows.Value) string {
	written := make([]string, len(values))
	for i, v := range values {
		written[i] = item{v.Text, v != rows.Guess(v.Text) || strings.EqualFold(v.Text, "null")}.String()
	}
	return strings.Join(written, ", ")
}

func readConditions(name string, in input, stored []Condition) []Condition {
	// Only text that a browser alters, or that has spaces at its ends, needs finding again.
	var fragile []string
	for _, c := range stored {
		for _, text := range []string{c.Column, c.Value, c.Issuer} {
			if text != strings.TrimSpace(asSent.Replace(text)) {
				fragile = append(fragile, text)
			}
		}
	}

	var conditions []Condition
	for i := 0; in.Has(indexed(name, i) + ".column"); i++ {
		sent := func(part string) string {
			text, untouched := typed(in.Get(indexed(name, i)+"."+part), fragile...)
			if untouched {
				return text
			}
			return strings.TrimSpace(text)
		}
		conditions = append(conditions, Condition{sent("column"), sent("test"), sent("value"), sent("issuer"), sent("type")})
	}
	return withoutSpareLines(conditions)
}

// withoutSpareLines drops the blank lines at the end. Any others stay, so that a
// line keeps the number by which its Remove button names it.
func withoutSpareLines[T interface{ isBlank() bool }](lines []T) []T {
	for len(lines) > 0 && lines[len(lines)-1].isBlank() {
		lines = lines[:len(lines)-1]
	}
	return lines
}

// value gives what a file holds under the column, or the end of a sentence
// about what is wrong.
func (c Condition) value() (value object.Value, problem string) {
	switch c.Test {
	case isNull:
		return object.Literal("null"), ""
	case isClaim:
		if c.Value == "" {
			return nil, "names no claim"
		}
		var claim object.Mapping
		for _, part := range [][2]string{{"claim", c.Value}, {"issuer", c.Issuer}, {"type", c.Type}} {
			if part[1] != "" {
				claim = append(claim, object.Field{Key: part[0], Value: object.Text(part[1])})
			}
		}
		return claim, ""
	case isOneOf:
		return listedValues(c.Value)
	}
	return nil, "has no test"
}

func listedValues(text string) (value object.Value, problem string) {
	items, err := splitItems(text)
	switch {
	case err != nil:
		return nil, "cannot be read: put a value that holds a comma or a quote in double quotes, with each quote doubled"
	case len(items) == 0:
		return nil, `has no value. For the empty string, write ""`
	}

	var values object.Sequence
	for _, item := range items {
		switch {
		case !item.quoted && strings.EqualFold(item.text, "null"):
			return nil, `lists null. Choose “is null”, or for the text write "null"`
		case !item.quoted && rows.Guess(item.text).Type != rows.String:
			values = append(values, object.Literal(item.text))
		default:
			values = append(values, object.Text(item.text))
		}
	}
	if len(values) == 1 {
		return values[0], ""
	}
	return values, ""
}

// Link is one line of a field of relations. With no Configuration, it leads to
// the one that has its own name.
type Link struct{ Name, Configuration string }

func (l Link) isBlank() bool { return l == Link{} }

// LinkLines are the relations, and a spare line for one more.
func (f *Field) LinkLines() []Link { return append(slices.Clip(f.Links), Link{}) }

// linksOf gives a line for each relation, if all of them fit on one.
func linksOf(relations []policy.Link) (lines []Link, fit bool) {
	for _, relation := range relations {
		if relation.Many || relation.Name != strings.TrimSpace(relation.Name) {
			return nil, false
		}
		lines = append(lines, Link{relation.Name, relation.Configuration})
	}
	return lines, true
}

func readLinks(name string, in input) []Link {
	var links []Link
	for i := 0; in.Has(indexed(name, i) + ".name"); i++ {
		sent := func(part string) string { return strings.TrimSpace(in.Get(indexed(name, i) + "." + part)) }
		links = append(links, Link{sent("name"), sent("configuration")})
	}
	return withoutSpareLines(links)
}

// line is what a file holds for the line of a field that has this index.
type line struct {
	object.Field
	index int
}

// lines gives the sound lines of a field of rows or relations, and reports the others.
func (f *Form) lines(field *Field) (lines []line) {
	taken := map[string]bool{}
	add := func(index int, key string, value object.Value, twice string) {
		if taken[key] {
			f.report(place{field, index}, fmt.Sprintf(twice, key))
		} else {
			taken[key], lines = true, append(lines, line{object.Field{Key: key, Value: value}, index})
		}
	}
	for i, c := range field.Conditions {
		switch value, problem := c.value(); {
		case c.isBlank():
		case c.Column == "":
			f.report(place{field, i}, "this condition has no column. Name one, or remove the condition")
		case problem != "":
			f.report(place{field, i}, fmt.Sprintf("the condition on %.140q %s", c.Column, problem))
		default:
			add(i, c.Column, value, "another line tests %.140q too. List the values on one line, or edit the rows as YAML")
		}
	}
	for i, link := range field.Links {
		switch {
		case link.isBlank():
		case link.Name == "":
			f.report(place{field, i}, fmt.Sprintf("the relation that leads to %.140q has no name", link.Configuration))
		default:
			add(i, link.Name, object.Text(cmp.Or(link.Configuration, link.Name)), "another relation is called %.140q too")
		}
	}
	return lines
}

func mappingOf(lines []line) (mapping object.Mapping) {
	for _, line := range lines {
		mapping = append(mapping, line.Field)
	}
	return mapping
}
