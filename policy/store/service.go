package store

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/policy"
)

const (
	// retryPause is the most time between refreshes of a name in an outage.
	retryPause = time.Second
	// minAnswers keeps a tiny compiled cache from changing what an outage does.
	minAnswers = 1024
)

var errServiceSlow = errors.New("the configuration service did not answer in time")

// ServiceOptions describe a configuration service: a server that answers GET
// with one custom configuration, or with 404.
type ServiceOptions struct {
	// URL holds {name} in its path or query.
	URL string
	// TokenFile holds a bearer token. It is read for each fetch.
	TokenFile string
	// RootCAs replace the system's, if set.
	RootCAs *x509.CertPool
	// CAFile adds PEM authorities. It is read for each fetch.
	CAFile string
	// TTL is how long an answer is fresh; 30 s if zero.
	TTL time.Duration
	// MaxStale is the age up to which an answer serves in an outage.
	MaxStale time.Duration
	// Timeout bounds one fetch; 2 s if zero.
	Timeout time.Duration
	// MaxFetches bounds the fetches under way at once; 16 if zero. Names that
	// only anonymous callers ask for get a quarter as many again.
	MaxFetches int
}

// service caches the answers of the configuration service. They are entries as
// written, which owe nothing to the policy, so they survive a reload.
type service struct {
	options ServiceOptions
	// Names that exist nowhere are kept apart, so that they cannot push out an
	// answer that an outage would need. That the service lacks a name which the
	// files define is such an answer.
	existing, unknown *lru.Cache[string, *answer]

	// Anyone can make up names, so those from callers with no token have fetches of
	// their own.
	fetches, guesses *fetch.Group[*policy.Entry]

	claims   claimNames
	client   *fetch.Client
	failures failureLog
	metrics  *metrics
	answered atomic.Bool
}

// answer is what the service last said about one name.
type answer struct {
	entry   *policy.Entry // nil for 404
	etag    string
	at      time.Time
	refresh atomic.Pointer[refresh] // the latest attempt to replace it
}

// refresh is one attempt to replace an answer.
type refresh struct {
	began time.Time
	done  chan struct{}
	// inOutage is set if the attempt before it failed a moment ago.
	inOutage bool
}

func newService(lifetime context.Context, options Options, m *metrics) (*service, error) {
	o := options.Service
	if err := o.Check(); err != nil {
		return nil, err
	}
	o.TTL = cmp.Or(o.TTL, 30*time.Second)
	o.MaxStale = max(o.MaxStale, o.TTL)
	o.Timeout = cmp.Or(o.Timeout, 2*time.Second)
	o.MaxFetches = cmp.Or(o.MaxFetches, 16)
	return &service{
		options:  o,
		existing: newLRU[*answer](max(options.CacheSize, minAnswers)),
		unknown:  newLRU[*answer](max(options.CacheSize, minAnswers)),
		fetches:  fetch.NewGroup[*policy.Entry](lifetime, o.MaxFetches, o.Timeout),
		guesses:  fetch.NewGroup[*policy.Entry](lifetime, max(o.MaxFetches/4, 1), o.Timeout),
		client:   newServiceClient(o, options.Logger),
		failures: failureLog{logger: options.Logger, message: "configuration service failed", subject: "configuration"},
		metrics:  m,
	}, nil
}

// lookup returns the service's entry for name, or nil if it has none.
func (s *service) lookup(w *wait, name string, inFiles, anonymous bool) (*policy.Entry, error) {
	known, group := s.remembered(name), s.fetches
	if anonymous && !inFiles && (known == nil || known.entry == nil) {
		group = s.guesses
	}
	if known == nil || time.Since(known.at) >= s.options.MaxStale {
		flight := s.share(group, name, inFiles)
		if !w.await(flight.Done, s.options.Timeout) {
			return nil, errServiceSlow
		}
		return flight.Value, flight.Err
	}

	// Refreshing ahead of the TTL means that a name in steady use never waits.
	age := time.Since(known.at)
	if age < s.options.TTL*3/4 {
		return known.entry, nil
	}
	r := s.refresh(group, name, inFiles, known)
	if age < s.options.TTL {
		return known.entry, nil
	}

	// An expired answer serves only in an outage: once the fetch has failed, or
	// has had its time.
	outage := r.inOutage || w.await(r.done, s.options.Timeout) || w.hung
	if latest := s.remembered(name); latest != nil && latest != known {
		return latest.entry, nil
	}
	if !outage {
		return nil, errServiceSlow
	}
	s.metrics.stale.Inc()
	return known.entry, nil
}

// refresh returns the attempt to replace known, and starts one if it is time.
func (s *service) refresh(group *fetch.Group[*policy.Entry], name string, inFiles bool, known *answer) *refresh {
	now := time.Now()
	last := known.refresh.Load()
	if last != nil {
		select {
		case <-last.done:
		default:
			return last
		}
		if now.Sub(last.began) < min(retryPause, s.options.TTL/4) {
			return last
		}
	}
	next := &refresh{began: now, done: make(chan struct{})}
	next.inOutage = last != nil && now.Sub(last.began) <= s.options.Timeout+2*retryPause
	if !known.refresh.CompareAndSwap(last, next) {
		return known.refresh.Load()
	}
	flight := s.share(group, name, inFiles)
	go func() {
		<-flight.Done
		close(next.done)
	}()
	return next
}

// share makes one fetch serve all who wait for a name.
func (s *service) share(group *fetch.Group[*policy.Entry], name string, inFiles bool) *fetch.Flight[*policy.Entry] {
	name = strings.Clone(name) // or the cache would pin the whole request
	return group.Start(fetch.Job[*policy.Entry]{Key: name, Fetch: func(ctx context.Context) (*policy.Entry, error) {
		known := s.remembered(name)
		if known != nil && time.Since(known.at) < s.options.TTL*3/4 {
			return known.entry, nil // the previous flight has just landed
		}
		fresh, err := s.fetch(ctx, name, known)
		if err != nil {
			return nil, err
		}
		if latest := s.remembered(name); latest != nil && latest.at.After(fresh.at) {
			return latest.entry, nil // the other group asked later
		}
		into, outOf := s.unknown, s.existing
		if fresh.entry != nil || inFiles {
			into, outOf = outOf, into
		}
		into.Add(name, fresh)
		outOf.Remove(name)
		return fresh.entry, nil
	}})
}

func (s *service) remembered(name string) *answer {
	if known, ok := s.existing.Get(name); ok {
		return known
	}
	known, _ := s.unknown.Get(name)
	return known
}
