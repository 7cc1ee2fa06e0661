package postgrest_test

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

func equals(column string, texts ...string) rows.Condition {
	c := rows.Condition{Op: rows.In, Column: column}
	if len(texts) == 0 {
		c.Op = rows.Null
	}
	for _, text := range texts {
		c.Values = append(c.Values, query.Value{Type: query.String, Text: text})
	}
	return c
}

func TestAConditionStaysAValueOnItsOwnColumn(t *testing.T) {
	for want, c := range map[string]rows.Condition{
		"a=is.null":                   equals("a"),
		`a=eq."x",y)`:                 equals("a", `"x",y)`),
		`a=in.(x,"y,z","\"","\\","")`: equals("a", "x", "y,z", `"`, `\`, ""),
		`"limit"=eq.1`:                equals("limit", "1"),
		`"columns"=eq.1`:              equals("columns", "1"),
		`"a.b->c"=eq.1`:               equals("a.b->c", "1"),
	} {
		if got, err := reprint(t, query.Input{}, map[string]rows.Condition{"": c}); got != want || err != nil {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestEveryKindOfConditionIsPrintedAndRecognized(t *testing.T) {
	want := []string{
		"or(a.eq.red,b.eq.5)", "and(a.eq.red,b.eq.5)", "a.in.(red,blue)", "a.not.in.(red,blue)", "a.is.null", "a.not.is.null",
		"a.gt.5", "a.gte.5", "a.lt.5", "a.lte.5", `a.ov."{\"red\",\"blue\"}"`,
		"a.in.()", `a.ov."{}"`, `a.neq.""`, `"or".eq."x),y"`,
	}
	samples := append(rows.Samples(), rows.Condition{Op: rows.In, Column: "a"}, rows.Condition{Op: rows.Overlaps, Column: "a"},
		rows.Condition{Op: rows.NotIn, Column: "a", Values: equals("", "").Values}, equals("or", "x),y"))
	for i, sample := range samples {
		if got, err := reprint(t, query.Input{}, map[string]rows.Condition{"": rows.Or(sample)}); got != "or=("+want[i]+")" || err != nil {
			t.Errorf("%v: got %s, %v", sample, got, err)
		}
		printed, _ := reprint(t, query.Input{}, map[string]rows.Condition{"": sample})
		tree, err := parse(t, query.Input{Query: printed})
		for j, other := range samples {
			if err != nil || dialect.States(&tree.Root.Filters[0], other) != (i == j) {
				t.Errorf("%s is wrongly taken, or not taken, for %v, with the error %v", printed, other, err)
			}
		}
	}
}

func TestAConditionThatCouldMeanSomethingElseIsRefused(t *testing.T) {
	notNull := rows.Condition{Op: rows.NotNull, Column: "gone"}
	for _, c := range []struct {
		text      string
		condition rows.Condition
	}{
		{"select=users(a)", rows.Condition{}},
		{"select=users(a)", rows.Condition{Op: rows.NotIn, Column: "a"}},
		{"select=users(a)", rows.Or(equals("a"), rows.Condition{Op: rows.In, Column: "a", Lookup: "unbound"})},
		{"select=users(gone:groups(a))", notNull},
		{"select=users(gone:groups(a))", rows.Or(equals("a", "x"), rows.And(notNull, equals("b")))},
		{"select=not:users(a)", rows.Or(equals("a"), equals("b"))},
	} {
		_, err := reprint(t, query.Input{Query: c.text}, map[string]rows.Condition{"users": c.condition})
		expectFault(t, c.text+" with "+c.condition.String(), err, query.Unenforceable)
	}
}

func TestAConditionBindsToItsOwnEmbedOrIsRefused(t *testing.T) {
	conditions := map[string]rows.Condition{"users": equals("t", "x"), "ips.users": equals("gone")}
	for text, added := range map[string]string{
		"select=users(a)":                 "&users.t=eq.x",
		"select=...users!inner(a)":        "&users.t=eq.x",
		"select=a:users(a),b:users(a)":    "&a.t=eq.x&b.t=eq.x",
		`select="order":users(a)`:         `&"order".t=eq.x`,
		"select=i:ips(u:users(a)),ips2()": "&i.u.gone=is.null",

		"select=a:users(a),users(a)":        "",
		"select=users(a),a:users(a)":        "",
		"select=users(a),...users(a)":       "",
		"select=users:ips(a),users(a)":      "",
		"select=ips:users(a),x:ips(a)":      "",
		"select=a:ips(a),ips(users(a))":     "",
		"select=ips(users(gone:groups(a)))": "",
	} {
		got, err := reprint(t, query.Input{Query: text}, conditions)
		if added == "" {
			expectFault(t, text, err, query.Unenforceable)
		} else if got != text+added || err != nil {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
}

func TestOnlyTheSameFilterStatesACondition(t *testing.T) {
	for text, want := range map[string]bool{
		"a=in.(x,y)": true, `a=in.("x",y)`: true,
		"a=in.(x)": false, "a=in.(x,y,z)": false, "b=in.(x,y)": false, "a=not.in.(x,y)": false, "a->b=in.(x,y)": false, "or=(a.in.(x,y))": false, "a=eq.x": false,
	} {
		tree, err := parse(t, query.Input{Query: text})
		if err != nil || dialect.States(&tree.Root.Filters[0], equals("a", "x", "y")) != want {
			t.Errorf("%s: want %t, with the error %v", text, want, err)
		}
	}
	if tree, err := parse(t, query.Input{Query: "select=a:users()&a=is.null"}); err != nil || dialect.States(&tree.Root.Filters[0], equals("a")) {
		t.Errorf("the test of an embed is taken for a condition on a column, with the error %v", err)
	}
}

// FuzzPrint holds the printer to the parser: what is printed parses, prints the
// same again, and has each condition as a filter of its own hop.
func FuzzPrint(f *testing.F) {
	for _, text := range ordinaryReads {
		f.Add(typed.Replace(text), "tenant", `a,"b`)
	}
	f.Add("select=a:users(b),users(c)&users.c=eq.1", "limit", "")
	f.Fuzz(func(t *testing.T, text, column, value string) {
		tree, err := parse(t, query.Input{Query: text, Method: "POST"})
		if err != nil {
			return
		}
		var conditions []rows.Condition
		if c := equals(column, value, column); column != "" && len(column) <= 128 && c.Values[0].Valid() && c.Values[1].Valid() {
			conditions = []rows.Condition{c, equals(column, value), equals(column), rows.Or(c, equals(column, value), rows.Condition{Op: rows.Overlaps, Column: column, Values: c.Values})}
		}
		for _, n := range tree.Nodes() {
			n.View.Conditions = append(n.View.Conditions, conditions...)
		}
		printed, err := tree.Print(dialect)
		if err != nil {
			return
		}
		again, err := parse(t, query.Input{Query: strings.TrimPrefix(printed, "?"), Method: "POST"})
		if err != nil {
			t.Fatalf("%s does not parse: %v", printed, err)
		}
		if twice, err := again.Print(dialect); twice != printed || len(again.Nodes()) != len(tree.Nodes()) {
			t.Fatalf("%s is printed again as %s, %v", printed, twice, err)
		}
		for _, n := range again.Nodes() {
			for i, c := range conditions {
				if at := len(n.Filters) - len(conditions) + i; at < 0 || !dialect.States(&n.Filters[at], c) {
					t.Fatalf("%s lacks %v at hop %d", printed, c, n.Index)
				}
			}
		}
	})
}
