package rows

import (
	"math/big"
	"slices"
	"strings"
	"time"
	"unicode"
)

// Answer is the result of a question that the gate cannot always settle, since it
// does not know the types and collations of columns.
type Answer uint8

// The answers, from false to true.
const (
	No Answer = iota
	Unknown
	Yes
)

func answer(holds bool) Answer {
	if holds {
		return Yes
	}
	return No
}

func (a Answer) not() Answer { return Yes - a }

// Cell is what a row holds in one column: null, one value, or an array's items.
type Cell struct {
	Null   bool
	Values []Value
}

// Eval reports whether a row satisfies c. A test is Unknown if it is not bound,
// or if the row does not give its column. Values with the same text are equal.
func (c Condition) Eval(row func(column string) (_ Cell, known bool)) Answer {
	if c.IsGroup() {
		result := answer(c.Op == All)
		for _, item := range c.Items {
			if c.Op == All {
				result = min(result, item.Eval(row))
			} else {
				result = max(result, item.Eval(row))
			}
		}
		return result
	}
	cell, known := row(c.Column)
	switch {
	case !known:
		return Unknown
	case cell.Null || c.Op == Null || c.Op == NotNull:
		return answer(cell.Null == (c.Op == Null))
	case !c.IsBound() || c.Op != Overlaps && len(cell.Values) != 1:
		return Unknown
	}
	result := No
	for _, value := range cell.Values {
		result = max(result, passes(value, c.Op, c.Values, sameText))
	}
	return result
}

// passes judges one value, which is not null, by a test against values.
func passes(v Value, op Op, values []Value, same func(a, b Value) bool) Answer {
	if op.Orders() {
		order, known := orderOf(v, values[0])
		if !known && !same(v, values[0]) {
			return Unknown
		}
		return answer(order > 0 && op <= AtLeast || order < 0 && op >= Less || order == 0 && (op == AtLeast || op == AtMost))
	}
	among := No
	for _, other := range values {
		if same(v, other) {
			among = Yes
			break
		}
		if !differ(v, other) {
			among = Unknown
		}
	}
	if op == NotIn {
		return among.not()
	}
	return among
}

func sameText(a, b Value) bool { return a.Text == b.Text }

// orderOf compares two numbers, two dates or two times. The order of anything
// else depends on the column.
func orderOf(a, b Value) (order int, known bool) {
	if a.Type == Number && b.Type == Number {
		first, second := exactly(a.Text), exactly(b.Text)
		if first == nil || second == nil {
			return 0, false
		}
		return first.Cmp(second), true
	}
	if (Value{Date, a.Text}).Valid() && (Value{Date, b.Text}).Valid() {
		return strings.Compare(a.Text, b.Text), true
	}
	first, err := time.Parse(time.RFC3339Nano, a.Text)
	second, otherErr := time.Parse(time.RFC3339Nano, b.Text)
	if err != nil || otherErr != nil || a.Type != DateTime && b.Type != DateTime {
		return 0, false
	}
	return first.Compare(second), true
}

// exactly reads a number, unless an exponent could make that costly.
func exactly(text string) *big.Rat {
	if strings.ContainsAny(text, "eE") {
		return nil
	}
	number, _ := new(big.Rat).SetString(text)
	return number
}

// synonyms are words that PostgreSQL reads as the same boolean or number as another word.
var synonyms = strings.Fields("t tr tru true y ye yes on f fa fal fals false n no of off inf infinity")

// differ reports whether no column could take a and b for the same value. A column
// may ignore case, accents, spaces and punctuation, and read 01 as 1.
func differ(a, b Value) bool {
	if order, known := orderOf(a, b); known {
		return order != 0
	}
	if a.Type == b.Type && (a.Type == Boolean || a.Type == GUID) {
		return !strings.EqualFold(a.Text, b.Text)
	}
	first, second := plainWord(a.Text), plainWord(b.Text)
	return first != "" && second != "" && first != second && (!slices.Contains(synonyms, first) || !slices.Contains(synonyms, second))
}

// plainWord gives the letters and digits of ASCII text that starts with a letter, or "".
func plainWord(text string) string {
	if text == "" || !unicode.IsLetter(rune(text[0])) || strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		return ""
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}
