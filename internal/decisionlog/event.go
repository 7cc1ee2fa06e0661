package decisionlog

import (
	"slices"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy"
)

// The most that a request, which needs no token, can put into each field.
const (
	maxPathBytes   = 2048
	maxIDBytes     = 128
	maxMethodBytes = 32
)

// Event is a decision as the gate made it, with values that must not be logged.
type Event struct {
	Time      time.Time
	RequestID string
	// API is empty unless the gate serves several. Client is the caller's address.
	API, Client string
	// TokenID is the jti of the verified token. It must not be the token itself.
	TokenID string
	// Subject and Issuer are those of the verified token, if there is one.
	Subject, Issuer string
	// SubjectFromSub is set if Subject was read from the claim sub, which spares
	// reading the token again to compare them.
	SubjectFromSub bool
	// Policy decided Request, and gave Decision. It is nil if the request was for no
	// policy. Request should have asked for a trace, or it is decided again for one.
	Policy   *policy.Policy
	Request  policy.Request
	Decision *policy.Decision
	// ServedClaims are those that rows use in entries from a configuration service.
	ServedClaims []string
	// Detail tells the operator why a token or a target was refused. Any value
	// from a token stands in double quotes.
	Detail   string
	Mode     string
	Revision string
}

// record turns the event into what may be logged. It describes the whole request
// wherever the decision stopped, since a replay under another policy may get
// further.
func (e *Event) record(m *masking) Record {
	d, t := e.Decision, e.Request.Trace
	outline := t.Inputs.Outline()
	r := Record{
		Time: e.Time, RequestID: cut(e.RequestID, maxIDBytes), Mode: e.Mode, Revision: e.Revision,
		API: cut(e.API, maxIDBytes), Client: cut(e.Client, maxIDBytes),
		Method: cut(e.Request.Method, maxMethodBytes), Route: e.Request.Configuration, FormBody: e.Request.HasFormBody(),
		Configuration: d.Configuration, Allowed: d.Allowed(), Reason: d.Reason, Detail: e.Detail,
		Accounts: t.Accounts, Anonymous: e.Request.Anonymous, APIKey: e.Request.Key != "" && len(t.Accounts) > 0,
		Rewritten: d.Forward != nil && d.Forward.Target != e.Request.Target,

		Outline: outline.Query, Relations: outline.Relations, Columns: outline.Columns, Prefer: outline.Prefer, Profile: outline.Profile,
		RepeatsRows: outline.RepeatsRows, UnlistedParameter: outline.Unlisted, QueryMalformed: outline.Malformed,
		Truncated:  outline.Truncated || len(e.Request.Target) > limits.TargetBytes,
		Incomplete: !outline.Complete && !outline.Malformed,
	}
	traits := model.TraitsOf(e.Policy.Dialect())
	if !traits.PassesViews {
		r.Dialect = e.Policy.Dialect()
	}
	if traits.Rewrites {
		r.Rows = m.digests.Rows(outline.Hops)
	}

	claims := e.Request.Claims
	if r.APIKey {
		claims = e.Policy.Identify(e.Request).Claims
	}
	hidden := valuesOf(claims, m.claims)
	e.describeCaller(&r, &outline, m, claims, hidden)
	r.Path, r.PathMasked = m.path(e, hidden, r.Columns)
	r.Truncated = r.Truncated || len(r.Path) > maxPathBytes
	r.Path = cut(r.Path, maxPathBytes)
	if d.Entry != nil {
		r.Routing = m.paths.Routing(&r)
	}

	if r.Passed() && d.Entry != nil {
		r.View, r.Related = m.digests.View(outline.Hops, &r), related(outline.Hops, d.Configuration)
	} else if !r.Incomplete && !r.Truncated {
		r.Incomplete = !e.isReproducedBy(&r)
	}
	return r
}

func cut(text string, most int) string { return text[:min(len(text), most)] }

func (e *Event) describeCaller(r *Record, outline *trace.Outline, m *masking, claims *policy.Claims, hidden hiddenValues) {
	switch {
	case r.APIKey: // the policy has its name and claims, so they are no secret from whoever runs the gate
		r.Subject = r.Accounts[0]
		return
	case e.Request.Roles == nil:
		r.Peer, r.Detail = cut(e.Request.Peer, maxPathBytes), m.detail(r.Detail)
		return
	}
	r.Subject, r.Issuer, r.Roles = e.Subject, hidden.mask(e.Issuer), e.Request.Roles.Names()
	if hidden[e.Subject] {
		// An auditor needs the name, so only the caller's own views hide it.
		r.Subject = valuesOf(claims, m.claimsAt(outline.Hops)).mask(e.Subject)
	}
	hidden.maskRoles(r.Roles)
	r.TokenID = cut(hidden.mask(e.TokenID), maxIDBytes)
	r.SubjectNotSub = !e.SubjectFromSub && claims != nil && e.Subject != "" && !slices.Equal(claims.Texts("sub"), []string{e.Subject})

	// A claim that is there but from the wrong issuer might serve another policy.
	present := func(name string) bool { return len(claims.Texts(name)) > 0 }
	r.Claims, r.MissingClaims = outline.Claims, slices.DeleteFunc(outline.MissingClaims, present)
}

// related lists the configurations beside root whose data a request can get.
func related(hops []trace.Hop, root string) []string {
	var names []string
	for _, hop := range hops {
		names = append(append(names, hop.View.Entry.Name), hop.View.Entry.References...)
	}
	return slices.DeleteFunc(slices.Compact(sorted(names)), func(name string) bool { return name == root })
}

// isReproducedBy reports whether the request that r describes is denied as the
// real one was. It is not if the denial was for a value, an alias, a header or a body
// that r leaves out, and a replay must not take that for a change.
func (e *Event) isReproducedBy(r *Record) bool {
	d := e.Decision
	if d.Refusal() == nil || d.Base == nil || d.Base != e.Policy.Entry(d.Configuration) {
		return true // it was denied on names alone, or by an entry that is not at hand
	}
	request, logged := e.Request, r.Request()
	request.Target, request.Method, request.ContentType, request.Headers = logged.Target, logged.Method, logged.ContentType, logged.Headers
	request.Body, request.BodyCut, request.CanWrite, request.Trace = logged.Body, false, true, nil
	return e.Policy.Decide(request, StandInLookups{e.Policy}).Reason == d.Reason
}
