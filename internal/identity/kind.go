package identity

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/claims"
)

// neverAccessTokens are the types that an issuer's key may sign, for our
// audience too, and that give no access: logout tokens, security events and
// DPoP proofs.
var neverAccessTokens = []string{"logout+jwt", "secevent+jwt", "dpop+jwt"}

// checkKind refuses a token that is genuine but is no bearer token for this
// API. typ is from its header.
func (r *rules) checkKind(typ string, set claims.Set) *TokenError {
	switch {
	case slices.ContainsFunc(neverAccessTokens, func(never string) bool { return sameType(typ, never) }):
		return errType.mismatch("The header's typ", describeText(typ), "an access token")
	case isSecurityEvent(set):
		return errType.because("It has an events claim, as a logout token or a security event does.")
	case r.Type != "" && !sameType(typ, r.Type):
		return errType.mismatch("The header's typ", describeText(typ), describeText(r.Type))
	case !r.TrustBoundTokens && isBound(set):
		return errBound.because("It has a cnf claim, and the gate cannot check a DPoP or certificate binding.")
	}

	for _, requirement := range r.Require {
		if refusal := checkRequirement(requirement, set); refusal != nil {
			return refusal
		}
	}
	return nil
}

// sameType compares as RFC 7515 asks: in any case, with or without "application/".
func sameType(a, b string) bool {
	short := func(typ string) string {
		const prefix = "application/"
		typ, _, _ = strings.Cut(typ, ";")
		if typ = strings.TrimSpace(typ); len(typ) > len(prefix) && strings.EqualFold(typ[:len(prefix)], prefix) {
			return typ[len(prefix):]
		}
		return typ
	}
	return strings.EqualFold(short(a), short(b))
}

// isSecurityEvent reports whether a payload is that of a security event token, whose
// typ is optional. Events are named by URIs, which sets them apart from a private
// claim of that name.
func isSecurityEvent(set claims.Set) bool {
	return slices.ContainsFunc(claims.Names(set.Get("events")), func(name string) bool { return strings.Contains(name, ":") })
}

func isBound(set claims.Set) bool {
	confirmation := set.Get("cnf")
	return confirmation != nil && string(confirmation) != "null"
}

func checkRequirement(requirement string, set claims.Set) *TokenError {
	location, wanted, hasValue := cutRequirement(requirement)
	raw := set.Find(location)
	if !hasValue {
		if claims.IsEmpty(raw) {
			return errRequired.mismatch(location, describe(raw), "a value that is not empty or false")
		}
		return nil
	}

	values, _ := claims.Values(raw)
	if claims.IsScope(location) {
		values = claims.AppendRoles(values, raw, claims.Space)
	}
	if !slices.Contains(values, wanted) {
		return errRequired.mismatch(location, describe(raw), describeText(wanted))
	}
	return nil
}
