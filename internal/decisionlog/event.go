package decisionlog

import (
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/hops"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/policy"
)

// The most that a request, which needs no token, can put into each field.
const (
	maxPathBytes   = 2048
	maxIDBytes     = 128
	maxMethodBytes = 32
	// maxRelationBytes bounds a list in which each relation repeats its X. A
	// query of 6 KB could otherwise fill the whole queue.
	maxRelationBytes = 32 << 10
)

// Unnamed stands for what was asked for as a relation but is no valid name. That
// could be any text, a secret too, and it is on no list either way.
const Unnamed = "?"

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
	// Policy decided Request, and gave Decision.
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
	d, identity := e.Decision, e.Policy.Identify(e.Request)
	r := Record{
		Time: e.Time, RequestID: cut(e.RequestID, maxIDBytes), Mode: e.Mode, Revision: e.Revision,
		API: cut(e.API, maxIDBytes), Client: cut(e.Client, maxIDBytes),
		Method: cut(e.Request.Method, maxMethodBytes), Route: e.Request.Configuration, FormBody: e.Request.HasFormBody(),
		Configuration: d.Configuration, Allowed: d.Allowed(), Reason: d.Reason, Detail: e.Detail,
		Accounts:  identity.Accounts,
		Rewritten: d.Forward != nil && d.Forward.Target != e.Request.Target,
	}

	hidden := m.valuesOf(e.Request.Claims)
	e.describeCaller(&r, hidden)
	if e.Request.Roles == nil {
		r.Detail = m.detail(r.Detail)
	}

	e.describeQuery(&r)
	r.Path, r.PathMasked = m.path(e, hidden, r.Columns)
	r.Truncated = r.Truncated || len(r.Path) > maxPathBytes || len(e.Request.Target) > limits.TargetBytes
	r.Path = cut(r.Path, maxPathBytes)

	if r.Passed() && d.Entry != nil {
		r.View = ViewDigest(hops.Follow(e.Policy, identity.Roles, d, r.Relations))
	} else if !r.Incomplete && !r.Truncated {
		r.Incomplete = !e.isReproducedBy(&r)
	}
	return r
}

func cut(text string, most int) string { return text[:min(len(text), most)] }

func (e *Event) describeCaller(r *Record, hidden hiddenValues) {
	if e.Request.Roles == nil {
		r.Peer = cut(e.Request.Peer, maxPathBytes)
		return
	}
	r.Subject, r.Issuer, r.Roles = hidden.mask(e.Subject), hidden.mask(e.Issuer), e.Request.Roles.Names()
	hidden.maskRoles(r.Roles)
	r.TokenID = cut(hidden.mask(e.TokenID), maxIDBytes)
	r.SubjectNotSub = !e.SubjectFromSub && e.Request.Claims != nil && e.Subject != "" &&
		!slices.Equal(e.Request.Claims.Texts("sub"), []string{e.Subject})
}

func (e *Event) describeQuery(r *Record) {
	outline := e.Policy.Outline(e.Request)
	r.Outline, r.UnlistedParameter = outline.Query, outline.Unlisted

	if dialect := e.Policy.Dialect(); dialect != policy.Squid {
		r.Dialect, r.Incomplete = dialect, !outline.Complete
		r.Relations, r.Columns, r.Prefer = outline.Relations, outline.Columns, outline.Prefer
		if dialect == policy.PostgREST { // elsewhere the header is unchecked text
			r.Profile = outline.Profile
		}
		if e.Request.Roles != nil {
			// A claim that is there but from the wrong issuer might serve another policy.
			present := func(name string) bool { return len(e.Request.Claims.Texts(name)) > 0 }
			r.Claims, r.MissingClaims = outline.Claims, slices.DeleteFunc(outline.MissingClaims, present)
		}
		return
	}

	if len(e.Request.Target) <= limits.TargetBytes {
		r.Relations, r.QueryMalformed = relationNames(outline.Asked), outline.Malformed
		r.Truncated = len(r.Relations) < len(outline.Asked)
		r.Incomplete = !outline.Malformed && !outline.Complete
	}
}

// isReproducedBy reports whether the request that r describes is denied as the
// real one was. It is not if the denial was for a value, an alias or a header
// that r leaves out, and a replay must not take that for a change.
func (e *Event) isReproducedBy(r *Record) bool {
	d := e.Decision
	if d.Refusal() == nil || d.Base == nil || d.Base != e.Policy.Entry(d.Configuration) {
		return true // it was denied on names alone, or by an entry that is not at hand
	}
	request := r.Request()
	request.Roles, request.Claims = e.Request.Roles, e.Request.Claims
	return e.Policy.Decide(request, e.Policy).Reason == d.Reason
}

// relationNames writes each relation of the squid dialect as R or X.R, and stops
// when the list is full. It reads an X once for all the relations under it, since
// X may be most of the target.
func relationNames(relations []policy.Relation) []string {
	names, room := make([]string, 0, len(relations)), maxRelationBytes
	var prefix string
	for i := 0; i < len(relations) && room > 0; i++ {
		if i == 0 || relations[i].Under != relations[i-1].Under {
			var words strings.Builder
			for qualifier := range relations[i].Qualifiers() {
				words.WriteString(nameOrUnnamed(qualifier) + ".")
			}
			prefix = words.String()
		}
		name := prefix + nameOrUnnamed(relations[i].Name)
		names, room = append(names, name), room-len(name)-len(`"",`)
	}
	return names
}

func nameOrUnnamed(name string) string {
	if !policy.ValidName(name) {
		return Unnamed
	}
	return name
}
