package analysis_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

func forEachViewPolicy(t *testing.T, check func(*rapid.T, *policy.Policy)) {
	for _, dialect := range viewDialects {
		t.Run(string(dialect), rapid.MakeCheck(func(t *rapid.T) { check(t, viewPolicy(t, drawViewWorld(t, dialect))) }))
	}
}

// eachArrival visits every allowed request of a caller, with what it returns last.
func eachArrival(p *policy.Policy, caller viewCaller, visit func(method, root string, path []string, e *policy.Entry)) {
	for _, root := range viewNames {
		for _, method := range []string{"GET", "HEAD", "DELETE"} {
			caller.explore(p, method, root, nil, longestPath-1, func(path []string, _ string) bool {
				visit(method, root, path, caller.gets(p, root, path))
				return true
			})
		}
	}
}

func TestAccessAgreesWithBruteForce(t *testing.T) {
	forEachViewPolicy(t, func(t *rapid.T, p *policy.Policy) {
		for _, roles := range subsetsOf(viewRoles) {
			checkAccess(t, p, tokenOf("someone", roles...), analysis.ReachQuery{Roles: policy.NewRoles(roles...)})
		}
		for _, account := range p.Definition().Accounts {
			checkAccess(t, p, callerOfAccount(&account), analysis.ReachQuery{Account: account.Name})
		}
	})
}

