package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/policy/store"
)

// StoreOptions turns the settings into those of a policy store. After an error
// they lack the configuration service, and serve only to check the policy.
func (s *Settings) StoreOptions() (store.Options, error) {
	o := store.Options{Path: s.Policy, ReloadInterval: s.ReloadInterval, CacheSize: s.ConfigCacheSize}
	// Each is checked apart from the others, so that a fault names its own variable.
	_, errConfigToken := fetch.ReadToken(s.ConfigTokenFile)
	_, errBackendToken := fetch.ReadToken(s.BackendTokenFile)
	if err := errors.Join(
		s.checkOwnURLs(),
		s.blame("CONFIG_TOKEN_FILE", errConfigToken),
		s.blame("CONFIG_CA_FILE", fetch.CheckCAFile(s.ConfigCAFile)),
		s.blame("BACKEND_TOKEN_FILE", errBackendToken),
		s.blame("BACKEND_CA_FILE", fetch.CheckCAFile(s.BackendCAFile)),
	); err != nil {
		if (store.BackendOptions{URL: s.BackendURL}).Check() == nil {
			o.Backend.URL = s.BackendURL // or the policy's lookups would be blamed too
		}
		return o, err
	}

	o.Service = store.ServiceOptions{
		URL:        s.ConfigURL,
		TokenFile:  s.ConfigTokenFile,
		CAFile:     s.ConfigCAFile,
		TTL:        s.ConfigCacheTTL,
		MaxStale:   s.ConfigMaxStale,
		Timeout:    s.ConfigTimeout,
		MaxFetches: s.ConfigMaxFetches,
	}
	o.Backend = store.BackendOptions{
		URL:       s.BackendURL,
		TokenFile: s.BackendTokenFile,
		CAFile:    s.BackendCAFile,
		TTL:       max(s.LookupTTL, time.Nanosecond), // zero would mean the default
	}
	return o, nil
}

// ServiceOptions turns the settings into the options of a service, as far as they
// need no part of the running gate.
func (s *Settings) ServiceOptions() extauthz.Options {
	o := extauthz.Options{
		Shadow:         s.Shadow(),
		AllowPreflight: s.AllowPreflight,
		MaxCalls:       s.MaxCalls,
		ErrorFormat:    s.ErrorFormat,
		CORSOrigins:    s.CORSOrigins,
		Redirect:       s.Rewrite == "redirect",
		RemoveToken:    !s.ForwardToken,
		ForwardClaims:  s.ForwardClaims,
		LogAllowed:     s.DecisionLog == "all",
	}
	if s.DecisionLog != "off" {
		o.DecisionLog = os.Stdout
	}
	return o
}

// Shadow reports whether every request is let through.
func (s *Settings) Shadow() bool { return s.Mode == "shadow" }

// Logger returns the process's own log.
func (s *Settings) Logger() *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(s.LogLevel)) // one of its choices, all of which slog knows
	options := &slog.HandlerOptions{Level: level}
	if s.LogFormat == "text" {
		return slog.New(slog.NewTextHandler(os.Stderr, options))
	}
	return slog.New(slog.NewJSONHandler(os.Stderr, options))
}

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
