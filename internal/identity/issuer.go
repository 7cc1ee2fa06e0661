package identity

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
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

// CheckRequirement reports what is wrong with an item of [Issuer.Require].
func CheckRequirement(requirement string) error {
	if location, value, hasValue := cutRequirement(requirement); location == "" || hasValue && value == "" {
		return fmt.Errorf("%q is not CLAIM or CLAIM=VALUE", requirement)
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
