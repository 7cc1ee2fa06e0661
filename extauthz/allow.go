package extauthz

import (
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// allow lets the request through. In shadow mode that is any request, and only
// the gate's own headers change.
func (a *api) allow(c *check) {
	c.reply.Status, c.reply.Remove = http.StatusOK, a.guarded.always
	a.setCaller(c)
	c.setConfiguration()
	for name := range strings.SplitSeq(c.request.Lookalikes, ",") {
		if name != "" && a.guarded.isLookalike(name) {
			c.setHeader(name, "")
		}
	}

	if !a.options.Shadow {
		a.enforceView(c)
	}
}

// setCaller says who is calling: a token's subject, issuer and forwarded claims,
// or the name in the certificate of a peer that has an account.
func (a *api) setCaller(c *check) {
	if c.caller != nil {
		c.reply.Headers = append(c.reply.Headers, a.guarded.ofCaller.Of(c.caller)...)
		return
	}

	peer := ""
	if c.refusal == nil && !c.asked.Anonymous {
		peer = httpheader.Encode(c.asked.Peer)
	}
	c.setHeader(httpheader.Subject, peer)
	c.setHeader(httpheader.Issuer, "")
	for _, forwarded := range a.options.ForwardClaims {
		c.setHeader(forwarded.Header, "")
	}
}

// setConfiguration says what was asked for. In shadow mode that can be known for
// a request that would have been denied, whose view must still narrow what it gets.
func (c *check) setConfiguration() {
	var name, view, viewFilter string
	if e := c.decision.Entry; e != nil {
		name, view, viewFilter = e.Name, httpheader.Encode(e.View), httpheader.Encode(e.ViewFilter)
	}
	c.setHeader(httpheader.Configuration, name)
	c.setHeader(httpheader.View, view)
	c.setHeader(httpheader.ViewFilter, viewFilter)
}

// enforceView makes the backend read the request as the policy did.
func (a *api) enforceView(c *check) {
	d := &c.decision
	if d.Forward != nil {
		c.forward(d.Forward)
	}

	limitsMethods := d.Forward != nil || d.Reason == policy.CORSPreflight || d.Entry != nil && d.Entry.Methods != nil
	// While a file looks truncated, the policy before it may be the one that limits them.
	if limitsMethods || !model.TraitsOf(c.snapshot.Policy().Dialect()).PassesViews || c.snapshot.Truncation() != nil {
		c.reply.Remove = a.guarded.withOverrides
	} else if c.request.Override != "" {
		c.reply.Remove = a.guarded.withPathOverrides
	}
	if d.Private {
		c.reply.Caching = wire.Nowhere
	} else if d.Reason == policy.Allowed {
		c.reply.Caching = wire.OnlyInBrowser
	}
}

// noSchema cannot be the name of a schema, since PostgreSQL keeps its prefix for itself.
const noSchema = "pg_squidgate_guard_is_missing"

// forward gives the backend the request as the policy printed it.
func (c *check) forward(f *policy.Forward) {
	c.setHeader(httpheader.Accept, f.Accept)
	c.setHeader(httpheader.Prefer, f.Prefer)
	c.setHeader(httpheader.AcceptProfile, f.Profile)
	c.reply.ContentLocation, c.reply.HideErrors = f.Location, f.HideErrors
	if c.asked.CanRewrite {
		c.reply.Target = f.Target
	}

	// Only the guard in Envoy can replace a body. The backend refuses the write unless
	// that guard has run, and has put the real profile back.
	if method := c.asked.Method; f.Checked && method != http.MethodGet && method != http.MethodHead {
		c.reply.Write = &wire.Write{Body: f.Body, Profile: f.Profile}
		c.setHeader(httpheader.ContentProfile, noSchema)
		if method != http.MethodPost {
			c.setHeader("range", "") // it stands for limit and offset, with which a write can escape its filter
		}
	} else {
		c.setHeader(httpheader.ContentProfile, f.Profile)
	}
}

// maxForwardedClaimBytes is the most that many servers take in one header. A
// longer claim is left out, since a part of it could mean something else.
const maxForwardedClaimBytes = 8 << 10

// guardedHeaders are those that the backend gets from the gate and from nobody
// else. Each is set or removed on every allow, and its spellings with
// underscores are removed whether or not the gate saw them, because Envoy may be
// set to show it only some of the client's headers.
type guardedHeaders struct {
	// names are those whose other spellings are removed when the gate sees one.
	names []string
	// ofCaller gives the subject, the issuer and the forwarded claims, encoded.
	ofCaller *identity.Memo[[]wire.Header]
	// always is removed from every allowed request. withOverrides is that and the
	// override headers, for where the gate's answer depends on the method or the view.
	// Elsewhere it still depends on the path, and withPathOverrides has those headers.
	always, withOverrides, withPathOverrides *wire.Removals
}

func newGuardedHeaders(o Options) *guardedHeaders {
	g := &guardedHeaders{
		names:    []string{httpheader.Subject, httpheader.Issuer, httpheader.Configuration, httpheader.View, httpheader.ViewFilter},
		ofCaller: identity.NewMemo(func(caller *Caller) []wire.Header { return callerHeaders(caller, o.ForwardClaims) }),
	}
	for _, forwarded := range o.ForwardClaims {
		g.names = append(g.names, forwarded.Header)
	}

	var always []string
	for _, name := range g.names {
		always = append(always, httpheader.Spellings(name)[1:]...)
	}
	if !o.Shadow {
		g.names, always = append(g.names, httpheader.EnvoyOriginals[:]...), append(always, httpheader.EnvoyOriginals[:]...)
	}
	if o.RemoveToken && !o.Shadow {
		always = append(always, o.Identity.reader.CredentialHeader)
		if raw := o.Identity.reader.RawTokenHeader; raw != "" {
			always = append(always, raw)
		}
	}

	profiles := slices.Concat(httpheader.Spellings(httpheader.AcceptProfile)[1:], httpheader.Spellings(httpheader.ContentProfile)[1:])
	g.always, g.withPathOverrides = removing(always), removing(always, httpheader.PathOverrides[:]...)
	g.withOverrides = removing(slices.Concat(always, profiles), httpheader.Overrides[:]...)
	return g
}

// removing takes names as they are, and others in each spelling.
func removing(names []string, others ...string) *wire.Removals {
	for _, name := range others {
		names = slices.Concat(names, httpheader.Spellings(name))
	}
	return wire.NewRemovals(names)
}

// isLookalike tells the other spellings of these headers from those of another API's.
func (g *guardedHeaders) isLookalike(name string) bool {
	return slices.ContainsFunc(g.names, func(guarded string) bool { return httpheader.Spells(name, guarded) })
}

func callerHeaders(caller *Caller, claims []ClaimHeader) []wire.Header {
	headers := append(make([]wire.Header, 0, 2+len(claims)),
		wire.Header{Name: httpheader.Subject, Value: httpheader.Encode(caller.Subject)},
		wire.Header{Name: httpheader.Issuer, Value: httpheader.Encode(caller.Issuer)},
	)
	for _, forwarded := range claims {
		headers = append(headers, wire.Header{Name: forwarded.Header, Value: claimValue(caller, forwarded.Claim)})
	}
	return headers
}

// claimValue is empty for a claim that is absent, not plain or too long.
func claimValue(caller *Caller, claim string) string {
	value := ""
	if items, isList := identity.ClaimValues(caller, claim); isList {
		value = httpheader.EncodeList(items)
	} else if len(items) == 1 {
		value = httpheader.Encode(items[0])
	}

	if len(value) > maxForwardedClaimBytes {
		return ""
	}
	return value
}
