// Package token reads a bearer token for explain and verify, under the same
// settings as the server.
package token

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/settings"
	"github.com/squidgate/squidgate/policy"
)

// Reading is what a token says of its bearer.
type Reading struct {
	// Verified is set if the token passed all of the server's checks.
	Verified bool   `json:"verified"`
	Subject  string `json:"subject"`
	Issuer   string `json:"issuer"`
	// Caveat names the checks that were left out.
	Caveat string `json:"caveat,omitempty"`
	// Diagnosis is the value received and the value wanted, for a refused token.
	Diagnosis string `json:"diagnosis,omitempty"`
	// Warning is set if the issuer left the token's groups out.
	Warning string `json:"warning,omitempty"`
	// RolesSetting is the variable that says where this issuer's roles are.
	// RolesSeemAt are other places in the token that seem to hold roles.
	RolesSetting string   `json:"roles_setting,omitempty"`
	RolesSeemAt  []string `json:"roles_seem_at,omitempty"`

	// Text is the token itself, without "Bearer".
	Text string `json:"-"`
	// One of Roles and Refusal is set.
	Roles   *policy.Roles        `json:"-"`
	Refusal *identity.TokenError `json:"-"`
	// Claims come with Roles.
	Claims *policy.Claims `json:"-"`
	// Key is set in the place of both for an API key of the policy. It is the key's digest.
	Key string `json:"-"`
}

// Read verifies a token if verify is set and the environment names an issuer.
// Otherwise it takes the claims at their word, though it holds them to their
// dates and to the issuer's rules for claims. A bad token is a Refusal; an
// error means that no answer was found.
func Read(ctx context.Context, p *policy.Policy, text string, environment map[string]string, verify bool) (*Reading, error) {
	s, err := settings.Parse(environment)
	if err != nil && verify {
		return nil, fmt.Errorf("%w\nFix the settings, or pass --no-verify", err)
	}
	if token, found := identity.CutBearer(text); found {
		text = token
	}
	text = strings.TrimSpace(text)
	if text == "" {
		return nil, errors.New("the token is empty")
	}

	if verify && s.Revocations != "" {
		revocations, err := s.OpenRevocations(nil, nil)
		if err != nil {
			return nil, err
		}
		defer revocations.Close()
	}

	digest := claims.KeyDigest(text)
	if account := p.KeyAccount(digest); account != nil {
		if refusal := identity.RevokedKey(s.Trust().Revocations, p, digest); refusal != nil {
			return &Reading{Text: text, Refusal: refusal}, nil
		}
		reading := &Reading{Text: text, Verified: verify, Subject: account.Name, Key: digest}
		if !verify {
			reading.Caveat = "revocations were not checked"
		}
		return reading, nil
	}

	reading := Reading{Text: text}
	var caller *identity.Caller
	if verify && s.Verifies() && len(s.Issuers) > 0 {
		if caller, reading.Refusal, err = verified(ctx, text, s); err != nil {
			return nil, err
		}
		reading.Verified = reading.Refusal == nil
		if reading.Verified && slices.ContainsFunc(s.APIs, func(api settings.API) bool { return api.Audiences != nil }) {
			reading.Caveat = "the token was not held to the audience of any one API"
		}
	} else {
		caller, reading.Refusal = unverified(text, s)
		reading.Caveat = "the token was not verified: its signature, issuer and audience were not checked"
		if verify && s.Verifies() {
			reading.Caveat += "; set SQUIDGATE_JWT_ISSUER and SQUIDGATE_JWT_AUDIENCE to check them"
		}
	}

	if reading.Refusal != nil {
		reading.Diagnosis = reading.Refusal.Diagnosis
	} else {
		reading.Subject, reading.Issuer, reading.Roles = caller.Subject, caller.Issuer, caller.Roles
		reading.Claims, reading.Warning = caller.Claims, identity.Warning(caller)
	}
	reading.lookForRoles(text, s)
	return &reading, nil
}

func verified(ctx context.Context, text string, s *settings.Settings) (*identity.Caller, *identity.TokenError, error) {
	verifier, start, err := s.PrepareVerifier(nil, nil)
	if err != nil {
		return nil, nil, err
	}
	defer verifier.Close()
	start()

	// The verifier fetches its first keys in the background.
	for deadline := time.Now().Add(s.JWKSTimeout); ; time.Sleep(20 * time.Millisecond) {
		caller, err := verifier.Verify(ctx, text)
		refusal, _ := errors.AsType[*identity.TokenError](err)
		if refusal == nil || refusal.Reason != policy.Unavailable {
			return caller, refusal, nil
		}
		if time.Now().After(deadline) || ctx.Err() != nil {
			name, _ := claimsOf(text).Text("iss")
			if name == "" { // an opaque token
				return nil, nil, fmt.Errorf("the token's issuer could not be asked about it\n%s", refusal.Diagnosis)
			}
			prefix, _ := s.IssuerNamed(name)
			return nil, nil, fmt.Errorf("the keys of the token's issuer are not available; check %sJWKS, or pass --no-verify\n%s", prefix, refusal.Diagnosis)
		}
	}
}

func unverified(text string, s *settings.Settings) (*identity.Caller, *identity.TokenError) {
	payload := encodedPayload(text)
	if _, err := base64.RawURLEncoding.DecodeString(payload); err != nil || payload == "" {
		return nil, &identity.TokenError{Reason: policy.TokenInvalid, Detail: "The token is not a JWT, nor an API key of the policy."}
	}
	return identity.Trust(s.Trust()).Reader().FromHeader(payload, text)
}

// lookForRoles finds the places that seem to hold roles and are not read. It
// does so for a refused token too, so that one run shows both mistakes.
func (r *Reading) lookForRoles(text string, s *settings.Settings) {
	set := claimsOf(text)
	name, _ := set.Text("iss")
	prefix, issuer := s.IssuerNamed(name)

	var read []string
	for _, location := range issuer.RoleClaims {
		read = claims.AppendRoles(read, set.Find(location), claims.None)
	}
	slices.Sort(read)
	isUnread := func(role string) bool {
		_, found := slices.BinarySearch(read, role)
		return !found
	}

	for _, location := range set.LikelyRoleLocations() {
		if slices.ContainsFunc(claims.AppendRoles(nil, set.Find(location), claims.None), isUnread) {
			r.RolesSetting, r.RolesSeemAt = prefix+"ROLES_CLAIM", append(r.RolesSeemAt, location)
		}
	}
}

func encodedPayload(text string) string {
	if parts := strings.Split(text, "."); len(parts) == 3 {
		return parts[1]
	}
	return ""
}

// claimsOf takes a token's claims at their word. Other text has none.
func claimsOf(text string) claims.Set {
	payload, _ := base64.RawURLEncoding.DecodeString(encodedPayload(text))
	set, _ := claims.Parse(payload)
	return set
}
