package fetch_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

// serveTLS starts a server with a certificate of its own, which it returns as PEM.
func serveTLS(t *testing.T, maxVersion uint16) (address, authority string) {
	t.Helper()
	certificate := certtest.New(t, certtest.Options{Host: "127.0.0.1"})
	server := httptest.NewUnstartedServer(http.HandlerFunc(echo))
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelInfo)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{*certificate}, MaxVersion: maxVersion}
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL, certtest.PEM(certificate)
}

func TestTheCAFileIsFollowed(t *testing.T) {
	first, firstCA := serveTLS(t, tls.VersionTLS13)
	second, secondCA := serveTLS(t, tls.VersionTLS12)
	file := write(t, filepath.Join(t.TempDir(), "ca.pem"), "")
	var log bytes.Buffer
	c := fetch.New(fetch.Options{CAFile: file, IdleConnections: 2, Timeout: time.Minute, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	defer c.Close()

	expect(t, c, first, "holds no PEM certificate")
	if fetch.CheckCAFile(file) == nil || fetch.CheckCAFile(file+".gone") == nil {
		t.Error("a file with no authority passed the check")
	}

	write(t, file, firstCA)
	expect(t, c, first, "OK: ")
	expect(t, c, second, "unknown authority")

	write(t, file, secondCA)
	expect(t, c, second, "OK: ")
	expect(t, c, first, "unknown authority") // though a connection to it was open

	write(t, file, firstCA[:40])
	expect(t, c, second, "OK: ")
	expect(t, c, first, "unknown authority")
	if warnings := strings.Count(log.String(), "CA file not reloaded"); warnings != 1 {
		t.Errorf("%d warnings of the half-written file:\n%s", warnings, &log)
	}
}

func TestTheCAFileAddsToTheGivenAuthorities(t *testing.T) {
	given, givenCA := serveTLS(t, tls.VersionTLS13)
	added, addedCA := serveTLS(t, tls.VersionTLS13)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(givenCA))

	both := fetch.New(fetch.Options{RootCAs: roots, CAFile: write(t, filepath.Join(t.TempDir(), "ca.pem"), addedCA), Timeout: time.Minute})
	expect(t, both, given, "OK: ")
	expect(t, both, added, "OK: ")
	expect(t, fetch.New(fetch.Options{RootCAs: roots, Timeout: time.Minute}), added, "unknown authority")
	if err := fetch.CheckCAFile(""); err != nil {
		t.Errorf("no file: %v", err)
	}
}
