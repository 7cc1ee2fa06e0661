// Package identity finds out who is calling: it verifies tokens against their
// issuers' keys, asks an issuer about opaque ones, knows API keys, or reads claims
// that the proxy has verified.
package identity

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/identity/jws"
	"github.com/squidgate/squidgate/internal/identity/keyset"
	"github.com/squidgate/squidgate/internal/identity/revocation"
)

// VerifierOptions configure a [Verifier]. Only Issuers is required.
type VerifierOptions struct {
	Issuers []Issuer
	// Leeway is the clock skew allowed on exp and nbf.
	Leeway time.Duration
	// CacheSize is the number of verified tokens kept. Zero keeps none.
	CacheSize int
	// Refresh is the time between fetches of a key set (10 min if zero), and
	// FileRefresh that between readings of one in a file (1 s if zero).
	Refresh, FileRefresh time.Duration
	// Cooldown is the least time between fetches caused by tokens that no
	// known key verifies (10 s if zero).
	Cooldown time.Duration
	// Timeout bounds one request to an issuer (5 s if zero).
	Timeout time.Duration
	// AllowHTTP permits plain http to hosts other than loopback.
	AllowHTTP bool
	// IntrospectionTTL is how long an answer about an opaque token is used (30 s if zero).
	IntrospectionTTL time.Duration
	// Revocations, if set, cut off tokens and API keys that would otherwise pass.
	Revocations *revocation.List
	// Logger and Metrics may be nil.
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// Verifier checks JWTs against their issuers' keys. It is safe for concurrent use.
type Verifier struct {
	issuers []*issuer
	leeway  time.Duration
	cache   *tokenCache
	parser  *jws.Parser

	introspector *introspector // nil without one
	revocations  *revocation.List
	keys         *keyring

	stop    context.CancelFunc
	running sync.WaitGroup
}

type issuer struct {
	*rules
	keys *keyset.Set
}

// NewVerifier starts fetching keys and returns without waiting for them.
func NewVerifier(o VerifierOptions) (*Verifier, error) {
	v, start, err := PrepareVerifier(o)
	if err == nil {
		start()
	}
	return v, err
}

// PrepareVerifier is [NewVerifier] for a caller whose own start may still fail.
// It contacts no issuer until start is called.
func PrepareVerifier(o VerifierOptions) (_ *Verifier, start func(), _ error) {
	if len(o.Issuers) == 0 || min(o.Leeway, o.Refresh, o.FileRefresh, o.Cooldown, o.Timeout, o.IntrospectionTTL) < 0 {
		return nil, nil, errors.New("a verifier needs an issuer, and no negative duration")
	}
	o.Timeout, o.Logger = cmp.Or(o.Timeout, 5*time.Second), cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancel(context.Background())
	cache := &tokenCache{Cache: fetch.NewCache[verified](o.CacheSize, cacheBudget(o.CacheSize))}
	v := &Verifier{leeway: o.Leeway, cache: cache, parser: jws.NewParser(), revocations: o.Revocations, keys: newKeyring(o.Revocations), stop: stop}
	var errs []error
	for index := range o.Issuers {
		errs = append(errs, v.addIssuer(ctx, o, index)...)
	}
	if len(errs) == 0 && o.Metrics != nil {
		errs = append(errs, o.Metrics.Register(newVerifierMetrics(v)))
	}
	if err := errors.Join(errs...); err != nil {
		stop()
		return nil, nil, err
	}
	return v, func() {
		for _, from := range v.issuers {
			v.running.Go(func() { from.keys.Run(ctx) })
		}
		if v.introspector != nil {
			v.running.Go(func() { v.introspector.probe(ctx) })
		}
	}, nil
}

// addIssuer returns an [*IssuerError] for each fault.
func (v *Verifier) addIssuer(lifetime context.Context, o VerifierOptions, index int) (errs []error) {
	from := o.Issuers[index]
	blame := func(field string, err error) {
		if err != nil {
			errs = append(errs, &IssuerError{Index: index, Name: from.Name, Field: field, Err: err})
		}
	}

	if from.Name == "" || len(from.Audiences) == 0 {
		blame("Name", errors.New("it needs a name and an audience"))
		return errs
	}
	blame("Name", CheckNamedOnce(o.Issuers, index))
	blame("RoleSeparator", checkSeparator(from.RoleSeparator))
	for _, requirement := range from.Require {
		blame("Require", CheckRequirement(requirement))
	}
	blame("CAFile", fetch.CheckCAFile(from.CAFile))
	_, err := fetch.ReadToken(from.TokenFile)
	blame("TokenFile", err)

	keys, err := keyset.New(keyset.Options{
		Issuer:      from.Name,
		Location:    from.KeySet,
		RootCAs:     from.RootCAs,
		CAFile:      from.CAFile,
		TokenFile:   from.TokenFile,
		AllowHTTP:   o.AllowHTTP,
		Refresh:     cmp.Or(o.Refresh, 10*time.Minute),
		FileRefresh: cmp.Or(o.FileRefresh, time.Second),
		Cooldown:    cmp.Or(o.Cooldown, 10*time.Second),
		Timeout:     o.Timeout,
		Logger:      o.Logger,
	})
	blame("KeySet", err)
	v.issuers = append(v.issuers, &issuer{newRules(from), keys})

	blame(CheckIntrospection(o.Issuers, index, o.AllowHTTP))
	if from.IntrospectionURL != "" && from.IntrospectionSecretFile != "" {
		_, err := readSecret(from.IntrospectionSecretFile)
		blame("IntrospectionSecretFile", err)
		v.introspector = newIntrospector(lifetime, v.issuers[len(v.issuers)-1], o)
	}
	return errs
}

// CheckIntrospection reports the first fault that needs no file in how the issuer
// at index is asked about opaque tokens, and the field that has it.
func CheckIntrospection(issuers []Issuer, index int, allowHTTP bool) (field string, err error) {
	required := errors.New("introspection needs a URL, a client id and a secret file")
	switch from := issuers[index]; {
	case from.IntrospectionURL+from.IntrospectionClientID+from.IntrospectionSecretFile == "":
		return "", nil
	case from.IntrospectionURL == "":
		return "IntrospectionURL", required
	case slices.ContainsFunc(issuers[:index], func(earlier Issuer) bool { return earlier.IntrospectionURL != "" }):
		return "IntrospectionURL", errors.New("only one issuer may answer for opaque tokens, or each would see those of the other")
	case from.IntrospectionClientID == "":
		return "IntrospectionClientID", required
	case from.IntrospectionSecretFile == "":
		return "IntrospectionSecretFile", required
	default:
		return "IntrospectionURL", keyset.CheckURL(from.IntrospectionURL, allowHTTP)
	}
}

func (v *Verifier) issuerNames() (names []string) {
	for _, from := range v.issuers {
		names = append(names, from.Name)
	}
	return names
}

func (v *Verifier) issuer(name string) *issuer {
	if at := slices.IndexFunc(v.issuers, func(i *issuer) bool { return i.Name == name }); at >= 0 {
		return v.issuers[at]
	}
	return nil
}

// Ready reports whether any token could pass. One issuer with keys is enough,
// so that a broken issuer does not take the others' callers down with it.
// waiting names the issuers that have no keys, and have answered no introspection.
func (v *Verifier) Ready() (ready bool, waiting []string) {
	for _, from := range v.issuers {
		if in := v.introspector; from.keys.Len() == 0 && (in == nil || in.from != from || !in.answered.Load()) {
			waiting = append(waiting, from.Name)
		}
	}
	return len(waiting) < len(v.issuers), waiting
}

// Close stops refreshing keys.
func (v *Verifier) Close() {
	v.stop()
	v.running.Wait()
	if v.introspector != nil {
		v.introspector.client.Close()
	}
}
