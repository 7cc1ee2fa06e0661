package reach

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// FindAudience finds who can do what q asks, if their tokens have every claim
// that the views need.
func FindAudience(p *policy.Policy, q AudienceQuery) Audience {
	s := &audienceSearch{Index: callers.NewIndex(p, callers.NewPrincipals(p)), AudienceQuery: q, entry: p.Entry(q.Configuration)}
	if s.restID = s.RoleIDs[s.Rest]; q.Relation != "" && s.HasViews() {
		s.beyond = strings.Split(q.Relation, ".")
	} else if q.Relation != "" {
		s.beyond = []string{q.Relation}
	}
	a := Audience{
		Configuration: q.Configuration, Relation: q.Relation, Column: q.Column, Method: q.Method, Defined: s.entry != nil, Suggestion: s.suggestion(),
		Roles: []string{}, APIRoles: p.Granting(s.Rest), Accounts: []string{}, Chains: map[string][]string{},
		Implicit: []string{}, Referrers: s.referrers(), PublicPaths: []string{},
	}
	for _, referrer := range a.Referrers {
		a.Implicit = append(a.Implicit, referrer.Name)
	}
	if s.entry == nil {
		return a
	}

	a.Closed = policynames.AdmitsNobody(p, s.entry)
	who := newAudience()
	for _, class := range s.passingAsRoot() {
		s.addCallers(who, callers.Way{Root: s.entry, Callers: class}, s.allowsAsRoot)
	}
	a.Roles, _ = s.namesOf(s.singleRoles(who), false)
	a.Accounts, _ = s.namesOf(who.accounts, false)
	a.Open, a.Together, a.ByRole = who.roles.Has(s.restID), s.together(who), s.outcomes()

	a.Chains = s.chainsFrom(a.Roles)
	for _, path := range base.PublicPathsOf(p) {
		if s.OpenedBy(path) == q.Configuration {
			a.PublicPaths = append(a.PublicPaths, path)
		}
	}
	return a
}

// audienceSearch answers one question.
type audienceSearch struct {
	*callers.Index
	AudienceQuery
	entry  *policy.Entry // nil if there is none
	beyond []string      // the relation, as a path
	restID int
}

// chainsFrom leads each role to one that the entry asks for or, failing that, to
// one of a byRole item along the way.
func (s *audienceSearch) chainsFrom(roles []string) map[string][]string {
	var itemRoles []string
	for _, hop := range append(s.Follow(s.entry, s.beyond), s.entry) {
		for _, item := range hop.ByRole {
			itemRoles = append(itemRoles, item.Roles...)
		}
	}
	admitted, byItem := base.HoldersOf(s.Policy, s.Needs(s.entry)), base.HoldersOf(s.Policy, itemRoles)

	chains := make(map[string][]string, len(roles))
	for _, role := range roles {
		tree := admitted
		if !tree.Has(role) {
			tree = byItem
		}
		if s.Brief {
			chains[role] = tree.BriefChainFrom(role)
		} else {
			chains[role] = tree.ChainFrom(role)
		}
	}
	return chains
}

// offers reports whether a view of the configuration has what is asked for.
func (s *audienceSearch) offers(v *callers.View) bool {
	reads := s.Column != "" || s.Relation != "" && s.HasViews()
	return v.Usable() && (s.Method == "" || v.Allows(s.Method)) && (!reads || v.Readable()) &&
		(s.Column == "" || base.Shows(v.Entry, s.Column)) && v.Permits(s.beyond)
}

// passingAsRoot lists the classes of caller that get what is asked for once they
// pass the role check.
func (s *audienceSearch) passingAsRoot() []callers.Class {
	classes := s.Split(callers.Class{}, s.entry, s.offers)
	if !s.HasViews() {
		return classes
	}
	var passing []callers.Class
	for _, class := range classes {
		passing = append(passing, s.Passing(class, s.entry, s.beyond)...)
	}
	return passing
}

// decider puts the question to Decide for one caller, by one way.
type decider func(caller []int, a callers.Way) bool

func (s *audienceSearch) allowsAsRoot(caller []int, a callers.Way) bool {
	return s.allowsAlong(caller, a) && (s.Method == "" || s.allows(caller, a.Root, s.Method, ""))
}

// allowsAlong asks for the relation and the column at the end of a way.
func (s *audienceSearch) allowsAlong(caller []int, a callers.Way) bool {
	name := a.Root.Name
	return s.allows(caller, a.Root, "", s.QueryAlong(name, slices.Concat(a.Path, s.beyond), "")) &&
		(s.Column == "" || s.allows(caller, a.Root, "", s.QueryAlong(name, a.Path, s.Column)))
}

func (s *audienceSearch) allows(caller []int, root *policy.Entry, method, query string) bool {
	method = cmp.Or(method, callers.PlainestMethod(s.ViewFor(root, caller).Allowed))
	tried := s.Attempt(s.RoutedTo(policy.Request{Roles: s.RolesOf(caller), Claims: s.ClaimsOf(caller), Method: method}, root.Name, query))
	// JSON:API holds a field set to every view of its type, but a filter only to its own.
	return tried.Reaches || tried.Reason == policy.ColumnNotAllowed && s.Dialect() == policy.JSONAPI && tried.RefusedBy.Name != s.Configuration
}

