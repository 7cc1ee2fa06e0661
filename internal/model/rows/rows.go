// Package rows holds the one type of a condition on rows, and all that can be
// asked of one. The gate, the printers and every tool use it, so they cannot
// take a condition to mean different things.
package rows

import (
	"iter"
	"slices"

	"github.com/squidgate/squidgate/internal/model/problem"
)

// Op is the kind of a [Condition].
type Op uint8

// The kinds. Any and All are groups of Items, and the others are tests of a
// Column. As in SQL, a null column passes no test but Null. Only a test can be
// negated, so a condition that cannot be judged is safe to take for false.
const (
	Any Op = iota
	All
	In
	NotIn
	Null
	NotNull
	Greater
	AtLeast
	Less
	AtMost
	// Overlaps holds if an array column shares an item with the values.
	Overlaps

	opCount
)

// Orders reports whether the kind is one of the four that compare by order.
func (op Op) Orders() bool { return op >= Greater && op <= AtMost }

// Condition is a group or a test. The zero Condition holds for no row.
//
// A test compares its column with one of Values, Claim and Lookup, except that
// Null and NotNull have none. In and Overlaps with none hold for no row.
type Condition struct {
	Op     Op
	Column string
	Values []Value
	// Claim names a claim of the caller. Issuer, if set, is the only issuer that
	// may supply it, and Type is the type that its values are given.
	Claim, Issuer string
	Type          ValueType
	// Lookup names one of the policy's lookups.
	Lookup string
	Items  []Condition
	At     problem.Position
}

// And holds if all items do. With none it holds for every row.
func And(items ...Condition) Condition { return Condition{Op: All, Items: items} }

// Or holds if an item does. With none it holds for no row.
func Or(items ...Condition) Condition { return Condition{Op: Any, Items: items} }

// IsGroup reports whether c has items in place of a column.
func (c Condition) IsGroup() bool { return c.Op == Any || c.Op == All }

// IsTrue reports whether c is the condition of a view that hides no row.
func (c Condition) IsTrue() bool { return c.Op == All && len(c.Items) == 0 }

// IsFalse reports whether c is the zero condition.
func (c Condition) IsFalse() bool { return c.Op == Any && len(c.Items) == 0 }

// IsBound reports whether a test needs no claim and no lookup.
func (c Condition) IsBound() bool { return c.Claim == "" && c.Lookup == "" }

// Conjuncts gives the parts of c that must all hold. They must not be changed.
func (c Condition) Conjuncts() []Condition {
	if c.Op == All {
		return c.Items
	}
	return []Condition{c}
}

// Tests lists the tests in c, at any depth. They must not be changed.
func (c Condition) Tests() iter.Seq[*Condition] {
	return func(yield func(*Condition) bool) { c.eachTest(yield) }
}

func (c *Condition) eachTest(yield func(*Condition) bool) bool {
	if !c.IsGroup() {
		return yield(c)
	}
	for i := range c.Items {
		if !c.Items[i].eachTest(yield) {
			return false
		}
	}
	return true
}

// Map returns c with each test replaced. It drops the items that no longer
// matter, and joins a group with one of its own kind above it.
func (c *Condition) Map(replace func(test *Condition) Condition) Condition {
	if !c.IsGroup() {
		return replace(c)
	}
	if len(c.Items) == 1 {
		return c.Items[0].Map(replace)
	}
	items := make([]Condition, 0, len(c.Items))
	for i := range c.Items {
		switch item := c.Items[i].Map(replace); {
		case item.Op == c.Op:
			items = append(items, item.Items...)
		case item.IsGroup() && len(item.Items) == 0:
			return item // false among conditions that all hold, or true among alternatives
		default:
			items = append(items, item)
		}
	}
	if len(items) == 1 {
		return items[0]
	}
	return Condition{Op: c.Op, Items: items, At: c.At}
}

// Bind returns c with values in the place of each claim and lookup. A test for
// which values gives nothing usable is false, even if it is negated.
func (c *Condition) Bind(values func(test *Condition) (_ []Value, usable bool)) Condition {
	return c.Map(func(test *Condition) Condition {
		if test.IsBound() {
			return *test
		}
		found, usable := values(test)
		if !usable || !test.Takes(found) {
			return Condition{}
		}
		return Condition{Op: test.Op, Column: test.Column, Values: found, At: test.At}
	})
}

// Takes reports whether a test can be made against these values. An order needs
// one value, and a negation of none would hold for every row.
func (c Condition) Takes(values []Value) bool {
	if c.Op.Orders() {
		return len(values) == 1
	}
	return len(values) > 0 || c.Op != NotIn
}

// Samples gives a condition of each kind, with values of its own. Whatever reads
// conditions has a test over them, which fails when a kind is added.
func Samples() []Condition {
	number, word := []Value{{Number, "5"}}, []Value{{String, "red"}}
	samples := []Condition{
		Or(Condition{Op: In, Column: "a", Values: word}, Condition{Op: In, Column: "b", Values: number}),
		And(Condition{Op: In, Column: "a", Values: word}, Condition{Op: In, Column: "b", Values: number}),
	}
	for op := In; op < opCount; op++ {
		test := Condition{Op: op, Column: "a", Values: slices.Concat(word, []Value{{String, "blue"}})}
		if op.Orders() {
			test.Values = number
		} else if op == Null || op == NotNull {
			test.Values = nil
		}
		samples = append(samples, test)
	}
	return samples
}
