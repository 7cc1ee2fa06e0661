package analysis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// WhoCan finds who can reach the configuration name and, unless relation is
// empty, ask for that relation of it.
func WhoCan(p *policy.Policy, name, relation string) Audience {
	return FindAudience(p, AudienceQuery{Configuration: name, Relation: relation})
}

// FindAudience finds who can do what q asks, if their tokens have every claim
// that the views need.
func FindAudience(p *policy.Policy, q AudienceQuery) Audience {
	s := &audienceSearch{indexedPolicy: indexPolicy(p, newPrincipals(p)), AudienceQuery: q, entry: p.Entry(q.Configuration)}
	if s.restID = s.roleIDs[s.rest]; q.Relation != "" && s.hasViews() {
		s.beyond = strings.Split(q.Relation, ".")
	} else if q.Relation != "" {
		s.beyond = []string{q.Relation}
	}
	a := Audience{
		Configuration: q.Configuration, Relation: q.Relation, Column: q.Column, Method: q.Method, Defined: s.entry != nil, Suggestion: s.suggestion(),
		Roles: []string{}, APIRoles: p.Granting(s.rest), Accounts: []string{}, Chains: map[string][]string{},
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
		s.addCallers(who, approach{root: s.entry, callers: class}, s.allowsAsRoot)
	}
	a.Roles, _ = s.namesOf(s.singleRoles(who), false)
	a.Accounts, _ = s.namesOf(who.accounts, false)
	a.Open, a.Together, a.ByRole = who.roles.Has(s.restID), s.together(who), s.outcomes()

	a.Chains = s.chainsFrom(a.Roles)
	for _, path := range publicPathsOf(p) {
		if s.openedBy(path) == q.Configuration {
			a.PublicPaths = append(a.PublicPaths, path)
		}
	}
	return a
}

// audienceSearch answers one question.
type audienceSearch struct {
	*indexedPolicy
	AudienceQuery
	entry  *policy.Entry // nil if there is none
	beyond []string      // the relation, as a path
	restID int
}

// chainsFrom leads each role to one that the entry asks for or, failing that, to
// one of a byRole item along the way.
func (s *audienceSearch) chainsFrom(roles []string) map[string][]string {
	var itemRoles []string
	for _, hop := range append(s.follow(s.entry, s.beyond), s.entry) {
		for _, item := range hop.ByRole {
			itemRoles = append(itemRoles, item.Roles...)
		}
	}
	admitted, byItem := holdersOf(s.Policy, s.needs(s.entry)), holdersOf(s.Policy, itemRoles)

	chains := make(map[string][]string, len(roles))
	for _, role := range roles {
		tree := admitted
		if !tree.has(role) {
			tree = byItem
		}
		if s.Brief {
			chains[role] = tree.briefChainFrom(role)
		} else {
			chains[role] = tree.chainFrom(role)
		}
	}
	return chains
}

// offers reports whether a variant of the configuration has what is asked for.
func (s *audienceSearch) offers(v *variant) bool {
	reads := s.Column != "" || s.Relation != "" && s.hasViews()
	return v.usable() && (s.Method == "" || v.allows(s.Method)) && (!reads || v.readable()) &&
		(s.Column == "" || shows(v.Entry, s.Column)) && v.permits(s.beyond)
}

// passingAsRoot lists the classes of caller that get what is asked for once they
// pass the role check.
func (s *audienceSearch) passingAsRoot() []callerClass {
	classes := s.split(callerClass{}, s.entry, s.offers)
	if !s.hasViews() {
		return classes
	}
	var passing []callerClass
	for _, class := range classes {
		passing = append(passing, s.passing(class, s.entry, s.beyond)...)
	}
	return passing
}

// decider puts the question to Decide for one caller, by one approach.
type decider func(caller []int, a approach) bool

func (s *audienceSearch) allowsAsRoot(caller []int, a approach) bool {
	return s.allowsAlong(caller, a) && (s.Method == "" || s.allows(caller, a.root, s.Method, ""))
}

// allowsAlong asks for the relation and the column at the end of an approach.
func (s *audienceSearch) allowsAlong(caller []int, a approach) bool {
	name := a.root.Name
	return s.allows(caller, a.root, "", s.queryAlong(name, slices.Concat(a.path, s.beyond), "")) &&
		(s.Column == "" || s.allows(caller, a.root, "", s.queryAlong(name, a.path, s.Column)))
}

func (s *audienceSearch) allows(caller []int, root *policy.Entry, method, query string) bool {
	method = cmp.Or(method, plainestMethod(s.variantFor(root, caller).methods))
	tried := s.attempt(s.routedTo(policy.Request{Roles: s.rolesOf(caller), Claims: s.claimsOf(caller), Method: method}, root.Name, query))
	// JSON:API holds a field set to every view of its type, but a filter only to its own.
	return tried.reaches || tried.Reason == policy.ColumnNotAllowed && s.Dialect() == policy.JSONAPI && tried.RefusedBy.Name != s.Configuration
}

// outcomes lists the answer under each byRole item that a caller of the
// configuration can get, unless all are the same.
func (s *audienceSearch) outcomes() []RoleOutcome {
	var outcomes []RoleOutcome
	for _, v := range s.variantsOf(s.entry) {
		class := s.getting(v, callerClass{}).needing(s.admitted(s.entry), nil).needing(s.api, nil)
		if class.fixed = v; class.hasMembers() {
			allows := s.offers(v) && (!s.hasViews() || len(s.passing(class, s.entry, s.beyond)) > 0)
			outcomes = append(outcomes, RoleOutcome{Roles: sortedSet(v.roles()), Allows: allows})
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
		return nearestConfiguration(s.Policy, s.Configuration)
	}
	var columns, relations []string
	for _, v := range s.variantsOf(s.entry) {
		columns, relations = append(columns, v.Columns...), append(relations, v.listed...)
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