// outcomes lists the answer under each byRole item that a caller of the
// configuration can get, unless all are the same.
func (s *audienceSearch) outcomes() []RoleOutcome {
	var outcomes []RoleOutcome
	for _, v := range s.ViewsOf(s.entry) {
		class := s.Getting(v, callers.Class{}).Needing(s.Admitted(s.entry), nil).Needing(s.API, nil)
		if class.Fixed = v; class.HasMembers() {
			allows := s.offers(v) && (!s.HasViews() || len(s.Passing(class, s.entry, s.beyond)) > 0)
			outcomes = append(outcomes, RoleOutcome{Roles: base.SortedSet(v.Roles()), Allows: allows})
		}
	}
	if !slices.ContainsFunc(outcomes, func(o RoleOutcome) bool { return o.Allows != outcomes[0].Allows }) {
		return nil
	}
	return outcomes
}

// suggestion finds what a name that the policy lacks may be a typo for.
func (s *audienceSearch) suggestion() string {
	if s.entry == nil {
		return base.NearestConfiguration(s.Policy, s.Configuration)
	}
	var columns, relations []string
	for _, v := range s.ViewsOf(s.entry) {
		columns, relations = append(columns, v.Columns...), append(relations, v.Listed...)
	}
	for _, link := range s.entry.Relations {
		relations = append(relations, link.Name)
	}

	suggest := func(name string, known []string) string {
		if slices.Contains(known, name) {
			return ""
		}
		return text.Nearest(name, known)
	}
	return cmp.Or(suggest(s.Relation, relations), suggest(s.Column, columns))
}

// audience is who gets to a configuration from one root.
type audience struct {
	// roles each suffice beside the API role, and accounts alone.
	roles, accounts callers.Set
	// itemRoles each suffice beside the API role too, by leading to a byRole item
	// of a root that is open. They are news only if the API role alone does not.
	itemRoles callers.Set
	// byItems are the classes of caller that need some byRole item.
	byItems []callers.Class
}

func newAudience() *audience {
	return &audience{roles: callers.EmptySet(), accounts: callers.EmptySet(), itemRoles: callers.EmptySet()}
}

// addCallers adds those who can take a way. Decide cannot tell the callers
// of a class apart, so one speaks for all. Only peers differ, in having no claims.
func (s *audienceSearch) addCallers(who *audience, a callers.Way, allows decider) (added bool) {
	admitted := s.Admitted(a.Root)
	for _, byItems := range s.UsingRoot(a.Callers, a.Root) {
		class := byItems.Needing(admitted, nil).Needing(s.API, nil)
		caller, found := s.Example(class, callers.Anyone)
		if !found || !a.Approximate && !allows(caller, a) {
			continue
		}
		added = true

		who.roles.UnionWith(callers.Subtract(class.Singles(admitted.Set, s.restID), s.AccountSet))
		if admitted.Set.Intersects(s.AccountSet) {
			who.accounts.UnionWith(s.withoutRefusedPeers(class.Singles(callers.Intersection(admitted.Set, s.AccountSet), callers.Anyone), a, allows))
		}
		if len(byItems.Needs) > 0 {
			who.byItems = append(who.byItems, class)
		}
		if admitted.Set.Has(s.restID) {
			for _, n := range byItems.Needs {
				who.itemRoles.UnionWith(callers.Subtract(class.Singles(n.Holders.Set, s.restID), s.AccountSet))
			}
		}
	}
	return added
}

// singleRoles returns the roles that each suffice beside the API role.
func (s *audienceSearch) singleRoles(who *audience) callers.Set {
	if who.roles.Has(s.restID) || who.itemRoles.IsEmpty() {
		return who.roles
	}
	return callers.Union(who.roles, who.itemRoles)
}

// together gives an example of roles that suffice when all are held, although
// none of them does by itself. It is nil if there are no such roles.
func (s *audienceSearch) together(who *audience) []string {
	if len(who.byItems) == 0 || who.roles.Has(s.restID) {
		return nil
	}
	listed := &callers.Holders{Set: callers.Union(s.singleRoles(who), s.AccountSet)}
	for _, class := range who.byItems {
		if caller, found := s.Example(class.Excluding(listed), callers.Anyone); found {
			var names []string
			for _, id := range caller {
				names = append(names, s.Names[id])
			}
			slices.Sort(names)
			return names
		}
	}
	return nil
}

// withoutRefusedPeers asks about one peer for each combination of views.
func (s *audienceSearch) withoutRefusedPeers(accounts callers.Set, a callers.Way, allows decider) callers.Set {
	if a.Approximate || !s.HasViews() {
		return accounts
	}
	hops := s.Follow(a.Root, slices.Concat(a.Path, s.beyond))
	for left := callers.Intersection(accounts, s.Peers); !left.IsEmpty(); {
		peer, alike := []int{left.Min()}, callers.Class{}
		for _, hop := range hops {
			alike = s.Getting(s.ViewFor(hop, peer), alike)
		}
		peers := alike.Singles(left, callers.Anyone)
		if left.DifferenceWith(peers); !allows(peer, a) {
			accounts.DifferenceWith(peers)
		}
	}
	return accounts
}

// namesOf lists the members of a set. A brief list has the most basic few, and
// the count of the rest.
func (s *audienceSearch) namesOf(set callers.Set, brief bool) (names []string, more int) {
	const shown = 10
	left := callers.Clone(set)
	for id := 0; (!brief || len(names) < shown) && left.TakeMin(&id); {
		names = append(names, s.Names[id])
	}
	return base.SortedSet(names), left.Len()
}
