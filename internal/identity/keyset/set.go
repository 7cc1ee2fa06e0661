// Package keyset keeps one issuer's public keys current, and finds the one
// that signed a token.
package keyset

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/identity/jws"
)

// maxWait bounds the wait for a fetch, or for a processor, where the proxy names no deadline.
const maxWait = 2 * time.Second

// What can be wrong with a signature. ErrUnavailable comes wrapped with its cause.
var (
	ErrUnavailable = errors.New("the key set is not available")
	ErrUnknownKey  = errors.New("no such key")
	ErrSignature   = errors.New("wrong signature")

	errBusy = fmt.Errorf("%w: too many signatures are waiting to be checked", ErrUnavailable)
)

// Options describe where an issuer's keys are. No duration may be zero,
// except Cooldown.
type Options struct {
	Issuer string
	// Location is a file or a URL. Empty means OIDC discovery.
	Location  string
	AllowHTTP bool
	// Refresh is the time between fetches of a URL, and FileRefresh of a file.
	Refresh, FileRefresh time.Duration
	// Cooldown is the least time between fetches that tokens cause.
	Cooldown time.Duration
	Logger   *slog.Logger

	// These are as in [fetch.Options].
	RootCAs           *x509.CertPool
	CAFile, TokenFile string
	Timeout           time.Duration
	Transport         http.RoundTripper
}

// Set is one issuer's keys. Reading them takes no lock, and never waits for a
// fetch. All fetches are made by [Set.Run], one at a time, so an old answer
// cannot replace a newer one.
type Set struct {
	options  Options
	source   *source
	keys     atomic.Pointer[[]*Key]
	document []byte // what keys were parsed from
	checks   *queue

	confirmed         atomic.Int64 // Unix nanoseconds
	fetched, failures atomic.Uint64

	mu         sync.Mutex
	pending    chan struct{} // closed when the fetch that was asked for has ended
	lastDemand time.Time
	lastError  string // of the latest fetch
	wake       chan struct{}
}

// New checks the options. It reads a file at once, since one that cannot be
// read is a mistake and not an outage; a URL waits for Run.
func New(o Options) (*Set, error) {
	source, err := newSource(o)
	if err != nil {
		return nil, err
	}
	s := &Set{options: o, source: source, checks: newQueue(runtime.GOMAXPROCS(0)), wake: make(chan struct{}, 1)}
	s.keys.Store(new([]*Key))
	s.confirmed.Store(time.Now().UnixNano())
	if source.client != nil {
		s.pending = make(chan struct{}) // early requests wait for the first fetch
		s.wake <- struct{}{}
		return s, nil
	}

	s.options.Refresh = min(o.Refresh, o.FileRefresh)
	if err := s.load(context.Background(), false); err != nil {
		return nil, fmt.Errorf("key set %s: %w", o.Location, err)
	}
	if s.Len() == 0 {
		_, skipped, _ := parseKeys(s.document)
		return nil, fmt.Errorf("key set %s: it holds no usable signing key: %s", o.Location, whyEmpty(skipped))
	}
	return s, nil
}

// Len is the number of usable keys.
func (s *Set) Len() int { return len(*s.keys.Load()) }

// IDs lists the ids of the usable keys that have one.
func (s *Set) IDs() (ids []string) {
	for _, key := range *s.keys.Load() {
		if key.id != "" {
			ids = append(ids, key.id)
		}
	}
	return ids
}

// Age is the time since the keys were last read, or since New if never.
func (s *Set) Age() time.Duration { return time.Since(time.Unix(0, s.confirmed.Load())) }

// Fetches counts the readings so far.
func (s *Set) Fetches() (succeeded, failed uint64) { return s.fetched.Load(), s.failures.Load() }

// Signer returns the key that signed token. If no known key did, it asks the
// issuer again, within the cooldown and the deadline of ctx: some issuers
// replace a key and keep its id.
func (s *Set) Signer(ctx context.Context, token *jws.Token) (*Key, error) {
	var key *Key
	var named bool
	tried := s.keys.Load()
	try := func() { key, named = signer(*tried, token) }
	if !s.checks.do(ctx, try) {
		return nil, errBusy
	} else if key != nil {
		return key, nil
	}

	outage := s.awaitFetch(ctx)
	if latest := s.keys.Load(); latest != tried {
		if tried = latest; !s.checks.do(ctx, try) {
			return nil, errBusy
		}
	}
	switch {
	case key != nil:
		return key, nil
	case outage != "": // the key may be new, even under a known id, so the caller is not to blame
		return nil, fmt.Errorf("%w: %s", ErrUnavailable, outage)
	case named:
		return nil, ErrSignature
	case len(*tried) == 0:
		return nil, fmt.Errorf("%w: it holds no usable signing key", ErrUnavailable)
	}
	return nil, ErrUnknownKey
}

