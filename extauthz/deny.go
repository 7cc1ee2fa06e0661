package extauthz

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/server/envelope"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// deny answers the client in the backend's place, with an error or a redirect.
func (s *Service) deny(c *check) {
	told := clientError(c)
	if c.overHTTP && told.Status >= http.StatusInternalServerError {
		told.Status = http.StatusFailedDependency // there Envoy takes a 5xx for a failure, and may fail open
	}
	inEffect := c.snapshot.Policy()
	format := cmp.Or(envelope.Format(s.options.ErrorFormat), envelope.ForDialect(inEffect.Dialect()))

	c.reply.Status, c.reply.Body = told.Status, format.Encode(told)
	c.setHeader("content-type", format.ContentType())
	c.setHeader(httpheader.Reason, told.Reason)
	switch c.decision.Reason {
	case policy.TokenMissing:
		c.setHeader("www-authenticate", "Bearer")
	case policy.TokenExpired, policy.TokenInvalid:
		c.setHeader("www-authenticate", `Bearer error="invalid_token"`)
	case policy.MethodNotAllowed:
		c.setHeader("allow", allowHeader(inEffect.Methods(c.decision.Entry)))
	case policy.Redirected:
		c.setHeader("location", c.decision.Forward.Target)
		c.setHeader("cache-control", "no-store")
	}

	if len(s.options.CORSOrigins) > 0 {
		c.setCORSHeaders(s.options.CORSOrigins)
	}
}

// allowHeader lists methods, with the HEAD that GET includes.
func allowHeader(methods []string) string {
	if at := slices.Index(methods, http.MethodGet); at >= 0 && !slices.Contains(methods, http.MethodHead) {
		methods = slices.Concat(methods[:at+1], []string{http.MethodHead}, methods[at+1:])
	}
	return strings.Join(methods, ", ")
}

// setCORSHeaders lets a page from one of origins read a denial. Only an origin
// that is named may read the denial of a request that carried cookies.
func (c *check) setCORSHeaders(origins []string) {
	c.setHeader("vary", "Origin")
	switch origin := c.request.Origin; {
	case origin == "":
		return
	case origin != httpheader.AnyOrigin && slices.Contains(origins, origin):
		c.setHeader("access-control-allow-origin", origin)
		c.setHeader("access-control-allow-credentials", "true")
	case slices.Contains(origins, httpheader.AnyOrigin):
		c.setHeader("access-control-allow-origin", httpheader.AnyOrigin)
	default:
		return
	}
	c.setHeader("access-control-expose-headers", httpheader.Reason+", www-authenticate, allow")
}
