package policy

// Reason is the stable code that says why a request was allowed or denied.
type Reason string

// The reasons, in the order in which a request meets them. Those about HTTP
// attributes, preflights, bad tokens and panics come from the server.
const (
	NotHTTP                  Reason = "not_http"
	PublicPath               Reason = "public_path"
	CORSPreflight            Reason = "cors_preflight"
	TokenMissing             Reason = "token_missing"
	TokenExpired             Reason = "token_expired"
	TokenInvalid             Reason = "token_invalid"
	APIRoleMissing           Reason = "api_role_missing"
	TargetTooLong            Reason = "target_too_long"
	PathMalformed            Reason = "path_malformed"
	PathUnknown              Reason = "path_unknown"
	ConfigurationUnknown     Reason = "configuration_unknown"
	ConfigurationRoleMissing Reason = "configuration_role_missing"
	QueryMalformed           Reason = "query_malformed"
	RelationNotAllowed       Reason = "relation_not_allowed"
	FormBodyRefused          Reason = "form_body_refused"
	Allowed                  Reason = "allowed"
	Unavailable              Reason = "unavailable"
	InternalError            Reason = "internal_error"
)

// Status is the HTTP status that goes with the reason: 200 for an allow, and
// 500 for a reason that it does not know.
func (r Reason) Status() int {
	switch r {
	case Allowed, PublicPath, CORSPreflight:
		return 200
	case PathMalformed, QueryMalformed, RelationNotAllowed, FormBodyRefused:
		return 400
	case TokenMissing, TokenExpired, TokenInvalid:
		return 401
	case NotHTTP, APIRoleMissing, ConfigurationRoleMissing:
		return 403
	case PathUnknown, ConfigurationUnknown:
		return 404
	case TargetTooLong:
		return 414
	case Unavailable:
		return 503
	default:
		return 500
	}
}

// Decision is the answer to a [Request]. The zero Decision denies.
type Decision struct {
	Reason Reason
	// Configuration is the name asked for, once it has been read and is valid.
	Configuration string
	// Entry defines that configuration, once it has been found.
	Entry *Entry
	// Relation is the relation that was refused, and RefusedBy the entry whose
	// list lacks it.
	Relation  Relation
	RefusedBy *Entry
	// Err says what is malformed or unavailable.
	Err error
}

// Allowed reports whether the request may go on to the backend.
func (d Decision) Allowed() bool { return d.Reason.Status() == 200 }

func (d Decision) because(reason Reason, err error) Decision {
	d.Reason, d.Err = reason, err
	return d
}

func (d Decision) refusing(relation Relation, by *Configuration) Decision {
	d.Reason, d.Relation, d.RefusedBy = RelationNotAllowed, relation, by.entry
	return d
}
