package store

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/policy"
)

// Snapshot is one revision of the policy with a cache of its own, so nothing
// compiled for one revision can serve another.
type Snapshot struct {
	policy     *policy.Policy
	revision   string
	warnings   *policy.Problems // a pointer keeps Snapshot comparable
	truncation *truncation      // nil unless a file looks truncated
	cache      *lru.Cache[string, compiled]
	service    *service
	backend    *backend // nil unless the policy has lookups
	metrics    *metrics
}

// compiled is an entry, and what [policy.Policy.Compile] made of it.
type compiled struct {
	from *policy.Entry
	*policy.Configuration
	// invalid says why an entry from the service does not fit the policy's dialect.
	invalid error
}

// Policy returns what the files say. While one of them looks truncated, that
// alone gives no access: see [Snapshot.Truncation].
func (s *Snapshot) Policy() *policy.Policy { return s.policy }

// Revision is a hash of the files' contents.
func (s *Snapshot) Revision() string { return s.revision }

// Warnings lists what is legal but probably not meant: in the policy, in the
// text of its files, and in the files beside them when it was loaded.
func (s *Snapshot) Warnings() policy.Problems { return *s.warnings }

// Decide is [policy.Policy.Decide] on the configuration service, the files and the
// backend. It sets r.Now if that is zero. It stops waiting for a fetch well before the
// deadline of ctx, because a proxy that times out may be set to let the request through.
func (s *Snapshot) Decide(ctx context.Context, r policy.Request) policy.Decision {
	return s.DecideWith(ctx, r, nil)
}

// DecideWith is [Snapshot.Decide] with lookups, unless that is nil, in the place of the backend.
func (s *Snapshot) DecideWith(ctx context.Context, r policy.Request, lookups policy.Lookups) policy.Decision {
	if r.Now.IsZero() {
		r.Now = time.Now()
	}
	if s.service == nil && s.backend == nil && s.truncation == nil {
		return s.policy.Decide(r, fromFiles{s})
	}

	from := &fromAll{Snapshot: s, given: lookups, wait: wait{ctx: ctx, start: time.Now()}, anonymous: r.Anonymous && s.policy.Identify(r).Anonymous}
	d := s.policy.Decide(r, from)
	if s.truncation != nil && passes(d) {
		from.Snapshot, r.Trace = s.truncation.former, nil
		return joinDecisions(d, from.policy.Decide(r, from))
	}
	return d
}

// fromFiles looks configurations up when there is no configuration service.
type fromFiles struct{ *Snapshot }

// Lookup finds a configuration in the files. A cached name needs no search among all
// entries: with no service, a name means the same entry for as long as the snapshot
// lives.
func (f fromFiles) Lookup(name string) (*policy.Configuration, error) {
	if cached, ok := f.cache.Get(name); ok {
		f.metrics.hits.Inc()
		return cached.Configuration, nil
	}
	return f.compile(f.policy.Entry(name), false).Configuration, nil
}

// fromAll finds what one request needs where that may take a fetch.
type fromAll struct {
	*Snapshot
	given     policy.Lookups
	wait      wait
	anonymous bool
}

// LookupValues implements [policy.Lookups].
func (f *fromAll) LookupValues(q policy.LookupQuery) ([]policy.Value, error) {
	if f.given != nil {
		return f.given.LookupValues(q)
	}
	return f.backend.values(&f.wait, q)
}

// Lookup finds a configuration in the service, or else in the files. On an error it
// never falls back to the files' entry, which may be wider.
func (f *fromAll) Lookup(name string) (*policy.Configuration, error) {
	if f.service == nil {
		return fromFiles{f.Snapshot}.Lookup(name)
	}
	inFiles := f.policy.Entry(name)
	served, err := f.service.lookup(&f.wait, name, inFiles != nil, f.anonymous)
	switch {
	case err != nil:
		return nil, err
	case served == nil:
		return f.compile(inFiles, false).Configuration, nil
	}

	c := f.compile(served, true)
	if c.invalid != nil {
		f.service.failures.add(name, c.invalid)
		return nil, c.invalid
	}
	return c.Configuration, nil
}

// compile is the one way into the cache. It takes an entry, not a name, so a
// name that does not exist can evict nothing.
func (s *Snapshot) compile(e *policy.Entry, served bool) compiled {
	if e == nil {
		s.metrics.unknown.Inc()
		return compiled{}
	}
	if cached, ok := s.cache.Get(e.Name); ok && cached.from == e {
		s.metrics.hits.Inc()
		return cached
	}

	s.metrics.misses.Inc()
	c := compiled{from: e, Configuration: s.policy.Compile(e)}
	if served {
		if problems := policy.CheckEntry(e, s.policy.Dialect()); len(problems) > 0 {
			c.invalid = fmt.Errorf("its answer is not valid in the %s dialect: %.500s", s.policy.Dialect(), problems.Error())
		}
	}
	if s.cache.Add(e.Name, c) {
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

// wait is the time that one request may spend waiting, over all the
// configurations and lookups that it needs.
type wait struct {
	ctx   context.Context
	start time.Time
	// limit is what the proxy's deadline leaves. It is worked out on first use,
	// since most requests never wait.
	limit time.Duration
	// hung is set once a single fetch has used up most of the time. That is an
	// outage, unlike time that many prompt fetches used up between them.
	hung bool
}

// await reports whether done is closed in the request's time, and within timeout
// of its start.
func (w *wait) await(done <-chan struct{}, timeout time.Duration) bool {
	if w.limit == 0 {
		w.limit = time.Since(w.start) + fetch.MaxWait(w.ctx, time.Hour)
	}
	limit := min(w.limit, timeout)
	left := limit - time.Since(w.start)
	if fetch.Await(w.ctx, done, left) {
		return true
	}
	w.hung = w.hung || w.ctx.Err() == nil && limit > 0 && left > limit/4*3
	return false
}

// failureLog logs at most once a second, since callers choose how many fetches fail.
type failureLog struct {
	logger           *slog.Logger
	message, subject string
	last             atomic.Int64 // in Unix seconds
}

func (l *failureLog) add(name string, err error) {
	if now := time.Now().Unix(); l.last.Swap(now) != now {
		l.logger.Warn(l.message, l.subject, name, "error", err.Error())
	}
}
