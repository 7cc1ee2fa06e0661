package policy_test

import (
	"encoding/json"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

// costlyPolicy has views that each hop multiplies: many columns, and a list from a claim.
func costlyPolicy(dialect, more string) string {
	return fmt.Sprintf(`
version: 1
dialect: %s
scope: ""
paths: ["/{configuration}"]
%s
custom:
  a: {roles: [rest], columns: [%s], rows: {org: {claim: orgs}}, relations: {%s}}
`, dialect, more, numbered("c%d", ",", 600), numbered("r%d: a", ",", 256))
}

// numbered joins count copies of format, in which each %d is the copy's number.
func numbered(format, separator string, count int) string {
	items := make([]string, count)
	for i := range items {
		items[i] = strings.ReplaceAll(format, "%d", fmt.Sprint(i))
	}
	return strings.Join(items, separator)
}

// costlyShapes are, for each dialect, the start of a query, an item that repeats, its separator and the end.
var costlyShapes = map[string][][4]string{
	"squid": {{"relations=", "r%d", ",", ""}, {"", "x%d.relations=a", "&", ""}, {"", "a", ".", ".filter=1"}, {"", "a", ";", ""}, {"", "a.filter", ".", "=1"}, {"", "query=^NQ", "&", ""}},
	"http":  {{"", "a", "&", ""}, {"", "%61", ";", ""}, {"", "a", ".", ""}},
	"postgrest": {
		{"select=", "r%d(c1)", ",", ""}, {"select=", "r%d(*)", ",", ""}, {"select=", "*", ",", ""}, {"select=", "r1", "(", ""}, {"", "c1=eq.1", "&", ""},
		{"c1=in.(", "1", ",", ")"}, {"or=(", "c1.in.(1,2,3,4,5,6,7,8)", ",", ")"}, {"order=", "c1", ",", ""}, {"", "a", "&", ""}, {"columns=", "a", ",", ""}, {"", "r1", ".", "=eq.1"},
	},
	"odata": {
		{"$expand=", "r%d($select=c1)", ",", ""}, {"$expand=", "r%d", ",", ""}, {"$select=", "*", ",", ""}, {"$filter=", "r%d/c1+eq+1", "+or+", ""},
		{"$filter=", "r%d/any(x:x/c1+eq+1)", "+and+", ""}, {"$filter=c1+in+(", "1", ",", ")"}, {"$filter=", "1", "+add+", "+eq+1"}, {"$orderby=", "c1", ",", ""}, {"", "a", "&", ""},
	},
	"jsonapi": {{"include=", "r%d", ",", ""}, {"fields[a]=", "r%d", ",", ""}, {"fields[a]=", "a", ",", ""}, {"", "fields[t%d]=a", "&", ""}, {"", "filter[r%d.c1]=1", "&", ""}, {"sort=", "c1", ",", ""}},
}

func costlyCaller(t *testing.T, dialect string) dialecttest.Caller {
	switch dialect {
	case "squid", "http":
		return dialecttest.NewCaller(t, "{version: 1, scope: '', paths: ['/{configuration}'], parameters: [a], custom: {a: {roles: [rest]}}, dialect: "+dialect+"}")
	case "odata":
		return dialecttest.NewCaller(t, costlyPolicy(dialect, "backendFilters: [items, toOne]"))
	}
	return dialecttest.NewCaller(t, costlyPolicy(dialect, ""))
}

func claimingOrgs(c dialecttest.Caller, count int) dialecttest.Caller {
	orgs, _ := json.Marshal(numbers(count))
	return c.WithClaims(`{"orgs": ` + string(orgs) + `}`)
}

func TestNoCallAllocatesMoreThan16MiB(t *testing.T) {
	for dialect, shapes := range costlyShapes {
		caller := costlyCaller(t, dialect)
		compiled := caller.Compile()
		counts := []int{1, 3, 15, 250, 1000, 4000, 8000, 30000}
		parts := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) string {
			shape := rapid.SampledFrom(shapes).Draw(t, "shape")
			most := (64<<10 - 32) / len(shape[1]+shape[2])
			return shape[0] + numbered(shape[1], shape[2], min(most, rapid.SampledFrom(counts).Draw(t, "count"))) + shape[3]
		}), 1, 2)
		for seed := range 120 {
			r := claimingOrgs(caller, counts[seed%len(counts)]).Request
			r.Target = "/a?" + strings.Join(parts.Example(seed), "&")
			if d, bytes := allocated(caller.Policy, r, compiled); bytes > 16<<20 || d.Reason.Status() >= 500 {
				t.Errorf("%s, seed %d, %.80s: %s after %d MiB", dialect, seed, r.Target, d.Reason, bytes>>20)
			}
		}
	}
}

func TestTooManyValuesAreBlamedOnTheirClaim(t *testing.T) {
	for _, c := range []struct {
		dialect, query string
		orgs           int
		want           policy.Reason
	}{
		{"postgrest", "select=c1", 2000, policy.Allowed},
		{"postgrest", "select=c1", 12000, policy.ViewUnenforceable},
		{"postgrest", "select=" + numbered("r%d(c1)", ",", 20), 1000, policy.ViewUnenforceable},
		{"postgrest", "c1=eq." + strings.Repeat("x", 48<<10), 20, policy.TargetTooLong},
		{"odata", "$select=c1", 1100, policy.ViewUnenforceable},
		{"odata", "$expand=" + numbered("r%d($select=c1)", ",", 250), 1000, policy.ViewUnenforceable},
	} {
		d := claimingOrgs(costlyCaller(t, c.dialect), c.orgs).Decide(t, "/a?"+c.query)
		if d.Reason != c.want || c.want == policy.ViewUnenforceable && !strings.Contains(d.Refusal().Detail, fmt.Sprintf("the claim 'orgs'. It has %d values", c.orgs)) {
			t.Errorf("%s, %d values, %.60s: %s: %+v", c.dialect, c.orgs, c.query, d.Reason, d.Refusal())
		}
	}
}

func TestConditionsAreCountedBeforeTheyAreCopied(t *testing.T) {
	wide := strings.Replace(costlyPolicy("postgrest", ""), "{org: {claim: orgs}}", "{"+numbered("c%d: 1", ",", 1000)+"}", 1)
	c := dialecttest.NewCaller(t, wide)
	c.Request.Target = "/a?select=" + numbered("r%d(c1)", ",", 250)
	if d, bytes := allocated(c.Policy, c.Request, c.Compile()); d.Reason != policy.QueryMalformed || bytes > 1<<20 {
		t.Errorf("%s after %d bytes", d.Reason, bytes)
	}
}

func allocated(p *policy.Policy, r policy.Request, from policy.Configurations) (policy.Decision, uint64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	d := p.Decide(r, from)
	runtime.ReadMemStats(&after)
	return d, after.TotalAlloc - before.TotalAlloc
}
