package reach

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// FindAudience finds who can do what q asks, if their tokens have every claim
// that the views need. It fails only if ctx ends first.
func FindAudience(ctx context.Context, p *policy.Policy, q AudienceQuery) (Audience, error) {
	s := newAudienceSearch(ctx, p, q)
	a := Audience{
		Configuration: s.Configuration, Path: q.Path, Relation: q.Relation, Column: q.Column, Method: q.Method, Defined: s.entry != nil, Suggestion: s.suggestion(),
		Roles: []string{}, APIRoles: p.Granting(s.Rest), Accounts: []string{}, Chains: map[string][]string{},
		Implicit: []string{}, Referrers: s.referrers(), PublicPaths: []string{},
	}
	for _, referrer := range a.Referrers {
		a.Implicit = append(a.Implicit, referrer.Name)
	}
	if s.entry != nil {
		s.addRoot(&a)
		a.AnyRow = s.keyWriters()
	}
	s.addPublic(&a)
	s.addAccounts(&a)
	if err := ctx.Err(); err != nil {
		return Audience{}, err
	}
	a.Nobody = len(a.Roles)+len(a.Accounts)+len(a.Together)+len(a.Referrers)+len(a.PublicPaths) == 0 && a.PublicFrom == nil && q.From == ""
	return a, nil
}

// audienceSearch answers one question.
type audienceSearch struct {
	*callers.Index
	AudienceQuery
	ctx    context.Context
	entry  *policy.Entry // nil if there is none
	place  base.Place    // of the entry
	beyond []string      // the relation, as a path
	restID int
	// named are all the accounts in the answer so far.
	named callers.Set
}

func newAudienceSearch(ctx context.Context, p *policy.Policy, q AudienceQuery) *audienceSearch {
	s := &audienceSearch{Index: callers.NewIndex(p, callers.NewPrincipals(p)), AudienceQuery: q, ctx: ctx, named: callers.EmptySet()}
	if q.Path != "" {
		s.place, s.Configuration = s.PlaceAt(q.Path)
	}
	s.entry = p.Entry(s.Configuration)
	if s.entry != nil && q.Path == "" {
		s.place = s.PlaceOf(s.entry)
	}
	s.restID = s.RoleIDs[s.Rest]
	if q.Relation != "" && s.HasViews() {
		s.beyond = strings.Split(q.Relation, ".")
	} else if q.Relation != "" {
		s.beyond = []string{q.Relation}
	}
	return s
}

// addRoot adds those who can ask for the configuration itself.
func (s *audienceSearch) addRoot(a *Audience) {
	who := newRootCallers()
	for _, class := range s.passingAsRoot() {
		s.addCallers(who, callers.Way{Root: s.entry, Callers: class}, s.asRoot)
	}
	s.named.UnionWith(who.accounts)
	a.Roles, a.Accounts = s.namesOf(s.singleRoles(who).AppendTo(nil)), s.namesOf(who.accounts.AppendTo(nil))
	a.Combinations, a.Together = s.together(who)
	a.Closed, a.Open = policynames.AdmitsNobody(s.Policy, s.entry), who.roles.Has(s.restID)
	a.Chains, a.ByRole = s.chainsFrom(a.Roles), s.outcomes()
	if who.service != base.Refused || len(a.Referrers) > 0 {
		a.Limits, a.Lookups = s.limits()
	}
}

// addPublic adds the public paths, on which no check runs.
func (s *audienceSearch) addPublic(a *Audience) {
	public := openingsOf(s.Model)
	switch path := paths.PathOf(s.Path); {
	case s.Path != "" && s.IsPublic(path):
		a.PublicPaths = []string{path}
	case s.Path != "":
	case public.paths[s.Configuration] != nil:
		a.PublicPaths = public.paths[s.Configuration]
	case !query.IsWrite(cmp.Or(s.Method, base.MethodGet)):
		a.PublicFrom = public.of(s.Configuration)
	}
}

// addAccounts says more of the accounts in the answer.
func (s *audienceSearch) addAccounts(a *Audience) {
	var accounts []*policy.Account
	for _, id := range s.ByName(s.named) {
		account := s.AccountOf(id).Account
		accounts = append(accounts, account)
		if account.Key != "" {
			a.Keys = append(a.Keys, account.Name)
		}
	}
	a.Expires = expiriesOf(accounts)
	if !slices.ContainsFunc(accounts, func(account *policy.Account) bool { return account.Anonymous }) {
		return
	}
	anyone := newSearch(s.ctx, s.Model, ReachQuery{}, func(name string) bool { return name == s.Configuration })
	if anyone == nil {
		return
	}
	cell := anyone.cell(s.Configuration, s.Brief)
	a.Anonymous = &Anonymous{namesOfAccounts(anyone.accounts), cell.From, Reachable{Name: s.Configuration, AllowedRelations: []string{}}}
	if arrival, returned := anyone.arrivals[s.Configuration]; returned && arrival.Path == nil {
		a.Anonymous.Reachable = anyone.reachable(arrival.View)
	} else if returned {
		a.Anonymous.Visible = anyone.visible(arrival.View)
	}
	a.Anonymous.Chain = append([]string{}, cell.Chain...)
}

