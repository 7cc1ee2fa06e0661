package settings

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/caarlos0/env/v11"

	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/identity/keyset"
)

const firstIssuerPrefix = Prefix + "JWT_"

// Issuer is one identity provider: JWT_…, or JWT_1_…, JWT_2_… for further ones.
type Issuer struct {
	Name          string `env:"ISSUER" unset:"required" help:"The exact iss of tokens. Needed in jwt mode and for the console."`
	Audiences     List   `env:"AUDIENCE" unset:"required" help:"List of audiences. A token must be meant for one."`
	AudienceClaim string `env:"AUDIENCE_CLAIM" envDefault:"aud" help:"Holds the audience: client_id for Cognito."`
	KeySet        string `env:"JWKS" unset:"discovery" help:"File or URL of the keys, as JSON or PEM."`
	TokenFile     string `env:"JWKS_TOKEN_FILE" unset:"off" help:"Holds a bearer token for discovery and keys."`
	CAFile        string `env:"CA_FILE" unset:"off" help:"Further PEM authorities for this issuer's https."`
	RoleClaims    List   `env:"ROLES_CLAIM" envDefault:"roles" help:"List of places with roles: claim names, dotted paths or JSON Pointers."`
	RoleSeparator string `env:"ROLES_SEPARATOR" envDefault:"auto" oneOf:"auto,space,comma,none" help:"How one string is split. auto splits at spaces, except claims named like a group, a role, sub or email."`
	RolePrefix    string `env:"ROLES_PREFIX" unset:"none" help:"Put before each of this issuer's roles."`
	SubjectClaims List   `env:"SUBJECT_CLAIM" envDefault:"sub" help:"List of places for the subject. The first present counts."`
	Type          string `env:"TYPE" unset:"any" help:"The required typ, such as at+jwt."`
	Require       List   `env:"REQUIRE" unset:"none" help:"List of CLAIM or CLAIM=VALUE, all required."`
	BoundTokens   string `env:"BOUND_TOKENS" envDefault:"refuse" oneOf:"refuse,trust" help:"Trust tokens bound to a key (cnf) only if the proxy checks that."`

	IntrospectionURL        string `env:"INTROSPECTION_URL" unset:"off" help:"Where this issuer answers for opaque tokens. Only one issuer may."`
	IntrospectionClientID   string `env:"INTROSPECTION_CLIENT_ID" unset:"off" help:"The gate's client id there."`
	IntrospectionSecretFile string `env:"INTROSPECTION_SECRET_FILE" unset:"off" help:"Holds that client's secret."`
}

var numberedIssuer = regexp.MustCompile(`^(` + Prefix + `JWT_\d+_)(ISSUER|AUDIENCE|AUDIENCE_CLAIM|JWKS|JWKS_TOKEN_FILE|CA_FILE|ROLES_CLAIM|ROLES_SEPARATOR|ROLES_PREFIX|SUBJECT_CLAIM|TYPE|REQUIRE|BOUND_TOKENS|INTROSPECTION_(URL|CLIENT_ID|SECRET_FILE))$`)

func issuerPrefixes(environment map[string]string) []string {
	return append([]string{firstIssuerPrefix}, numberedPrefixes(environment, numberedIssuer)...)
}

