package store_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

const withLookups = "dialect: postgrest\nschema: api\n" + header + `lookups:
  orgs: {from: members, column: org, rows: {user: {claim: sub}}}
  teams: {from: teams, column: org, rows: {user: {claim: sub}}}
custom:
  plans: {roles: [], rows: {org: {lookup: teams}}}
  notes:
    roles: []
    methods: [GET, DELETE]
    rows: {org: {lookup: orgs}}
    columns: [id, org]
`

func withBackend(t *testing.T, options store.BackendOptions, handler http.HandlerFunc) *fixture {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	options.URL, options.Timeout = server.URL+"/", time.Minute
	return open(t, withLookups, store.Options{Backend: options})
}

// sendOrgs answers as PostgREST does, with one row for each JSON value.
func sendOrgs(w http.ResponseWriter, values ...string) {
	rows := make([]string, len(values))
	for i, value := range values {
		rows[i] = `{"org":` + value + `}`
	}
	w.Header().Set("Content-Range", fmt.Sprintf("*/%d", len(rows)))
	fmt.Fprintf(w, "[%s]", strings.Join(rows, ", \n"))
}

// ask gives the target that the backend would get, or else the reason and its cause.
func (f *fixture) ask(method, target, user string) string {
	d := f.Snapshot().Decide(f.t.Context(), policy.Request{
		Method: method, Target: target, Roles: policy.NewRoles("rest"), Claims: policy.NewClaims(fmt.Appendf(nil, `{"sub":%q}`, user)), CanRewrite: true, CanWrite: true,
	})
	if !d.Allowed() {
		return fmt.Sprint(d.Reason, ": ", d.Err)
	}
	return strings.NewReplacer("%22", "", `"`, "").Replace(d.Forward.Target)
}

func (f *fixture) expectIn(want, method, target, user string) {
	f.t.Helper()
	if got := f.ask(method, target, user); !strings.Contains(got, want) {
		f.t.Errorf("%s %s as %s: got %s, want %s", method, target, user, got, want)
	}
}

func TestALookupKeepsDigitsAndDropsNulls(t *testing.T) {
	token := write(t, filepath.Join(t.TempDir(), "token"), "t0ken")
	f := withBackend(t, store.BackendOptions{TokenFile: token}, func(w http.ResponseWriter, r *http.Request) {
		got := fmt.Sprint(r.RequestURI, r.Header["Prefer"], r.Header["Accept-Profile"], r.Header["Authorization"])
		if want := "/members?select=org&user=eq.ann&limit=10000[count=exact] [api] [Bearer t0ken]"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		sendOrgs(w, "9007199254740993", "null", "1.10", "9007199254740993", `"\u0061"`)
	})
	f.expectIn("org=in.(1.10,9007199254740993,a)", "GET", "/notes", "ann")
}

func TestAnAnswerThatMayBeIncompleteIsNoAllow(t *testing.T) {
	const row = `[{"org":"s3cret"}]`
	for _, c := range []struct {
		status             int
		count, body, cause string
	}{
		{200, "", row, "no count"},
		{200, "0-0/*", row, "no count"},
		{200, "0-0/2", row, "1 of 2 rows"},
		{206, "0-0/2", row, "1 of 2 rows"},
		{200, "*/0", "null", "not a JSON list"},
		{200, "0-0/1", row[:14], "not a JSON list"},
		{200, "0-0/1", "[{\"org\":\"s3cret\xff\"}]", "not a JSON list"},
		{200, "0-0/1", `[{"other":"s3cret"}]`, "lacks the column"},
		{200, "0-0/1", `[{"org":["s3cret"]}]`, "a list or an object"},
		{200, "0-0/1", row + strings.Repeat(" ", 1<<20), "larger than"},
		{302, "0-0/1", row, "status 302"},
		{400, "", `{"code":"22P02","message":"s3cret"}`, "22P02"},
		{500, "", `{"code":"s3cret"}`, "status 500"},
	} {
		f := withBackend(t, store.BackendOptions{}, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Range", c.count)
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		})
		got := f.ask("GET", "/notes", "s3cret")
		if !strings.HasPrefix(got, "unavailable") || !strings.Contains(got, c.cause) || strings.Contains(got, "s3cret") || f.log.count("s3cret") > 0 {
			t.Errorf("%d %s %.30s: got %s", c.status, c.count, c.body, got)
		}
		if f.count("squidgate_lookups_total", "failed") != 1 || f.log.count("lookup failed") != 1 {
			t.Errorf("%s: the failure is not counted and logged", c.cause)
		}
	}
}