// awaitFetch asks for a fetch, unless one was asked for within the cooldown, and
// waits for it. It returns why the keys may be out of date, if they may be.
func (s *Set) awaitFetch(ctx context.Context) (outage string) {
	s.mu.Lock()
	if s.pending == nil && (s.lastDemand.IsZero() || time.Since(s.lastDemand) >= s.options.Cooldown) {
		s.pending, s.lastDemand = make(chan struct{}), time.Now()
		s.wake <- struct{}{} // has room: Run takes it before it clears pending
	}
	pending := s.pending
	s.mu.Unlock()

	if pending != nil {
		const slow = "the issuer has not answered yet"
		select {
		case <-pending:
		case <-time.After(fetch.MaxWait(ctx, min(s.options.Timeout, maxWait))):
			return slow
		case <-ctx.Done():
			return slow
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lastError
}

const (
	firstRetry = 250 * time.Millisecond
	maxRetry   = 30 * time.Second
	// maxRetryWithoutKeys is short because no token passes until a fetch succeeds.
	maxRetryWithoutKeys = 2 * time.Second
	maxSkipsLogged      = 10
)

// Run keeps the keys current until ctx ends.
func (s *Set) Run(ctx context.Context) {
	due := time.Now().Add(s.options.Refresh)
	retry := firstRetry
	for {
		demanded := false
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Until(due)):
		case <-s.wake:
			demanded = true
		}
		err := s.load(ctx, !demanded)
		if ctx.Err() != nil {
			return
		}
		s.finish(demanded, err)

		pause := s.options.Refresh
		switch {
		case s.Len() == 0:
			pause, retry = min(pause, retry, maxRetryWithoutKeys), min(2*retry, maxRetry)
		case err != nil:
			pause, retry = min(pause, max(retry, s.options.Cooldown)), min(2*retry, maxRetry)
		default:
			retry = firstRetry
		}

		// Only a timed refresh always reads discovery, so tokens must not put it off.
		if next := time.Now().Add(pause); !demanded || next.Before(due) {
			due = next
		}
	}
}

// finish records how a fetch ended, and releases those who wait for it.
func (s *Set) finish(demanded bool, err error) {
	var message string
	if err != nil {
		message = err.Error()
		s.failures.Add(1)
	}

	s.mu.Lock()
	repeated := message == s.lastError
	s.lastError = message
	if demanded {
		close(s.pending)
		s.pending = nil
	}
	s.mu.Unlock()

	if err != nil && !repeated {
		s.options.Logger.Warn("key set fetch failed; keeping the known keys", "issuer", s.options.Issuer, "keys", s.Len(), "error", message)
	}
}

func (s *Set) load(ctx context.Context, rediscover bool) error {
	document, err := s.source.read(ctx, rediscover)
	if err != nil {
		return err
	}
	if s.document == nil || !bytes.Equal(document, s.document) {
		keys, skipped, err := parseKeys(document)
		if err != nil {
			return err
		}
		s.document = document
		s.replace(keys)
		s.logLoaded(skipped)
	}
	s.fetched.Add(1)
	s.confirmed.Store(time.Now().UnixNano())
	return nil
}

func (s *Set) logLoaded(skipped []error) {
	logger := s.options.Logger.With("issuer", s.options.Issuer)
	logger.Info("key set loaded", "keys", s.Len(), "skipped", len(skipped))
	for _, why := range skipped[:min(len(skipped), maxSkipsLogged)] {
		logger.Info("key skipped", "why", why.Error())
	}
	if s.Len() == 0 {
		logger.Warn("the key set holds no usable signing key, so no token of this issuer can pass", "why", whyEmpty(skipped))
	}
}

func whyEmpty(skipped []error) string {
	if len(skipped) == 0 {
		return "the list is empty"
	}
	return skipped[0].Error()
}

// replace keeps the keys that are still listed, and with them their cached tokens.
func (s *Set) replace(keys []*Key) {
	old := *s.keys.Load()
	for i, key := range keys {
		if at := slices.IndexFunc(old, func(o *Key) bool { return o.fingerprint == key.fingerprint }); at >= 0 {
			keys[i] = old[at]
		}
	}
	s.keys.Store(&keys)
	for _, key := range old {
		if !slices.Contains(keys, key) {
			key.withdrawn.Store(true)
		}
	}
}
