package analysis_test

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

func TestDiffOfViewsAgreesWithBruteForce(t *testing.T) {
	for _, dialect := range viewDialects {
		t.Run(string(dialect), func(t *testing.T) {
			kinds := map[string]int{}
			rapid.Check(t, func(t *rapid.T) {
				def := drawViewWorld(t, dialect)
				before := viewPolicy(t, def)
				for range 3 {
					after := viewPolicy(t, editViewWorld(t, def))
					d := analysis.Diff(before, after)
					bruteForce{t, after, before, true, d.Widened}.check()
					bruteForce{t, before, after, false, d.Narrowed}.check()
					for _, change := range slices.Concat(d.Widened, d.Narrowed) {
						kinds[change.Kind]++
					}
				}
			})

			wanted := []string{"role", "account", "relation", "method", "column", "rows", "reference"}
			if dialect == policy.Squid {
				wanted = []string{"role", "account", "relation", "method", "view", "qualifier"}
			}
			if slices.ContainsFunc(wanted, func(kind string) bool { return kinds[kind] == 0 }) {
				t.Errorf("the random policies did not produce every kind of change: %v", kinds)
			}
		})
	}
}

// bruteForce puts every request of every caller to two policies, and holds
// changes to what wider gives beyond other.
type bruteForce struct {
	t            *rapid.T
	wider, other *policy.Policy
	widening     bool
	changes      []analysis.Change
}

// excess is where a request first gets more, in the terms of a change.
type excess struct{ configuration, kind, name string }

func (b bruteForce) check() {
	const shortPath = 2 // longer paths cost much more, so they are tried only to bear a change out
	claimsMore := slices.ContainsFunc(b.changes, func(c analysis.Change) bool {
		return (c.Kind != "view" && c.Target != "" || c.Kind == "column") && !slices.Contains(viewRelations, c.Column)
	})
	if !b.findExcess(shortPath) && claimsMore && !b.findExcess(longestPath) {
		b.t.Fatalf("nobody gets more, and yet: %+v", b.changes)
	}
	for _, c := range b.changes {
		b.checkWitness(c)
	}
}

// findExcess fails on any excess that the changes do not tell of.
func (b bruteForce) findExcess(length int) (found bool) {
	for _, caller := range everyViewCaller(b.wider, b.other) {
		for _, root := range b.wider.Entries() {
			for _, method := range []string{"GET", "HEAD", "PATCH", "DELETE"} {
				b.eachExcess(caller, method, root.Name, length, func(x excess, target string) {
					if found = true; !slices.ContainsFunc(b.changes, func(c analysis.Change) bool { return changeDescribes(c, x, caller) }) {
						b.t.Fatalf("missed %+v: %v, %s %s\nlisted: %+v", x, caller, method, target, b.changes)
					}
				})
			}
		}
	}
	return found
}

// changeDescribes reports whether a reader of c would learn of x. An account's changes
// that take further roles are summed up in one.
func changeDescribes(c analysis.Change, x excess, caller viewCaller) bool {
	switch {
	case c.Kind == "account":
		return caller.hasAccount
	case c.Configuration != x.configuration:
		return false
	case x.kind == "role":
		return slices.Contains([]string{"role", "api_access", "configuration"}, c.Kind) && (caller.hasAccount || slices.Contains(caller.Roles.Names(), c.Role))
	}
	name := c.Relation + c.Column + c.Method
	return (c.Kind == x.kind || c.Kind == "qualifier" && (x.kind == "relation" || x.kind == "view" && c.Relation == "")) &&
		(x.name == "" || name == x.name || name == "*" || name == "GET" && x.name == "HEAD")
}

func (b bruteForce) checkWitness(c analysis.Change) {
	if c.Target == "" {
		if c.Kind != "view" && c.Kind != "account" && !b.mayLackWitness(c) {
			b.t.Fatalf("no witness: %+v", c)
		}
		return
	}

	callers := []viewCaller{tokenOf("someone", c.Roles...)}
	if c.Account != "" { // its name may stand for other callers in each policy
		callers = nil
		for _, p := range []*policy.Policy{b.wider, b.other} {
			if account := p.Account(c.Account); account != nil {
				callers = append(callers, callerOfAccount(account, c.Roles...))
			}
		}
	}
	if !slices.ContainsFunc(callers, func(caller viewCaller) bool {
		yes, no := caller.decide(b.wider, c.RequestMethod, c.Target), caller.decide(b.other, c.RequestMethod, c.Target)
		if !no.Allowed() {
			// A peer that no account names is denied for having no token.
			return yes.Allowed() && (no.Reason == c.Denial || no.Reason == policy.TokenMissing && c.Denial != "")
		}
		return yes.Allowed() && c.Denial == "" && (c.Relation != "" || forwarded(yes) != forwarded(no))
	}) {
		b.t.Fatalf("invented: %+v", c)
	}
}

