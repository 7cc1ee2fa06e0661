package postgrest

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// A cast that fails prints the value that it failed on. PostgreSQL works out the
// fields of the root, and every aggregate, only on rows that have passed their
// filters. It may work out the other fields of an embed earlier:
//
//   - before the join, so also for rows that only hidden rows lead to;
//   - before the embed's own filters, once a test for null makes the fields a filter.
//     A spread and an inner join merge the embed into its parent, and count likewise.

// exposure says which hidden rows the fields of a hop could meet.
type exposure struct {
	// above is a hop above this one whose view hides rows, and aboveParent one above its parent.
	above, aboveParent *query.Node
	// tested and merged are set if they hold for this hop or one above it.
	tested, merged bool
	// inserted is set for the root of an insert whose view hides rows, which has no filters for them.
	inserted bool
}

// checkCasts refuses a field of n, or of an embed below it, that could fail on a hidden row.
func checkCasts(n *query.Node, e exposure) error {
	hiding := e.above
	if hidesRows(n) && (e.tested || e.merged) {
		hiding = n
	}
	for i := range n.Fields {
		f, met := &n.Fields[i], hiding
		if (f.Aggregate != "" || f.Kind == query.Count) && !isSpread(n) {
			met = e.aboveParent // an aggregate runs once for each row that has passed the parent's filters
		}
		if met != nil && (canFail(f.Cast) || canFail(f.ResultCast)) {
			return mightFail(met, "a cast", "In this embed, cast only to text, or leave the cast out.")
		}
		if f.Inside != "" && e.tested && hidesRows(n) {
			return mightFail(n, "a JSON path", "In an embed that is tested for null, select the whole column. Or use !inner in place of the test.")
		}
	}
	below := exposure{above: e.above, aboveParent: e.above}
	if hidesRows(n) || e.inserted {
		below.above = n
	}
	for _, child := range n.Children {
		below.tested = e.tested || slices.ContainsFunc(n.Filters, func(filter query.Expr) bool { return filter.Reaches(child) })
		below.merged = e.merged || isSpread(child) || slices.Contains(child.Modifiers, innerJoin)
		if err := checkCasts(child, below); err != nil {
			return err
		}
	}
	return nil
}

func canFail(cast string) bool {
	return cast != "" && !strings.EqualFold(cast, "text") && !strings.EqualFold(cast, "varchar")
}

func hidesRows(n *query.Node) bool { return len(n.View.Conditions) > 0 }
