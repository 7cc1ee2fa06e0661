// Package explain words a decision check by check, and runs a policy's tests.
package explain

import (
	"fmt"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Explanation is a decision, check by check. It names the roles that would
// grant access, so it is for operators and never for the caller.
type Explanation struct {
	Allowed       bool          `json:"allowed"`
	Status        int           `json:"status"`
	Reason        policy.Reason `json:"reason"`
	Configuration string        `json:"configuration"`
	// Summary says in one sentence what decided.
	Summary string `json:"summary"`
	// Accounts are those that the caller matches.
	Accounts []string `json:"accounts,omitempty"`
	// EndedAccounts are those that it would match, had they not expired.
	EndedAccounts []string `json:"ended_accounts,omitempty"`
	// Steps are always the four checks, in order.
	Steps []Step `json:"steps"`
	// OtherStep is what denied a request that failed none of the four checks. It
	// is named Segments, Method, Parameters, Body or View.
	OtherStep *Step `json:"other_step,omitempty"`
	// Remedies together would make a denied request pass.
	Remedies []string `json:"remedies"`
	// View and ViewFilter are what an allowed request hands to the backend.
	View       string `json:"view,omitempty"`
	ViewFilter string `json:"view_filter,omitempty"`
	// Forward is the target that the backend gets, or that a redirect leads to.
	// It is empty in the squid dialect, which is never rewritten.
	Forward string `json:"forward,omitempty"`
	// ForwardBody is the body that the backend gets of a checked write or call.
	ForwardBody string `json:"forward_body,omitempty"`
	// Views are the caller's at each hop, once check 3 has passed. The squid
	// dialect has one only under a byRole item.
	Views []HopView `json:"views,omitempty"`
}

// Outcome is how a check went.
type Outcome string

// The outcomes. A check is skipped when the request was decided before it.
const (
	Passed  Outcome = "passed"
	Failed  Outcome = "failed"
	Skipped Outcome = "skipped"
)

// Step is one of the four checks.
type Step struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail"`
	// At is the place in the policy that decided, if one did.
	At policy.Position `json:"at,omitzero"`
	// Chain leads from a role of the caller, through what it contains, to the
	// role that passed the check.
	Chain []string `json:"chain"`
}

// Explain words d, the decision on r under p. The caller supplies it so that
// it may come from a store with a configuration service, or from a refused
// token; otherwise it is p.Decide(r, p).
func Explain(p *policy.Policy, r policy.Request, d policy.Decision) Explanation {
	index := newExplainIndex(p)
	if r.Trace == nil || r.Trace.Inputs == nil {
		index.decide(&r, d.Base)
	}
	return index.explain(r, d, true)
}

// explainIndex is what every explanation under one policy needs.
type explainIndex struct {
	*base.Model
	contains map[string][]string
	roleAt   map[string]policy.Position
}

func newExplainIndex(p *policy.Policy) *explainIndex {
	index := &explainIndex{base.NewModel(p), base.Containment(p), map[string]policy.Position{}}
	for _, role := range p.Definition().Roles {
		index.roleAt[role.Name] = role.At
	}
	return index
}

// decide decides r with a new trace, and with a stand-in for each lookup. root is the
// entry that an earlier decision found, which may be a configuration service's, or nil.
func (index *explainIndex) decide(r *policy.Request, root *policy.Entry) policy.Decision {
	r.Trace = new(trace.Trace)
	return index.Decide(*r, decisionlog.StandInLookups{Configurations: withRoot{index.Model, root}})
}

// withRoot serves Decide with root in the place of the policy's entry of that name.
type withRoot struct {
	*base.Model
	root *policy.Entry
}

func (w withRoot) Lookup(name string) (*policy.Configuration, error) {
	if w.root != nil && w.root.Name == name && w.root != w.Entry(name) {
		return w.Compile(w.root), nil
	}
	return w.Model.Lookup(name)
}

// explainer words one decision.
type explainer struct {
	*explainIndex
	r        policy.Request
	d        policy.Decision
	identity policy.Identity
	held     base.SearchTree
}