// mayLackWitness allows for an $expand that is unenforceable, and for a relation
// whose name has become a column's.
func (b bruteForce) mayLackWitness(c analysis.Change) bool {
	return b.wider.Dialect() == policy.OData && b.wider.Definition().BackendFilters == nil || slices.Contains(viewRelations, c.Column)
}

func forwarded(d policy.Decision) string {
	if d.Forward != nil {
		return d.Forward.Target
	}
	return fmt.Sprintf("%q %q", d.Entry.View, d.Entry.ViewFilter)
}

func (b bruteForce) eachExcess(caller viewCaller, method, root string, length int, report func(excess, string)) {
	caller.explore(b.wider, method, root, nil, length, func(path []string, target string) bool {
		e := caller.gets(b.wider, root, path)
		if no := caller.reach(b.other, method, target); !no.Allowed() {
			report(b.excessOver(no, caller, method, root, path), target)
			return false
		}
		was := caller.gets(b.other, root, path)
		if was.Name != e.Name {
			report(excess{caller.gets(b.wider, root, path[:len(path)-1]).Name, "reference", path[len(path)-1]}, target)
			return false
		}

		if showsMoreRows(e.Rows, was.Rows) {
			report(excess{e.Name, "rows", ""}, target)
		}
		if was.ViewFilter != "" && e.ViewFilter == "" || b.widening && (was.View != e.View || was.ViewFilter != "" && was.ViewFilter != e.ViewFilter) {
			report(excess{e.Name, "view", ""}, target)
		}
		for x, query := range b.furtherQueries(caller, root, e.Name, path) {
			if no := caller.reach(b.other, method, "/"+root+query); !no.Allowed() && caller.reach(b.wider, method, "/"+root+query).Allowed() {
				if x.kind == "relation" {
					x.configuration = no.RefusedBy.Name
				}
				report(x, "/"+root+query)
			}
		}
		return true
	})
}

// furtherQueries ask for each column at the end of a path or, in the squid
// dialect, for each relation and for a new query under each name.
func (b bruteForce) furtherQueries(caller viewCaller, root, end string, path []string) map[excess]string {
	queries := map[excess]string{}
	if b.wider.Dialect() != policy.Squid {
		for _, column := range []string{"k", "m", "z"} {
			queries[excess{end, "column", column}] = sampleQuery(b.wider, root, path, column)
		}
		return queries
	}
	for _, name := range viewNames {
		if e := b.other.Entry(name); e != nil && b.other.Effective(e, b.other.Identify(caller.Request).Roles).ViewFilter != "" {
			queries[excess{name, "view", ""}] = "?" + name + ".encodedQuery=a%3D1%5ENQb%3D2"
		}
		for _, relation := range []string{"x", "y", "z"} {
			queries[excess{name, "relation", relation}] = "?" + name + ".relations=" + relation
		}
	}
	return queries
}

// excessOver says what the last step of a path has that the other policy denies.
func (b bruteForce) excessOver(no policy.Decision, caller viewCaller, method, root string, path []string) excess {
	switch no.Reason {
	case policy.TokenMissing, policy.APIRoleMissing, policy.ConfigurationUnknown, policy.ConfigurationRoleMissing:
		return excess{root, "role", ""}
	case policy.MethodNotAllowed:
		return excess{root, "method", method}
	}

	end := caller.gets(b.wider, root, path).Name
	if len(path) > 0 {
		parent, last := caller.gets(b.other, root, path[:len(path)-1]), path[len(path)-1]
		if slices.ContainsFunc(parent.Relations, func(l policy.Link) bool { return l.Name == last && l.Configuration != end }) {
			return excess{parent.Name, "reference", last}
		}
	}
	switch {
	case no.Reason == policy.ClaimMissing || no.Reason == policy.ViewUnenforceable:
		return excess{end, "rows", ""}
	case no.Reason != policy.RelationNotAllowed:
		b.t.Fatalf("unexpected denial: %+v", no)
	case no.Refusal().Cause == "the relation leads to a configuration that does not allow GET":
		return excess{end, "method", "GET"}
	}
	return excess{no.RefusedBy.Name, "relation", ""}
}

// showsMoreRows tries every row that the conditions can tell apart.
func showsMoreRows(wider, other []policy.Condition) bool {
	meets := func(row map[string]string, conditions []policy.Condition) bool {
		return !slices.ContainsFunc(conditions, func(c policy.Condition) bool {
			if len(c.Values) == 0 {
				return row[c.Column] != c.Claim // a claim's value is its name here, and null is ""
			}
			return !slices.ContainsFunc(c.Values, func(v policy.Value) bool { return v.Text == row[c.Column] })
		})
	}
	values := []string{"", "1", "2", "3", "tenant", "team"}
	for _, env := range values {
		for _, owner := range values {
			if row := map[string]string{"env": env, "owner": owner}; meets(row, wider) && !meets(row, other) {
				return true
			}
		}
	}
	return false
}
