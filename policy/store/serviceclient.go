package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// The outcomes of a fetch, as the metric labels them.
const (
	fetchFound     = "found"
	fetchUnchanged = "not_modified"
	fetchMissing   = "not_found"
	fetchFailed    = "error"
)

// Check reports what is wrong with the options of a service that is in use.
func (o ServiceOptions) Check() error {
	// Parsing with the braces in place also keeps {name} out of the host, where
	// callers could choose who gets the token.
	u, err := url.Parse(o.URL)
	switch {
	case err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || !strings.Contains(u.Path+u.RawQuery, "{name}"):
		return errors.New("the configuration service needs an http or https URL with {name} in its path or query")
	case o.TTL < 0 || o.MaxStale < 0 || o.Timeout < 0 || o.MaxFetches < 0:
		return errors.New("the limits of the configuration service must not be negative")
	}
	if _, err := fetch.ReadToken(o.TokenFile); err != nil {
		return err
	}
	return fetch.CheckCAFile(o.CAFile)
}

// newServiceClient gives a client that follows no redirect: one to a sign-in
// page that ends in 404 must not read as "no such configuration".
func newServiceClient(o ServiceOptions, logger *slog.Logger) *fetch.Client {
	return fetch.New(fetch.Options{
		RootCAs:         o.RootCAs,
		CAFile:          o.CAFile,
		TokenFile:       o.TokenFile,
		Timeout:         o.Timeout,
		MaxBytes:        limits.EntryBytes,
		IdleConnections: o.MaxFetches,
		Logger:          logger,
	})
}

// probeName is asked for to see whether the service answers. A 404 will do.
const probeName = "squidgate-probe"

// probe asks until the service has answered once. A replica that is not ready
// gets no requests, so nothing else would.
func (s *service) probe(lifetime context.Context) {
	for !s.answered.Load() {
		if _, err := s.fetch(lifetime, probeName, nil); err == nil {
			return
		}
		select {
		case <-lifetime.Done():
			return
		case <-time.After(retryPause):
		}
	}
}

// fetch asks for name, which is valid and so needs no escaping. known may be nil.
func (s *service) fetch(ctx context.Context, name string, known *answer) (_ *answer, err error) {
	outcome := fetchFailed
	defer func() {
		s.metrics.fetches.WithLabelValues(outcome).Inc()
		if err != nil {
			s.failures.add(name, err)
		}
	}()

	header := http.Header{"Accept": {"application/json, application/yaml;q=0.9, */*;q=0.1"}}
	conditional := known != nil && known.etag != ""
	if conditional {
		header.Set("If-None-Match", known.etag)
	}
	fresh := &answer{at: time.Now()}
	response, err := s.client.Get(ctx, strings.ReplaceAll(s.options.URL, "{name}", name), header)
	if err != nil {
		return nil, err
	}

	switch {
	case response.Status == http.StatusNotFound:
		outcome = fetchMissing
	case response.Status == http.StatusNotModified && conditional:
		outcome, fresh.entry, fresh.etag = fetchUnchanged, known.entry, known.etag
	case response.Status != http.StatusOK:
		return nil, fmt.Errorf("it answered with status %d", response.Status)
	default:
		if fresh.entry, err = ParseEntry(name, response.Body); err != nil {
			return nil, fmt.Errorf("its answer is not a valid configuration: %.500s", err.Error())
		}
		s.claims.add(fresh.entry)
		outcome, fresh.etag = fetchFound, response.Header.Get("ETag")
	}
	s.answered.Store(true)
	return fresh, nil
}

// ServedClaims lists the claims that rows have used in any answer of the
// configuration service so far, so that a log can keep their values out. The
// caller must not change the list.
func (s *Snapshot) ServedClaims() []string {
	if s.service == nil {
		return nil
	}
	return s.service.claims.list()
}

// claimNames is a sorted list that only grows, and is read without a lock.
type claimNames struct {
	adding sync.Mutex
	names  atomic.Pointer[[]string]
}

func (c *claimNames) list() []string {
	if names := c.names.Load(); names != nil {
		return *names
	}
	return nil
}

// add notes the claims that the rows of e use.
func (c *claimNames) add(e *policy.Entry) {
	c.adding.Lock()
	defer c.adding.Unlock()
	names := slices.Concat(c.list(), policynames.RowClaimsOf(e))
	slices.Sort(names)
	c.names.Store(new(slices.Compact(names)))
}
