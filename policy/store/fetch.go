package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model/limits"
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

// fetch asks for name, which is valid and so needs no escaping. known may be nil.
func (s *service) fetch(name string, known *answer) (*answer, error) {
	ctx, cancel := context.WithTimeout(s.lifetime, s.options.Timeout)
	defer cancel()
	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
	case <-ctx.Done():
		return nil, errServiceSlow
	}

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

	var outcome string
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
	s.metrics.fetches.WithLabelValues(outcome).Inc()
	return fresh, nil
}
