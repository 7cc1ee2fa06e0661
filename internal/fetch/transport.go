package fetch

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/squidgate/squidgate/internal/text"
)

const maxHeaderBytes = 64 << 10

// transport names the program, caps each answer and follows the CA file.
type transport struct {
	options Options

	mu        sync.Mutex
	network   *http.Transport // nil until the first request
	pem       []byte          // the CA file that network trusts
	lastError string          // logged once
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	network, err := t.current()
	if err != nil {
		if request.Body != nil {
			_ = request.Body.Close() // a RoundTripper must, and the first error says more
		}
		return nil, err
	}

	request = request.Clone(request.Context())
	request.Header.Set("User-Agent", "squidgate/"+Version)
	response, err := network.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	response.Body = cappedBody{http.MaxBytesReader(nil, response.Body, t.options.MaxBytes), t.options.MaxBytes}
	return response, nil
}

func (t *transport) CloseIdleConnections() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.network != nil {
		t.network.CloseIdleConnections()
	}
}

// current returns a transport that trusts what the CA file holds now. A file
// that is missing or half written leaves the last good authorities in use.
func (t *transport) current() (http.RoundTripper, error) {
	if t.options.Transport != nil {
		return t.options.Transport, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()

	err := t.reload()
	switch {
	case err == nil:
		t.lastError = ""
	case t.network == nil:
		return nil, err
	case err.Error() != t.lastError:
		t.lastError = err.Error()
		t.options.Logger.Warn("CA file not reloaded; keeping the known authorities", "error", t.lastError)
	}
	return t.network, nil
}

func (t *transport) reload() (err error) {
	o := t.options
	var pem []byte
	if o.CAFile != "" {
		if pem, err = text.ReadFile(o.CAFile); err != nil {
			return err
		}
	}
	if t.network != nil && bytes.Equal(pem, t.pem) {
		return nil
	}

	roots := o.RootCAs
	if o.CAFile != "" {
		if roots, err = withAuthorities(roots, o.CAFile, pem); err != nil {
			return err
		}
	}
	if t.network != nil {
		t.network.CloseIdleConnections() // they were verified by the old authorities
	}
	t.network, t.pem = newNetwork(o, roots), pem
	return nil
}

func newNetwork(o Options, roots *x509.CertPool) *http.Transport {
	return &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		TLSClientConfig:        &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout:    o.Timeout,
		DisableKeepAlives:      o.IdleConnections == 0,
		MaxIdleConnsPerHost:    o.IdleConnections,
		IdleConnTimeout:        time.Minute,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
}

// cappedBody words the error of a body that is over its limit.
type cappedBody struct {
	io.ReadCloser
	limit int64
}

func (b cappedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		err = &TooLargeError{Limit: b.limit}
	}
	return n, err
}

// ReadToken returns the bearer token in a file. No file gives no token.
func ReadToken(file string) (string, error) {
	if file == "" {
		return "", nil
	}
	data, err := text.ReadFile(file)
	if err != nil {
		return "", fmt.Errorf("read the token file: %w", err)
	}

	token := strings.TrimSpace(string(data))
	switch {
	case token == "":
		return "", fmt.Errorf("the token file %s is empty", file)
	case strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return "", fmt.Errorf(`the token file %s must hold the token alone: one word of ASCII, without "Bearer"`, file)
	}
	return token, nil
}

// CheckCAFile reports why a file cannot serve as [Options.CAFile]. No file is fine.
func CheckCAFile(file string) error {
	if file == "" {
		return nil
	}
	pem, err := text.ReadFile(file)
	if err == nil {
		_, err = withAuthorities(x509.NewCertPool(), file, pem)
	}
	return err
}

// withAuthorities adds a file's authorities to a copy of base, or of the
// system's if base is nil.
func withAuthorities(base *x509.CertPool, file string, pem []byte) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if base != nil {
		pool = base.Clone()
	} else if system, err := x509.SystemCertPool(); err == nil {
		pool = system
	}

	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", file)
	}
	return pool, nil
}
