package model

import (
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
)

func TestANewKindOfConditionNeverPassesForAnOldOne(t *testing.T) {
	lookup, none := rows.Condition{Op: rows.In, Column: "a", Lookup: "mine"}, rows.Condition{Op: rows.In, Column: "a"}
	for _, c := range append(rows.Samples(), lookup, none) {
		written := Conditions(rows.And(c))
		if back := Rows(written); !back.Equal(rows.And(c)) {
			t.Errorf("%s comes back as %s", c, back)
		}
		old := c.Op == rows.Null || c.Op == rows.In && len(c.Values) > 0
		if got := written[0]; (got.Other == nil) != old || (got.Column != "") != old {
			t.Errorf("%s is written as %+v", c, got)
		}
	}
}
