package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/fetch"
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
		s.checkURLs(),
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

// CheckURLs finds the faults of [Settings.StoreOptions] that no change to a file can
// mend, for the gate and for each numbered API.
func (s *Settings) CheckURLs() error {
	errs := []error{s.checkURLs()}
	for _, api := range s.NumberedAPIs() {
		errs = append(errs, api.checkURLs())
	}
	return errors.Join(errs...)
}

func (s *Settings) checkURLs() error {
	var errConfig, errBackend error
	if s.ConfigURL != "" {
		errConfig = store.ServiceOptions{URL: s.ConfigURL}.Check()
	}
	if s.BackendURL != "" {
		errBackend = store.BackendOptions{URL: s.BackendURL}.Check()
	}
	return errors.Join(s.blame("CONFIG_URL", errConfig), s.blame("BACKEND_URL", errBackend))
}

// Variable gives the whole name of a setting. That of a numbered API has its number.
func (s *Settings) Variable(setting string) string { return Prefix + s.infix + setting }

// blame puts a setting's variable before err, unless that is nil.
func (s *Settings) blame(setting string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", s.Variable(setting), err)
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
	if s.LogFormat == "text" {
		return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
	}
	return slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}
