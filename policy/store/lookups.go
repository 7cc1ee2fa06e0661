package store

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/policy"
)

const (
	// maxLookupRows is above the limit on values, since rows may repeat one.
	maxLookupRows  = 10_000
	maxLookupBytes = 1 << 20

	cachedLookups     = 10_000
	cachedLookupBytes = 32 << 20
)

var errBackendSlow = errors.New("the backend did not answer in time")

// BackendOptions describe the PostgREST server from which lookups are read.
type BackendOptions struct {
	// URL is where its tables are, as in URL/members.
	URL string
	// TokenFile holds a bearer token, and CAFile adds PEM authorities. Both are read
	// for each fetch.
	TokenFile, CAFile string
	// TTL is how long an answer is used, from when it was asked for; 2 s if zero.
	TTL time.Duration
	// Timeout bounds one fetch; 2 s if zero.
	Timeout time.Duration
	// MaxFetches bounds the fetches of each lookup that are under way at once; 32 if zero.
	MaxFetches int
}

// Check reports what is wrong with the options of a backend that is in use.
func (o BackendOptions) Check() error {
	u, err := url.Parse(o.URL)
	switch {
	case err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || strings.ContainsAny(o.URL, "?#"):
		return errors.New("the backend needs an http or https URL with no query")
	case o.TTL < 0 || o.Timeout < 0 || o.MaxFetches < 0:
		return errors.New("the limits of lookups must not be negative")
	}
	if _, err := fetch.ReadToken(o.TokenFile); err != nil {
		return err
	}
	return fetch.CheckCAFile(o.CAFile)
}

// requireBackend refuses a policy whose lookups could never be answered.
func (s *Store) requireBackend(p *policy.Policy) error {
	if lookups := p.Definition().Lookups; len(lookups) > 0 && s.options.Backend.URL == "" {
		return policy.Problems{{Position: lookups[0].At, Message: "lookups are read from the backend, so its address is required: set SQUIDGATE_BACKEND_URL"}}
	}
	return nil
}

// backend reads lookups, and keeps their answers for a short time. Those owe
// nothing to the policy, so they survive a reload.
type backend struct {
	options  BackendOptions
	client   *fetch.Client
	fetches  *fetch.Group[[]policy.Value]
	answers  *fetch.Cache[lookupAnswer] // by target
	storing  sync.Mutex
	failures failureLog
	metrics  *metrics
}

type lookupAnswer struct {
	values []policy.Value
	schema string
	asked  time.Time
}

func newBackend(lifetime context.Context, options Options, m *metrics) (*backend, error) {
	o := options.Backend
	if err := o.Check(); err != nil {
		return nil, err
	}
	o.URL = strings.TrimRight(o.URL, "/")
	o.TTL = cmp.Or(o.TTL, 2*time.Second)
	o.Timeout = cmp.Or(o.Timeout, 2*time.Second)
	o.MaxFetches = cmp.Or(o.MaxFetches, 32)
	return &backend{
		options: o,
		client: fetch.New(fetch.Options{
			CAFile: o.CAFile, TokenFile: o.TokenFile, Timeout: o.Timeout, MaxBytes: maxLookupBytes, IdleConnections: o.MaxFetches, Logger: options.Logger,
		}),
		fetches:  fetch.NewGroup[[]policy.Value](lifetime, o.MaxFetches, o.Timeout),
		answers:  fetch.NewCache[lookupAnswer](cachedLookups, cachedLookupBytes),
		failures: failureLog{logger: options.Logger, message: "lookup failed", subject: "lookup"},
		metrics:  m,
	}, nil
}

// values answers a read from a fetch that began within the TTL, and a write from
// one that began after the request did.
func (b *backend) values(w *wait, q policy.LookupQuery) ([]policy.Value, error) {
	after := w.start
	if !q.Fresh {
		after = time.Now().Add(-b.options.TTL)
	}
	if values, found := b.cached(q, after); found {
		b.metrics.lookupsCached.Inc()
		return values, nil
	}

	values, err := b.await(w, q, after)
	if err != nil {
		b.metrics.lookupsFailed.Inc()
		b.failures.add(q.Name, err)
		return nil, err
	}
	b.metrics.lookupsFetched.Inc()
	return values, nil
}

func (b *backend) cached(q policy.LookupQuery, after time.Time) ([]policy.Value, bool) {
	if known, found := b.answers.Get(q.Target); found && known.schema == q.Schema && known.asked.After(after) {
		return known.values, true
	}
	return nil, false
}

