package rows

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// provedBy makes a test. Its values are typed as JSON would, or are strings after a quote.
func provedBy(op Op, texts ...string) Condition {
	c := Condition{Op: op, Column: "a"}
	for _, text := range texts {
		c.Values = append(c.Values, sentAs(text).Value)
	}
	return c
}

func sentAs(text string) Written {
	switch {
	case text == "null":
		return Written{Form: NoValue}
	case text == "default":
		return Written{Form: Default}
	case text == "untouched":
		return Written{}
	case text == "{}":
		return Written{Form: Object}
	case text[0] == '[':
		return Written{Form: Array, Items: slices.Values([]Value{Guess("x"), Guess(text[1:])})}
	case text[0] == '"':
		return Written{Form: Plain, Value: Value{String, text[1:]}}
	}
	return Written{Form: Plain, Value: Guess(text)}
}

func TestWhatAWrittenValueProves(t *testing.T) {
	const sent = `null default untouched {} [5 [red red RED 5 "5 05 5.0 -5 -0 0 6 10 1e2 "1e2 true false 99999999999999999999`
	const numbers = "5 -5 0 6 10 99999999999999999999"
	cases := []struct {
		test    Condition
		provers string
	}{
		{provedBy(In, "red", "5"), `red 5 "5`},
		{provedBy(In, "1e2", "-0", `"true`), `"1e2 true`},
		{provedBy(In), ""},
		{provedBy(Null), "null"},
		{provedBy(NotNull), strings.TrimPrefix(sent, "null default untouched ")},
		{provedBy(Overlaps, "red", "5"), "[5 [red"},
		{provedBy(NotIn, "5", "0"), "-5 6 10 99999999999999999999"},
		{provedBy(NotIn, "true"), "false"},
		{provedBy(NotIn, "red"), ""},
		{provedBy(NotIn, `"5`), ""},
		{provedBy(NotIn, "5", "6.0"), ""},
		{provedBy(Greater, "5"), "6 10 99999999999999999999"},
		{provedBy(AtLeast, "-5"), numbers},
		{provedBy(Less, "-4"), "-5"},
		{provedBy(AtMost, "6"), "5 -5 0 6"},
		{provedBy(Less, "9.5"), ""},
		{provedBy(Less, "z"), ""},
		{provedBy(Less, "true"), ""},
	}
	covered := map[Op]bool{All: true, Any: true}
	for _, c := range cases {
		var prover Prover
		got := slices.DeleteFunc(strings.Fields(sent), func(text string) bool {
			return !prover.Proves(&c.test, func(string) Written { return sentAs(text) })
		})
		if covered[c.test.Op] = true; strings.Join(got, " ") != c.provers {
			t.Errorf("%v is proved by %v", c.test, got)
		}
	}
	for _, sample := range Samples() {
		if !covered[sample.Op] {
			t.Errorf("no case has %v", sample)
		}
	}
}

func TestALongListProvesTheSameOnceItIsSorted(t *testing.T) {
	test := Condition{Op: In, Column: "a"}
	for i := 200; i > 0; i -= 2 {
		test.Values = append(test.Values, Guess(fmt.Sprint(i)))
	}
	var prover Prover
	for i := 1; i <= 200; i++ {
		if got := prover.Proves(&test, func(string) Written { return sentAs(fmt.Sprint(i)) }); got != (i%2 == 0) {
			t.Errorf("%d: got %t", i, got)
		}
		for last, exact := range map[string]bool{"2": true, "2.0": false} {
			other := Condition{Op: NotIn, Column: "a", Values: append(slices.Clone(test.Values), Guess(last))}
			if got := prover.Proves(&other, func(string) Written { return sentAs(fmt.Sprint(i)) }); got != (exact && i%2 == 1) {
				t.Errorf("%d is not in a list with %s: got %t", i, last, got)
			}
		}
	}
}

// smallCondition is over the columns a and b, which hold null, 0, 1 or 2.
func smallCondition(r *rand.Rand, depth int) Condition {
	if depth > 0 && r.IntN(3) > 0 {
		return Condition{Op: Op(r.IntN(2)), Items: []Condition{smallCondition(r, depth-1), smallCondition(r, depth-1)}}
	}
	c := Condition{Op: In + Op(r.IntN(int(Overlaps-In))), Column: string(rune('a' + r.IntN(2)))}
	if c.Op != Null && c.Op != NotNull {
		c.Values = []Value{Guess(fmt.Sprint(r.IntN(3)))}
	}
	if c.Op <= NotIn && r.IntN(2) == 0 {
		c.Values = append(c.Values, Guess("1"))
	}
	return c
}

func TestRemaindersAndDroppedAlternativesSelectTheSameRows(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	cells := []string{"null", "0", "1", "2"}
	either := func(column, a, b string) string {
		if column == "a" {
			return a
		}
		return b
	}
	holds := func(c Condition, a, b string) bool {
		return c.Eval(func(column string) (Cell, bool) {
			text := either(column, a, b)
			return Cell{Null: text == "null", Values: []Value{Guess(text)}}, true
		}) == Yes
	}
	dropped := 0
	for range 500 {
		var prover Prover
		c := And(smallCondition(r, 2), smallCondition(r, 2), smallCondition(r, 0))
		c = c.Map(func(test *Condition) Condition { return *test })
		shorter := And(WithoutImplied(slices.Clone(c.Items))...)
		dropped += len(c.Items) - len(shorter.Items)
		for _, a := range cells {
			remainder := prover.Remainder(&c, func(column string) Written { return sentAs(either(column, a, "untouched")) })
			for _, b := range cells {
				proved := prover.Proves(&c, func(column string) Written { return sentAs(either(column, a, b)) })
				if want := holds(c, a, b); proved != want || holds(remainder, "null", b) != want || holds(shorter, a, b) != want {
					t.Fatalf("%v with a = %s and b = %s: proved %t, remainder %v, shorter %v", c, a, b, proved, remainder, shorter)
				}
			}
		}
	}
	if dropped < 50 {
		t.Errorf("only %d alternatives were dropped", dropped)
	}
}
