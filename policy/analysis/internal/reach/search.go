package reach

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// search is what one caller has been found to reach.
type search struct {
	base.Caller
	// account is the one that was asked about, if any, and accounts all that the caller matches.
	account  *policy.Account
	accounts []*policy.Account
	held     base.SearchTree

	// roots are the views that it may ask for, by name.
	roots []*base.View
	// arrivals have the best request for each configuration that some request returns.
	arrivals map[string]base.Arrival
	// hops are the relations that it can follow from each configuration.
	hops         map[string][]Hop
	referencedBy map[string][]string
	// references lead from what requests return to what the backend sends along.
	references base.SearchTree
}

// newSearch finds what the caller of q reaches. It goes by the gate's views, and puts a request
// to Decide for each related configuration that wanted accepts. It is nil once ctx has ended.
func newSearch(ctx context.Context, m *base.Model, q ReachQuery, wanted func(name string) bool) *search {
	s := &search{
		Caller:   base.Caller{Model: m, Roles: q.Roles, Claims: base.EveryClaim},
		arrivals: map[string]base.Arrival{}, hops: map[string][]Hop{}, referencedBy: map[string][]string{},
	}
	s.identify(q)
	s.held = base.HeldBy(m.Policy, s.Roles)
	for _, e := range m.Entries() {
		if ctx.Err() != nil {
			return nil
		}
		if v := s.rootView(e); v != nil {
			s.roots, s.arrivals[e.Name] = append(s.roots, v), base.Arrival{View: v, Root: v, Service: base.Served}
		}
	}
	for a := range s.Arrivals(s.roots) {
		if ctx.Err() != nil {
			return nil
		}
		s.add(a, wanted(a.Entry.Name))
	}
	s.followReferences()
	return s
}

// identify gives the caller the roles of each account that it matches.
func (s *search) identify(q ReachQuery) {
	s.account = s.Account(q.Account)
	if q.Account == "" && q.Roles == nil {
		s.account = &policy.Account{Anonymous: true}
	}
	if s.account == nil {
		return
	}
	s.accounts = callers.IndexAccounts(s.Policy).Covering(s.account)
	roles := callers.RolesOfAccounts(s.accounts, time.Time{})
	if s.Roles != nil {
		roles = append(roles, s.Roles.Names()...)
	}
	s.Roles = policy.NewRoles(roles...)
	if !callers.HasToken(s.account) {
		s.Claims = callers.ClaimsOfKey(s.account)
	}
}

// rootView gives the caller's view of e if it can ask for e, and else nil.
func (s *search) rootView(e *policy.Entry) *base.View {
	holds := func(role string) bool { return s.held.Has(role) && s.Holdable(role) }
	if !holds(s.Rest) || !slices.ContainsFunc(s.Needs(e), holds) {
		return nil
	}
	v := s.ViewOf(e)
	if !v.Usable() || !s.canUse(v, "") {
		return nil
	}
	return v
}

// canUse reports whether the caller can use a method that its view allows, or any if that is empty.
func (s *search) canUse(v *base.View, method string) bool {
	// Only a claim or a segment can still stand in the way under a view that can be read.
	return v.Readable() && s.Claims == base.EveryClaim && v.Segments.IsTrue() ||
		s.Request(base.Arrival{Root: v, Method: method}, s.PlaceOf(v.Written)).Reaches()
}

func (s *search) add(a base.Arrival, confirm bool) {
	name := a.Entry.Name
	known, reached := s.arrivals[name]
	if !reached || known.Path != nil && (a.Service > known.Service || a.AnyRow() && !known.AnyRow()) {
		if confirm && !s.Request(a, s.PlaceOf(a.Root.Written)).Reaches() {
			return
		}
		s.arrivals[name] = a
	}
	from, hop := a.From.Entry.Name, Hop{a.Item, name, a.Service != base.Served}
	if at := slices.IndexFunc(s.hops[from], func(other Hop) bool { return other.Path == hop.Path }); at >= 0 {
		s.hops[from][at].FilterOnly = s.hops[from][at].FilterOnly && hop.FilterOnly
	} else {
		s.hops[from] = append(s.hops[from], hop)
	}
	s.referencedBy[name] = append(s.referencedBy[name], a.Parent.Entry.Name)
}

// followReferences adds what the backend sends along unasked, however indirectly.
func (s *search) followReferences() {
	s.references = base.Walk(slices.Sorted(maps.Keys(s.arrivals)), func(name string) []string {
		e := s.Entry(name)
		if e == nil {
			return nil
		}
		for _, referenced := range e.References {
			s.referencedBy[referenced] = append(s.referencedBy[referenced], name)
		}
		return e.References
	})
}

// chainTo leads from a role of the caller to one that e asks for.
func (s *search) chainTo(e *policy.Entry, brief bool) []string {
	chainFrom := s.held.ChainFrom
	if brief {
		chainFrom = s.held.BriefChainFrom
	}
	chain := chainFrom(s.held.Closest(s.Needs(e)))
	slices.Reverse(chain)
	return chain
}

// openings are the configurations that publicPaths open. No check runs on such a path,
// so it also opens all that its configuration can bring along.
type openings struct {
	// paths are the items that name each configuration.
	paths map[string][]string
	from  base.SearchTree
}

func openingsOf(m *base.Model) openings {
	o := openings{paths: map[string][]string{}}
	for _, path := range base.PublicPathsOf(m.Policy) {
		if name := m.OpenedBy(path); name != "" {
			o.paths[name] = append(o.paths[name], path)
		}
	}
	o.from = base.Walk(slices.Sorted(maps.Keys(o.paths)), func(name string) []string {
		if e := m.Entry(name); e != nil {
			return e.Referenced()
		}
		return nil
	})
	return o
}

// of gives the nearest public path that opens a configuration, or nil.
func (o openings) of(name string) *Opening {
	chain := o.from.ChainTo(name)
	if len(chain) == 0 {
		return nil
	}
	opening := &Opening{Name: name, Path: o.paths[chain[0]][0]}
	if len(chain) > 1 {
		opening.From = chain[0]
	}
	return opening
}