// numberedPrefixes lists what the first group of pattern matches among the variables
// that are set. It takes any numbers, so that a gap hides nothing.
func numberedPrefixes(environment map[string]string, pattern *regexp.Regexp) []string {
	var prefixes []string
	for name, value := range environment {
		if match := pattern.FindStringSubmatch(name); match != nil && strings.TrimSpace(value) != "" {
			prefixes = append(prefixes, match[1])
		}
	}
	slices.SortFunc(prefixes, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
	return slices.Compact(prefixes)
}

// parseIssuers fills Issuers from the values that passed cleaning.
func (s *Settings) parseIssuers(environment, cleaned map[string]string) error {
	var errs []error
	for _, prefix := range issuerPrefixes(environment) {
		var issuer Issuer
		errs = append(errs, env.ParseWithOptions(&issuer, env.Options{Environment: cleaned, Prefix: prefix}))
		issuer.clearDefaults()
		for _, requirement := range issuer.Require {
			if err := identity.CheckRequirement(requirement); err != nil {
				errs = append(errs, fmt.Errorf("%sREQUIRE: %w", prefix, err))
			}
		}

		if issuer.introspects() && !s.Verifies() {
			errs = append(errs, fmt.Errorf("%sINTROSPECTION_URL: the gate asks an issuer only in jwt mode", prefix))
		}

		// In the modes that trust the proxy the first issuer needs no name: its
		// settings apply to every issuer that is not named.
		first := prefix == firstIssuerPrefix
		if first {
			s.FirstIssuer = issuer
		}
		switch {
		case issuer.Name == "" && issuer.Audiences == nil && issuer.KeySet == "" && first && (!s.Verifies() || !issuer.restricts() && !issuer.introspects()):
		case issuer.Name == "" && (s.Verifies() || !first && issuer.restricts()):
			errs = append(errs, fmt.Errorf("%sISSUER: it is required beside the other %s settings", prefix, prefix))
		case issuer.Audiences == nil && s.Verifies():
			errs = append(errs, fmt.Errorf("%sAUDIENCE: it is required, or tokens meant for other services would pass", prefix))
		case issuer.Name != "" && slices.ContainsFunc(s.Issuers, func(earlier Issuer) bool { return earlier.Name == issuer.Name }) && issuer.restricts():
			errs = append(errs, fmt.Errorf("%sISSUER: issuer %q is named twice", prefix, issuer.Name))
		case issuer.Name != "":
			s.Issuers, s.prefixOfIssuer = append(s.Issuers, issuer), append(s.prefixOfIssuer, prefix)
		}
	}
	return errors.Join(errs...)
}

// clearDefaults empties the settings that say "any" or "none", so that an operator
// can write out the defaults that "squidgate env" shows.
func (i *Issuer) clearDefaults() {
	if strings.EqualFold(i.Type, "any") {
		i.Type = ""
	}
	if len(i.Require) == 1 && strings.EqualFold(i.Require[0], "none") {
		i.Require = nil
	}
	if strings.EqualFold(i.RolePrefix, "none") {
		i.RolePrefix = ""
	}
}

func (i *Issuer) introspects() bool {
	return i.IntrospectionURL+i.IntrospectionClientID+i.IntrospectionSecretFile != ""
}

// restricts reports whether the issuer has a setting that would widen access
// if it were ignored.
func (i *Issuer) restricts() bool { return i.RolePrefix != "" || i.Type != "" || len(i.Require) > 0 }

// IssuerNamed returns the settings for the tokens of an issuer, and how their
// variables start. For a name that is not set, they are the first issuer's.
func (s *Settings) IssuerNamed(name string) (prefix string, issuer Issuer) {
	for i, prefix := range s.prefixOfIssuer {
		if s.Issuers[i].Name == name {
			return prefix, s.Issuers[i]
		}
	}
	return firstIssuerPrefix, s.FirstIssuer
}

// checkIssuers finds the faults of [Settings.PrepareVerifier] that need no file.
func (s *Settings) checkIssuers() error {
	if !s.Verifies() {
		return nil
	}
	var errs []error
	for index, issuer := range s.Issuers {
		blame := func(field string, err error) {
			if err != nil {
				errs = append(errs, &identity.IssuerError{Index: index, Name: issuer.Name, Field: field, Err: err})
			}
		}
		blame("Name", identity.CheckNamedOnce(s.Trust().Issuers, index))
		blame("KeySet", keyset.CheckLocation(issuer.Name, issuer.KeySet, s.JWKSAllowHTTP))
		blame(identity.CheckIntrospection(s.Trust().Issuers, index, s.JWKSAllowHTTP))
	}
	return s.nameVariables(errors.Join(errs...))
}

// nameVariables puts its variable before each fault of an issuer.
func (s *Settings) nameVariables(err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var errs []error
		for _, one := range joined.Unwrap() {
			errs = append(errs, s.nameVariables(one))
		}
		return errors.Join(errs...)
	}

	fault, ok := errors.AsType[*identity.IssuerError](err)
	if !ok || fault.Index >= len(s.prefixOfIssuer) {
		return err
	}
	field, _ := reflect.TypeFor[Issuer]().FieldByName(fault.Field) // the two Issuer types name their fields alike
	return fmt.Errorf("%s%s: %w", s.prefixOfIssuer[fault.Index], field.Tag.Get("env"), err)
}
