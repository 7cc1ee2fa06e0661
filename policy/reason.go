package policy

// Reason is the stable code that says why a request was allowed or denied.
type Reason string

// The reasons, in the order in which a request meets them. Those about HTTP
// attributes, preflights, bad tokens and panics come from the server.
const (
	NotHTTP                  Reason = "not_http"
	PublicPath               Reason = "public_path"
	CORSPreflight            Reason = "cors_preflight"
	APIUnknown               Reason = "api_unknown"
	TokenMissing             Reason = "token_missing"
	TokenExpired             Reason = "token_expired"
	TokenInvalid             Reason = "token_invalid"
	TokenRevoked             Reason = "token_revoked"
	APIRoleMissing           Reason = "api_role_missing"
	TargetTooLong            Reason = "target_too_long"
	PathMalformed            Reason = "path_malformed"
	PathUnknown              Reason = "path_unknown"
	ConfigurationUnknown     Reason = "configuration_unknown"
	ConfigurationRoleMissing Reason = "configuration_role_missing"
	SegmentNotAllowed        Reason = "segment_not_allowed"
	MethodNotAllowed         Reason = "method_not_allowed"
	QueryMalformed           Reason = "query_malformed"
	BodyMalformed            Reason = "body_malformed"
	BodyTooLarge             Reason = "body_too_large"
	RelationNotAllowed       Reason = "relation_not_allowed"
	FormBodyRefused          Reason = "form_body_refused"
	ParameterNotAllowed      Reason = "parameter_not_allowed"
	ClaimMissing             Reason = "claim_missing"
	ColumnNotAllowed         Reason = "column_not_allowed"
	RowNotAllowed            Reason = "row_not_allowed"
	ViewUnenforceable        Reason = "view_unenforceable"
	Redirected               Reason = "redirected"
	Allowed                  Reason = "allowed"
	Unavailable              Reason = "unavailable"
	InternalError            Reason = "internal_error"
)

// Reasons lists every reason, in that order.
func Reasons() []Reason {
	return []Reason{
		NotHTTP, PublicPath, CORSPreflight, APIUnknown, TokenMissing, TokenExpired, TokenInvalid, TokenRevoked, APIRoleMissing,
		TargetTooLong, PathMalformed, PathUnknown, ConfigurationUnknown, ConfigurationRoleMissing, SegmentNotAllowed,
		MethodNotAllowed, QueryMalformed, BodyMalformed, BodyTooLarge, RelationNotAllowed, FormBodyRefused, ParameterNotAllowed,
		ClaimMissing, ColumnNotAllowed, RowNotAllowed, ViewUnenforceable, Redirected, Allowed, Unavailable, InternalError,
	}
}

// Status is the HTTP status that goes with the reason: 200 for an allow, and
// 500 for a reason that it does not know.
func (r Reason) Status() int {
	switch r {
	case Allowed, PublicPath, CORSPreflight:
		return 200
	case Redirected:
		return 307
	case PathMalformed, QueryMalformed, BodyMalformed, RelationNotAllowed, FormBodyRefused, ParameterNotAllowed, ColumnNotAllowed, ViewUnenforceable:
		return 400
	case TokenMissing, TokenExpired, TokenInvalid, TokenRevoked:
		return 401
	case NotHTTP, APIRoleMissing, ConfigurationRoleMissing, SegmentNotAllowed, ClaimMissing, RowNotAllowed:
		return 403
	case PathUnknown, ConfigurationUnknown:
		return 404
	case MethodNotAllowed:
		return 405
	case BodyTooLarge:
		return 413
	case TargetTooLong:
		return 414
	case Unavailable, APIUnknown:
		return 503
	default:
		return 500
	}
}

// tellsOfNames reports whether a denial is one of the first three checks or of the
// method. Told apart, those would show which configurations exist.
func (r Reason) tellsOfNames() bool {
	switch r {
	case APIRoleMissing, TargetTooLong, PathMalformed, PathUnknown, ConfigurationUnknown, ConfigurationRoleMissing, MethodNotAllowed:
		return true
	default:
		return false
	}
}
