package rows

import (
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/internal/testkit/proptest"
)

func TestMain(m *testing.M) { proptest.Main(m, 1000) }

func test(column string, op Op, texts ...string) Condition {
	c := Condition{Op: op, Column: column}
	for _, text := range texts {
		c.Values = append(c.Values, Guess(text))
	}
	return c
}

func TestEveryKindIsDescribedComparedAndSampled(t *testing.T) {
	want := []string{
		`a = "red" or b = 5`, `a = "red" and b = 5`, `a in ("red", "blue")`, `a not in ("red", "blue")`, "a is null", "a is not null",
		"a > 5", "a >= 5", "a < 5", "a <= 5", `a overlaps ("red", "blue")`,
	}
	samples := Samples()
	if len(samples) != int(opCount) || len(want) != len(samples) {
		t.Fatalf("%d kinds, %d samples and %d descriptions", opCount, len(samples), len(want))
	}
	for i, sample := range samples {
		if sample.Op != Op(i) || sample.String() != want[i] {
			t.Errorf("kind %d: %d %s", i, sample.Op, sample)
		}
		if sample.Implies(sample.Canonical()) != Yes || And().Implies(sample) != No || sample.Implies(Or()) != No {
			t.Errorf("%s is not its own meaning", sample)
		}
	}
}

func TestImplies(t *testing.T) {
	claim := func(op Op, issuer string) Condition {
		return Condition{Op: op, Column: "a", Claim: "c", Issuer: issuer}
	}
	lookup := func(name string) Condition { return Condition{Op: In, Column: "a", Lookup: name} }
	overlaps := func(texts ...string) Condition { return test("a", Overlaps, texts...) }
	for _, c := range []struct {
		given, goal Condition
		want        Answer
	}{
		{test("n", Less, "1000"), test("n", Less, "5"), No},
		{test("n", Less, "5"), test("n", Less, "1000"), Yes},
		{test("n", Less, "2024-01-01"), test("n", AtMost, "2025-01-01"), Yes},
		{test("n", Less, "a"), test("n", Less, "b"), Unknown},
		{test("n", Less, "1e2"), test("n", Less, "1e3"), Unknown},
		{test("a", In, "published"), test("a", NotIn, "draft"), Yes},
		{test("a", In, "ADMIN"), test("a", NotIn, "admin"), Unknown},
		{test("a", In, "root "), test("a", NotIn, "root"), Unknown},
		{test("a", In, "é"), test("a", NotIn, "e"), Unknown},
		{test("a", In, "01"), test("a", NotIn, "1"), Unknown},
		{test("a", In, "yes"), test("a", NotIn, "true"), Unknown},
		{test("a", In, "1.0"), test("a", In, "1"), Unknown},
		{test("a", In, "1"), Condition{Op: In, Column: "a", Values: []Value{{String, "1"}}}, Unknown},
		{test("a", In, "1"), Condition{Op: In, Column: "a", Values: []Value{{String, "1"}}}.Untyped(), Yes},
		{test("a", Null), test("a", NotIn, "1"), No},
		{claim(In, "x"), claim(In, ""), Yes},
		{claim(In, ""), claim(In, "x"), No},
		{claim(Greater, ""), claim(AtLeast, ""), Yes},
		{test("a", NotNull), Or(claim(In, ""), claim(NotIn, "")), Unknown}, // not for a caller who lacks the claim
		{lookup("mine"), Or(lookup("mine"), test("b", Null)), Yes},
		{lookup("mine"), lookup("ours"), Unknown},
		{overlaps("x"), overlaps("x", "y"), Yes},
		{overlaps("x", "y"), overlaps("x"), No},
		{overlaps("x", "y"), Or(overlaps("x"), overlaps("y")), Yes},
	} {
		if got := c.given.Implies(c.goal); got != c.want {
			t.Errorf("%s implies %s: got %d, want %d", c.given, c.goal, got, c.want)
		}
	}
}

func TestASearchThatIsTooLargeIsUnknown(t *testing.T) {
	var given, goal []Condition
	for i := range 40 {
		column := strconv.Itoa(i)
		given = append(given, Or(test(column, In, "1"), test(column, In, "2")))
		goal = append(goal, And(test(column, Null), test("x", Null)))
	}
	given = append(given, Or(test("z", In, "1"), test("z", In, "2")))
	if got := And(given...).Implies(Or(append(goal, test("z", NotNull), test("z", Null))...)); got != Yes {
		t.Errorf("what follows at once is %d", got)
	}
	if got := And(given...).Implies(Or(append(goal, test("z", In, "1", "2"))...)); got == No {
		t.Errorf("got %d", got)
	}
}

