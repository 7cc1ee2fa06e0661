package base

import (
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// RowCondition is one condition of a view. The column equals one of Values, or
// the caller's Claim. With neither, it is null.
type RowCondition struct {
	Column string `json:"column"`
	// Values are literals: a string has quotes, and a number or boolean has none.
	Values []string `json:"values,omitempty"`
	Claim  string   `json:"claim,omitempty"`
	Issuer string   `json:"issuer,omitempty"`
	Type   string   `json:"type,omitempty"`
}

// String words the condition, as in `env is "prod" or "staging"`.
func (c RowCondition) String() string {
	switch {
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

func RowConditions(rows []policy.Condition) []RowCondition {
	var conditions []RowCondition
	for _, row := range rows {
		c := RowCondition{Column: row.Column, Claim: row.Claim, Issuer: row.Issuer, Type: string(row.Type)}
		for _, value := range row.Values {
			if value.Type == policy.StringValue {
				value.Text = strconv.Quote(value.Text)
			}
			c.Values = append(c.Values, value.Text)
		}
		conditions = append(conditions, c)
	}
	return conditions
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