func TestTheLimitIsOnDistinctValues(t *testing.T) {
	for distinct, want := range map[int]string{1000: "org=in.(0,1,10,", 1001: "view_unenforceable"} {
		f := withBackend(t, store.BackendOptions{}, func(w http.ResponseWriter, _ *http.Request) {
			values := make([]string, 3000)
			for i := range values {
				values[i] = fmt.Sprint(i % distinct)
			}
			sendOrgs(w, values...)
		})
		f.expectIn(want, "GET", "/notes", "ann")
	}
}

func TestAnAnswerIsNeverUsedStale(t *testing.T) {
	var down atomic.Bool
	f := withBackend(t, store.BackendOptions{TTL: time.Millisecond}, func(w http.ResponseWriter, _ *http.Request) {
		if !down.Load() {
			sendOrgs(w, "1")
		}
	})
	f.expectIn("org=", "GET", "/notes", "ann")
	down.Store(true)
	time.Sleep(time.Millisecond)
	f.expectIn("unavailable", "GET", "/notes", "ann")
}

func TestReadsShareAFetchAndAWriteMakesItsOwn(t *testing.T) {
	var fetches atomic.Int64
	arrived, release := make(chan struct{}), make(chan struct{})
	f := withBackend(t, store.BackendOptions{TTL: time.Hour}, func(w http.ResponseWriter, _ *http.Request) {
		n := fetches.Add(1)
		if n == 1 {
			close(arrived)
			<-release
		}
		sendOrgs(w, "0", fmt.Sprint(n))
	})
	var readers sync.WaitGroup
	for range 50 {
		readers.Go(func() { f.expectIn("org=in.(0,", "GET", "/notes", "ann") })
	}
	<-arrived
	f.expectIn("org=in.(0,2)", "DELETE", "/notes", "ann")
	close(release)
	readers.Wait()

	f.expectIn("org=in.(0,2)", "GET", "/notes", "ann") // the older answer came last, and is not kept
	f.expectIn("org=in.(0,3)", "DELETE", "/notes", "ann")
	f.expectIn("org=in.(0,4)", "GET", "/notes", "bob")
	write(t, f.path, strings.Replace(withLookups, "schema: api", "schema: other", 1))
	check(t, f.Reload())
	f.expectIn("org=in.(0,5)", "GET", "/notes", "bob")
}

func TestASlowLookupHoldsUpNoOther(t *testing.T) {
	arrived, release := make(chan struct{}, 10), make(chan struct{})
	f := withBackend(t, store.BackendOptions{MaxFetches: 2}, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/members" {
			arrived <- struct{}{}
			<-release
		}
		sendOrgs(w, "1")
	})
	var held sync.WaitGroup
	for i := range 10 {
		held.Go(func() { f.expectIn("org=", "GET", "/notes", fmt.Sprint("user", i)) })
	}
	<-arrived
	<-arrived
	f.expectIn("org=", "GET", "/plans", "ann")
	if len(arrived) > 0 {
		t.Error("more than two fetches of one lookup are under way")
	}
	close(release)
	held.Wait()
}

func TestLookupsWorkWhileAFileLooksTruncated(t *testing.T) {
	f := withBackend(t, store.BackendOptions{}, func(w http.ResponseWriter, _ *http.Request) { sendOrgs(w, "1") })
	write(t, f.path, cutAfter(withLookups, "[GET, DELETE]"))
	if f.Reload() == nil {
		t.Fatal("the cut went unnoticed")
	}
	f.expectIn("org=", "GET", "/plans", "ann")
	f.expectIn("unavailable", "GET", "/notes", "ann")
	f.expectIn("unavailable", "DELETE", "/notes", "ann")
}

func TestLookupsNeedABackend(t *testing.T) {
	f := open(t, several, store.Options{})
	write(t, f.path, withLookups)
	_, atStart := store.Open(store.Options{Path: f.path})
	for _, err := range []error{atStart, f.Reload()} {
		if err == nil || !strings.Contains(err.Error(), "policy.yaml:7:3") || !strings.Contains(err.Error(), "BACKEND_URL") {
			t.Errorf("got %v", err)
		}
	}
}

func TestStoresShareARegistryUnderTheirOwnLabels(t *testing.T) {
	registry, path := prometheus.NewPedanticRegistry(), write(t, filepath.Join(t.TempDir(), "policy.yaml"), several)
	for _, api := range []string{"a", "b"} {
		s, err := store.Open(store.Options{Path: path, Metrics: prometheus.WrapRegistererWith(prometheus.Labels{"api": api}, registry)})
		check(t, err)
		t.Cleanup(s.Close)
	}
	_, err := registry.Gather()
	check(t, err)
}
