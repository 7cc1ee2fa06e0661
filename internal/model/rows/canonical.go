package rows

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// Canonical returns c in a form that does not depend on the order of its items
// and values, on repeats, or on where it was written.
func (c Condition) Canonical() Condition {
	flat := c.Map(func(test *Condition) Condition {
		if test.IsBound() && len(test.Values) == 0 && (test.Op == In || test.Op == Overlaps) {
			return Condition{}
		}
		values := slices.Compact(slices.SortedFunc(slices.Values(test.Values), compareValues))
		return Condition{Op: test.Op, Column: test.Column, Values: values, Claim: test.Claim, Issuer: test.Issuer, Type: test.Type, Lookup: test.Lookup}
	})
	return flat.sorted()
}

// sorted orders the groups of a condition that Map has just made.
func (c Condition) sorted() Condition {
	if !c.IsGroup() {
		return c
	}
	var items []Condition
	for _, item := range c.Items {
		if item = item.sorted(); item.Op == c.Op {
			items = append(items, item.Items...)
		} else {
			items = append(items, item)
		}
	}
	slices.SortFunc(items, compare)
	if items = slices.CompactFunc(items, Condition.Equal); len(items) == 1 {
		return items[0]
	}
	return Condition{Op: c.Op, Items: items}
}

// Equal reports whether two conditions are written alike, wherever they stand.
func (c Condition) Equal(other Condition) bool { return compare(c, other) == 0 }

func compare(a, b Condition) int {
	return cmp.Or(
		cmp.Compare(a.Column, b.Column), cmp.Compare(a.Op, b.Op), slices.CompareFunc(a.Values, b.Values, compareValues),
		cmp.Compare(a.Claim, b.Claim), cmp.Compare(a.Issuer, b.Issuer), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Lookup, b.Lookup),
		slices.CompareFunc(a.Items, b.Items, compare),
	)
}

func compareValues(a, b Value) int {
	return cmp.Or(cmp.Compare(a.Text, b.Text), cmp.Compare(a.Type, b.Type))
}

// Untyped returns c as a dialect without typed literals means it, in which 1 and
// "1" are the same value. An order keeps its type, which says how the column sorts.
func (c Condition) Untyped() Condition {
	return c.Map(func(test *Condition) Condition {
		untyped := *test
		if !test.Op.Orders() {
			untyped.Values = slices.Clone(test.Values)
			for i, value := range untyped.Values {
				untyped.Values[i] = Guess(value.Text)
			}
		}
		return untyped
	})
}

// signs are the words for each test: against one value, and against several.
var signs = [opCount][2]string{
	In: {"=", "in"}, NotIn: {"!=", "not in"}, Null: {"is null"}, NotNull: {"is not null"},
	Greater: {">"}, AtLeast: {">="}, Less: {"<"}, AtMost: {"<="}, Overlaps: {"overlaps", "overlaps"},
}

// String describes c to people, as in: org in lookup my_orgs and (author = claim sub or shared = true).
func (c Condition) String() string {
	switch {
	case c.IsTrue():
		return "all rows"
	case c.IsFalse():
		return "no rows"
	case !c.IsGroup():
		return c.Column + " " + c.describeTest()
	}
	words := make([]string, len(c.Items))
	for i, item := range c.Items {
		if words[i] = item.String(); len(item.Items) > 1 && len(c.Items) > 1 {
			words[i] = "(" + words[i] + ")"
		}
	}
	if c.Op == Any {
		return strings.Join(words, " or ")
	}
	return strings.Join(words, " and ")
}

func (c Condition) describeTest() string {
	one, several := signs[c.Op][0], signs[c.Op][1]
	switch {
	case c.Op == Null || c.Op == NotNull:
		return one
	case c.Lookup != "":
		return several + " lookup " + c.Lookup
	case c.Claim != "":
		text := one + " claim " + c.Claim
		if c.Type != "" {
			text += " as " + string(c.Type)
		}
		if c.Issuer != "" {
			text += " from " + c.Issuer
		}
		return text
	case len(c.Values) == 1 && c.Op != Overlaps:
		return one + " " + c.Values[0].describe()
	}
	words := make([]string, len(c.Values))
	for i, value := range c.Values {
		words[i] = value.describe()
	}
	return several + " (" + strings.Join(words, ", ") + ")"
}

func (v Value) describe() string {
	if v.Type == String {
		return strconv.Quote(v.Text)
	}
	return v.Text
}