// await gives each lookup a queue of its own, so that a slow table holds up only
// those who need it. Anonymous callers have no claims, so they all share one key.
func (b *backend) await(w *wait, q policy.LookupQuery, after time.Time) ([]policy.Value, error) {
	q.Target = strings.Clone(q.Target) // the fetch may outlive the request
	flight := b.fetches.Start(fetch.Job[[]policy.Value]{
		Key: q.Schema + " " + q.Target, Queue: q.Name, After: after,
		Cached: func() ([]policy.Value, bool) { return b.cached(q, after) },
		Fetch:  func(ctx context.Context) ([]policy.Value, error) { return b.fetch(ctx, q) },
	})
	if !w.await(flight.Done, b.options.Timeout) {
		return nil, errBackendSlow
	}
	return flight.Value, flight.Err
}

func (b *backend) fetch(ctx context.Context, q policy.LookupQuery) ([]policy.Value, error) {
	header := http.Header{"Accept": {"application/json"}, "Prefer": {"count=exact"}}
	if q.Schema != "" {
		header.Set("Accept-Profile", q.Schema)
	}
	asked := time.Now()
	response, err := b.client.Get(ctx, b.options.URL+q.Target+"&limit="+strconv.Itoa(maxLookupRows), header)
	b.metrics.lookupSeconds.Observe(time.Since(asked).Seconds())
	if err != nil {
		return nil, err
	}
	values, err := readValues(response, q.Column)
	if err != nil {
		return nil, err
	}

	const bytesPerValue = 48 // its two strings' headers, and padding
	size := 0
	for _, value := range values {
		size += len(value.Text) + bytesPerValue
	}
	b.storing.Lock()
	defer b.storing.Unlock()
	if _, overtaken := b.cached(q, asked); !overtaken {
		b.answers.Put(q.Target, lookupAnswer{values, q.Schema, asked}, size)
	}
	return values, nil
}

// errorCode is the one part of a PostgREST error that can hold no value of a row.
var errorCode = regexp.MustCompile(`^([0-9A-Z]{5}|PGRST\w{3})$`)

// readValues gives the distinct values of column in order. Its errors quote nothing
// of the answer.
func readValues(response *fetch.Response, column string) ([]policy.Value, error) {
	if response.Status != http.StatusOK && response.Status != http.StatusPartialContent {
		var fault struct{ Code string }
		if json.Unmarshal(response.Body, &fault) == nil && errorCode.MatchString(fault.Code) {
			return nil, fmt.Errorf("the backend answered with status %d and the code %s", response.Status, fault.Code)
		}
		return nil, fmt.Errorf("the backend answered with status %d", response.Status)
	}
	var rows []map[string]json.RawMessage
	if !utf8.Valid(response.Body) || json.Unmarshal(response.Body, &rows) != nil || rows == nil {
		return nil, errors.New("the backend's answer is not a JSON list of rows")
	}

	var values []policy.Value
	for _, row := range rows {
		if raw := row[column]; string(raw) != "null" {
			value, plain := readValue(raw)
			if !plain {
				return nil, errors.New("a row lacks the column, or has a list or an object in it")
			}
			values = append(values, value)
		}
	}
	slices.SortFunc(values, func(a, b policy.Value) int {
		return cmp.Or(strings.Compare(a.Text, b.Text), cmp.Compare(a.Type, b.Type))
	})
	values = slices.Compact(values)

	// The server's db-max-rows cuts a list short with no other sign than this count.
	_, count, _ := strings.Cut(response.Header.Get("Content-Range"), "/")
	switch total, err := strconv.Atoi(count); {
	case len(values) > limits.LookupValues:
		values = values[:limits.LookupValues+1] // enough to be refused, whatever else there is
	case err != nil:
		return nil, errors.New("the backend's answer has no count in Content-Range, so it may be incomplete")
	case total != len(rows):
		return nil, fmt.Errorf("the backend sent %d of %d rows; the gate reads up to %d, and db-max-rows may allow fewer", len(rows), total, maxLookupRows)
	}
	return packed(values), nil
}

// packed copies values into one piece of memory, which every request that uses them reads whole.
func packed(values []policy.Value) []policy.Value {
	var all strings.Builder
	for _, value := range values {
		all.WriteString(value.Text)
	}
	texts, values := strings.Clone(all.String()), slices.Clone(values)
	for i := range values {
		values[i].Text, texts = texts[:len(values[i].Text)], texts[len(values[i].Text):]
	}
	return values
}

// readValue keeps a number's digits as they were sent.
func readValue(raw json.RawMessage) (value policy.Value, plain bool) {
	switch value = (policy.Value{Type: policy.NumberValue, Text: string(raw)}); {
	case value.Text == "true" || value.Text == "false":
		value.Type = policy.BooleanValue
	case strings.HasPrefix(value.Text, `"`):
		value.Type = policy.StringValue
		_ = json.Unmarshal(raw, &value.Text) // it has been parsed before
	}
	return value, value.Valid()
}
