package base

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// maxExampleSteps bounds the search for the examples of one condition.
const maxExampleSteps = 500

// chosenValue is what a caller passes for an argument. It differs from every example claim.
const chosenValue = "any"

// example is the values of some columns, or of some named segments.
type example map[string]rows.Cell

// examples lists ways to fill in given that may satisfy c for a caller. They are only
// guesses, so each request that is made from one must be put to Decide.
func examples(c rows.Condition, given example, claims *policy.Claims) iter.Seq[example] {
	return func(yield func(example) bool) {
		steps := maxExampleSteps
		// satisfy extends row to meet the conditions that are left, and reports whether to go on.
		var satisfy func(left []rows.Condition, row example) bool
		satisfy = func(left []rows.Condition, row example) bool {
			if steps--; len(left) == 0 || steps < 0 {
				return yield(row) && steps >= 0
			}
			next, rest := left[0], left[1:]
			switch cell, set := row[next.Column]; {
			case next.Op == rows.All:
				return satisfy(slices.Concat(next.Items, rest), row)
			case next.Op == rows.Any:
				for _, item := range next.Items {
					if !satisfy(append([]rows.Condition{item}, rest...), row) {
						return false
					}
				}
			case set:
				return !mayPass(cell, next, claims) || satisfy(rest, row)
			default:
				for _, cell := range cellsFor(next, claims) {
					extended := example{next.Column: cell}
					maps.Copy(extended, row)
					if !satisfy(rest, extended) {
						return false
					}
				}
			}
			return true
		}
		satisfy([]rows.Condition{c}, given)
	}
}

// mayPass is false only where a cell surely fails a test for equality.
func mayPass(cell rows.Cell, test rows.Condition, claims *policy.Claims) bool {
	return test.Op != rows.In || test.Claim != "" && claims == EveryClaim ||
		!cell.Null && slices.ContainsFunc(valuesOf(test, claims), func(v rows.Value) bool { return v.Text == cell.Values[0].Text })
}

// cellsFor lists cells that should pass a test.
func cellsFor(test rows.Condition, claims *policy.Claims) (cells []rows.Cell) {
	if test.Op == rows.Null {
		return []rows.Cell{{Null: true}}
	}
	for _, value := range valuesOf(test, claims) {
		number, err := strconv.Atoi(value.Text)
		switch {
		case err != nil:
		case test.Op == rows.Greater, test.Op == rows.NotIn:
			value = rows.Guess(strconv.Itoa(number + 1))
		case test.Op == rows.Less:
			value = rows.Guess(strconv.Itoa(number - 1))
		}
		cell := rows.Cell{Values: []rows.Value{value}}
		if test.Op == rows.Overlaps { // a second item marks an array
			cell.Values = append(cell.Values, value)
		}
		cells = append(cells, cell)
	}
	return cells
}

// valuesOf gives what a test compares its column with, in a made-up request.
func valuesOf(test rows.Condition, claims *policy.Claims) (values []rows.Value) {
	switch {
	case test.Claim == "" && len(test.Values) == 0:
		return []rows.Value{rows.Guess(ExampleValue)}
	case test.Claim == "":
		return test.Values
	case claims == EveryClaim && cmp.Or(test.Type, rows.String) == rows.String:
		return []rows.Value{{Type: rows.String, Text: "{" + test.Claim + "}"}}
	case claims == EveryClaim:
		return []rows.Value{test.Type.Example()}
	}
	for _, text := range claims.Texts(test.Claim) {
		values = append(values, rows.Value{Type: cmp.Or(test.Type, rows.String), Text: text})
	}
	return values
}

// bodies lists JSON bodies for a write or a call under v that set column, if there is one.
// A request that needs none gets the empty one.
func bodies(v *View, method, column string, claims *policy.Claims) iter.Seq[string] {
	w := v.Write(method)
	if method != view.Insert && method != view.Update || !v.IsFunction() && (w == nil || !w.Checked) {
		return slices.Values([]string{""})
	}
	wanted := rows.And()
	if w != nil {
		// An insert must prove each condition that the gate does not fill in.
		for _, part := range w.Rows.Conjuncts() {
			if part.Column == column && column != "" || method == view.Insert && w.Fixes(part.Column) == nil {
				wanted.Items = append(wanted.Items, part)
			}
		}
		if column == "" && method == view.Update {
			column = columnToUpdate(w)
		}
	}
	if column != "" && w == nil {
		wanted.Items = append(wanted.Items, rows.Condition{Op: rows.In, Column: column, Values: []rows.Value{rows.Guess(chosenValue)}})
	} else if column != "" {
		wanted.Items = append(wanted.Items, rows.Condition{Op: rows.NotNull, Column: column})
	}
	return func(yield func(string) bool) {
		found := false
		for row := range examples(wanted, nil, claims) {
			found = true
			if !yield(row.json()) {
				return
			}
		}
		if !found {
			yield("{}") // so that Decide says what stands in the way
		}
	}
}

// columnToUpdate picks a writable column that no condition tests, if there is one.
func columnToUpdate(w *view.Write) string {
	for _, column := range append(slices.Clip(w.Columns), "any_column") {
		tested := slices.ContainsFunc(slices.Collect(w.Rows.Tests()), func(test *rows.Condition) bool { return test.Column == column })
		if w.Allows(column) && !tested {
			return column
		}
	}
	return ""
}

func (row example) json() string {
	var members []string
	for _, column := range slices.Sorted(maps.Keys(row)) {
		value, values := "null", row[column].Values
		if len(values) > 0 {
			value = values[0].Text
			if values[0].Type != rows.Number && values[0].Type != rows.Boolean {
				value = string(text.AppendJSON(nil, value))
			}
		}
		if len(values) > 1 {
			value = "[" + value + "]"
		}
		members = append(members, string(text.AppendJSON(nil, column))+":"+value)
	}
	return "{" + strings.Join(members, ",") + "}"
}

// Given has an example value for each claim and each lookup that a request needs.
type Given struct{ Claims, Lookups map[string]string }

// Add notes what conditions of a policy need.
func (g *Given) Add(m *Model, conditions []rows.Condition) {
	set := func(values *map[string]string, name, value string) {
		if *values == nil {
			*values = map[string]string{}
		}
		(*values)[name] = value
	}
	for _, test := range m.TestsOf(conditions...) {
		if test.Lookup != "" {
			set(&g.Lookups, test.Lookup, ExampleValue)
		}
		if test.Claim != "" && (test.Type != "" || g.Claims[test.Claim] == "") {
			set(&g.Claims, test.Claim, cmp.Or(test.Type, rows.String).Example().Text)
		}
		if test.Issuer != "" {
			set(&g.Claims, "iss", test.Issuer)
		}
	}
}

// RealClaims gives real claims in the place of a caller's stand-ins. It keeps in g only
// those that the caller's account, if it has one, does not settle.
func (g *Given) RealClaims(account *policy.Account, own *policy.Claims) *policy.Claims {
	if own != EveryClaim {
		g.Claims = nil
		return own
	}
	var all []claims.Match
	if account != nil {
		for _, match := range append([]policy.ClaimMatch{{Claim: "iss", Value: account.Issuer}}, account.Claims...) {
			all = append(all, claims.Match(match))
			delete(g.Claims, match.Claim)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(g.Claims)) {
		all = append(all, claims.Match{Claim: name, Value: g.Claims[name]})
	}
	return policy.NewClaims(claims.Given("", all))
}