func (index *explainIndex) explain(r policy.Request, d policy.Decision, withRemedies bool) Explanation {
	x := explainer{explainIndex: index, r: r, d: d, identity: index.Identify(r)}
	if roles := x.identity.Roles; roles != nil {
		x.held = base.Walk(roles.Names(), func(role string) []string { return index.contains[role] })
	}
	e := Explanation{
		Allowed: d.Allowed(), Status: d.Reason.Status(), Reason: d.Reason, Configuration: d.Configuration,
		Accounts: x.identity.Accounts, EndedAccounts: base.Without(input.AccountsEver(x.Policy, r), x.identity.Accounts), Remedies: []string{},
	}
	concealed := x.identity.Anonymous && d.Reason == policy.TokenMissing
	if concealed {
		// The caller is told no more than that, but an operator needs the check that failed.
		x.r.Roles = x.identity.Roles
		x.d = x.decide(&x.r, nil)
		d, e.Configuration = x.d, x.d.Configuration
	}
	e.OtherStep = x.otherStep()
	if withRemedies {
		if !e.Allowed {
			for _, name := range e.EndedAccounts {
				e.Remedies = append(e.Remedies, "give the account "+name+" a later expires than "+x.Account(name).Expires.Format(time.RFC3339))
			}
		}
		if len(e.Remedies) == 0 || x.identity.Roles != nil {
			e.Remedies = append(e.Remedies, x.remedies()...)
		}
	}

	reached := x.checksReached()
	failed := !e.Allowed && d.Reason != policy.Redirected && e.OtherStep == nil
	checks := []func() Step{x.apiAccess, x.configuration, x.roles, x.relations}
	for i, name := range []string{"API access", "Lookup", "Configuration roles", "Relations"} {
		step := Step{Outcome: Skipped, Detail: "not reached"}
		if i < reached {
			step = checks[i]()
			step.Outcome = Passed
			if failed && i == reached-1 {
				step.Outcome, e.Summary = Failed, step.Detail
			}
		}
		step.Name = name
		if step.Chain == nil {
			step.Chain = []string{}
		}
		e.Steps = append(e.Steps, step)
	}

	switch {
	case reached == 0:
		e.Summary = x.beforeChecks()
	case e.OtherStep != nil:
		e.Summary = e.OtherStep.Detail
	case d.Reason == policy.Redirected:
		e.Summary = "all four checks passed, and the caller must ask again for the target that has its view written in"
	case d.Reason == policy.Allowed:
		e.Summary, e.View, e.ViewFilter = "all four checks passed", d.Entry.View, d.Entry.ViewFilter
	}
	if concealed {
		e.Summary += ", so a caller with no token is asked for one"
	}
	if d.Forward != nil {
		e.Forward, e.ForwardBody = d.Forward.Target, d.Forward.Body
	}
	if reached > 3 || e.OtherStep != nil {
		e.Views = x.views()
	}
	return e
}

// checksReached counts the checks that ran, a failed one included.
func (x explainer) checksReached() int {
	switch x.d.Reason {
	case policy.APIRoleMissing:
		return 1
	case policy.PathMalformed, policy.PathUnknown, policy.ConfigurationUnknown:
		return 2
	case policy.ConfigurationRoleMissing, policy.SegmentNotAllowed, policy.MethodNotAllowed,
		policy.ParameterNotAllowed, policy.BodyMalformed, policy.BodyTooLarge:
		return 3
	case policy.QueryMalformed, policy.RelationNotAllowed, policy.FormBodyRefused, policy.RowNotAllowed,
		policy.ClaimMissing, policy.ColumnNotAllowed, policy.ViewUnenforceable, policy.Redirected, policy.Allowed:
		return 4
	case policy.TargetTooLong, policy.Unavailable:
		if x.d.Entry != nil {
			return 4
		} else if x.d.Reason == policy.TargetTooLong || x.d.Configuration != "" {
			return 2
		}
	}
	return 0
}

func (x explainer) beforeChecks() string {
	switch x.d.Reason {
	case policy.PublicPath:
		for _, public := range x.Definition().PublicPaths {
			if public.Text == paths.PathOf(x.r.Target) && public.At.File != "" {
				return fmt.Sprintf("the path is public (%s), so it needs no token and no check runs", public.At)
			}
		}
		return "the path is public, so it needs no token and no check runs"
	case policy.TokenMissing:
		if !strings.HasPrefix(x.r.Target, "/") {
			return fmt.Sprintf("%.140q is not a full path, and the request has no token", x.r.Target)
		}
		if x.r.Key != "" {
			return "the account of the API key has ended"
		}
		return "the request has no token, and its path is not public"
	}
	if x.d.Err != nil {
		return x.d.Err.Error()
	}
	return "the request was decided before the first check: " + string(x.d.Reason)
}
