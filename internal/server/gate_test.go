package server

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/settings"
)

func TestAStartThatFailsContactsNoIssuer(t *testing.T) {
	var early atomic.Int64
	reached := make(chan struct{}, 1)
	issuer := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/good" {
			early.Add(1)
			return
		}
		select {
		case reached <- struct{}{}:
		default:
		}
	}))
	t.Cleanup(issuer.Close)

	dir := t.TempDir()
	for name, value := range map[string]string{"MODE": "wrong", "POLICY": dir + "/missing", "OPS_ADDR": issuer.Listener.Addr().String()} {
		environment := map[string]string{
			"SQUIDGATE_POLICY": writeFile(t, dir, "policy.yaml", "version: 1\n"), "SQUIDGATE_GRPC_ADDR": "127.0.0.1:0", "SQUIDGATE_OPS_ADDR": "127.0.0.1:0",
			"SQUIDGATE_JWT_ISSUER": issuer.URL, "SQUIDGATE_JWT_AUDIENCE": "api",
		}
		environment[settings.Prefix+name] = value
		s, err := settings.Load(environment)
		g := &gate{settings: s, logger: slog.New(slog.DiscardHandler)}
		listeners := newListeners(g, newReadiness(g))
		defer g.close(t.Context())
		defer listeners.stop(t.Context())
		if g.open("test", err) == nil && listeners.start() == nil {
			t.Fatalf("it starts with %s=%s", name, value)
		}
	}

	// The failed ones are still open, and have had longer than this one to fetch.
	start(t, "IDENTITY=jwt", "JWT_ISSUER="+issuer.URL, "JWT_AUDIENCE=api", "JWT_JWKS="+issuer.URL+"/good")
	select {
	case <-reached:
	case <-time.After(time.Minute):
		t.Error("a start that succeeds fetches no keys")
	}
	if n := early.Load(); n > 0 {
		t.Errorf("the failed starts sent the issuer %d requests", n)
	}
}

func TestDryRunFindsBadFilesAndContactsNobody(t *testing.T) {
	peer := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		t.Errorf("a dry run asked for %s", r.URL)
	}))
	defer peer.Close()

	dir := t.TempDir()
	environment := map[string]string{
		"SQUIDGATE_POLICY": writeFile(t, dir, "policy.yaml", "version: 1\n"), "SQUIDGATE_CONFIG_URL": peer.URL + "/{name}",
		"SQUIDGATE_BACKEND_URL": peer.URL,
		"SQUIDGATE_JWT_ISSUER":  peer.URL, "SQUIDGATE_JWT_AUDIENCE": "api",
		"SQUIDGATE_OPS_ADDR": peer.Listener.Addr().String(), // in use, so listening would fail
	}
	check(t, DryRun(environment))

	for _, name := range []string{"POLICY", "JWT_JWKS", "JWT_CA_FILE", "CONFIG_TOKEN_FILE", "CONFIG_CA_FILE", "BACKEND_TOKEN_FILE", "BACKEND_CA_FILE"} {
		name = settings.Prefix + name
		good := environment[name]
		environment[name] = dir + "/absent"
		if err := DryRun(environment); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("with no file for %s: got %v, want an error that names it", name, err)
		}
		environment[name] = good
	}

	environment["SQUIDGATE_API_1_NAME"], environment["SQUIDGATE_API_1_POLICY"] = "broken", dir+"/absent"
	if err := DryRun(environment); err == nil || !strings.Contains(err.Error(), "SQUIDGATE_API_1_POLICY") {
		t.Errorf("with one API that does not load: got %v", err)
	}
}

func TestTheMemoryLimitFitsTheChartButGivesWayToALargePolicy(t *testing.T) {
	for _, c := range []struct{ atStart, now, want int64 }{{5, 250, 400}, {300, 300, 900}, {5, 1000, 1500}} {
		if got := memoryLimit(c.atStart<<20, c.now<<20) >> 20; got != c.want {
			t.Errorf("%+v: got %d MiB", c, got)
		}
	}
}
