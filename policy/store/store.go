// Package store reads policies from files, keeps the current one in effect as
// the files change, looks configurations up through an LRU cache and an
// optional configuration service, and reads a policy's lookups from its backend.
package store

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/policydir"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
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
	// Backend answers the policy's lookups. A policy that has any needs its URL.
	Backend BackendOptions
	// Logger and Metrics may be nil.
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// Store holds the policy in effect. It is safe for concurrent use.
type Store struct {
	options Options
	metrics *metrics
	service *service // nil without one
	backend *backend // nil without one
	current atomic.Pointer[Snapshot]
	refused atomic.Pointer[error] // nil while the files load

	reloading sync.Mutex         // never taken by a check
	contents  policydir.Contents // of the current snapshot
	trusted   []File             // the same files, but each that looks truncated as it was before
	failure   string             // the revision or error last refused, to report it once

	lifetime   context.Context
	stop       context.CancelFunc
	probing    sync.Once
	background sync.WaitGroup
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
	defer giveBackMemory(contents.Files)
	p, warnings, err := s.parse(contents)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s.lifetime, s.stop = ctx, stop
	if options.Service.URL != "" {
		s.service, err = newService(ctx, options, s.metrics)
	}
	if options.Backend.URL != "" && err == nil {
		s.backend, err = newBackend(ctx, options, s.metrics)
	}
	if err != nil {
		stop()
		return nil, err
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
		s.background.Go(func() { s.watch(ctx) })
	}
	return s, nil
}

// Snapshot returns the policy in effect. Take one for each request, so that
// the request sees one policy whole.
func (s *Store) Snapshot() *Snapshot { return s.current.Load() }

// Ready is false until the configuration service, if there is one, has answered
// once. Until then the store has nothing to serve in an outage. From the first
// call on, the store asks the service by itself until it answers.
func (s *Store) Ready() bool {
	if s.service == nil || s.service.answered.Load() {
		return true
	}
	s.probing.Do(func() { s.background.Go(func() { s.service.probe(s.lifetime) }) })
	return false
}

// Close stops watching and fetching.
func (s *Store) Close() {
	s.stop()
	s.probing.Do(func() {}) // or a late Ready would start it
	s.background.Wait()
	if s.service != nil {
		s.service.client.Close()
	}
	if s.backend != nil {
		s.backend.client.Close()
	}
}

// File is one policy file as it stands on disk. Its fields are Name and Data.
type File = policyfile.File

// Load reads the policy in a file or directory. An invalid policy gives
// [policy.Problems]; any other error means that it could not be read.
func Load(path string) (*policy.Policy, error) {
	files, err := ReadFiles(path)
	if err != nil {
		return nil, err
	}
	return Parse(files)
}

// ReadFiles reads the file at path, or the .yaml, .yml and .json files below
// it in name order. It skips names that start with a dot, follows symlinks,
// and reads a file once however many links lead to it.
func ReadFiles(path string) ([]File, error) {
	contents, err := policydir.Read(path)
	return contents.Files, err
}

// NewTextReader reads text in the encodings that policy files may have: it
// drops a byte-order mark and turns UTF-16 and UTF-32 into UTF-8. Other bytes
// pass unchanged.
func NewTextReader(r io.Reader) io.Reader { return text.NewReader(r) }

// Parse merges files into one policy. The error is [policy.Problems], with
// every fault of every file.
func Parse(files []File) (*policy.Policy, error) { return policyfile.Parse(files) }

// ParseEntry reads one custom configuration: the YAML or JSON object that
// stands under its name in a policy file. It accepts what is valid in at least
// one dialect. The error is [policy.Problems].
func ParseEntry(name string, data []byte) (*policy.Entry, error) {
	return policyfile.ParseEntry(name, data)
}
