// Package fetch is the one HTTP client, with the means to share its fetches and
// keep their answers. Each caller has its own rule on https and on redirects.
package fetch

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
)

const (
	defaultTimeout  = 5 * time.Second
	defaultMaxBytes = 1 << 20
	maxRedirects    = 5
)

// Version follows "squidgate/" in the User-Agent. The program sets it at start.
var Version = "devel"

// Options configure a [Client]. All may be left out.
type Options struct {
	// RootCAs replace the system's authorities.
	RootCAs *x509.CertPool
	// CAFile adds PEM authorities. It is read for each request.
	CAFile string
	// TokenFile holds a bearer token, which [Client.Get] reads for each fetch.
	TokenFile string
	// Timeout bounds one fetch with its redirects and its body; 5 s if zero.
	Timeout time.Duration
	// MaxBytes bounds the body of an answer; 1 MiB if zero.
	MaxBytes int64
	// IdleConnections is how many connections stay open between fetches.
	IdleConnections int
	// Redirect says whether a redirect may be followed. If it is nil none is,
	// and the redirect itself is the answer.
	Redirect func(next *url.URL) error
	// Logger is told when CAFile stops being usable.
	Logger *slog.Logger
	// Transport stands in for the network in tests.
	Transport http.RoundTripper
}

// Client makes bounded requests. It is safe for concurrent use.
type Client struct {
	options Options
	http    *http.Client
}

// Response is an answer, read whole.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// New returns a client. It reads no file: to refuse a bad one at start, call
// [CheckCAFile] and [ReadToken].
func New(o Options) *Client {
	o.Timeout = cmp.Or(o.Timeout, defaultTimeout)
	o.MaxBytes = cmp.Or(o.MaxBytes, defaultMaxBytes)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))

	c := &Client{options: o}
	c.http = &http.Client{Transport: &transport{options: o}, Timeout: o.Timeout, CheckRedirect: c.checkRedirect}
	return c
}

// HTTP returns the client for a library that makes its own requests. All the
// options apply to it except TokenFile.
func (c *Client) HTTP() *http.Client { return c.http }

// Close closes the connections that are kept open between fetches.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Get fetches address, and returns the answer whatever its status. header may
// be nil. The error has been through [Stable].
func (c *Client) Get(ctx context.Context, address string, header http.Header) (*Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, Stable(err)
	}
	maps.Copy(request.Header, header)

	token, err := ReadToken(c.options.TokenFile)
	if err != nil {
		return nil, err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}

	return c.do(request)
}

// PostForm is [Client.Get] for a form that an OAuth client sends with its secret.
func (c *Client) PostForm(ctx context.Context, address string, form url.Values, clientID, secret string) (*Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, Stable(err)
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Accept", "application/json")
	request.Header["Idempotency-Key"] = nil // unsent, but lets net/http retry on a kept connection that has closed

	request.SetBasicAuth(url.QueryEscape(clientID), url.QueryEscape(secret)) // RFC 6749, section 2.3.1
	return c.do(request)
}

func (c *Client) do(request *http.Request) (*Response, error) {
	response, err := c.http.Do(request)
	if err != nil {
		return nil, Stable(err)
	}
	defer response.Body.Close()

	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, Stable(err)
	}
	return &Response{Status: response.StatusCode, Header: response.Header, Body: body}, nil
}

func (c *Client) checkRedirect(next *http.Request, via []*http.Request) error {
	switch {
	case c.options.Redirect == nil:
		return http.ErrUseLastResponse
	case len(via) > maxRedirects:
		return errors.New("too many redirects")
	}

	// net/http would also send the token to a subdomain or to another port.
	if first := via[0].URL; next.URL.Scheme != first.Scheme || next.URL.Host != first.Host {
		next.Header.Del("Authorization")
	}
	next.Header.Del("Referer") // the first URL may hold a credential
	return c.options.Redirect(next.URL)
}

// TooLargeError says that an answer was over [Options.MaxBytes].
type TooLargeError struct{ Limit int64 }

func (e *TooLargeError) Error() string {
	if e.Limit%(1<<20) == 0 {
		return fmt.Sprintf("the answer is larger than the limit of %d MiB", e.Limit>>20)
	}
	return fmt.Sprintf("the answer is larger than the limit of %d bytes", e.Limit)
}

var (
	// localAddress is this end of a connection: "127.0.0.1:53112->".
	localAddress = regexp.MustCompile(`\S+:\d+->`)
	// currentTime is in the error for a certificate that is out of date.
	currentTime = regexp.MustCompile(`current time \S+`)
)

// Stable words the error of a request so that the same fault reads the same
// each time, and can be logged once. It also drops the URL, which may hold a
// credential. errors.Is and errors.As still see the cause.
func Stable(err error) error {
	if err == nil {
		return nil
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}

	// A timeout is worded by whichever step it happened to interrupt.
	if network, ok := errors.AsType[net.Error](err); ok && network.Timeout() {
		return &stableError{"no answer in time: deadline exceeded", err}
	}
	message := localAddress.ReplaceAllString(err.Error(), "")
	return &stableError{currentTime.ReplaceAllString(message, "the current time"), err}
}

type stableError struct {
	message string
	cause   error
}

func (e *stableError) Error() string { return e.message }
func (e *stableError) Unwrap() error { return e.cause }
