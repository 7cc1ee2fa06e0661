// Package store reads policies from files, keeps the current one in effect as
// the files change, and looks configurations up through an LRU cache and an
// optional configuration service.
package store

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/squidgate/squidgate/internal/policyfile/policydir"
)

// Options say where a policy comes from. Only Path is required.
type Options struct {
	// Path is a policy file or directory.
	Path string
	// ReloadInterval is the time within which a change takes effect. With
	// zero, only [Store.Reload] looks for one.
	ReloadInterval time.Duration
	// CacheSize is the number of compiled configurations kept; 4096 if zero.
	CacheSize int
	// Service, if its URL is set, is asked before the files.
	Service ServiceOptions
	// Logger and Metrics may be nil.
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// Store holds the policy in effect. It is safe for concurrent use.
type Store struct {
	options Options
	metrics *metrics
	service *service // nil without one
	current atomic.Pointer[Snapshot]

	reloading sync.Mutex         // never taken by a check
	contents  policydir.Contents // of the current snapshot
	trusted   []File             // the same files, but each that looks truncated as it was before
	failure   string             // the revision or error last refused, to report it once

	stop    context.CancelFunc
	watcher sync.WaitGroup
}

// Open loads the policy and starts watching it. An invalid policy gives
// [policy.Problems].
func Open(options Options) (*Store, error) {
	if options.CacheSize < 0 {
		return nil, errors.New("the configuration cache size must not be negative")
	}
	options.CacheSize = cmp.Or(options.CacheSize, 4096)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	s := &Store{options: options}
	s.metrics = newMetrics(s)

	contents, err := readConsistent(options.Path, 0)
	if err != nil {
		return nil, err
	}
	p, warnings, err := contents.Parse()
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	if options.Service.URL != "" {
		if s.service, err = newService(ctx, options, s.metrics); err != nil {
			stop()
			return nil, err
		}
	}
	s.install(p, warnings, contents)
	s.metrics.lastReloadOK.Set(1)
	if options.Metrics != nil {
		if err := s.metrics.register(options.Metrics); err != nil {
			s.Close()
			return nil, err
		}
	}
	if options.ReloadInterval > 0 {
		s.watcher.Go(func() { s.watch(ctx) })
	}
	return s, nil
}

// Snapshot returns the policy in effect. Take one for each request, so that
// the request sees one policy whole.
func (s *Store) Snapshot() *Snapshot { return s.current.Load() }

// Close stops watching and fetching.
func (s *Store) Close() {
	s.stop()
	s.watcher.Wait()
	if s.service != nil {
		s.service.client.Close()
	}
}