func TestWhatACallerLacksIsFalseUnderNotToo(t *testing.T) {
	two := []Value{{Number, "1"}, {Number, "2"}}
	for _, c := range []struct {
		op     Op
		values []Value
		usable bool
	}{{In, two, false}, {NotIn, two, false}, {NotIn, nil, true}, {Less, two, true}, {Less, nil, true}} {
		unbound := And(test("b", Null), Condition{Op: c.op, Column: "a", Claim: "c"})
		if got := unbound.Bind(func(*Condition) ([]Value, bool) { return c.values, c.usable }); !got.IsFalse() {
			t.Errorf("%s with %v: got %s", unbound, c.values, got)
		}
	}
}

func drawCondition(t *rapid.T, depth int, claims bool) Condition {
	op := Op(rapid.IntRange(0, int(AtMost)).Draw(t, "op"))
	if depth > 0 && rapid.Bool().Draw(t, "group") {
		c := Condition{Op: op % 2}
		for range rapid.IntRange(1, 3).Draw(t, "items") {
			c.Items = append(c.Items, drawCondition(t, depth-1, claims))
		}
		return c
	}
	c := Condition{Op: max(op, In), Column: rapid.SampledFrom([]string{"a", "b"}).Draw(t, "column")}
	switch {
	case c.Op == Null || c.Op == NotNull:
	case claims && rapid.Bool().Draw(t, "claim"):
		c.Claim = "c"
	default:
		for len(c.Values) == 0 || !c.Op.Orders() && len(c.Values) < 3 && rapid.Bool().Draw(t, "more") {
			c.Values = append(c.Values, Guess(rapid.SampledFrom([]string{"2", "4", "6"}).Draw(t, "value")))
		}
	}
	return c
}

// holds is SQL's meaning on whole numbers, where 0 stands for null.
func holds(c Condition, row map[string]int, claim []int) bool {
	cell, values := row[c.Column], claim
	if c.Claim == "" {
		values = nil
		for _, value := range c.Values {
			number, _ := strconv.Atoi(value.Text)
			values = append(values, number)
		}
	}
	switch {
	case c.IsGroup():
		return slices.ContainsFunc(c.Items, func(item Condition) bool { return holds(item, row, claim) == (c.Op == Any) }) == (c.Op == Any)
	case c.Op == Null || c.Op == NotNull:
		return (cell == 0) == (c.Op == Null)
	case cell == 0 || len(values) == 0:
		return false
	case c.Op == In || c.Op == NotIn:
		return slices.Contains(values, cell) == (c.Op == In)
	}
	return len(values) == 1 && map[Op]bool{Greater: cell > values[0], AtLeast: cell >= values[0], Less: cell < values[0], AtMost: cell <= values[0]}[c.Op]
}

// The rows have a value below, at, between and above the literals, so they show every difference.
func eachRow(visit func(row map[string]int)) {
	for i := range 64 {
		visit(map[string]int{"a": i / 8, "b": i % 8})
	}
}

func TestImpliesIsExactForFixedValuesAndSafeForClaims(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		claims := rapid.Bool().Draw(t, "claims")
		given, goal := drawCondition(t, 2, claims), drawCondition(t, 2, claims)
		follows := true
		for _, claim := range [][]int{nil, {3}, {4}, {2, 5}} {
			eachRow(func(row map[string]int) { follows = follows && (!holds(given, row, claim) || holds(goal, row, claim)) })
		}
		if got := given.Implies(goal); got == Yes && !follows || !claims && got != answer(follows) {
			t.Fatalf("%s implies %s: got %d, and the rows say %v", given, goal, got, follows)
		}
	})
}

func TestBindEvalAndCanonicalKeepTheMeaning(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, claim := drawCondition(t, 2, true), rapid.SliceOfN(rapid.IntRange(1, 7), 0, 2).Draw(t, "claim")
		canonical := c.Canonical()
		bound := canonical.Bind(func(*Condition) (values []Value, _ bool) {
			for _, number := range claim {
				values = append(values, Guess(strconv.Itoa(number)))
			}
			return values, values != nil
		})
		eachRow(func(row map[string]int) {
			got := bound.Eval(func(column string) (Cell, bool) {
				return Cell{Null: row[column] == 0, Values: []Value{Guess(strconv.Itoa(row[column]))}}, true
			})
			if got != answer(holds(c, row, claim)) {
				t.Fatalf("%s, bound as %s, on %v: got %d", c, bound, row, got)
			}
		})
		slices.Reverse(c.Items)
		slices.Reverse(c.Values)
		if again := c.Canonical().Canonical(); !again.Equal(canonical) {
			t.Fatalf("%s is also %s", canonical, again)
		}
	})
}

func TestEvalIsUnknownWithoutTheColumnOrTheClaim(t *testing.T) {
	row := func(column string) (Cell, bool) { return Cell{Values: []Value{{Number, "1"}}}, column == "a" }
	for _, c := range []Condition{test("b", NotNull), {Op: NotIn, Column: "a", Claim: "c"}} {
		if got := c.Eval(row); got != Unknown {
			t.Errorf("%s: got %d", c, got)
		}
	}
}
