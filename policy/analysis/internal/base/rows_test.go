package base

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
)

func TestNoNewKindOfConditionPassesForAnOldOne(t *testing.T) {
	newKinds := []rows.Condition{
		{Op: rows.In, Column: "a", Lookup: "l"},
		{Op: rows.In, Column: "a", Values: []rows.Value{rows.Date.Example()}},
		{Op: rows.NotIn, Column: "a", Claim: "c"},
		{},
	}
	for _, c := range rows.Samples() {
		if c.Op != rows.In && c.Op != rows.Null {
			newKinds = append(newKinds, c)
		}
	}
	for _, c := range newKinds {
		got := Present(rows.And(c))[0]
		if got.Column != "" || got.Values != nil || got.Claim != "" || !strings.Contains(got.String(), c.String()) {
			t.Errorf("%s is presented as %#v", c, got)
		}
	}
}