func checkAccess(t *rapid.T, p *policy.Policy, caller viewCaller, q analysis.ReachQuery) {
	type seen struct {
		Root    bool
		Columns []string
		Rows    int
	}
	want := map[string]seen{}
	eachArrival(p, caller, func(_, _ string, path []string, e *policy.Entry) {
		want[e.Name] = seen{want[e.Name].Root || len(path) == 0, e.Columns, len(e.Rows)}
	})

	reach, got := analysis.FindReach(p, q), map[string]seen{}
	for _, c := range reach.Configurations {
		got[c.Name] = seen{true, c.Columns, len(c.Rows)}
	}
	for _, r := range reach.Implicit {
		got[r.Name] = seen{false, r.Columns, len(r.Rows)}
		if !slices.ContainsFunc([]string{"GET", "HEAD", "DELETE"}, func(method string) bool { return caller.reach(p, method, r.Target).Allowed() }) {
			t.Fatalf("%v: the example of %+v is denied", caller, r)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%v:\n%s", caller, diff)
	}
	matrix, _ := analysis.FindMatrix(t.Context(), p, []analysis.ReachQuery{q}, viewNames)
	for i, cell := range matrix[0] {
		gets, reached := want[viewNames[i]]
		passes := cell.How == "direct" || cell.How == "related"
		if reached == (cell.How == "none") || gets.Root != (cell.How == "direct") || caller.decide(p, cell.Method, cell.Target).Allowed() != passes {
			t.Fatalf("%v: the cell of %s is %+v", caller, viewNames[i], cell)
		}
	}
	if diff := cmp.Diff(p.Identify(caller.Request).Accounts, reach.Accounts); diff != "" {
		t.Fatalf("%v:\n%s", caller, diff)
	}
}

func TestWhoCanAgreesWithBruteForce(t *testing.T) {
	forEachViewPolicy(t, func(t *rapid.T, p *policy.Policy) {
		questions := []analysis.AudienceQuery{{}, {Relation: "x"}, {Method: "PATCH"}}
		if p.Dialect() != policy.Squid {
			questions = append(questions, analysis.AudienceQuery{Column: "k"}, analysis.AudienceQuery{Column: "z"}, analysis.AudienceQuery{Relation: "x.y"})
		}
		for _, q := range questions {
			q.Configuration = draw(t, viewNames...)
			checkWhoCan(t, p, q)
		}
	})
}

// rootsFor lists the roots from which a caller gets what q asks for.
func rootsFor(p *policy.Policy, caller viewCaller, q analysis.AudienceQuery) map[string]bool {
	roots := map[string]bool{}
	eachArrival(p, caller, func(method, root string, path []string, e *policy.Entry) {
		if e.Name != q.Configuration || root == e.Name && len(path) > 0 {
			return
		}
		query, reads := sampleQuery(p, root, path, q.Column), q.Column != ""
		if q.Relation != "" {
			query, reads = sampleQuery(p, root, slices.Concat(path, strings.Split(q.Relation, ".")), ""), p.Dialect() != policy.Squid
		}
		if q.Method != "" {
			method = q.Method
		}
		if (len(path) == 0 || q.Method == "") && (len(path) > 0 || !reads || method == "GET") && caller.reach(p, method, "/"+root+query).Allowed() {
			roots[root] = true
		}
	})
	return roots
}

func checkWhoCan(t *rapid.T, p *policy.Policy, q analysis.AudienceQuery) {
	type callers struct{ Roles, Accounts []string }
	want, known := map[string]*callers{q.Configuration: {}}, map[string]map[string]bool{}
	rootsOf := func(roles ...string) map[string]bool {
		key := fmt.Sprint(policy.NewRoles(roles...).Names())
		if known[key] == nil {
			known[key] = rootsFor(p, tokenOf("someone", roles...), q)
		}
		return known[key]
	}
	for _, roles := range subsetsOf(viewRoles) {
		for root := range rootsOf(roles...) {
			want[root] = &callers{}
		}
	}
	for _, role := range slices.Sorted(slices.Values(viewRoles)) {
		for root := range rootsOf("rest", role) {
			// Where rest is enough, other roles only come along.
			if slices.Contains(p.Granting(p.Required(p.Entry(root))...), role) || !rootsOf("rest")[root] {
				want[root].Roles = append(want[root].Roles, role)
			}
		}
	}
	for _, name := range []string{"batch", "job"} {
		if account := p.Account(name); account != nil {
			for root := range rootsFor(p, callerOfAccount(account), q) {
				want[root].Accounts = append(want[root].Accounts, name)
			}
		}
	}

	a := analysis.FindAudience(p, q)
	got := map[string]*callers{q.Configuration: {a.Roles, a.Accounts}}
	checkTogether(t, rootsOf, q, analysis.Referrer{Name: q.Configuration, Roles: a.Roles, Together: a.Together, Combinations: a.Combinations})
	for _, r := range a.Referrers {
		got[r.Name] = &callers{r.Roles, r.Accounts}
		checkTogether(t, rootsOf, q, r)
	}
	for _, role := range a.Roles {
		if chain := a.Chains[role]; len(chain) == 0 || chain[0] != role {
			t.Fatalf("%+v: the chain of %s is %v", q, role, chain)
		}
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%+v:\n%s", q, diff)
	}
	if delete(got, q.Configuration); !slices.Equal(a.Implicit, slices.Sorted(maps.Keys(got))) {
		t.Fatalf("%+v: %+v", q, a)
	}
}

// checkTogether wants an example exactly where some caller gets there with none
// of the roles that are listed, and combinations that have all such callers and no wrong one.
func checkTogether(t *rapid.T, rootsOf func(...string) map[string]bool, q analysis.AudienceQuery, r analysis.Referrer) {
	unlisted := func(roles []string) bool {
		return !slices.ContainsFunc(roles, func(role string) bool { return slices.Contains(r.Roles, role) }) &&
			rootsOf(roles...)[r.Name]
	}
	if r.Together != nil && !unlisted(r.Together) {
		t.Fatalf("%+v: the example is wrong in %+v", q, r)
	}
	if r.Together == nil && !slices.Contains(r.Roles, "rest") && slices.ContainsFunc(subsetsOf(viewRoles), unlisted) {
		t.Fatalf("%+v: some callers are missing from %+v", q, r)
	}

	for _, roles := range subsetsOf(viewRoles[1:]) {
		roles = append(slices.Clip(roles), "rest")
		holdsOne := func(of []string) bool {
			return slices.ContainsFunc(of, func(role string) bool { return slices.Contains(roles, role) })
		}
		combined := slices.ContainsFunc(r.Combinations, func(c analysis.Combination) bool {
			return !holdsOne(c.NoneOf) && !slices.ContainsFunc(c.OneOfEach, func(of []string) bool { return !holdsOne(of) })
		})
		if combined && !rootsOf(roles...)[r.Name] || !combined && unlisted(roles) {
			t.Fatalf("%+v: the combinations are wrong for %v in %+v", q, roles, r)
		}
	}
}
