package rig

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

// The built-in roles and the path of the default policy.
const (
	Rest          = "x_a46gh_squidx.rest"
	DefaultAccess = "x_a46gh_squidx.defaultAccess"
	Data          = "/api/x_a46gh_squidx/v1/data/"
)

// Dependency is a server that the gate relies on, and that a test can break.
type Dependency struct {
	*httptest.Server
	// Requests counts what it has been asked.
	Requests atomic.Int64
	fault    atomic.Pointer[http.HandlerFunc]
}

// NewDependency returns a server for handler that is not started yet.
func NewDependency(t testing.TB, handler http.HandlerFunc) *Dependency {
	d := &Dependency{}
	d.Break(nil)
	d.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		d.Requests.Add(1)
		if fault := *d.fault.Load(); fault != nil {
			fault(w, r)
		} else {
			handler(w, r)
		}
	}))
	t.Cleanup(func() {
		d.CloseClientConnections()
		d.Close()
	})
	return d
}

// Break lets fault answer in the server's place. Nil mends it.
func (d *Dependency) Break(fault http.HandlerFunc) { d.fault.Store(&fault) }

// Hang is a fault: it answers nothing for as long as the client waits.
func Hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// Answer is a fault that always says the same.
func Answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	}
}

// Issuer is an identity provider with OIDC discovery.
type Issuer struct {
	*issuertest.Issuer
	*Dependency
}

// StartIssuer serves an issuer that signs with algorithm.
func StartIssuer(t testing.TB, algorithm string) *Issuer {
	i := &Issuer{}
	i.Dependency = NewDependency(t, func(w http.ResponseWriter, r *http.Request) { i.ServeHTTP(w, r) })
	i.Issuer = issuertest.New("http://"+i.Listener.Addr().String(), algorithm)
	i.Start()
	return i
}

// Env is the settings that make a gate trust the issuer.
func (i *Issuer) Env() Env { return Env{"JWT_ISSUER": i.Name(), "JWT_AUDIENCE": issuertest.Audience} }

// NewCertificate is good for 127.0.0.1 and, unless that is empty, for a URI such
// as a SPIFFE name. With no authority, it is its own.
func NewCertificate(t testing.TB, uri string, authority *tls.Certificate) *tls.Certificate {
	t.Helper()
	return certtest.New(t, certtest.Options{Host: "127.0.0.1", URI: uri, Authority: authority})
}

// AuthorityOf writes the certificate of a TLS test server to a file.
func AuthorityOf(t testing.TB, server *httptest.Server) string {
	t.Helper()
	return TempFile(t, "ca.pem", certtest.PEM(&server.TLS.Certificates[0]))
}
