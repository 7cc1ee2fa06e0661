package extauthz

import (
	"net/http"
	"strings"

	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// privateResponse replaces the backend's Cache-Control where the answer depends
// on the caller. Without no-store it could be weaker than what it replaces.
const privateResponse = "private, no-store"

// allow lets the request through. In shadow mode that is any request, and only
// the gate's own headers change.
func (s *Service) allow(c *check) {
	c.reply.Status, c.reply.Remove = http.StatusOK, s.guarded.always
	s.setCaller(c)
	c.setConfiguration()
	for name := range strings.SplitSeq(c.request.Lookalikes, ",") {
		if name != "" {
			c.setHeader(name, "")
		}
	}

	if !s.options.Shadow {
		s.enforceView(c)
	}
}

// setCaller says who is calling: a token's subject, issuer and forwarded claims,
// or the name in the certificate of a peer that has an account.
func (s *Service) setCaller(c *check) {
	if c.caller != nil {
		c.reply.Headers = append(c.reply.Headers, s.guarded.ofCaller.Of(c.caller)...)
		return
	}

	peer := ""
	if c.refusal == nil {
		peer = httpheader.Encode(c.asked.Peer)
	}
	c.setHeader(httpheader.Subject, peer)
	c.setHeader(httpheader.Issuer, "")
	for _, forwarded := range s.options.ForwardClaims {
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
func (s *Service) enforceView(c *check) {
	d := &c.decision
	if forward := d.Forward; forward != nil {
		c.setHeader(httpheader.Accept, forward.Accept)
		c.setHeader(httpheader.Prefer, forward.Prefer)
		c.setHeader(httpheader.AcceptProfile, forward.Profile)
		c.setHeader(httpheader.ContentProfile, forward.Profile)
		if c.asked.CanRewrite {
			c.reply.Target = forward.Target
		}
	}

	limitsMethods := d.Reason == policy.CORSPreflight || d.Entry != nil && d.Entry.Methods != nil
	// While a file looks truncated, the policy before it may be the one that limits them.
	if limitsMethods || c.snapshot.Policy().Dialect() != policy.Squid || c.snapshot.Truncation() != nil {
		c.reply.Remove = s.guarded.withOverrides
	}
	if d.Private {
		c.reply.CacheControl = privateResponse
	}
}
