package extauthz

import (
	"fmt"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// check is one authorization request on its way through.
type check struct {
	// ctx is a pointer because a check's memory is used again, while a timer that
	// is just firing may still use its context.
	ctx        *attemptContext
	overHTTP   bool
	request    wire.Request
	api        *api
	snapshot   *store.Snapshot // nil if the API has no policy
	turnedAway bool            // by the limit on calls in flight

	caller   *Caller     // nil unless a token was accepted
	refusal  *TokenError // why none was
	asked    policy.Request
	decision policy.Decision

	reply      wire.Reply
	headerRoom [12]wire.Header // backs reply.Headers
}

// run reads, decides, answers and records. Every transport comes through here.
// A panic becomes a denial: grpc-go would let it end the process.
// It returns only the error of read.
func (s *Service) run(c *check, read func(*wire.Request) error) error {
	var place place
	s.load.arrive(&place)
	defer s.load.leave(&place)

	c.api = s.unknown
	defer func() {
		if cause := recover(); cause != nil {
			c.api.options.Logger.Error("panic in a check", "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
			c.decision, c.refusal = policy.Decision{Reason: policy.InternalError}, nil
			c.api.buildReply(c)
			defer func() { _ = recover() }() // recording may be what panicked
			c.api.record(c)
		}
	}()

	c.ctx.start = time.Now()
	if err := read(&c.request); err != nil {
		return err
	}
	a := s.route(&c.request)
	c.api = a
	if policies := a.policies(); policies != nil {
		c.snapshot = policies.Snapshot()
	}
	a.describe(c)

	if s.load.admit(&place, a, &c.request) {
		c.decision = a.decide(c)
	} else {
		c.decision, c.turnedAway = policy.Decision{Reason: policy.Unavailable}, true
	}
	a.buildReply(c)
	a.record(c)
	c.asked.Trace.Release()
	return nil
}

// describe puts the request in the policy's terms, as yet with no caller.
func (a *api) describe(c *check) {
	r := &c.request
	canRewrite := !c.overHTTP && !a.options.Redirect
	c.asked = policy.Request{
		Target:        r.Target,
		Method:        r.Method,
		ContentType:   r.ContentType,
		Configuration: r.Configuration,
		Now:           c.ctx.start,
		Body:          r.Body,
		BodyCut:       r.BodyCut,
		CanRewrite:    canRewrite,
		CanWrite:      canRewrite,
		Headers: policy.Headers{
			Accept:          r.Accept,
			Prefer:          r.Prefer,
			AcceptProfile:   r.AcceptProfile,
			ContentProfile:  r.ContentProfile,
			ContentEncoding: r.ContentEncoding,
			Override:        r.Override,
		},
	}
}

func (a *api) decide(c *check) policy.Decision {
	r := &c.request
	switch {
	case !r.HTTP:
		return policy.Decision{Reason: policy.NotHTTP}
	case c.snapshot == nil:
		return a.withoutPolicy(r)
	}

	// A public path needs no token, so a bad one does no harm there.
	if len(c.snapshot.Policy().Definition().PublicPaths) > 0 {
		if d := c.snapshot.Decide(c.ctx, c.asked); d.Reason != policy.TokenMissing {
			return d
		}
	}
	if a.options.AllowPreflight && isPreflight(r) {
		return policy.Decision{Reason: policy.CORSPreflight}
	}

	// A decision with no caller costs the log next to nothing to repeat, so it has no trace.
	if a.log != nil {
		c.asked.Trace = trace.New()
	}

	// No account stands in for a token that was sent and is bad.
	if !r.SentToken && r.Claims == nil {
		if d := c.decideWithoutToken(); d.Reason != policy.TokenMissing {
			return d
		}
	}

	if c.caller, c.refusal = a.options.Identity.identify(c.ctx, credential{r.Credential, r.RawToken, r.Claims, c.snapshot, a.anyKey}); c.refusal != nil {
		return policy.Decision{Reason: c.refusal.Reason}
	}
	if a.accepts != nil {
		if c.refusal = a.accepts(c.caller); c.refusal != nil {
			c.caller = nil
			return policy.Decision{Reason: c.refusal.Reason}
		}
	}
	c.asked.Roles, c.asked.Claims, c.asked.Key = c.caller.Roles, c.caller.Claims, identity.KeyDigest(c.caller)
	return c.snapshot.Decide(c.ctx, c.asked)
}

// decideWithoutToken tries the account of the client's certificate, and then
// those that are anonymous.
func (c *check) decideWithoutToken() policy.Decision {
	if c.asked.Peer = c.request.Peer; c.asked.Peer != "" {
		if d := c.snapshot.Decide(c.ctx, c.asked); d.Reason != policy.TokenMissing {
			return d
		}
	}
	c.asked.Anonymous = !c.request.SentAuthorization
	return c.snapshot.Decide(c.ctx, c.asked)
}

// isPreflight reports whether r is a browser's CORS preflight. Those carry no
// override, which could turn one into a read with no token.
func isPreflight(r *wire.Request) bool {
	return r.Method == http.MethodOptions && r.Origin != "" && r.PreflightMethod != "" && r.Override == ""
}

// buildReply is the one place that chooses between an allow and a denial.
func (a *api) buildReply(c *check) {
	c.reply = wire.Reply{
		Headers:       c.headerRoom[:0],
		Reason:        string(c.decision.Reason),
		Configuration: c.decision.Configuration,
		API:           a.name,
		Shadow:        a.options.Shadow,
	}
	if c.decision.Allowed() || a.options.Shadow {
		a.allow(c)
	} else {
		a.deny(c)
	}
}

// setHeader adds a header to the reply. On an allow, an empty value removes it.
func (c *check) setHeader(name, value string) {
	c.reply.Headers = append(c.reply.Headers, wire.Header{Name: name, Value: value})
}
