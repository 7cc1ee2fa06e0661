package odata_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
	"github.com/squidgate/squidgate/policy/internal/dialect/odata"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// withRows is a caller for whom Notes has these rows. Pads leads to it in every way.
func withRows(t *testing.T, conditions string) dialecttest.Caller {
	t.Helper()
	return dialecttest.NewCaller(t, views+`
  Notes: {roles: [rest], columns: [ID], rows: `+conditions+`}
  Pads: {roles: [rest], relations: {Top: Notes, Notes: {to: Notes, many: true}}}
backendFilters: [toOne]`)
}

func TestEachConditionIsPrintedAtEveryHop(t *testing.T) {
	// In a want, @ stands for the path to the hop.
	for conditions, want := range map[string]string{
		`{A: {not: x}}`:                          "(not (@A eq null or @A eq 'x'))",
		`{A: {not: [1, 2]}}`:                     "(not (@A eq null or @A eq 1 or @A eq 2))",
		`{A: {not: {claim: tenant}}}`:            "(not (@A eq null or @A eq 'acme'))",
		`{A: {not: null}}`:                       "@A ne null",
		`{A: {gt: 1, lte: 5}}`:                   "@A gt 1 and @A le 5",
		`{A: {gte: {claim: tenant}, lt: "o'x"}}`: "@A ge 'acme' and @A lt 'o''x'",

		`{A: {value: 2024-01-02, type: date}}`:                      "@A eq 2024-01-02",
		`{A: {value: "2024-01-02T03:04:05+01:00", type: datetime}}`: "@A eq 2024-01-02T03:04:05+01:00",
		`{A: {value: [Red, "NS.Color'Blue'"], type: enum}}`:         "(@A eq 'Red' or @A eq NS.Color'Blue')",

		`{anyOf: [{A: [1, 2]}, {B: null, C: {not: 3}}], D: 4}`:     "((@A eq 1 or @A eq 2) or (@B eq null and (not (@C eq null or @C eq 3)))) and @D eq 4",
		`{anyOf: [{A: 1}, {B: 2, anyOf: [{C: 3}, {D: {lt: 4}}]}]}`: "(@A eq 1 or (@B eq 2 and (@C eq 3 or @D lt 4)))",
		`{anyOf: [{A: {not: {claim: absent}}}, {B: 1, C: 2}]}`:     "@B eq 1 and @C eq 2",
	} {
		at := func(path string) string { return strings.ReplaceAll(want, "@", path) }
		c := withRows(t, conditions)
		c.Forwards(t, map[string]string{
			"/Notes?$filter=ID eq 1":                "/Notes?$select=ID&$filter=" + at("") + " and ID eq 1",
			"/Pads?$expand=Notes($filter=ID eq 1)":  "/Pads?$expand=Notes($select=ID;$filter=" + at("") + " and ID eq 1)",
			"/Pads?$filter=Top/ID eq 1":             "/Pads?$filter=" + at("Top/") + " and Top/ID eq 1",
			"/Pads?$filter=Notes/any(n: n/ID eq 1)": "/Pads?$filter=Notes/any(sg1:" + at("sg1/") + " and sg1/ID eq 1)",
			"/Pads?$filter=Notes/all(n: n/ID eq 1)": "/Pads?$filter=not (Notes/any(sg1:" + at("sg1/") + " and (sg1/ID eq 1) ne true))",
		})
		for _, alone := range []string{"/Notes", "/Notes/$count", "/Pads?$expand=Top", "/Pads?$filter=Notes/any()"} {
			if d := c.Decide(t, alone); !d.Allowed() {
				t.Errorf("%s with %s: %s: %v", alone, conditions, d.Reason, d.Err)
			}
		}
	}
}

