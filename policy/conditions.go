package policy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// bindViews gives each node its view's conditions, with the caller's claims and
// lookups filled in. It counts before it copies, since every hop repeats its view.
func (x *evaluation) bindViews(views []*compiledView) error {
	tests := 0
	for _, view := range views {
		tests += view.Tests
	}
	if tests > query.MaxTerms {
		return query.ErrTooManyTerms
	}
	// Claims go first, so that nothing is fetched for a request that lacks one.
	for _, n := range x.tree.Nodes() {
		if err := x.bindClaims(n, views[n.Index]); err != nil {
			return err
		}
	}
	if err := x.bindLookups(); err != nil {
		return err
	}
	for _, n := range x.tree.Nodes() {
		x.settleConditions(n)
	}
	return nil
}

// bindClaims fills in the claims of a node's view, and leaves its lookups.
func (x *evaluation) bindClaims(n *query.Node, view *compiledView) error {
	n.View.Configuration, n.View.Type = view.Entry.Name, model.ResourceType(view.Entry)
	for i := range view.Rows.Items {
		switch bound := x.withClaims(&view.Rows.Items[i]); {
		case bound.IsFalse():
			return x.missingClaim(&view.Rows.Items[i], view.Entry)
		case bound.Op == rows.All:
			n.View.Conditions = append(n.View.Conditions, bound.Items...)
		default:
			n.View.Conditions = append(n.View.Conditions, bound)
		}
	}
	return nil
}

// withClaims returns c with the caller's claims filled in. What needs a claim that the
// caller lacks is false, and so is a lookup that could not hold without one.
func (x *evaluation) withClaims(c *rows.Condition) rows.Condition {
	return c.Map(func(test *rows.Condition) rows.Condition {
		switch {
		case test.Claim != "":
			values := x.claims().valuesFor(test)
			x.filled.note("claim", test.Claim, values)
			return test.Bind(func(*rows.Condition) ([]Value, bool) { return values, values != nil })
		case test.Lookup != "" && x.lookupNamed(test.Lookup).rows.IsFalse():
			return rows.Condition{}
		}
		return *test
	})
}

// claims are nil for a caller with no token or key: a peer has none.
func (x *evaluation) claims() *Claims {
	if x.request.Roles == nil && x.request.Key == "" {
		return nil
	}
	return x.request.Claims
}

// missingClaim is the refusal for a condition of e that withClaims has made false.
func (x *evaluation) missingClaim(c *rows.Condition, e *Entry) error {
	test := x.firstMissing(c)
	if t := x.request.Trace; t != nil {
		t.Missing, t.MissingIn = test, e
	}
	claim := test.Claim
	return &Refusal{
		Fault: query.MissingClaim, Cause: "the claim " + claim + " is absent, empty, not a plain value or from another issuer",
		Detail: "The rows of " + query.Quote(e.Name) + " depend on the claim " + query.Quote(claim) + ", and your token has no usable value for it.",
		Hint:   "Use a token that carries this claim.",
	}
}

func (x *evaluation) firstMissing(c *rows.Condition) *rows.Condition {
	for test := range c.Tests() {
		switch {
		case !x.withClaims(test).IsFalse():
		case test.Lookup != "":
			return x.firstMissing(&x.policy.lookups[test.Lookup].rows)
		default:
			return test
		}
	}
	return c
}

// filledValues measures what claims and lookups add to a request, and knows the longest list.
type filledValues struct {
	bytes        int
	kind, name   string
	count, width int
}

func (f *filledValues) note(kind, name string, values []Value) {
	width := 0
	for i := 0; i < len(values) && width <= limits.PrintedTargetBytes; i++ {
		width += len(values[i].Text) + len(",")
	}
	if f.bytes += width; width > f.width {
		f.kind, f.name, f.count, f.width = kind, name, len(values), width
	}
}

// blameValues turns a limit that was passed into a fault of the longest claim or
// lookup, if their values take more room than the caller's own query.
func (x *evaluation) blameValues(err error) error {
	f := &x.filled
	if f.count < 2 || f.bytes <= len(x.tree.Input.Query) || !errors.Is(err, query.ErrTooLong) && !errors.Is(err, query.ErrTooManyTerms) {
		return err
	}
	return tooManyValues(f.kind, f.name, fmt.Sprintf("%d values, which do not fit into this request", f.count))
}

func tooManyValues(kind, name, has string) error {
	return &Refusal{
		Fault: query.Unenforceable, Cause: "the " + kind + " " + name + " has too many values", DependsOnValues: true,
		Detail: "Your view depends on the " + kind + " " + query.Quote(name) + ". It has " + has + ".",
		Hint:   "Each relation with such a view repeats the values, so ask for fewer at once. If that does not help, the " + kind + " must have fewer values.",
	}
}

// settleConditions sets a node's bound conditions against the caller's own filters.
func (x *evaluation) settleConditions(n *query.Node) {
	chooser, chooses := x.policy.dialect.(query.Chooser)
	if !chooses {
		x.dropOwnConditions(n)
		return
	}
	var room [4]rows.Condition
	chosen := room[:0]
	n.View.Conditions = slices.DeleteFunc(n.View.Conditions, func(c rows.Condition) bool {
		one, found := chooser.Chosen(n, c)
		if found {
			chosen = append(chosen, one)
		}
		return found
	})
	x.dropOwnConditions(n)
	n.View.Conditions = append(n.View.Conditions, chosen...)
}

// lastStating gives the place of the last filter that states c of n and is not taken, or -1.
func (x *evaluation) lastStating(n *query.Node, c rows.Condition, taken []int) int {
	filters := n.PathStart().Filters
	at := len(filters) - 1
	for at >= 0 && (!x.policy.dialect.States(&filters[at], c) || !filters[at].Within(n) || slices.Contains(taken, at)) {
		at--
	}
	return at
}

// dropOwnConditions takes the view's conditions out of the caller's filters,
// where a next-page link or a redirect has put them. They are printed again
// anyway, and may be on columns that the caller could not filter on. Only the
// whole set goes: a part of it is the caller's own question.
func (x *evaluation) dropOwnConditions(n *query.Node) {
	conditions, start := n.View.Conditions, n.PathStart()
	if len(conditions) == 0 || len(start.Filters) < len(conditions) || start.Use == query.All {
		return
	}
	// The conditions of a path are printed only beside a filter of the caller's on it.
	if n != start && countReaching(start.Filters, n) <= len(conditions) {
		return
	}
	var room [8]int
	taken := room[:0]
	for _, c := range conditions {
		at := x.lastStating(n, c, taken)
		if at < 0 {
			return
		}
		taken = append(taken, at)
	}
	slices.Sort(taken)
	for _, at := range slices.Backward(taken) {
		start.Filters = slices.Delete(start.Filters, at, at+1)
	}
}

func countReaching(filters []query.Expr, n *query.Node) (count int) {
	for i := range filters {
		if filters[i].Reaches(n) {
			count++
		}
	}
	return count
}
