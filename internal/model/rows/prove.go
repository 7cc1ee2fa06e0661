package rows

import (
	"cmp"
	"iter"
	"slices"
	"strings"
)

// A proof is about the row as the database will store it, and the gate knows no
// column's type. So it counts only what holds whatever the type is, provided that
// the policy's own values fit it. A test that is not proved is false.

// Form says how much is known of a [Written].
type Form uint8

// The forms.
const (
	// Untouched is a column that the write does not name.
	Untouched Form = iota
	// Default is a column that takes its default, which is unknown.
	Default
	// NoValue is null.
	NoValue
	// Plain is a string, a number or a boolean.
	Plain
	// Array is a list, and Object any other document.
	Array
	Object
)

// Written is what a write puts into one column.
type Written struct {
	Form Form
	// Value is set for Plain.
	Value Value
	// Items lists the plain items of an Array.
	Items iter.Seq[Value]
}

// Prover judges written rows by bound conditions. Its zero value is ready, and one
// should serve all rows of a write, since it learns the long lists.
type Prover struct {
	searches int
	lists    map[*Value]*longList
}

// longList is what a prover has learnt of the values of a test.
type longList struct {
	sorted []string
	exact  bool
}

// Proves reports whether a row is sure to satisfy c. An Untouched column proves nothing.
func (p *Prover) Proves(c *Condition, row func(column string) Written) bool {
	if !c.IsGroup() {
		return p.provesTest(c, row(c.Column))
	}
	for i := range c.Items {
		if p.Proves(&c.Items[i], row) != (c.Op == All) {
			return c.Op == Any
		}
	}
	return c.Op == All
}

// Remainder gives what the Untouched columns of a row must satisfy for c to hold
// once the others are written.
func (p *Prover) Remainder(c *Condition, row func(column string) Written) Condition {
	return c.Map(func(test *Condition) Condition {
		switch written := row(test.Column); {
		case written.Form == Untouched:
			return *test
		case p.provesTest(test, written):
			return And()
		}
		return Or()
	})
}

func (p *Prover) provesTest(test *Condition, w Written) bool {
	switch {
	case test.Op == Null:
		return w.Form == NoValue
	case test.Op == NotNull:
		return w.Form > NoValue
	case test.Op == Overlaps && w.Form == Array:
		var shared bool
		*p, shared = p.overlaps(w.Items, test.Values)
		return shared
	case w.Form != Plain || test.Op == Overlaps:
		return false
	case test.Op == In:
		return p.among(w.Value, test.Values)
	case !p.canCompare(test) || !Comparable(test, w.Value):
		return false
	case test.Op == NotIn:
		return !p.among(w.Value, test.Values)
	}
	order := compareIntegers(w.Value.Text, test.Values[0].Text)
	return order > 0 && test.Op <= AtLeast || order < 0 && test.Op >= Less || order == 0 && (test.Op == AtLeast || test.Op == AtMost)
}

// overlaps works on a copy of the prover, so that only a write with an array moves one to the heap.
func (p Prover) overlaps(items iter.Seq[Value], values []Value) (Prover, bool) {
	for item := range items {
		if p.among(item, values) {
			return p, true
		}
	}
	return p, false
}

// CanProve reports whether any value that is written could prove a bound test. That
// two values differ, or how they are ordered, is sure only for whole numbers and
// booleans: a column may ignore case, cut blanks off, or round.
func CanProve(test *Condition) bool {
	return test.Op != NotIn && !test.Op.Orders() || areStoredExactly(test.Values) && (test.Op == NotIn || test.Values[0].Type == Number)
}

// Comparable reports whether a value is in the form that a test needs, given that it passes [CanProve].
func Comparable(test *Condition, v Value) bool {
	return test.Op != NotIn && !test.Op.Orders() || v.Type == test.Values[0].Type && isStoredExactly(v)
}

// Obstacle gives a test that keeps every new row from proving c, or nil. sets says which
// columns an insert can give a value.
func Obstacle(c *Condition, sets func(column string) bool) (first *Condition) {
	if !c.IsGroup() && (!sets(c.Column) || c.IsBound() && !CanProve(c)) {
		return c
	}
	for i := range c.Items {
		test := Obstacle(&c.Items[i], sets)
		if (test != nil) == (c.Op == All) {
			return test
		}
		first = cmp.Or(first, test)
	}
	return first
}