func TestOnlyTheWholeOfAConditionMayBeRepeated(t *testing.T) {
	for conditions, filters := range map[string][]string{
		`{anyOf: [{A: 1}, {B: 2}]}`: {"A eq 1", "A eq 1 or B eq 3", "A eq 1 and B eq 2", "A eq 1 or B eq 2 or ID eq 1", "A eq 1 or C eq 2"},
		`{A: {not: [1, 2]}}`:        {"not (A eq null or A eq 1)", "not (A eq 3 or A eq 1 or A eq 2)", "not (A eq null and A eq 1 and A eq 2)", "-(A eq null or A eq 1 or A eq 2)"},
		`{A: {gt: 1, lt: 5}}`:       {"A gt 1", "A gt 2 and A lt 5", "A ge 1 and A lt 5", "A gt '1' and A lt 5"},
	} {
		for _, filter := range filters {
			withRows(t, conditions).Refuses(t, policy.ColumnNotAllowed, "/Notes?$filter="+filter)
		}
	}
}

func TestEveryKindOfConditionIsRecognizedOrRefused(t *testing.T) {
	for _, c := range append(rows.Samples(), rows.Condition{Op: rows.In, Column: "a"}) {
		tree := query.NewTree()
		tree.Root.View.Conditions = c.Conjuncts()
		printed, err := tree.Print(odata.Dialect{})
		if (err != nil) != (c.Op == rows.Overlaps) {
			t.Errorf("%s: got %q, %v", c, printed, err)
		}
		if err != nil {
			continue
		}
		again := query.NewTree()
		again.Input = query.Input{Method: "GET", Query: printed[1:]}
		if err := (odata.Dialect{}).Parse(again); err != nil || len(again.Root.Filters) != len(c.Conjuncts()) {
			t.Fatalf("%s is printed as %q: %v", c, printed, err)
		}
		for i, part := range c.Conjuncts() {
			if !(odata.Dialect{}).States(&again.Root.Filters[i], part) {
				t.Errorf("%s is not recognized in %q", part, printed)
			}
		}
	}
}

func TestARelationToManyIsFilteredOnEveryServer(t *testing.T) {
	const pads = "  Pads: {roles: [rest], relations: {Users: {to: Users, many: true}}}\n"
	dialecttest.NewCaller(t, views+pads).Forwards(t, map[string]string{"/Pads?$expand=Users": "/Pads?$expand=Users($select=ID,Name;$filter=Gone eq null)"})
	dialecttest.NewCaller(t, views+pads+"backendFilters: [toOne]").Refuses(t, policy.ViewUnenforceable, "/Pads?$filter=Users/ID eq 1")
}

func TestNoRequestAllocatesMuch(t *testing.T) {
	var relations, expands []string
	for i := range 250 {
		relations, expands = append(relations, fmt.Sprintf("R%d: {to: Servers, many: true}", i)), append(expands, fmt.Sprint("R", i))
	}
	file := views + "  Wide: {roles: [rest], relations: {" + strings.Join(relations, ", ") + "}}"
	fill := func(item string) string { return strings.Repeat(item, 65_000/len(item)) }
	for _, values := range []int{1, 150, 1000, 8000} {
		c := dialecttest.NewCaller(t, file).WithClaims(`{"tenant": [` + strings.Repeat("1,", values-1) + `1]}`)
		compiled := c.Compile()
		for _, c.Request.Target = range []string{
			"/Wide?$expand=" + strings.Join(expands, ","),
			"/Wide?$filter=" + strings.Join(expands, "/all(r:r/ID eq 1) or ") + "/any()",
			"/Servers?$filter=ID in(" + fill("1,") + "1)",
			"/Servers?$filter=" + fill("1 in(1,1,1,1,1,1,1,1,1)eq ") + "1",
			"/Servers?$filter=1" + fill(" eq''"),
			"/Servers?$filter=" + fill("''or ") + "1",
			"/Servers?$filter=" + strings.Repeat("(", 31) + strings.Repeat("1 or ", 990) + "1" + strings.Repeat(")or 1", 31),
			"/Servers?$orderby=" + fill("1,") + "1",
		} {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			c.Policy.Decide(c.Request, compiled)
			runtime.ReadMemStats(&after)
			if used := after.TotalAlloc - before.TotalAlloc; used > 10<<20 {
				t.Errorf("%.60s with %d values allocates %d MiB", c.Request.Target, values, used>>20)
			}
		}
	}
}
