package store_test

import (
	"bytes"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

const layered = header + "predefined: {wide: {}, shipped: {}}\ncustom: {local: {roles: files}, both: {roles: files}}\n"

// served opens layered in front of a configuration service.
func served(t *testing.T, options store.ServiceOptions, handler http.HandlerFunc) *fixture {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	options.URL = server.URL + "/{name}"
	return open(t, layered, store.Options{CacheSize: 1, Service: options})
}

func narrowing(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/wide" || r.URL.Path == "/both" {
		fmt.Fprint(w, `{"roles":["service"],"relationsRestricted":true}`)
	} else {
		http.NotFound(w, r)
	}
}

func TestTheServiceComesBeforeTheFiles(t *testing.T) {
	f := served(t, store.ServiceOptions{}, narrowing)
	f.expect(policy.Allowed, "/both", "service")
	f.expect(policy.ConfigurationRoleMissing, "/both", "files")
	f.expect(policy.ConfigurationRoleMissing, "/wide", "defaultAccess")
	f.expect(policy.Allowed, "/local", "files")
	f.expect(policy.Allowed, "/shipped", "defaultAccess")
	f.expect(policy.RelationNotAllowed, "/local?WIDE.relations=p", "files")
	f.expect(policy.ConfigurationUnknown, "/nowhere")
}

func TestManyWaitersShareAFetchAndFetchesAreBounded(t *testing.T) {
	var requests, active, most atomic.Int64
	f := served(t, store.ServiceOptions{MaxFetches: 3, Timeout: time.Minute, TTL: time.Hour}, func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		if now := active.Add(1); now > most.Load() {
			most.Store(now)
		}
		time.Sleep(20 * time.Millisecond)
		active.Add(-1)
		fmt.Fprint(w, "roles: []")
	})
	var callers sync.WaitGroup
	for i := range 200 {
		callers.Go(func() { f.expect(policy.Allowed, fmt.Sprint("/name", i%10)) })
	}
	callers.Wait()
	if requests.Load() != 10 || most.Load() > 3 {
		t.Errorf("%d fetches for 10 names, %d at once", requests.Load(), most.Load())
	}
}

func TestAnOutageKeepsWhatIsKnownThroughJunkAndReloads(t *testing.T) {
	var down atomic.Bool
	f := served(t, store.ServiceOptions{TTL: time.Millisecond, MaxStale: time.Hour}, func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
		} else {
			narrowing(w, r)
		}
	})
	f.expect(policy.Allowed, "/wide", "service")
	f.expect(policy.Allowed, "/shipped", "defaultAccess")
	for i := range 1100 {
		f.expect(policy.ConfigurationUnknown, fmt.Sprint("/junk", i))
	}
	down.Store(true)
	write(t, f.path, layered+"roles: {lead: {contains: service}}\n")
	check(t, f.Reload())

	f.expect(policy.Allowed, "/wide", "lead")
	f.expect(policy.Allowed, "/shipped", "defaultAccess")
	f.expect(policy.ConfigurationUnknown, "/junk1099")
	f.expect(policy.Unavailable, "/junk0")
	f.expect(policy.Unavailable, "/both", "files")
}

func TestOnlyAValidDocumentIsAnAnswer(t *testing.T) {
	for _, body := range []string{"", "null", "[]", "OK", "<html></html>", `{"error":"down"}`, `{"roles":null}`, `{"roles":["a"]`, "{}\n---\n{}", "{}" + strings.Repeat(" ", 1<<20)} {
		f := served(t, store.ServiceOptions{}, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })
		f.expect(policy.Unavailable, "/wide", "defaultAccess")
	}
	for _, status := range []int{http.StatusNoContent, http.StatusFound, http.StatusNotModified, http.StatusUnauthorized, http.StatusGone} {
		f := served(t, store.ServiceOptions{}, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Location", "/missing")
			if r.URL.Path == "/missing" {
				http.NotFound(w, r)
			} else {
				w.WriteHeader(status)
			}
		})
		f.expect(policy.Unavailable, "/wide", "defaultAccess")
	}
}

func TestAnswersAreRevalidatedWithTheCurrentToken(t *testing.T) {
	token := write(t, filepath.Join(t.TempDir(), "token"), "first\n")
	var last atomic.Pointer[string]
	// With no stale allowance, every lookup past the TTL waits for the service.
	f := served(t, store.ServiceOptions{TTL: time.Nanosecond, TokenFile: token}, func(w http.ResponseWriter, r *http.Request) {
		last.Store(new(r.Header.Get("Authorization")))
		w.Header().Set("ETag", `"1"`)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader("roles: service"))
	})
	f.expect(policy.Allowed, "/wide", "service")
	write(t, token, "second")
	f.expect(policy.Allowed, "/wide", "service")
	if unchanged := f.count("squidgate_config_service_fetches_total", "not_modified"); unchanged != 1 || *last.Load() != "Bearer second" {
		t.Errorf("%v answers of 304, last with %q", unchanged, *last.Load())
	}
}

