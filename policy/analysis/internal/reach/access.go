// Package reach finds what one caller can reach, and who can reach one configuration.
package reach

import (
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// ReachQuery describes a caller for [FindReach].
type ReachQuery struct {
	// Roles are those of its token. With no Account, nil is a caller with no token.
	Roles *policy.Roles
	// Account names one of the policy's accounts, whose roles are added.
	Account string
	// Brief puts "…" in place of the middle of a long chain of roles.
	Brief bool
}

// Reach is what one caller can reach. Every list is sorted.
type Reach struct {
	// APIAccess is false if the caller fails check 1, and so reaches nothing
	// but PublicPaths.
	APIAccess bool `json:"api_access"`
	// Accounts are the one asked about, and those that match all of its callers.
	Accounts       []string    `json:"accounts,omitempty"`
	Configurations []Reachable `json:"configurations"`
	// Implicit is what the caller cannot ask for, but gets as a reference or
	// through a relation.
	Implicit    []Reference `json:"implicit"`
	PublicPaths []string    `json:"public_paths"`
}

// Reachable is a configuration that a caller may ask for, as it is for that caller.
type Reachable struct {
	Name string `json:"name"`
	// Chain leads from a role of the caller, through what it contains, to one
	// that the entry asks for. For an open entry that is the API role.
	Chain []string `json:"chain"`
	// AllowedRelations is empty unless RelationsRestricted is set.
	RelationsRestricted bool     `json:"relations_restricted"`
	AllowedRelations    []string `json:"allowed_relations"`
	View                string   `json:"view,omitempty"`
	ViewFilter          string   `json:"view_filter,omitempty"`
	// Methods is nil where any method is allowed.
	Methods []string `json:"methods,omitempty"`
	Visible
}

// Reference is a configuration that comes with others, with no role check.
type Reference struct {
	Name string `json:"name"`
	// ReferencedBy are those of the caller's configurations and references
	// that name it.
	ReferencedBy []string `json:"referenced_by"`
	// Target is a request for it through a relation, which the gate may want in
	// another form. Visible is set only with Target, since the gate does not see
	// what a mere reference returns.
	Target string `json:"target,omitempty"`
	Visible
}

// Visible is one caller's view of a configuration, which is the same at every
// hop that leads to it.
type Visible struct {
	// Columns is nil where all are visible, and Rows where no row is hidden.
	Columns []string            `json:"columns,omitempty"`
	Rows    []base.RowCondition `json:"rows,omitempty"`
	// Relations are those that the caller can follow from here.
	Relations []Hop `json:"relations,omitempty"`
	// ByRole has the roles of the byRole item that applies, if one does.
	ByRole []string `json:"by_role,omitempty"`
}

// Hop is a relation, or a dotted path of them, and the configuration it leads to.
type Hop struct {
	Path          string `json:"path"`
	Configuration string `json:"configuration"`
}

// FindReach finds what the caller that q describes can reach, if its token has
// every claim that the views need. An account that p lacks gives nothing.
func FindReach(p *policy.Policy, q ReachQuery) Reach {
	reach := Reach{Configurations: []Reachable{}, Implicit: []Reference{}, PublicPaths: base.PublicPathsOf(p)}
	s := reachSearch{
		Model: base.NewModel(p), caller: policy.Request{Roles: q.Roles, Claims: base.EveryClaim},
		visible: map[string]*Visible{}, targets: map[string]string{}, referencedBy: map[string][]string{},
	}
	if account := p.Account(q.Account); account != nil {
		reach.Accounts = s.addAccount(account)
	}
	reach.APIAccess = p.Holds(s.caller.Roles, s.Rest)

	roots := s.findRoots()
	s.followRelations(roots)
	s.followReferences()

	held := base.HeldBy(p, s.caller.Roles)
	chainFrom := held.ChainFrom
	if q.Brief {
		chainFrom = held.BriefChainFrom
	}
	chains := map[string][]string{}
	for _, root := range roots {
		role := held.Closest(s.Needs(root.Entry))
		if chains[role] == nil {
			chains[role] = chainFrom(role)
			slices.Reverse(chains[role])
		}
		reach.Configurations = append(reach.Configurations, s.reachable(root.Entry, chains[role]))
		delete(s.referencedBy, root.Name)
	}

	for _, name := range slices.Sorted(maps.Keys(s.referencedBy)) {
		reference := Reference{Name: name, ReferencedBy: base.SortedSet(s.referencedBy[name]), Target: s.targets[name]}
		if visible := s.visible[name]; visible != nil {
			reference.Visible = *visible
		}
		reach.Implicit = append(reach.Implicit, reference)
	}
	return reach
}

// reachSearch is what one caller has been found to reach so far.
type reachSearch struct {
	*base.Model
	caller policy.Request
	// visible has each configuration that a request can return, and targets such
	// a request for those that are no root.
	visible      map[string]*Visible
	targets      map[string]string
	referencedBy map[string][]string
}

// arrival is a configuration as the caller gets it, and a request that gets there.
type arrival struct {
	*policy.Entry
	root, method string
	path         []string
}

// addAccount makes the caller one of an account's, and names all that it then matches.
func (s *reachSearch) addAccount(account *policy.Account) (names []string) {
	accounts := callers.IndexAccounts(s.Policy).Covering(account)
	roles := callers.RolesOfAccounts(accounts)
	if s.caller.Roles != nil {
		roles = append(roles, s.caller.Roles.Names()...)
	}
	if s.caller.Roles = policy.NewRoles(roles...); account.Peer != "" {
		s.caller.Claims = nil
	}
	for _, a := range accounts {
		names = append(names, a.Name)
	}
	return names
}

// attemptArrival decides the request that leads to a.
func (s *reachSearch) attemptArrival(a arrival) base.Attempt {
	request := s.caller
	request.Method = a.method
	return s.Attempt(s.RoutedTo(request, a.root, s.QueryAlong(a.root, a.path, "")))
}

func (s *reachSearch) findRoots() []arrival {
	var roots []arrival
	for _, e := range s.Entries() {
		root := arrival{root: e.Name, method: base.MethodGet}
		tried := s.attemptArrival(root)
		if tried.Reason == policy.MethodNotAllowed {
			root.method = callers.PlainestMethod(s.Methods(tried.Entry))
			tried = s.attemptArrival(root)
		}
		if root.Entry = tried.Entry; tried.Reaches {
			roots, s.visible[e.Name] = append(roots, root), s.visibleOf(e)
		}
	}
	return roots
}

// followRelations goes on from each configuration once, by the shortest request
// that gets there with no list in the way. Past a restricted one, only the
// paths on its list lead on.
func (s *reachSearch) followRelations(queue []arrival) {
	queued := map[string]bool{}
	for _, root := range queue {
		queued[root.Name] = true
	}

	for ; len(queue) > 0 && s.HasViews(); queue = queue[1:] {
		from := queue[0]
		for _, item := range pathsFrom(from.Entry) {
			path := strings.Split(item, ".")
			hops := s.Follow(s.Entry(from.Name), path)
			next := arrival{root: from.root, method: from.method, path: slices.Concat(from.path, path)}
			if hops == nil || len(next.path) > query.MaxDepth {
				continue
			}
			tried := s.attemptArrival(next)
			if !tried.Reaches {
				continue
			}

			e := hops[len(path)]
			s.visible[from.Name].Relations = append(s.visible[from.Name].Relations, Hop{item, e.Name})
			s.referencedBy[e.Name] = append(s.referencedBy[e.Name], hops[len(path)-1].Name)
			if s.visible[e.Name] == nil {
				s.visible[e.Name], s.targets[e.Name] = s.visibleOf(e), s.exampleTarget(next.root, tried.Target)
			}
			if !from.RelationsRestricted && !queued[e.Name] {
				next.Entry, queued[e.Name] = s.Effective(e, s.caller.Roles), true
				queue = append(queue, next)
			}
		}
	}
}

// pathsFrom lists what is worth asking of an entry: its list, or else each relation.
func pathsFrom(e *policy.Entry) []string {
	if e.RelationsRestricted {
		return base.SortedSet(e.AllowedRelations)
	}
	var names []string
	for _, link := range e.Relations {
		names = append(names, link.Name)
	}
	return base.SortedSet(names)
}

// followReferences adds what the backend sends along unasked, however indirectly.
func (s *reachSearch) followReferences() {
	base.Walk(slices.Sorted(maps.Keys(s.visible)), func(name string) []string {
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

// exampleTarget puts the query of a routed target on a path that leads to root.
func (s *reachSearch) exampleTarget(root, routed string) string {
	path := "/" + root
	if templates := base.TemplatesOf(s.Policy); len(templates) > 0 {
		path = templates[0].Fill(root, "any")
	}
	_, query, _ := strings.Cut(routed, "?")
	return path + "?" + query
}

func (s *reachSearch) visibleOf(e *policy.Entry) *Visible {
	effective := s.Effective(e, s.caller.Roles)
	visible := &Visible{Rows: base.RowConditions(effective.Rows)}
	if effective.Columns != nil {
		visible.Columns = base.SortedSet(effective.Columns)
	}
	for _, item := range e.ByRole {
		if slices.ContainsFunc(item.Roles, func(role string) bool { return s.Holds(s.caller.Roles, role) }) {
			visible.ByRole = base.SortedSet(item.Roles)
			break
		}
	}
	return visible
}

func (s *reachSearch) reachable(e *policy.Entry, chain []string) Reachable {
	r := Reachable{
		Name: e.Name, Chain: chain, RelationsRestricted: e.RelationsRestricted, AllowedRelations: []string{},
		View: e.View, ViewFilter: e.ViewFilter, Visible: *s.visible[e.Name],
	}
	if e.RelationsRestricted {
		r.AllowedRelations = base.SortedSet(e.AllowedRelations)
	}
	if methods := s.Methods(e); methods != nil {
		r.Methods = base.SortedSet(methods)
	}
	return r
}
