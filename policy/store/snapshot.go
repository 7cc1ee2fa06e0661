package store

import (
	"context"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/squidgate/squidgate/policy"
)

// Snapshot is one revision of the policy with a cache of its own, so nothing
// compiled for one revision can serve another.
type Snapshot struct {
	policy   *policy.Policy
	revision string
	cache    *lru.Cache[string, compiled]
	service  *service
	metrics  *metrics
}

type compiled struct {
	from *policy.Entry
	*policy.Configuration
}

// Policy returns what the files say.
func (s *Snapshot) Policy() *policy.Policy { return s.policy }

// Revision is a hash of the files' contents.
func (s *Snapshot) Revision() string { return s.revision }

// Decide is [policy.Policy.Decide] on the configuration service and the files.
// It stops waiting for the service well before the deadline of ctx, because a
// proxy that times out may be set to let the request through.
func (s *Snapshot) Decide(ctx context.Context, r policy.Request) policy.Decision {
	if s.service == nil {
		return s.policy.Decide(r, fromFiles{s})
	}
	patience := s.service.options.Timeout
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)*3/4)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return s.policy.Decide(r, lookupFunc(func(name string) (*policy.Configuration, error) {
		inFiles := s.policy.Entry(name)
		served, err := s.service.lookup(ctx, name, inFiles != nil)
		switch {
		case err != nil:
			return nil, err // never the files' entry, which may be wider
		case served != nil:
			return s.compile(served), nil
		}
		return s.compile(inFiles), nil
	}))
}

type fromFiles struct{ *Snapshot }

// Lookup spares a cached name the search among all entries: with no service,
// a name means the same entry for as long as the snapshot lives.
func (f fromFiles) Lookup(name string) (*policy.Configuration, error) {
	if cached, ok := f.cache.Get(name); ok {
		f.metrics.hits.Inc()
		return cached.Configuration, nil
	}
	return f.compile(f.policy.Entry(name)), nil
}

type lookupFunc func(name string) (*policy.Configuration, error)

func (f lookupFunc) Lookup(name string) (*policy.Configuration, error) { return f(name) }

// compile is the one way into the cache. It takes an entry, not a name, so a
// name that does not exist can evict nothing.
func (s *Snapshot) compile(e *policy.Entry) *policy.Configuration {
	if e == nil {
		s.metrics.unknown.Inc()
		return nil
	}
	if cached, ok := s.cache.Get(e.Name); ok && cached.from == e {
		s.metrics.hits.Inc()
		return cached.Configuration
	}
	s.metrics.misses.Inc()
	c := s.policy.Compile(e)
	if s.cache.Add(e.Name, compiled{e, c}) {
		s.metrics.evictions.Inc()
	}
	return c
}

// newLRU is lru.New for a size that is known to be positive.
func newLRU[V compiled | *answer](size int) *lru.Cache[string, V] {
	cache, err := lru.New[string, V](size)
	if err != nil {
		panic(err)
	}
	return cache
}
