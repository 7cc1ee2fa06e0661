package server

import (
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/squidgate/squidgate/internal/settings"
	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

// keyPair is a self-signed certificate for the name "gate", and so its own authority.
type keyPair struct {
	tls.Certificate
	certificateFile, keyFile string
}

func newKeyPair(t *testing.T, dir, name string) keyPair {
	t.Helper()
	made := certtest.New(t, certtest.Options{Host: "gate"})
	return keyPair{*made, writeFile(t, dir, name+".crt", certtest.PEM(made)), writeFile(t, dir, name+".key", certtest.KeyPEM(t, made))}
}

// clientConfig trusts server, and presents own whether or not it is asked for.
func clientConfig(server keyPair, own tls.Certificate) *tls.Config {
	config := &tls.Config{
		ServerName: "gate", RootCAs: x509.NewCertPool(), ClientSessionCache: tls.NewLRUClientSessionCache(1),
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own, nil },
	}
	config.RootCAs.AddCert(server.Leaf)
	return config
}

func (r *running) expectAdmitted(t *testing.T, who string, config *tls.Config, want bool) {
	t.Helper()
	overHTTP := askOverHTTP(tls.Client(r.dial(t, "http"), config), "GET /status")
	overGRPC := r.askOverGRPC(t, credentials.NewTLS(config), "/status")
	if (overHTTP == "200 public_path") != want || (overGRPC == nil) != want {
		t.Errorf("%s: got %q over HTTP and %v over gRPC", who, overHTTP, overGRPC)
	}
}

func TestMutualTLS(t *testing.T) {
	dir := t.TempDir()
	server, client := newKeyPair(t, dir, "server"), newKeyPair(t, dir, "client")
	r := start(t, "TLS_CERT="+server.certificateFile, "TLS_KEY="+server.keyFile, "TLS_CLIENT_CA="+client.certificateFile)

	trusted, old := clientConfig(server, client.Certificate), clientConfig(server, client.Certificate)
	old.MinVersion, old.MaxVersion = tls.VersionTLS10, tls.VersionTLS11
	r.expectAdmitted(t, "the client", trusted, true)
	r.expectAdmitted(t, "a stranger", clientConfig(server, newKeyPair(t, dir, "stranger").Certificate), false)
	r.expectAdmitted(t, "no certificate", clientConfig(server, tls.Certificate{}), false)
	r.expectAdmitted(t, "TLS 1.1", old, false)
	if askOverHTTP(r.dial(t, "http"), "GET /status") == "200 public_path" || r.askOverGRPC(t, insecure.NewCredentials(), "/status") == nil {
		t.Error("a request without TLS was answered")
	}

	askOverHTTP(tls.Client(r.dial(t, "http"), trusted), "GET /status") // so that any ticket is this listener's
	again := tls.Client(r.dial(t, "http"), trusted)
	if askOverHTTP(again, "GET /status"); again.ConnectionState().DidResume {
		t.Error("a session was resumed")
	}

	for _, broken := range []string{server.keyFile, client.certificateFile} {
		good, err := os.ReadFile(broken)
		check(t, err)
		writeFile(t, "", broken, "half written")
		r.certificates.refresh()
		r.expectAdmitted(t, "the client, while "+broken+" is broken", trusted, true)
		writeFile(t, "", broken, string(good))
	}

	successor := newKeyPair(t, dir, "client")
	r.certificates.refresh()
	r.expectAdmitted(t, "a withdrawn client", trusted, false)
	r.expectAdmitted(t, "its successor", clientConfig(server, successor.Certificate), true)
}

func TestCertificatesAreReloadedInTimeAndOnSIGHUP(t *testing.T) {
	dir := t.TempDir()
	pair := newKeyPair(t, dir, "server")
	r := start(t, "TLS_CERT="+pair.certificateFile, "TLS_KEY="+pair.keyFile, "RELOAD_INTERVAL=1h")
	synctest.Test(t, func(t *testing.T) {
		reloads := make(chan os.Signal)
		go r.runMaintenance(t.Context(), reloads)
		for name, cause := range map[string]func(){"time": func() { time.Sleep(time.Hour) }, "SIGHUP": func() { reloads <- syscall.SIGHUP }} {
			next := newKeyPair(t, dir, "server")
			cause()
			synctest.Wait()
			if !r.certificates.current.Load().Certificates[0].Leaf.Equal(next.Leaf) {
				t.Errorf("%s did not bring the new certificate", name)
			}
		}
	})
}

func TestABadFileNamesItsSetting(t *testing.T) {
	dir := t.TempDir()
	pair, other := newKeyPair(t, dir, "server"), newKeyPair(t, dir, "other")
	for want, serving := range map[string]settings.Serving{
		"SQUIDGATE_TLS_KEY: ":                       {TLSCert: pair.certificateFile, TLSKey: dir + "/missing"},
		"SQUIDGATE_TLS_CERT and SQUIDGATE_TLS_KEY:": {TLSCert: pair.certificateFile, TLSKey: other.keyFile},
		"SQUIDGATE_TLS_CLIENT_CA: ":                 {TLSCert: pair.certificateFile, TLSKey: pair.keyFile, TLSClientCA: pair.keyFile},
	} {
		if _, err := loadCertificates(&settings.Settings{Serving: serving}, slog.New(slog.DiscardHandler)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
