package store

import (
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
)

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
