// Package reach finds what one caller can reach, and who can reach one configuration.
package reach

import (
	"context"
	"maps"
	"slices"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// ReachQuery describes a caller for [FindReach].
type ReachQuery struct { //nolint:revive // it was released under this name
	// Roles are those of its token. With no Account, nil is a caller with no token, who
	// matches the anonymous accounts.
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
	Accounts []string `json:"accounts,omitempty"`
	// Expires has the time from which each of them that has an end matches nobody.
	Expires        map[string]string `json:"expires,omitempty"`
	Configurations []Reachable       `json:"configurations"`
	// Implicit is what the caller cannot ask for, but gets as a reference or
	// through a relation.
	Implicit    []Reference `json:"implicit"`
	PublicPaths []string    `json:"public_paths"`
	// Public are the configurations that PublicPaths open, with no check and no view.
	Public []Opening `json:"public,omitempty"`
	// Lookups word each lookup that the conditions use, by name.
	Lookups map[string]string `json:"lookups,omitempty"`
}

// Opening is a configuration that a public path opens.
type Opening struct {
	Name string `json:"name"`
	Path string `json:"path"`
	// From is set where Path names another configuration, which brings this one along.
	From string `json:"from,omitempty"`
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
	// Writes are the methods that the gate holds to columns and rows.
	Writes []Write `json:"writes,omitempty"`
	// Segments are conditions on the named segments of its routes.
	Segments []base.RowCondition `json:"segments,omitempty"`
	// Function is set for a function. The caller chooses Arguments, and the gate fills in Fixed.
	Function  bool                `json:"function,omitempty"`
	Arguments []string            `json:"arguments,omitempty"`
	Fixed     []base.RowCondition `json:"fixed_arguments,omitempty"`
	Visible
}

// Write is what one method may write.
type Write struct {
	Method string `json:"method"`
	// Columns is nil where all may be written, and empty for a DELETE.
	Columns []string `json:"columns,omitzero"`
	// Rows hold for each row before and after the write.
	Rows []base.RowCondition `json:"rows,omitempty"`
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
	// FilterOnly is as in [Hop].
	FilterOnly bool `json:"filter_only,omitempty"`
	// AnyRow is set if the caller can write the foreign key, and so read any row of the table.
	AnyRow bool `json:"any_row,omitempty"`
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
	// FilterOnly is set where the related rows can be tested in a filter, and not returned.
	FilterOnly bool `json:"filter_only,omitempty"`
}

// FindReach finds what the caller that q describes can reach, if its token has
// every claim that the views need. An account that p lacks gives nothing.
func FindReach(p *policy.Policy, q ReachQuery) Reach {
	s := newSearch(context.Background(), base.NewModel(p), q, func(string) bool { return true })
	reach := Reach{
		APIAccess: p.Holds(s.Roles, s.Rest), Accounts: namesOfAccounts(s.accounts), Expires: expiriesOf(s.accounts),
		Configurations: []Reachable{}, Implicit: []Reference{}, PublicPaths: base.PublicPathsOf(p),
	}
	chains := map[string][]string{}
	for _, root := range s.roots {
		reachable := s.reachable(root)
		reachable.Chain = base.Memoize(chains, s.held.Closest(s.Needs(root.Written)), func() []string { return s.chainTo(root.Written, q.Brief) })
		reach.Configurations = append(reach.Configurations, reachable)
		delete(s.referencedBy, reachable.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(s.referencedBy)) {
		reference := Reference{Name: name, ReferencedBy: base.SortedSet(s.referencedBy[name])}
		if a, returned := s.arrivals[name]; returned {
			reference.Target = s.Request(a, s.PlainPlaceOf(a.Root.Written)).Request.Target
			reference.Visible, reference.FilterOnly, reference.AnyRow = s.visible(a.View), a.Service != base.Served, a.AnyRow()
		}
		reach.Implicit = append(reach.Implicit, reference)
	}

	public := openingsOf(s.Model)
	for _, name := range slices.Sorted(maps.Keys(public.from)) {
		reach.Public = append(reach.Public, *public.of(name))
	}
	var conditions []rows.Condition
	for _, a := range s.arrivals {
		conditions = append(conditions, s.ForCaller(a.Rows, s.Claims))
		for _, w := range a.Writes() {
			conditions = append(conditions, s.ForCaller(w.Own, s.Claims))
		}
	}
	reach.Lookups = lookupsIn(s.Model, conditions)
	return reach
}

func (s *search) visible(v *base.View) Visible {
	visible := Visible{Rows: base.Present(s.ForCaller(v.Rows, s.Claims)), Relations: s.hops[v.Entry.Name]}
	if v.Entry.Columns != nil {
		visible.Columns = base.SortedSet(v.Columns)
	}
	if v.Override != nil {
		visible.ByRole = base.SortedSet(v.Roles())
	}
	return visible
}

func (s *search) reachable(v *base.View) Reachable {
	e := v.Entry
	r := Reachable{
		Name: e.Name, RelationsRestricted: e.RelationsRestricted, AllowedRelations: []string{}, View: e.View, ViewFilter: e.ViewFilter,
		Segments: base.Present(s.ForCaller(v.Segments, s.Claims)), Function: v.IsFunction(), Visible: s.visible(v),
	}
	if e.RelationsRestricted {
		r.AllowedRelations = base.SortedSet(e.AllowedRelations)
	}
	if v.Methods != nil {
		r.Methods = slices.DeleteFunc(base.SortedSet(v.Methods), func(method string) bool { return !s.canUse(v, method) })
	}
	for _, w := range v.Writes() {
		if w.Checked && slices.Contains(r.Methods, w.Method) {
			write := Write{Method: w.Method, Rows: base.Present(s.ForCaller(w.Rows, s.Claims))}
			if !w.AllColumns {
				write.Columns = base.SortedSet(w.Columns)
			}
			r.Writes = append(r.Writes, write)
		}
	}
	free, fixed := base.ArgumentsOf(e)
	slices.Sort(free)
	r.Arguments, r.Fixed = free, base.Present(fixed)
	return r
}

func namesOfAccounts(accounts []*policy.Account) (names []string) {
	for _, account := range accounts {
		names = append(names, account.Name)
	}
	return names
}

func expiriesOf(accounts []*policy.Account) map[string]string {
	expiries := map[string]string{}
	for _, account := range accounts {
		if !account.Expires.IsZero() {
			expiries[account.Name] = callers.DescribeTime(account.Expires)
		}
	}
	return expiries
}

// lookupsIn words each lookup that conditions use, however indirectly.
func lookupsIn(m *base.Model, conditions []rows.Condition) map[string]string {
	lookups := map[string]string{}
	for _, test := range m.TestsOf(conditions...) {
		if test.Lookup != "" && lookups[test.Lookup] == "" {
			lookups[test.Lookup] = base.DescribeLookup(m.Lookups[test.Lookup])
		}
	}
	return lookups
}
