package extauthz

import (
	"cmp"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/server/envelope"
	"github.com/squidgate/squidgate/policy"
)

// wordings give each denial a title, and a detail for when nothing more exact is known.
var wordings = map[policy.Reason]struct{ title, detail string }{
	policy.NotHTTP:                  {"Not an HTTP request", "Only HTTP requests can be authorized."},
	policy.TokenMissing:             {"Authentication required", "Send a bearer token."},
	policy.TokenExpired:             {"Token expired", "The token has expired."},
	policy.TokenInvalid:             {"Token invalid", "The token is not valid."},
	policy.APIRoleMissing:           {"API access denied", "Your account does not have access to this API."},
	policy.TargetTooLong:            {"Request target too long", "The path and query together must not exceed 64 KiB."},
	policy.PathMalformed:            {"Malformed path", "The path is refused."},
	policy.PathUnknown:              {"Path not found", "The path is not part of this API."},
	policy.ConfigurationUnknown:     {"Configuration not found", "A configuration name has 1 to 128 letters, digits, underscores and hyphens."},
	policy.ConfigurationRoleMissing: {"Configuration access denied", "Your account does not have access to the configuration."},
	policy.MethodNotAllowed:         {"Method not allowed", "The method is not allowed for the configuration."},
	policy.QueryMalformed:           {"Malformed query", "The query is refused."},
	policy.ParameterNotAllowed:      {"Parameter not allowed", "A parameter or header of the request is not allowed."},
	policy.RelationNotAllowed:       {"Relation not allowed", "A relation in the request is not allowed."},
	policy.ColumnNotAllowed:         {"Column not allowed", "A column in the request is not allowed."},
	policy.FormBodyRefused:          {"Form body refused", "Parameters must be in the query, not in a form body."},
	policy.ViewUnenforceable:        {"View cannot be enforced", "The server might ignore the view's filter on this request."},
	policy.ClaimMissing:             {"Claim missing", "The token lacks a claim that the view's filter needs."},
	policy.Redirected:               {"Redirected", "Send the request again, to the target in the Location header."},
	policy.Unavailable:              {"Authorization unavailable", "The configuration cannot be looked up right now. Try again shortly."},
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