// limits lists the conditions of each view that has what is asked for, unless none has any.
func (s *audienceSearch) limits() (limits []Limit, lookups map[string]string) {
	var conditions []rows.Condition
	for _, v := range s.ViewsOf(s.entry) {
		if s.offers(v) && s.Getting(v, callers.Class{}).HasMembers() {
			onRows := v.Conditions(s.Method)[0]
			limits = append(limits, Limit{base.SortedSet(v.Roles()), base.Present(onRows), base.Present(v.Segments)})
			conditions = append(conditions, onRows, v.Segments)
		}
	}
	if !slices.ContainsFunc(conditions, func(c rows.Condition) bool { return !c.IsTrue() }) {
		return nil, nil
	}
	return limits, lookupsIn(s.Model, conditions)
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

// writesColumn reports whether the question is who may write the column, and not who may see it.
func (s *audienceSearch) writesColumn() bool {
	return s.Column != "" && s.entry.Arguments == nil && query.IsWrite(cmp.Or(s.Method, base.MethodGet)) && s.Method != view.Delete
}

// offers reports whether a view of the configuration has what is asked for.
func (s *audienceSearch) offers(v *base.View) bool {
	if !v.Usable() || s.Method != "" && !v.Allows(s.Method) || !v.PermitsAll(s.beyond) || s.Relation != "" && s.HasViews() && !v.Readable() {
		return false
	}
	switch w := v.Write(s.Method); {
	case s.Path != "" && !s.place.Passes(v):
		return false
	case s.writesColumn(): // an insert also writes the columns that the gate fills in
		return w != nil && (w.Allows(s.Column) || s.Method == view.Insert && w.Fixes(s.Column) != nil)
	case s.Column != "":
		return (v.Readable() || v.IsFunction()) && v.Shows(s.Column)
	}
	return true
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

func (s *audienceSearch) asRoot(caller []int, way callers.Way) base.Service {
	service := s.along(caller, way)
	if s.writesColumn() {
		return min(service, s.ask(caller, base.Ask{Request: policy.Request{Method: s.Method}, Sets: s.Column}, way.Root))
	} else if s.Method != "" {
		return min(service, s.ask(caller, base.Ask{Request: policy.Request{Method: s.Method}}, way.Root))
	}
	return service
}

// along asks for the relation and the column at the end of a way.
func (s *audienceSearch) along(caller []int, way callers.Way) base.Service {
	name, service := way.Root.Name, base.Served
	// A relation that stands as a column, a field set, a segment and an argument take a whole request.
	if root := s.ViewFor(way.Root, caller); len(way.Path) > 0 && root.Reachable() && !s.Traits.ResourceTypes && (s.Column == "" || s.ViewsOf(s.entry)[0].Link(s.Column) == nil) {
		return s.Caller(caller).Along(root, slices.Concat(way.Path, s.beyond))
	}
	if s.Column == "" || s.Relation != "" {
		service = s.ask(caller, base.Ask{Rest: s.QueryAlong(name, slices.Concat(way.Path, s.beyond), "")}, way.Root)
	}
	if s.Column != "" && !s.writesColumn() {
		service = min(service, s.ask(caller, base.Ask{Rest: s.QueryAlong(name, way.Path, s.Column)}, way.Root))
	}
	return service
}

// ask completes a request for root, and puts it to Decide.
func (s *audienceSearch) ask(caller []int, ask base.Ask, root *policy.Entry) base.Service {
	ask.Roles, ask.Claims, ask.Root, ask.Place = s.RolesOf(caller), s.ClaimsOf(caller), s.ViewFor(root, caller), s.place
	if root != s.entry {
		ask.Place = s.PlaceOf(root)
	}
	tried := s.Try(ask)
	// A field set is held to every view of its type, but a filter only to its own.
	if tried.Reason == policy.ColumnNotAllowed && s.Traits.ResourceTypes && tried.RefusedBy.Name != s.Configuration {
		return base.OtherForm
	}
	return tried.Service
}

// outcomes lists the answer under each byRole item that a caller of the
// configuration can get, unless all are the same.
func (s *audienceSearch) outcomes() []RoleOutcome {
	var outcomes []RoleOutcome
	for _, v := range s.ViewsOf(s.entry) {
		class := s.Getting(v, callers.Class{}).Needing(s.Admitted(s.entry), nil).Needing(s.API, nil)
		class.Fixed = v
		if class.HasMembers() {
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
	if s.Configuration == "" {
		return ""
	}
	if s.entry == nil {
		return base.NearestConfiguration(s.Policy, s.Configuration)
	}
	var columns, relations []string
	for _, v := range s.ViewsOf(s.entry) {
		columns, relations = append(columns, v.Columns...), append(relations, v.Entry.AllowedRelations...)
		for _, w := range v.Writes() {
			columns = append(columns, w.Columns...)
		}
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
