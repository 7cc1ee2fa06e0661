package replay

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/hops"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Why a logged request cannot be decided again.
const (
	rolesNotLogged    = "the caller's roles were not logged"
	targetNotLogged   = "the target was not logged in full"
	noAnswer          = "the gate could not decide it at the time"
	otherDialect      = "it was logged under another dialect"
	valuesNotLogged   = "the answer depends on a value, alias or header that is not logged"
	keysNotLogged     = "the policy lists parameters, and the query's other keys were not logged"
	claimNotMentioned = "the log does not say whether the caller has a claim that rows use"
)

// redecider decides logged requests again.
type redecider struct {
	*base.Model
	callers   *loggedCallers
	templates decisionlog.Templates
	shortcuts *base.RoleShortcuts
	roleSets  map[string]*policy.Roles
	// seen are the accounts that some record has matched.
	seen map[string]bool
}

func newRedecider(p *policy.Policy) *redecider {
	return &redecider{
		Model: base.NewModel(p), callers: newLoggedCallers(p), templates: decisionlog.TemplatesOf(p),
		shortcuts: base.NewRoleShortcuts(p, base.RolesThatDecide(p)), roleSets: map[string]*policy.Roles{}, seen: map[string]bool{},
	}
}

// redecision is a policy's answer to a logged request.
type redecision struct {
	policy.Decision
	// undecided says why the record does not hold enough to know the answer, if so.
	undecided string
	// viewChanged is set if the request passed, and would now get another view.
	viewChanged bool
}

// mayBeDenied reports whether r passed, and nothing shows that it still would.
// Values that passed under a view pass under it again, although their
// placeholders in the log may not.
func (d *redecision) mayBeDenied(r *decisionlog.Record) bool {
	sameView := d.undecided == valuesNotLogged && dependsOnValues(r, d.Decision) && r.View != "" && !d.viewChanged
	return d.undecided != "" && r.Passed() && !sameView
}

func (m *redecider) redecide(r *decisionlog.Record) redecision {
	switch {
	case r.Reason == policy.NotHTTP, r.Reason == policy.CORSPreflight:
		return redecision{Decision: policy.Decision{Reason: r.Reason}} // no policy has a say
	case r.Reason == policy.Unavailable, r.Reason == policy.InternalError:
		return redecision{undecided: noAnswer}
	case r.Truncated, r.Reason == policy.TargetTooLong, r.Path == "" && r.Reason != policy.PathMalformed && r.Configuration == "":
		return redecision{undecided: targetNotLogged}
	}

	request, assumedClaim := r.Request(), false
	if r.Peer == "" && r.HasCaller() {
		request.Roles = m.rolesOf(r)
		// An empty issuer would stand for any.
		request.Claims = policy.StandInClaims(cmp.Or(m.callers.plain(r.Issuer), "none"), func(name string) bool {
			missing := slices.Contains(r.MissingClaims, name)
			assumedClaim = assumedClaim || !missing && !slices.Contains(r.Claims, name)
			return !missing
		})
	}
	d := m.Decide(request, m.Model)
	if d.Reason == policy.TokenMissing && r.Peer == "" && r.Allowed {
		// The path is no longer public. The caller may have sent a token, but that
		// is no help where no roles would be.
		if best := m.withEveryRole(request); !best.Allowed() {
			d = best
		}
	}

	result := redecision{Decision: d, undecided: m.whyUndecided(r, d)}
	if result.undecided == "" && d.Reason == policy.Allowed && assumedClaim {
		result.undecided = claimNotMentioned
	}
	// Another view is a change even where it is not known whether the request passes.
	if r.View != "" && r.IsIn(m.Dialect()) && (d.Reason == policy.Allowed || dependsOnValues(r, d)) {
		result.viewChanged = r.View != decisionlog.ViewDigest(hops.Follow(m.Policy, m.Identify(request).Roles, &d, r.Relations))
	}
	return result
}

// dependsOnValues reports whether d is a denial that the real values might escape.
func dependsOnValues(r *decisionlog.Record, d policy.Decision) bool {
	refusal := d.Refusal()
	if refusal == nil {
		return false
	}
	// A filter on a hidden column passes if it is the view's own condition.
	onColumn := func(row policy.Condition) bool { return row.Column == refusal.Column }
	return refusal.DependsOnValues || !r.Passed() && d.RefusedBy != nil && slices.ContainsFunc(d.RefusedBy.Rows, onColumn)
}

// rolesOf gives one value for all callers whom the policy cannot tell apart, so
// that containment is worked out once for them.
func (m *redecider) rolesOf(r *decisionlog.Record) *policy.Roles {
	roles, accounts := m.callers.identify(r)
	for _, account := range accounts {
		m.seen[account] = true
	}
	return sharedRoles(m.roleSets, m.shortcuts.Reduce(roles))
}

// whyUndecided says why d might not be the answer to the real request, if so.
func (m *redecider) whyUndecided(r *decisionlog.Record, d policy.Decision) string {
	aboutPath := func(reason policy.Reason) bool { return reason == policy.PathMalformed || reason == policy.PathUnknown }
	switch d.Reason {
	case policy.TokenMissing:
		if r.Peer == "" {
			return rolesNotLogged
		}
		return ""
	case policy.TargetTooLong: // only as it is written here
		return targetNotLogged
	case policy.PublicPath, policy.APIRoleMissing:
		return ""
	}
	if r.PathMasked && d.Reason != r.Reason && (aboutPath(d.Reason) || aboutPath(r.Reason)) || m.templates.NeedMasked(r) {
		return valuesNotLogged
	}
	if d.Entry == nil || d.Reason == policy.ConfigurationRoleMissing {
		return "" // the query had no say
	}

	passes := d.Reason == policy.Allowed
	// A record from before views were logged does not say which keys it had.
	mayHaveUnlistedKeys := r.UnlistedParameter || r.Allowed && r.View == ""
	switch {
	case !r.IsIn(m.Dialect()):
		return otherDialect
	case r.Incomplete && (passes || d.Reason != r.Reason && !r.Passed()), dependsOnValues(r, d):
		return valuesNotLogged
	case passes && m.Dialect() == policy.Squid && m.Definition().Parameters != nil && mayHaveUnlistedKeys:
		return keysNotLogged
	case passes && slices.ContainsFunc(r.Relations, func(text string) bool { return strings.Contains(text, decisionlog.Unnamed+".") }):
		return targetNotLogged // what "?" hides may be a name in some other letter case
	}
	return ""
}

// withEveryRole decides a request for a caller who passes checks 1 and 3. It
// gives an allow where byRole might let some other such caller through.
func (m *redecider) withEveryRole(request policy.Request) policy.Decision {
	request.Roles, request.Claims = policy.NewRoles(m.Rest), base.EveryClaim
	if e := m.Decide(request, m.Model).Base; e != nil {
		if len(e.ByRole) > 0 || len(e.Relations) > 0 {
			return policy.Decision{Reason: policy.Allowed}
		}
		request.Roles = policy.NewRoles(m.Rest, m.Needs(e)[0])
	}
	return m.Decide(request, m.Model)
}

// unseenAccounts lists the accounts that no record matched, and that a log
// could not show to match, because they ask for claims other than sub.
func (m *redecider) unseenAccounts() (names []string) {
	for _, account := range m.Definition().Accounts {
		if !m.seen[account.Name] && slices.ContainsFunc(account.Claims, func(match policy.ClaimMatch) bool { return match.Claim != "sub" }) {
			names = append(names, account.Name)
		}
	}
	return base.SortedSet(names)
}
