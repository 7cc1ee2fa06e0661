package base

import (
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
)

// RowCondition is one condition of a view. The column equals one of Values, or
// the caller's Claim. With neither, it is null. A condition of any other kind has
// nothing but an Expression.
type RowCondition struct {
	Column string `json:"column"`
	// Values are literals: a string has quotes, and a number or boolean has none.
	Values []string `json:"values,omitempty"`
	Claim  string   `json:"claim,omitempty"`
	Issuer string   `json:"issuer,omitempty"`
	Type   string   `json:"type,omitempty"`
	// Expression is for people, as in: (author = claim sub or rank >= 90).
	Expression string `json:"expression,omitempty"`
}

// String words the condition, as in `env is "prod" or "staging"`.
func (c RowCondition) String() string {
	switch {
	case c.Expression != "":
		return c.Expression
	case len(c.Values) > 0:
		return c.Column + " is " + JoinInWords(c.Values, "or")
	case c.Claim == "":
		return c.Column + " is null"
	}
	text := c.Column + " is the claim " + c.Claim
	if c.Issuer != "" {
		text += " from " + c.Issuer
	}
	if c.Type != "" {
		text += " as a " + c.Type
	}
	return text
}

// Present gives a RowCondition for each part of all that must hold.
func Present(all rows.Condition) []RowCondition {
	var conditions []RowCondition
	for _, part := range all.Conjuncts() {
		conditions = append(conditions, present(part))
	}
	return conditions
}

func present(part rows.Condition) RowCondition {
	hasOwnType := func(v rows.Value) bool {
		return v.Type != rows.String && v.Type != rows.Number && v.Type != rows.Boolean
	}
	switch {
	case len(part.Items) > 1:
		return RowCondition{Expression: "(" + part.String() + ")"}
	case part.Op != rows.Null && (part.Op != rows.In || len(part.Values) == 0 && part.Claim == "" || slices.ContainsFunc(part.Values, hasOwnType)):
		return RowCondition{Expression: part.String()}
	}
	c := RowCondition{Column: part.Column, Claim: part.Claim, Issuer: part.Issuer, Type: string(part.Type)}
	for _, value := range part.Values {
		if value.Type == rows.String {
			value.Text = strconv.Quote(value.Text)
		}
		c.Values = append(c.Values, value.Text)
	}
	return c
}

// DescribeRows words a view's conditions, as "all rows" or "rows where …".
func DescribeRows(conditions []RowCondition) string {
	if len(conditions) == 0 {
		return "all rows"
	}
	var texts []string
	for _, c := range conditions {
		texts = append(texts, c.String())
	}
	return "rows where " + strings.Join(texts, ", and ")
}

// Describe is [DescribeRows] for a condition that has not been presented yet.
func Describe(c rows.Condition) string { return DescribeRows(Present(c)) }

// DescribeLookup words a lookup, as in: org_id of members, in rows where user_id is the claim sub.
func DescribeLookup(l *model.Lookup) string {
	return l.Column + " of " + l.From + ", in " + Describe(model.Rows(l.Rows).Canonical())
}
