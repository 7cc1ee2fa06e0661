package replay

import (
	"cmp"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Privileges compares what the subjects of a log can reach with what they used.
type Privileges struct {
	LogSummary
	// Subjects are sorted by name and issuer.
	Subjects []Subject `json:"subjects"`
	// Entries are the custom configurations that carry out every plan, by name.
	// Each replaces the custom one of its name, if there is one.
	Entries []policy.Entry `json:"-"`
}

// Subject is one caller of a log. Every list is sorted.
type Subject struct {
	// Name is the peer's for a caller with no token.
	Name   string `json:"subject"`
	Issuer string `json:"issuer"`
	// Accounts are those that it matches.
	Accounts []string `json:"accounts,omitempty"`
	// Roles are those of all its tokens and accounts together.
	Roles    []string `json:"roles"`
	Requests int      `json:"requests"`
	// Used is what it was allowed in the log, and Unused the rest of Reachable.
	Reachable []string `json:"reachable"`
	Used      []string `json:"used"`
	Unused    []string `json:"unused"`
	// ReachableCount and UnusedCount are the lengths of those lists before
	// [SummarizePrivileges] cuts them.
	ReachableCount, UnusedCount int `json:"-"`
	// UnusedMethods has, for each of Used that lists its methods, those beside GET
	// that the subject may use and did not.
	UnusedMethods map[string][]string `json:"unused_methods,omitempty"`
	// DefaultAccess is set if it holds that role, directly or by containment.
	DefaultAccess bool `json:"default_access"`
	// Plan is nil if it does not, or if the log allows no safe plan.
	Plan *Plan `json:"plan,omitempty"`
}

// Plan takes defaultAccess from a subject, and breaks none of its logged requests.
type Plan struct {
	// Revoke and Grant are the changes to its roles, at the identity provider.
	Revoke []string `json:"revoke"`
	Grant  []string `json:"grant"`
	// Accounts give it a role to revoke, so their roles need the same changes.
	Accounts []string `json:"accounts,omitempty"`
	// Role is the new one among Grant, which the policy must add to each of
	// Configurations, and to each byRole item that named a revoked role. It is
	// empty if the subject's other roles cover its use.
	Role           string   `json:"role,omitempty"`
	Configurations []string `json:"configurations"`
}

// SummarizePrivileges reads a decision log, in memory that grows with its subjects and
// not with its length. It cuts Reachable and Unused to their first most names, since
// those lists can grow as subjects times configurations. It fails as [Replay] does.
func SummarizePrivileges(p *policy.Policy, log io.Reader, most int) (Privileges, error) {
	planner, callers := newPlanner(p), newLoggedCallers(p)
	usages, showsUse := map[subjectKey]*usage{}, false
	summary, err := readLog(log, func(r *decisionlog.Record, _ int) {
		key := subjectKey{callerName(r), r.Issuer}
		if !r.HasCaller() || key.name == "" && len(r.Roles) == 0 {
			return
		}
		// A subject is hashed in some records and not in others.
		name := key.name
		if !decisionlog.IsDigest(name) {
			key.name = decisionlog.Digest(name)
		}
		if usages[key] == nil {
			usages[key] = newUsage()
		}
		if u := usages[key]; u.key.name == "" || !decisionlog.IsDigest(name) {
			u.key = subjectKey{name, key.issuer}
		}
		roles, accounts := callers.identify(r)
		usages[key].add(r, roles, accounts, planner)
		// Redirects are logged with the denials too, so they alone show too little.
		showsUse = showsUse || r.Allowed && r.Configuration != ""
	})
	if err != nil {
		return Privileges{}, err
	}

	result := Privileges{LogSummary: summary, Subjects: []Subject{}}
	// A log of denials would have every subject give up everything.
	canPlan := showsUse && !planner.isBroad(planner.Rest)
	if planner.isBroad(planner.Rest) {
		result.Warnings = append(result.Warnings, planner.Rest+" contains defaultAccess, so no caller of the API can do without it")
	}

	var undefined []string
	byName := func(a, b *usage) int {
		return cmp.Or(cmp.Compare(a.key.name, b.key.name), cmp.Compare(a.key.issuer, b.key.issuer))
	}
	for _, u := range slices.SortedFunc(maps.Values(usages), byName) {
		s := u.subject(planner.reachIndex, most)
		s.DefaultAccess = slices.ContainsFunc(s.Roles, planner.isBroad)
		if s.DefaultAccess && canPlan {
			s.Plan = planner.plan(s, namesIn(u.atRisk))
		}
		result.Subjects = append(result.Subjects, s)
		undefined = append(undefined, slices.DeleteFunc(slices.Clone(s.Used), func(name string) bool { return p.Entry(name) != nil })...)
	}
	if len(undefined) > 0 {
		result.Warnings = append(result.Warnings, "no plan covers "+base.JoinInWords(base.SortedSet(undefined), "and")+", which the log shows in use and the policy does not define")
	}
	result.Entries = planner.entries()
	return result, nil
}

// callerName is the subject, else the peer, else the accounts of a caller with no token.
func callerName(r *decisionlog.Record) string {
	if r.Anonymous && len(r.Accounts) > 0 {
		return strings.Join(r.Accounts, ",") // its peer, if it has one, is not why it passed
	}
	return cmp.Or(r.Subject, r.Peer, strings.Join(r.Accounts, ","))
}

// subjectKey tells the callers of a log apart.
type subjectKey struct{ name, issuer string }

// usage is what a log says of one subject. Each map is a set.
type usage struct {
	key                   subjectKey
	requests              int
	roles, accounts, used map[string]bool
	// atRisk is what it used, with some token, through defaultAccess alone.
	atRisk map[string]bool
	// writes has each method beside GET that it could use where it was allowed
	// something, and whether it did.
	writes map[write]bool
}

type write struct{ configuration, method string }

func newUsage() *usage {
	return &usage{roles: map[string]bool{}, accounts: map[string]bool{}, used: map[string]bool{}, atRisk: map[string]bool{}, writes: map[write]bool{}}
}

// add counts one request, whose caller has these roles and accounts.
func (u *usage) add(r *decisionlog.Record, roles, accounts []string, planner *planner) {
	u.requests++
	for _, role := range roles {
		u.roles[role], planner.taken[role] = true, true
	}
	for _, account := range accounts {
		u.accounts[account] = true
	}
	if name := r.Configuration; r.Passed() && name != "" {
		u.used[name] = true
		if !u.atRisk[name] && planner.atRisk(roles, name) {
			u.atRisk[name] = true
		}
		u.addWrites(r, roles, planner.reachIndex)
	}
}

func (u *usage) addWrites(r *decisionlog.Record, roles []string, index *reachIndex) {
	if base := index.Entry(r.Configuration); base == nil || base.Methods == nil && len(base.ByRole) == 0 {
		return
	}
	e := index.entryFor(roles, r.Configuration)
	if e == nil {
		return
	}
	for _, method := range index.Methods(e) {
		if key := (write{e.Name, method}); method != base.MethodGet && method != base.MethodHead {
			u.writes[key] = u.writes[key] || slices.Contains(r.Methods(), method)
		}
	}
}

// subject compares the use with what could be reached, in lists of up to most names.
func (u *usage) subject(index *reachIndex, most int) Subject {
	s := Subject{Name: u.key.name, Issuer: u.key.issuer, Accounts: namesIn(u.accounts), Requests: u.requests, Roles: namesIn(u.roles), Used: namesIn(u.used)}
	reach := index.reaches(s.Roles)
	s.Reachable, s.Unused = reach.first(most, nil), reach.first(most, s.Used)
	s.ReachableCount, s.UnusedCount = reach.count(), reach.count()
	for _, name := range s.Used {
		if reach.has(name) {
			s.UnusedCount--
		}
	}

	for w, used := range u.writes {
		if used {
			continue
		}
		if s.UnusedMethods == nil {
			s.UnusedMethods = map[string][]string{}
		}
		s.UnusedMethods[w.configuration] = base.SortedSet(append(s.UnusedMethods[w.configuration], w.method))
	}
	return s
}

func namesIn(set map[string]bool) []string { return base.SortedSet(slices.Collect(maps.Keys(set))) }
