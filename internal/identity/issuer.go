package identity

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/claims"
)

// Issuer is an identity provider whose tokens are accepted.
//
// A claim's location is its name, else a dotted path, or with a leading slash
// a JSON Pointer.
type Issuer struct {
	// Name must equal the token's iss.
	Name string
	// A token must be meant for one of Audiences, named in AudienceClaim
	// ("aud" if empty).
	Audiences     []string
	AudienceClaim string

	// KeySet is a file or a URL. If empty, it is found by OIDC discovery.
	KeySet string
	// RootCAs replace the system's for this issuer, if set.
	RootCAs *x509.CertPool
	// CAFile adds PEM authorities, and TokenFile holds a bearer token for
	// discovery and the key set. Both are read for each fetch.
	CAFile, TokenFile string

	// RoleClaims are the locations of the roles ("roles" if empty).
	RoleClaims []string
	// RoleSeparator says how a roles claim that is one string is split:
	// "space", "comma" or "none". If empty or "auto", the claim's name decides.
	RoleSeparator string
	// RolePrefix is put before each role.
	RolePrefix string
	// SubjectClaims are the locations of the subject ("sub" if empty). The
	// first that is present counts.
	SubjectClaims []string

	// Type is the typ that a token's header must have, if set.
	Type string
	// Require lists what a token must hold: "LOCATION" or "LOCATION=VALUE".
	Require []string
	// TrustBoundTokens accepts a token that has cnf. Set it only where the
	// proxy checks that the caller holds the key that the token is bound to.
	TrustBoundTokens bool

	// IntrospectionURL, if set, is asked about bearer tokens that are no JWT
	// (RFC 7662). Only one issuer may have it. The secret is read for each request.
	IntrospectionURL, IntrospectionClientID, IntrospectionSecretFile string
}

// IssuerError is a fault in one field of one of [VerifierOptions.Issuers].
type IssuerError struct {
	Index       int
	Name, Field string
	Err         error
}

func (e *IssuerError) Error() string { return fmt.Sprintf("issuer %q: %v", e.Name, e.Err) }
func (e *IssuerError) Unwrap() error { return e.Err }

// rules are an issuer's settings for claims, made ready for use on each token.
type rules struct {
	Issuer
	separators []claims.Separator // for each of RoleClaims
}

func newRules(from Issuer) *rules {
	r := &rules{Issuer: from}
	r.AudienceClaim = cmp.Or(r.AudienceClaim, "aud")
	if len(r.RoleClaims) == 0 {
		r.RoleClaims = []string{"roles"}
	}
	if len(r.SubjectClaims) == 0 {
		r.SubjectClaims = []string{"sub"}
	}
	for _, location := range r.RoleClaims {
		r.separators = append(r.separators, claims.Separator(r.RoleSeparator).For(location))
	}
	return r
}

// CheckNamedOnce fails if the issuer at index has the name of an earlier one.
func CheckNamedOnce(issuers []Issuer, index int) error {
	if slices.ContainsFunc(issuers[:index], func(earlier Issuer) bool { return earlier.Name == issuers[index].Name }) {
		return errors.New("it is named twice")
	}
	return nil
}

// operatorInClaim and operatorInValue find what is left of a comparison or a
// negation once a requirement is cut at its "=". Taken literally, it would
// refuse every token.
var (
	operatorInClaim = regexp.MustCompile(`(?i)[!<>≠"']|&&|\|\||[~^*$|&+?:]$|: |^not | (not|in|is|eq|ne|neq|gt|lt|contains|and|or) `)
	operatorInValue = regexp.MustCompile(`^[=~!<>"']|!=|&&|\|\|`)
)

// CheckRequirement reports what is wrong with an item of [Issuer.Require].
func CheckRequirement(requirement string) error {
	switch location, value, hasValue := cutRequirement(requirement); {
	case location == "" || hasValue && value == "":
		return fmt.Errorf("%q is not CLAIM or CLAIM=VALUE", requirement)
	case operatorInClaim.MatchString(location) || operatorInValue.MatchString(value):
		return fmt.Errorf("%q is not CLAIM or CLAIM=VALUE: there is no other operator, and no quoting. To refuse certain tokens, list them as revocations", requirement)
	}
	return nil
}

func cutRequirement(requirement string) (location, value string, hasValue bool) {
	location, value, hasValue = strings.Cut(requirement, "=")
	return strings.TrimSpace(location), strings.TrimSpace(value), hasValue
}

func checkSeparator(separator string) error {
	if !claims.Separator(separator).Valid() {
		return errors.New("the role separator must be auto, space, comma or none")
	}
	return nil
}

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
