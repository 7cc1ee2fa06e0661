package replay

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/internal/model/view"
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
	bodyNotLogged     = "the answer depends on the body, which is not logged"
	rowsRepeated      = "the query repeats conditions of the caller's old rows, which are not logged"
)

// redecider decides logged requests again.
type redecider struct {
	*base.Model
	callers   *loggedCallers
	paths     decisionlog.Paths
	digests   decisionlog.Digests
	shortcuts *base.RoleShortcuts
	roleSets  map[string]*policy.Roles
	// seen are the accounts that some record has matched.
	seen map[string]bool
	// unsegmented are configurations with their segments left out.
	unsegmented map[string]*policy.Configuration
	trace       trace.Trace
}

func newRedecider(p *policy.Policy) *redecider {
	return &redecider{
		Model: base.NewModel(p), callers: newLoggedCallers(p),
		paths: decisionlog.PathsOf(p), digests: decisionlog.DigestsOf(p), unsegmented: map[string]*policy.Configuration{},
		shortcuts: base.ShortcutsToAskedRoles(p), roleSets: map[string]*policy.Roles{}, seen: map[string]bool{},
	}
}

// redecision is a policy's answer to a logged request.
type redecision struct {
	policy.Decision
	// undecided says why the record does not hold enough to know the answer, if so.
	undecided string
	// viewChanged is set if the request passed, and would now get another view.
	viewChanged bool
	// mayBeDenied is set if it passed, and nothing shows that it still would.
	mayBeDenied bool
}

func (m *redecider) redecide(r *decisionlog.Record) redecision {
	switch {
	case r.Reason == policy.NotHTTP, r.Reason == policy.CORSPreflight:
		return redecision{Decision: policy.Decision{Reason: r.Reason}} // no policy has a say
	case r.Reason == policy.Unavailable, r.Reason == policy.InternalError:
		return redecision{undecided: noAnswer}
	case r.Truncated, r.Reason == policy.TargetTooLong, r.Path == "" && r.Reason != policy.PathMalformed && r.Configuration == "":
		return redecision{undecided: targetNotLogged, mayBeDenied: r.Passed()}
	}

	request, assumedClaim := m.requestOf(r)
	d := m.decide(request)
	if d.Reason == policy.TokenMissing && !r.HasCaller() && r.Allowed {
		// The path is no longer public. The caller may have sent a token, but that
		// is no help where no roles would be.
		if best := m.withEveryRole(request); !best.Allowed() {
			d = best
		}
	}
	onValues := d.Refusal() != nil && d.Refusal().DependsOnValues
	result := redecision{Decision: d}
	if d.Entry == nil || d.Reason == policy.ConfigurationRoleMissing || !r.IsIn(m.Dialect()) {
		result.undecided = m.whyUndecided(r, d, false)
		result.mayBeDenied = result.undecided != "" && r.Passed()
		return result
	}

	hops := request.Trace.Hops
	if len(r.Relations) > 0 && m.HasViews() || len(hops) == 0 {
		hops = request.Trace.Inputs.Outline().Hops
	}
	sameRows := r.Rows == m.digests.Rows(hops)
	onValues = onValues || mayBeOwnCondition(r, d, sameRows)
	onBody := dependsOnBody(r, d)
	onSegments := d.Reason == policy.SegmentNotAllowed || d.Reason == policy.Allowed && len(d.Entry.Segments) > 0
	// Another view is a change even where it is not known whether the request passes.
	sameView := r.View == m.digests.View(hops, r)
	result.viewChanged = r.View != "" && !sameView && (d.Reason == policy.Allowed || onValues || onBody || onSegments)

	switch result.undecided = m.whyUndecided(r, d, onValues && !onBody && !onSegments); {
	case result.undecided != "":
	case (onBody || onSegments) && sameView && (len(d.Entry.Segments) == 0 || r.Routing == m.paths.Routing(r)): // the same values pass the same rules again
		result.Decision = policy.Decision{Reason: policy.Allowed, Configuration: d.Configuration}
	case onBody:
		result.undecided = bodyNotLogged
	case onSegments:
		result.undecided = valuesNotLogged
	case d.Reason != policy.Allowed:
	case *assumedClaim:
		result.undecided = claimNotMentioned
	case !sameRows && (r.RepeatsRows || r.Rows == "" && mayHaveRepeatedRows(r, hops) && result.viewChanged):
		result.undecided = rowsRepeated
	}
	// Values that passed under a view pass under it again, although their placeholders may not.
	result.mayBeDenied = result.undecided != "" && r.Passed() && (result.undecided != valuesNotLogged || !onValues || !sameView)
	return result
}

// requestOf makes a request by the logged caller. assumedClaim becomes true once a
// decision on it uses a claim that the record does not mention.
func (m *redecider) requestOf(r *decisionlog.Record) (request policy.Request, assumedClaim *bool) {
	request, assumedClaim = r.Request(), new(bool)
	request.Now, request.Trace = m.callers.now, &m.trace
	switch {
	case r.APIKey:
		request.Key = m.callers.keyOf(r)
	case r.Peer == "" && !r.Anonymous && r.HasCaller():
		request.Roles = m.rolesOf(r)
		// An empty issuer would stand for any.
		request.Claims = policy.StandInClaims(cmp.Or(m.callers.plain(r.Issuer), "none"), func(name string) bool {
			missing := slices.Contains(r.MissingClaims, name)
			*assumedClaim = *assumedClaim || !missing && !slices.Contains(r.Claims, name)
			return !missing
		})
	}
	return request, assumedClaim
}

