package decisionlog_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/policy"
)

func lineFor(t *testing.T, r decisionlog.Event) string {
	t.Helper()
	var out bytes.Buffer
	log := decisionlog.New(&out)
	r.Policy = cmp.Or(r.Policy, load(t, "{version: 1}"))
	log.Add(&r)
	if err := log.Close(t.Context()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// This is a stored format: a change here must still read in "squidgate replay".
func TestTheFormat(t *testing.T) {
	got := lineFor(t, decisionlog.Event{
		Time:      time.Date(2026, 1, 2, 3, 4, 5, 6000, time.FixedZone("", 3600)),
		RequestID: "id",
		Subject:   "a\nb",
		Issuer:    "https://issuer",
		Request:   policy.Request{Roles: policy.NewRoles("r1", "r2"), Method: "GET", Target: "/d/c?key=secret&relations=p,not+a+name&X.q.filter=secret&a/b.relations=r"},
		Decision:  &policy.Decision{Reason: policy.ConfigurationRoleMissing, Configuration: "c"},
		Mode:      "enforce",
		Revision:  "abc",
	})
	const want = `{"time":"2026-01-02T02:04:05.000006Z","request_id":"id","subject":"a\u000ab","issuer":"https://issuer","roles":["r1","r2"],` +
		`"method":"GET","path":"/d/c","configuration":"c","relations":["p","?","X.q","?.r"],"allowed":false,"status":403,` +
		`"reason":"configuration_role_missing","mode":"enforce","revision":"abc","unlisted_parameter":true}` + "\n"
	if got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestALineKeepsWhatAReplayNeeds(t *testing.T) {
	for want, request := range map[string]policy.Request{
		`"subject":"","issuer":"","roles":[],`: {},
		`"path":"/a;",`:                        {Target: "/a;jsessionid=secret"},
		`"path":"/a#",`:                        {Target: "/a#access_token=secret;"},
		`"query_malformed":true`:               {Target: "/a?relations=%"},
		`"form_body":true`:                     {Method: "POST", ContentType: "multipart/form-data"},
		`"route_configuration":"c"`:            {Configuration: "c"},
		`"truncated":true`:                     {Target: strings.Repeat("/a", 30000)},
	} {
		if got := lineFor(t, decisionlog.Event{Request: request, Decision: &policy.Decision{}}); !strings.Contains(got, want) || len(got) > 3000 {
			t.Errorf("%.400s lacks %s, or is too long", got, want)
		}
	}
}

func TestARequestForNoPolicyIsLoggedWithItsPathMasked(t *testing.T) {
	var out bytes.Buffer
	log := decisionlog.New(&out)
	log.Add(&decisionlog.Event{Request: policy.Request{Target: "/users/secret?secret"}, Decision: &policy.Decision{Reason: policy.APIUnknown}})
	if err := log.Close(t.Context()); err != nil || !strings.Contains(out.String(), `"path":"/users/0"`) || strings.Contains(out.String(), "dialect") {
		t.Errorf("%v: %s", err, &out)
	}
}

func TestRelationsAreLoggedWholeUpToALimit(t *testing.T) {
	lineOf := func(query string) string {
		return lineFor(t, decisionlog.Event{Request: policy.Request{Target: "/a?" + query}, Decision: &policy.Decision{}})
	}
	for query, want := range map[string]string{
		"X[0].relations=a": `["X.0.a"]`,
		"X.+Y.relations=a,b&relations=c,d&Z.relations=e,f&X.g.filter":   `["X.Y.a","X.Y.b","c","d","Z.e","Z.f","X.g"]`,
		"server.relations=" + strings.Repeat("ci_to_ip_address,", 1024): strings.Repeat(`"server.ci_to_ip_address",`, 1023) + `"server.ci_to_ip_address"]`,
	} {
		if got := lineOf(query); !strings.Contains(got, want) || strings.Contains(got, "truncated") {
			t.Errorf("%.100s: got %.400s", query, got)
		}
	}
	got := lineOf(strings.Repeat(strings.Repeat("x", 128)+".", 31) + "relations=" + strings.Repeat("r,", 1024))
	if len(got) > 40<<10 || !strings.Contains(got, `"truncated":true`) || !json.Valid([]byte(got)) {
		t.Errorf("a line of %d bytes ends in %s", len(got), got[len(got)-200:])
	}
}

func TestEveryRecordIsWrittenOrCounted(t *testing.T) {
	const records = 50_000
	reader, writer := io.Pipe() // blocks until it is read
	log := decisionlog.New(writer)
	p := load(t, "{version: 1}")
	for range records {
		log.Add(&decisionlog.Event{Policy: p, Decision: &policy.Decision{}})
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if log.Close(ended) == nil {
		t.Error("Close claims to have flushed to a reader that never read")
	}
	go func() { _ = writer.CloseWithError(log.Close(t.Context())) }()
	written, err := io.ReadAll(reader)
	if lines := uint64(bytes.Count(written, []byte("\n"))); err != nil || log.Dropped() == 0 || lines+log.Dropped() != records {
		t.Errorf("%d written and %d dropped of %d: %v", lines, log.Dropped(), records, err)
	}
}
