package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/identity/keyset"
)

// OpenRevocations loads the revocations, which then hold for every verifier and
// [Settings.Trust] that s gives. It returns nil if there is no such file.
func (s *Settings) OpenRevocations(logger *slog.Logger, metrics prometheus.Registerer) (_ *extauthz.Revocations, err error) {
	if s.Revocations == "" {
		return nil, nil
	}
	s.revocations, err = extauthz.OpenRevocations(extauthz.RevocationOptions{Path: s.Revocations, ReloadInterval: s.ReloadInterval, Logger: logger, Metrics: metrics})
	if err != nil {
		return nil, fmt.Errorf("%sREVOCATIONS: %w", Prefix, err)
	}
	return s.revocations, nil
}

// PrepareVerifier makes a verifier of the issuers' tokens, which fetches keys once
// start is called. Each error names the variable that is at fault. logger and
// metrics may be nil.
func (s *Settings) PrepareVerifier(logger *slog.Logger, metrics prometheus.Registerer) (_ *identity.Verifier, start func(), _ error) {
	verifier, start, err := identity.PrepareVerifier(identity.VerifierOptions{
		Issuers:     s.Trust().Issuers,
		Leeway:      s.Leeway,
		CacheSize:   s.TokenCacheSize,
		Refresh:     s.JWKSRefresh,
		FileRefresh: s.ReloadInterval / 2,
		Cooldown:    max(s.JWKSCooldown, time.Nanosecond), // zero would mean the default
		Timeout:     s.JWKSTimeout,
		AllowHTTP:   s.JWKSAllowHTTP,
		Logger:      logger,
		Metrics:     metrics,

		IntrospectionTTL: max(s.IntrospectionTTL, time.Nanosecond),
		Revocations:      s.revocations,
	})
	return verifier, start, s.nameVariables(err)
}

// checkIssuers finds the faults of [Settings.NewVerifier] that need no file.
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

// Trust says how to read claims that the gate has not verified itself.
func (s *Settings) Trust() extauthz.Trust {
	trust := extauthz.Trust{Default: s.FirstIssuer.options(), Leeway: s.Leeway, Revocations: s.revocations}
	for _, issuer := range s.Issuers {
		trust.Issuers = append(trust.Issuers, issuer.options())
	}
	return trust
}

func (i *Issuer) options() extauthz.Issuer {
	return extauthz.Issuer{
		Name:             i.Name,
		Audiences:        i.Audiences,
		AudienceClaim:    i.AudienceClaim,
		KeySet:           i.KeySet,
		CAFile:           i.CAFile,
		TokenFile:        i.TokenFile,
		RoleClaims:       i.RoleClaims,
		RoleSeparator:    i.RoleSeparator,
		RolePrefix:       i.RolePrefix,
		SubjectClaims:    i.SubjectClaims,
		Type:             i.Type,
		Require:          i.Require,
		TrustBoundTokens: i.BoundTokens == "trust",

		IntrospectionURL:        i.IntrospectionURL,
		IntrospectionClientID:   i.IntrospectionClientID,
		IntrospectionSecretFile: i.IntrospectionSecretFile,
	}
}
