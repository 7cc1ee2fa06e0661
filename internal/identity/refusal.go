package identity

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/policy"
)

// TokenError says why a caller was not accepted.
type TokenError struct {
	// Reason is token_missing, token_expired, token_invalid, token_revoked or unavailable.
	Reason policy.Reason
	// Detail is for the caller. It holds nothing of the token or the settings.
	Detail string
	// Diagnosis is for the operator alone: the value received and the value wanted.
	Diagnosis string `json:"-"`

	// tokenID is that of a token which was verified, and then found revoked.
	tokenID string
}

// Error returns the detail.
func (e *TokenError) Error() string { return e.Detail }

// OperatorDetail is the detail followed by the diagnosis, for the log.
func OperatorDetail(e *TokenError) string {
	if e.Diagnosis == "" {
		return e.Detail
	}
	return e.Detail + " " + e.Diagnosis
}

func invalid(detail string) *TokenError {
	return &TokenError{Reason: policy.TokenInvalid, Detail: detail}
}

var (
	errNoToken   = &TokenError{Reason: policy.TokenMissing, Detail: "Send a bearer token in the Authorization header."}
	errNoPayload = &TokenError{Reason: policy.TokenMissing, Detail: "Send a bearer token: the proxy passed on no verified one."}
	errExpired   = &TokenError{Reason: policy.TokenExpired, Detail: "The token has expired. Get a new one."}
	errNoKeys    = &TokenError{Reason: policy.Unavailable, Detail: "The keys of the token's issuer are not available. Try again shortly."}
	errNoAnswer  = &TokenError{Reason: policy.Unavailable, Detail: "The token's issuer cannot be asked about it right now. Try again shortly."}
	errRevoked   = &TokenError{Reason: policy.TokenRevoked, Detail: "The token has been revoked."}

	errUnknownAPIKey = invalid("The API key is not known here, or has expired.")
	errInactive      = invalid("The token's issuer says that it is not active.")
	errTwoTokens     = invalid("The request carries more than one token.")
	errTooLarge      = invalid("The token is larger than the limit of 128 KiB.")
	errLargeHeader   = invalid("The token's header is larger than the limit of 12 KiB.")
	errNotJWT        = invalid("The token is not a JWT signed with an RS, PS, ES or EdDSA algorithm.")
	errPayload       = invalid("The token's payload is not a JSON object of well-formed claims.")
	errIssuer        = invalid("The token's issuer is not trusted.")
	errUnknownKey    = invalid("The token is not signed with a key that its issuer publishes.")
	errSignature     = invalid("The token's signature is wrong.")
	errAudience      = invalid("The token is meant for another audience.")
	errNoExpiry      = invalid("The token has no expiry time.")
	errNotYetValid   = invalid("The token is not valid yet.")
	errSubject       = invalid("The token's subject is longer than 2048 bytes.")
	errType          = invalid("The token is not of the type that is accepted here.")
	errBound         = invalid("The token is bound to a key, and cannot be used as a bearer token.")
	errRequired      = invalid("The token lacks a claim that is required here.")
)

// because returns a copy of the refusal with a diagnosis.
func (e *TokenError) because(format string, args ...any) *TokenError {
	return &TokenError{Reason: e.Reason, Detail: e.Detail, Diagnosis: fmt.Sprintf(format, args...)}
}

// mismatch is the usual diagnosis, as in: aud was "account"; wanted "api".
func (e *TokenError) mismatch(name, received, wanted string) *TokenError {
	return e.because("%s was %s; wanted %s.", name, received, wanted)
}

// describe words a claim's value for a diagnosis.
func describe(raw json.RawMessage) string {
	values, plain := claims.Values(raw)
	switch {
	case raw == nil:
		return "absent"
	case !plain:
		return quote(", ", string(raw))
	case len(values) == 0:
		return "an empty list"
	}
	return quote(", ", values...)
}

// describeText is describe for a header's member, which is absent if empty.
func describeText(text string) string {
	if text == "" {
		return "absent"
	}
	return quote("", text)
}

// quote lists values in quotes. It keeps them few and short, since anyone can
// make up a token and so choose what is logged.
func quote(separator string, values ...string) string {
	const maxValues = 8
	var quoted []string
	for _, value := range values[:min(len(values), maxValues)] {
		quoted = append(quoted, fmt.Sprintf("%.200q", value))
	}
	if len(values) > maxValues {
		quoted = append(quoted, fmt.Sprintf("%d more", len(values)-maxValues))
	}
	return strings.Join(quoted, separator)
}