// decide looks past the segments, whose values are not logged, to the checks after them.
func (m *redecider) decide(request policy.Request) policy.Decision {
	d := m.Decide(request, decisionlog.StandInLookups{Configurations: m.Model})
	if d.Reason == policy.SegmentNotAllowed {
		request.Trace = nil
		later := m.Decide(request, decisionlog.StandInLookups{Configurations: withoutSegments{m}})
		if refusal := later.Refusal(); !later.Allowed() && (refusal == nil || !refusal.DependsOnValues) {
			return later
		}
	}
	return d
}

// withoutSegments serves Decide with configurations that ask nothing of segments.
type withoutSegments struct{ *redecider }

func (m withoutSegments) Lookup(name string) (*policy.Configuration, error) {
	if m.Entry(name) == nil {
		return nil, nil
	}
	return base.Memoize(m.unsegmented, name, func() *policy.Configuration {
		e := *m.Entry(name)
		e.Segments, e.ByRole = nil, slices.Clone(e.ByRole)
		for i := range e.ByRole {
			e.ByRole[i].Segments = nil
		}
		return m.Compile(&e)
	}), nil
}

// dependsOnBody reports whether the real body could change d.
func dependsOnBody(r *decisionlog.Record, d policy.Decision) bool {
	if r.Method != view.Insert && r.Method != view.Update {
		return false
	}
	return d.Forward != nil && d.Forward.Checked || d.Reason == policy.RowNotAllowed || d.Reason == policy.BodyMalformed
}

// mayBeOwnCondition reports whether d refuses a filter on a hidden column, which passes
// if it is the view's own condition. Under the same rows, the log would have left that out.
func mayBeOwnCondition(r *decisionlog.Record, d policy.Decision, sameRows bool) bool {
	if d.Refusal() == nil || d.RefusedBy == nil || r.Passed() && (sameRows || r.Rows == "") {
		return false
	}
	for test := range model.Rows(d.RefusedBy.Rows).Tests() {
		if test.Column == d.Refusal().Column {
			return true
		}
	}
	return false
}

// mayHaveRepeatedRows is for a record from before the log said so. A request under a
// view with rows passes unchanged only if it has their conditions.
func mayHaveRepeatedRows(r *decisionlog.Record, hops []trace.Hop) bool {
	return !r.Rewritten && r.View != decisionlog.HidesNothing && slices.ContainsFunc(hops, func(hop trace.Hop) bool { return hop.View.HidesRows() })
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
func (m *redecider) whyUndecided(r *decisionlog.Record, d policy.Decision, onValues bool) string {
	aboutPath := func(reason policy.Reason) bool { return reason == policy.PathMalformed || reason == policy.PathUnknown }
	switch d.Reason {
	case policy.TokenMissing:
		if r.Peer == "" && len(r.Accounts) == 0 && !r.HasCaller() {
			return rolesNotLogged
		}
		return ""
	case policy.TargetTooLong: // only as it is written here
		return targetNotLogged
	case policy.PublicPath, policy.APIRoleMissing:
		return ""
	}
	if r.PathMasked && d.Reason != r.Reason && (aboutPath(d.Reason) || aboutPath(r.Reason)) || m.paths.NeedMasked(r) {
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
	case r.Incomplete && (passes || d.Reason != r.Reason && !r.Passed()), onValues:
		return valuesNotLogged
	case passes && !m.HasViews() && m.Definition().Parameters != nil && mayHaveUnlistedKeys:
		return keysNotLogged
	case passes && slices.ContainsFunc(r.Relations, func(text string) bool { return strings.Contains(text, trace.Unnamed+".") }):
		return targetNotLogged // what "?" hides may be a name in some other letter case
	}
	return ""
}

// withEveryRole decides a request for a caller who passes checks 1 and 3. It
// gives an allow where byRole might let some other such caller through.
func (m *redecider) withEveryRole(request policy.Request) policy.Decision {
	request.Roles, request.Claims, request.Trace = policy.NewRoles(m.Rest), base.EveryClaim, nil
	if e := m.decide(request).Base; e != nil {
		if len(e.ByRole) > 0 || len(e.Relations) > 0 || len(e.Segments) > 0 {
			return policy.Decision{Reason: policy.Allowed}
		}
		request.Roles = policy.NewRoles(m.Rest, m.Needs(e)[0])
	}
	return m.decide(request)
}

// unseenAccounts lists the accounts that no record matched, and that a log
// could not show to match, because they ask for claims other than sub.
func (m *redecider) unseenAccounts() (names []string) {
	for _, account := range m.Definition().Accounts {
		if !m.seen[account.Name] && account.Key == "" && slices.ContainsFunc(account.Claims, func(match policy.ClaimMatch) bool { return match.Claim != "sub" }) {
			names = append(names, account.Name)
		}
	}
	return base.SortedSet(names)
}
