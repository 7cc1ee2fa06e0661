package policy_test

import (
	"fmt"
	"testing"

	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/internal/testkit/alloctest"
)

func TestATraceHasTheHopsOfTheLastDecision(t *testing.T) {
	p, record := mustLoad(t, viewsPolicy), new(trace.Trace)
	for _, c := range []struct{ target, want string }{
		{"/servers?select=users(groups(id))", "[:servers users:users users.groups:groups]"},
		{"/servers?select=nothing(id)", "[:servers]"},
		{"/nothing", "[]"},
	} {
		r, hops := ask("support", c.target), []string{}
		r.Trace = record
		p.Decide(r, p)
		for _, hop := range record.Hops {
			hops = append(hops, hop.Path+":"+hop.View.Entry.Name)
		}
		if fmt.Sprint(hops) != c.want {
			t.Errorf("%s: got %v, want %s", c.target, hops, c.want)
		}
	}
}

func TestATraceThatIsUsedAgainAllocatesNothing(t *testing.T) {
	p, r := mustLoad(t, viewsPolicy), ask("support", "/servers?select=id,users(name)")
	allocations := func() float64 { return alloctest.Fewest(func() { p.Decide(r, p) }) }
	without := allocations()
	if r.Trace = new(trace.Trace); allocations() != without {
		t.Errorf("%v allocations with a trace, and %v without", allocations(), without)
	}
}
