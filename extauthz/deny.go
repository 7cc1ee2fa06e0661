package extauthz

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/server/envelope"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

// deny answers the client in the backend's place, with an error or a redirect.
func (a *api) deny(c *check) {
	told := clientError(c)
	if isGRPC(c.request.ContentType) {
		c.setHeader("grpc-status", strconv.Itoa(int(grpcCode(told.Status))))
	}
	if c.overHTTP && told.Status >= http.StatusInternalServerError {
		told.Status = http.StatusFailedDependency // there Envoy takes a 5xx for a failure, and may fail open
	}
	format := envelope.Problem
	if c.snapshot != nil {
		format = envelope.ForDialect(c.snapshot.Policy().Dialect())
	}
	format = cmp.Or(envelope.Format(a.options.ErrorFormat), format)

	c.reply.Status, c.reply.Body = told.Status, format.Encode(told)
	c.setHeader("content-type", format.ContentType())
	c.setHeader(httpheader.Reason, told.Reason)
	switch c.decision.Reason {
	case policy.TokenMissing:
		c.setHeader("www-authenticate", "Bearer")
	case policy.TokenExpired, policy.TokenInvalid, policy.TokenRevoked:
		c.setHeader("www-authenticate", `Bearer error="invalid_token"`)
	case policy.MethodNotAllowed:
		c.setHeader("allow", allowHeader(c.snapshot.Policy().Methods(c.decision.Entry)))
	case policy.Redirected:
		c.setHeader("location", c.decision.Forward.Target)
	}
	c.setHeader("cache-control", "no-store")

	if len(a.options.CORSOrigins) > 0 {
		c.setCORSHeaders(a.options.CORSOrigins)
	}
}

// isGRPC reports whether Envoy will answer a request of this type with a gRPC status.
func isGRPC(contentType string) bool {
	return contentType == "application/grpc" || strings.HasPrefix(contentType, "application/grpc+")
}

// grpcCode is the status for a gRPC caller. Envoy's own choice would be Internal
// for 400, and Unknown for most others.
func grpcCode(status int) codes.Code {
	switch status {
	case http.StatusBadRequest:
		return codes.InvalidArgument
	case http.StatusUnauthorized:
		return codes.Unauthenticated
	case http.StatusNotFound:
		return codes.Unimplemented
	case http.StatusRequestEntityTooLarge, http.StatusRequestURITooLong:
		return codes.ResourceExhausted
	case http.StatusServiceUnavailable:
		return codes.Unavailable
	case http.StatusInternalServerError:
		return codes.Internal
	default:
		return codes.PermissionDenied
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

// wordings give each denial a title, and a detail for when nothing more exact is known.
var wordings = map[policy.Reason]struct{ title, detail string }{
	policy.NotHTTP:                  {"Not an HTTP request", "Only HTTP requests can be authorized."},
	policy.APIUnknown:               {"API unknown", "The gateway did not say which of its APIs the request is for. Its operator must correct the route."},
	policy.TokenMissing:             {"Authentication required", "Send a bearer token."},
	policy.TokenExpired:             {"Token expired", "The token has expired."},
	policy.TokenInvalid:             {"Token invalid", "The token is not valid."},
	policy.TokenRevoked:             {"Token revoked", "The token has been revoked. Sign in again."},
	policy.APIRoleMissing:           {"API access denied", "Your account does not have access to this API."},
	policy.TargetTooLong:            {"Request target too long", "The path and query together must not exceed 64 KiB."},
	policy.PathMalformed:            {"Malformed path", "The path is refused."},
	policy.PathUnknown:              {"Path not found", "The path is not part of this API."},
	policy.ConfigurationUnknown:     {"Configuration not found", "A configuration name has 1 to 128 letters, digits, underscores and hyphens."},
	policy.ConfigurationRoleMissing: {"Configuration access denied", "Your account does not have access to the configuration."},
	policy.SegmentNotAllowed:        {"Path not allowed", "Your account does not have access to what the path names."},
	policy.MethodNotAllowed:         {"Method not allowed", "The method is not allowed for the configuration."},
	policy.QueryMalformed:           {"Malformed query", "The query is refused."},
	policy.BodyMalformed:            {"Malformed body", "The body must be complete, uncompressed JSON, with no key twice."},
	policy.BodyTooLarge:             {"Body too large", "The body must not exceed 1 MiB. Send fewer rows at a time."},
	policy.ParameterNotAllowed:      {"Parameter not allowed", "A parameter or header of the request is not allowed."},
	policy.RelationNotAllowed:       {"Relation not allowed", "A relation in the request is not allowed."},
	policy.ColumnNotAllowed:         {"Column not allowed", "A column in the request is not allowed."},
	policy.RowNotAllowed:            {"Row not allowed", "A row that the request writes would be outside what your account may write."},
	policy.FormBodyRefused:          {"Form body refused", "Parameters must be in the query, not in a form body."},
	policy.ViewUnenforceable:        {"View cannot be enforced", "The server might ignore the view's filter on this request."},
	policy.ClaimMissing:             {"Claim missing", "The token lacks a claim that the view's filter needs."},
	policy.Redirected:               {"Redirected", "Send the request again, to the target in the Location header."},
	policy.Unavailable:              {"Authorization unavailable", "The request cannot be authorized right now. Try again shortly."},
	policy.InternalError:            {"Internal error", "The request could not be authorized."},
}

// clientError tells the client what was wrong. It never names a role that would
// grant access, nor anything about the gate's own dependencies.
func clientError(c *check) envelope.Error {
	d := &c.decision
	wording := wordings[d.Reason]
	e := envelope.Error{Status: d.Reason.Status(), Reason: string(d.Reason), Title: wording.title}

	if c.refusal != nil {
		e.Detail = c.refusal.Detail
	} else if refusal := d.Refusal(); refusal != nil {
		e.Detail, e.Hint = refusal.Detail, refusal.Hint
	} else {
		e.Detail = describeDenial(d)
	}
	e.Detail = cmp.Or(e.Detail, wording.detail)
	return e
}

// describeDenial names what a decision refused, or returns "" if it names nothing.
func describeDenial(d *policy.Decision) string {
	switch {
	case d.Reason == policy.PathMalformed && d.Err != nil:
		return "The path is refused because " + d.Err.Error() + "."
	case d.Reason == policy.QueryMalformed && d.Err != nil:
		return "The query is refused because " + d.Err.Error() + "."
	case d.Reason == policy.ConfigurationUnknown && d.Configuration != "":
		return "There is no configuration named '" + d.Configuration + "'."
	case d.Reason == policy.ConfigurationRoleMissing:
		return "Your account does not have access to the configuration '" + d.Configuration + "'."
	case d.Reason == policy.RelationNotAllowed && d.RefusedBy != nil:
		return "The relation '" + echoRelation(d.Relation.Name) + "' is not allowed for the configuration '" + d.RefusedBy.Name + "'."
	case d.Reason == policy.FormBodyRefused:
		return "The configuration '" + d.Configuration + "' restricts relations, so parameters must be in the query, not in a form body."
	default:
		return ""
	}
}

// echoRelation keeps a relation up to the first ";" or "=". What follows one is
// another parameter's value, which must not come back in a response. A valid
// name is never cut.
func echoRelation(relation string) string {
	for i := range len(relation) {
		if relation[i] == ';' || relation[i] == '=' || i == limits.NameBytes {
			return relation[:min(i+1, limits.NameBytes)] + "..."
		}
	}
	return relation
}