func (p *Prover) canCompare(test *Condition) bool {
	if list := p.learn(test.Values); list != nil {
		return list.exact
	}
	return CanProve(test)
}

func areStoredExactly(values []Value) bool {
	return len(values) > 0 && !slices.ContainsFunc(values, func(v Value) bool { return v.Type != values[0].Type || !isStoredExactly(v) })
}

func isStoredExactly(v Value) bool {
	return v.Type == Boolean || v.Type == Number && !strings.Contains(v.Text, ".") && KeepsItsText(v)
}

// KeepsItsText reports whether a value that is sent as JSON reaches a column with the
// same text. PostgreSQL may write 1e2 out as 100, and -0 as 0.
func KeepsItsText(v Value) bool {
	return v.Type != Number || !strings.ContainsAny(v.Text, "eE") && (v.Text[0] != '-' || strings.Trim(v.Text, "-0.") != "")
}

// compareIntegers takes whole numbers as JSON writes them, of any size.
func compareIntegers(a, b string) int {
	if a[0] == '-' && b[0] == '-' {
		return compareIntegers(b[1:], a[1:])
	}
	if a[0] == '-' || b[0] == '-' {
		return cmp.Compare(a[0], b[0]) // a minus sorts before every digit
	}
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

// among reports whether v has the text of one of the values.
func (p *Prover) among(v Value, values []Value) bool {
	if !KeepsItsText(v) {
		return false
	}
	if list := p.learn(values); list != nil {
		_, found := slices.BinarySearch(list.sorted, v.Text)
		return found
	}
	return slices.ContainsFunc(values, func(other Value) bool { return other.Text == v.Text })
}

// learn gives nil until a list and the write have both shown themselves to be long.
func (p *Prover) learn(values []Value) *longList {
	const few = 16
	if p.searches++; len(values) <= few || p.searches <= few {
		return nil
	}
	list := p.lists[&values[0]]
	if list == nil || len(list.sorted) != len(values) {
		list = &longList{make([]string, len(values)), areStoredExactly(values)}
		for i := range values {
			list.sorted[i] = values[i].Text
		}
		if slices.Sort(list.sorted); p.lists == nil {
			p.lists = map[*Value]*longList{}
		}
		p.lists[&values[0]] = list
	}
	return list
}

// WithoutImplied drops from bound conditions, which all hold, each one that the others
// already make true. It changes the slice.
//
// It runs for each write and decides what the backend gets. So unlike [Condition.Implies]
// it does not search, and assumes nothing of a column.
func WithoutImplied(all []Condition) []Condition {
	for i := 0; i < len(all); i++ {
		if follows(&all[i], all[:i], all[i+1:]) {
			all, i = slices.Delete(all, i, i+1), i-1
		}
	}
	return all
}

// follows reports whether goal plainly holds where the conditions in both lists do.
func follows(goal *Condition, first, second []Condition) bool {
	for i := range goal.Items {
		if follows(&goal.Items[i], first, second) != (goal.Op == All) {
			return goal.Op == Any
		}
	}
	gives := func(given Condition) bool { return entails(&given, goal) }
	return goal.Op == All || slices.ContainsFunc(first, gives) || slices.ContainsFunc(second, gives)
}

// entails compares a test with a test, and alternatives with alternatives.
func entails(given, goal *Condition) bool {
	switch {
	case given.Op == Any && goal.Op == Any:
		return !slices.ContainsFunc(given.Items, func(item Condition) bool {
			return !slices.ContainsFunc(goal.Items, func(wanted Condition) bool { return follows(&wanted, item.Conjuncts(), nil) })
		})
	case given.IsGroup() || goal.IsGroup() || given.Column != goal.Column:
		return false
	case goal.Op == NotNull:
		return given.Op != Null
	case given.Op != goal.Op:
		return false
	case slices.EqualFunc(given.Values, goal.Values, sameText):
		return true
	}
	return (goal.Op == In || goal.Op == Overlaps) && !slices.ContainsFunc(given.Values, func(v Value) bool {
		return !slices.ContainsFunc(goal.Values, func(other Value) bool { return sameText(v, other) })
	})
}
