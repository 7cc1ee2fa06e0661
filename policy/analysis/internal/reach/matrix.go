package reach

import (
	"cmp"
	"context"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Cell is how one caller reaches one configuration, with a request that gets that answer.
type Cell struct {
	// How is the first of these that holds:
	//   - public: a public path names it, or that of From, which brings it along.
	//   - direct: the caller may ask for it. Chain leads to the role that admits it.
	//   - related: a request for From can follow relations to it.
	//   - filtered: such a request can filter by its rows, but not return them.
	//   - reference: the backend sends it along with a request for From.
	//   - none: the caller does not reach it.
	How   string
	Chain []string
	From  string

	// Method, Target, Body and Route, which is a [policy.Request.Configuration], make the
	// request. It is denied where How is none or filtered, and where no example that passes
	// could be made up, as for some writes. Claims and Lookups have a value for each that it needs.
	Method, Target, Body, Route string
	Claims, Lookups             map[string]string
}

// FindMatrix gives, for each caller, a cell for each of the named configurations, which must
// be defined. It fails only if ctx ends first.
func FindMatrix(ctx context.Context, p *policy.Policy, callers []ReachQuery, names []string) ([][]Cell, error) {
	m, wanted := base.NewModel(p), base.SortedSet(names)
	public, matrix := openingsOf(m), make([][]Cell, len(callers))
	for i, q := range callers {
		s := newSearch(ctx, m, q, func(name string) bool { return base.Has(wanted, name) })
		for _, name := range names {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if opening := public.of(name); opening != nil {
				matrix[i] = append(matrix[i], Cell{How: "public", From: opening.From, Method: base.MethodGet, Target: opening.Path})
			} else {
				matrix[i] = append(matrix[i], s.cell(name, q.Brief))
			}
		}
	}
	return matrix, nil
}

func (s *search) cell(name string, brief bool) Cell {
	a, returned := s.arrivals[name]
	cell := Cell{How: "related"}
	switch {
	case returned && a.Path == nil:
		cell.How, cell.Chain = "direct", s.chainTo(a.Written, brief)
	case returned && a.Service != base.Served:
		cell.How = "filtered"
	case returned:
	case s.references.Has(name):
		cell.How, a = "reference", s.arrivals[s.references.ChainTo(name)[0]]
	case s.Entry(name) == nil:
		return Cell{How: "none"}
	default:
		cell.How, a.Root = "none", s.ViewOf(s.Entry(name))
	}
	if from := a.Root.Entry.Name; from != name {
		cell.From = from
	}

	var given base.Given
	for _, hop := range s.Follow(a.Root.Written, a.Path) {
		given.Add(s.Model, s.ViewOf(hop).Conditions(cmp.Or(a.Method, a.Root.PlainestMethod())))
	}
	caller := s.Caller
	caller.Claims = given.RealClaims(s.account, s.Claims)
	tried := caller.Request(a, s.PlainPlaceOf(a.Root.Written))
	if cell.How != "none" && tried.Service < a.Service { // the templates may name only items
		tried = caller.Request(a, s.PlaceOf(a.Root.Written))
	}
	r := tried.Request
	cell.Method, cell.Target, cell.Body, cell.Route, cell.Claims, cell.Lookups = r.Method, r.Target, r.Body, r.Configuration, given.Claims, given.Lookups
	return cell
}
