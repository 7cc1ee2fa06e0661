package rig

import (
	"crypto/tls"
	"net/http/httptest"
	"testing"

	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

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