func TestATokenFileHoldsTheTokenAlone(t *testing.T) {
	for content, ok := range map[string]bool{
		"\ufeff s3cret.-_~+/=\r\n\r\n": true,
		"\n":                           false,
		"Bearer s3cret":                false,
		"# for the gate\ns3cret":       false,
		"s3cret\nwrapped":              false,
		"s3cret\u200b":                 false,
	} {
		err := store.ServiceOptions{URL: "https://config.example/{name}", TokenFile: write(t, filepath.Join(t.TempDir(), "token"), content)}.Check()
		if (err == nil) != ok || strings.Contains(fmt.Sprint(err), "s3cret") {
			t.Errorf("%q: got %v", content, err)
		}
	}
}

func TestTheNameMustBeInThePathOrQuery(t *testing.T) {
	for url, ok := range map[string]bool{
		"https://config.example/{name}.json": true,
		"http://config.example/?n={name}":    true,
		"https://config.example/":            false,
		"https://{name}.example/{name}":      false,
		"https://config.example/#{name}":     false,
		"file:///{name}":                     false,
	} {
		if err := (store.ServiceOptions{URL: url}).Check(); (err == nil) != ok {
			t.Errorf("%s: got %v", url, err)
		}
	}
}

func TestAnEntryForAnotherDialectIsUnavailable(t *testing.T) {
	f := served(t, store.ServiceOptions{}, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{roles: [], columns: [id]}") })
	f.expect(policy.Unavailable, "/wide", "defaultAccess")
	if f.log.count("not valid in the squid dialect") != 1 {
		t.Error(f.log.text.String())
	}

	write(t, f.path, "dialect: postgrest\n"+layered)
	check(t, f.Reload())
	f.expect(policy.ColumnNotAllowed, "/wide?select=secret")
}

func TestAReplacedCAFileTakesEffect(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(narrowing))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	trusted := server.Certificate().Raw
	// One changed byte of the key makes it another authority's certificate.
	other := bytes.Clone(trusted)
	other[bytes.Index(other, server.Certificate().RawSubjectPublicKeyInfo)+100] ^= 1

	caFile := filepath.Join(t.TempDir(), "ca.pem")
	trust := func(der []byte) {
		write(t, caFile, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	}
	options := store.ServiceOptions{URL: server.URL + "/{name}", CAFile: caFile, Timeout: time.Minute}
	if options.Check() == nil {
		t.Error("a missing CA file passes the check at start")
	}
	trust(other)
	f := open(t, layered, store.Options{Service: options})
	f.expect(policy.Unavailable, "/wide", "service")
	trust(trusted)
	f.expect(policy.Allowed, "/wide", "service")
}

func TestAStoreIsReadyOnceItsServiceHasAnswered(t *testing.T) {
	if !open(t, layered, store.Options{}).Ready() {
		t.Error("a store with no service is not ready")
	}

	var status atomic.Int64
	status.Store(http.StatusUnauthorized)
	f := served(t, store.ServiceOptions{}, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(int(status.Load())) })
	for f.count("squidgate_config_service_fetches_total", "error") == 0 {
		f.Ready()
		time.Sleep(time.Millisecond)
	}
	if f.Ready() {
		t.Error("a refusal counts as an answer")
	}

	status.Store(http.StatusNotFound)
	for deadline := time.Now().Add(time.Minute); !f.Ready(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the store did not ask again by itself")
		}
	}
	status.Store(http.StatusBadGateway)
	f.expect(policy.Unavailable, "/wide")
	if !f.Ready() {
		t.Error("a later outage ends readiness")
	}
}

func TestAnonymousGuessesCrowdOutNobody(t *testing.T) {
	arrived, release := make(chan struct{}, 20), make(chan struct{})
	f := served(t, store.ServiceOptions{MaxFetches: 4, Timeout: time.Minute}, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/junk") {
			arrived <- struct{}{}
			<-release
		}
		narrowing(w, r)
	})
	write(t, f.path, layered+"accounts: {visitors: {anonymous: true, roles: [rest]}}\n")
	check(t, f.Reload())

	var strangers sync.WaitGroup
	for i := range 20 {
		strangers.Go(func() {
			f.Snapshot().Decide(t.Context(), policy.Request{Target: fmt.Sprint("/junk", i), Anonymous: true})
		})
	}
	<-arrived
	f.expect(policy.Allowed, "/wide", "service")
	if len(arrived) > 0 {
		t.Error("anonymous callers have more than their quarter of the fetches")
	}
	close(release)
	strangers.Wait()
}
