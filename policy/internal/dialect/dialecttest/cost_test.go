package dialecttest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/testkit/alloctest"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

func caller(t testing.TB, dialect string) dialecttest.Caller {
	return dialecttest.NewCaller(t, `
version: 1
dialect: `+dialect+`
scope: ""
custom:
  servers: {roles: [rest], columns: [id, name, env], rows: {tenant: {claim: tenant}}, relations: {owner: users, ips: ips}}
  users: {roles: [rest], columns: [id, name]}
  ips: {roles: [rest], columns: [id], rows: {live: true}}
  sites: {roles: [rest], relations: {a: sites, b: sites}}
`)
}

// ordinary is the same read in each dialect, with two values to decode.
var ordinary = []struct{ dialect, target string }{
	{"postgrest", "/servers?select=name%2Cowner(*)&env=eq.new+york&order=name.desc&limit=20"},
	{"odata", "/servers?$select=name&$expand=owner&$filter=env%20eq%20'new%20york'&$orderby=name%20desc&$top=20"},
	{"jsonapi", "/servers?fields[servers]=name%2Cowner&include=owner&filter[env]=new+york&sort=-name&page[size]=20"},
}

func TestNoDialectAllocatesMoreThanPostgREST(t *testing.T) {
	fewest := map[string]float64{}
	for _, read := range ordinary {
		fewest[read.dialect] = alloctest.Fewest(caller(t, read.dialect).Repeatable(t, read.target))
		if fewest[read.dialect] > fewest["postgrest"] {
			t.Errorf("allocations: %v", fewest)
		}
	}
}

func BenchmarkOrdinaryRead(b *testing.B) {
	for _, read := range ordinary {
		b.Run(read.dialect, func(b *testing.B) {
			decide := caller(b, read.dialect).Repeatable(b, read.target)
			for b.ReportAllocs(); b.Loop(); {
				decide()
			}
		})
	}
}

// numbered joins count copies of format, each with its own number.
func numbered(format, separator string, count int) string {
	items := make([]string, count)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(items, separator)
}

// BenchmarkGrowth decides requests at a quarter of the limits and at the limits.
// If time is linear, the two handle about as many bytes in a second.
func BenchmarkGrowth(b *testing.B) {
	for _, shape := range []struct {
		dialect, name string
		target        func(quarters int) string
	}{
		{"odata", "select and expand", func(q int) string {
			return "/sites?$select=" + numbered("c%04d", ",", 1000*q) + "&$expand=" + numbered("r%04d", ",", 64*q)
		}},
		{"odata", "conditions", func(q int) string { return "/servers?$filter=" + numbered("id+eq+%d", "+and+", 250*q) }},
		{"odata", "lambdas", func(q int) string { return "/servers?$filter=" + numbered("ips/all(i:i/id+eq+%d)", "+or+", 60*q) }},
		{"jsonapi", "filters", func(q int) string { return "/sites?" + numbered("filter[c%04d]=1", "&", 250*q) }},
		{"jsonapi", "fields and includes", func(q int) string {
			paths := strings.NewReplacer("0", "a.", "1", "b.").Replace(numbered("%06ba", ",", 16*q))
			return "/sites?include=" + paths + "&fields[sites]=" + numbered("c%04d", ",", 1000*q)
		}},
	} {
		for _, quarters := range []int{1, 4} {
			b.Run(fmt.Sprint(shape.dialect, "/", shape.name, "/", quarters), func(b *testing.B) {
				c := caller(b, shape.dialect)
				c.Request.Target = shape.target(quarters)
				compiled := c.Compile()
				for b.SetBytes(int64(len(c.Request.Target))); b.Loop(); {
					c.Policy.Decide(c.Request, compiled)
				}
			})
		}
	}
}
