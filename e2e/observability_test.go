package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

func TestNoSecretReachesAnyOutput(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	spans, env := startCollector(t)
	gate := rig.StartGate(t, issuer.Env().With(env).With(rig.Env{"LOG_LEVEL": "debug", "DECISION_LOG": "all", "DRAIN_DELAY": "0"}))
	envoy := rig.StartEnvoy(t, gate)
	tokens := []string{monitoring(issuer.Issuer), issuer.Sign(issuertest.Claims{"exp": 1}), monitoring(issuertest.New(issuer.Name(), "ES256")), "s3cret.s3cret.s3cret"}
	targets := []string{"?key=s3cret", "?relations=owners&key=s3cret", "?relations=a;key=s3cret", "?owners.filter=s3cret", "?relations=%s3cret", ";session=s3cret", "_unknown?s3cret"}
	var denials string
	for _, token := range tokens {
		for _, target := range targets {
			if r := envoy.Send(rig.Request{Target: servers + target, Token: token, Headers: []string{"Cookie: s3cret"}}); r.Status != http.StatusOK {
				denials += r.Body
			}
		}
	}
	metrics := gate.Ops("/metrics").Body
	gate.Signal(syscall.SIGTERM)
	gate.Wait(t)

	want := len(tokens) * len(targets)
	if lines, traced := strings.Count(gate.Stdout.String(), "\n"), strings.Count(spans.String(), "\n"); lines != want || traced != want {
		t.Errorf("%d log lines and %d spans for %d requests", lines, traced, want)
	}
	if leak := regexp.MustCompile(`.*(s3cret|eyJ).*`).FindString(gate.Stdout.String() + gate.Stderr.String() + spans.String() + metrics + denials); leak != "" {
		t.Errorf("leaked: %s", leak)
	}
	if label := regexp.MustCompile(`.*(cmdb_ci|owners|monitoring).*`).FindString(metrics); label != "" {
		t.Errorf("a caller's text is in %s", label)
	}
}

func TestNoValueOfAQueryOrOfARowsClaimReachesAnyOutput(t *testing.T) {
	for dialect, targets := range map[string][]string{
		"postgrest": {"", "?name=eq.s3cret", "?or=(pay.gt.s3cret)", "?name=s3cret", "?select=name->>s3cret", "?name=in.(s3cret", "/s3cret"},
		"odata":     {"", "('s3cret')", "?$filter=name%20eq%20's3cret'", "?$filter='s3cret", "?$skiptoken=s3cret", "?key=s3cret"},
		"jsonapi":   {"", "/s3cret", "?filter[name]=s3cret", "?filter[pay]=s3cret", "?page[cursor]=s3cret", "?key=s3cret"},
	} {
		t.Run(dialect, func(t *testing.T) {
			issuer := rig.StartIssuer(t, "ES256")
			spans, env := startCollector(t)
			policy := "version: 1\nscope: ''\ndialect: " + dialect + "\ncustom: {users: {roles: [], columns: [name], rows: {tenant: {claim: tenant}, owner: {claim: sub}}}}\n"
			gate := rig.StartGate(t, issuer.Env().With(env).With(rig.Env{
				"POLICY": rig.TempFile(t, "policy.yaml", policy), "HTTP_ADDR": rig.FreeAddr(t), "LOG_LEVEL": "debug", "DECISION_LOG": "all", "DRAIN_DELAY": "0",
			}))
			tenants := []string{`"s3cret"`, `["s3cret","s3cret2"]`, `"s3cret, inc"`, `{"id":"s3cret"}`}
			for _, tenant := range tenants {
				token := issuer.Sign(issuertest.Claims{"roles": "rest", "sub": "s3cret-ann", "tenant": json.RawMessage(tenant)})
				for _, target := range targets {
					rig.Send(gate.Env["HTTP_ADDR"], rig.Request{Target: "/users" + target, Token: token})
				}
			}
			metrics := gate.Ops("/metrics").Body
			gate.Signal(syscall.SIGTERM)
			gate.Wait(t)

			log, want := gate.Stdout.String(), len(tenants)*len(targets)
			if strings.Count(log, "\n") != want || strings.Count(spans.String(), "\n") != want || !strings.Contains(log, "redirected") {
				t.Errorf("want %d lines and spans, and a redirect:\n%s%s", want, log, spans.String())
			}
			// A request that reaches no view has no condition on its subject, which is then logged.
			log = regexp.MustCompile(`"subject":"s3cret-ann"(.*"reason":"path_unknown")`).ReplaceAllString(log, "$1")
			for _, leak := range regexp.MustCompile(`.*s3cret.*`).FindAllString(log+gate.Stderr.String()+spans.String()+metrics, 3) {
				t.Errorf("leaked: %s", leak)
			}
		})
	}
}

func TestMetricsAndTheDefaultLog(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env())
	envoy, token := rig.StartEnvoy(t, gate), monitoring(issuer.Issuer)
	envoy.Expect(t, token, servers, "200")
	envoy.Expect(t, token, servers, "200")
	envoy.Expect(t, token, rig.Data+"nothing", "404 configuration_unknown")
	for series, want := range map[string]float64{
		`squidgate_decisions_total{reason="allowed",status="200"}`: 2,
		`squidgate_decisions_total`:                                3,
		`squidgate_check_duration_seconds_count`:                   3,
		`squidgate_token_cache_lookups_total{result="hit"}`:        2,
		`squidgate_token_cache_entries`:                            1,
		`squidgate_config_cache_lookups_total{result="hit"}`:       1,
		`squidgate_config_cache_lookups_total{result="unknown"}`:   1,
		`squidgate_config_cache_entries`:                           1,
		`squidgate_policy_configurations`:                          9,
		`squidgate_jwks_fetches_total`:                             1,
	} {
		if got := gate.Metric(t, series); got != want {
			t.Errorf("%s is %v, want %v", series, got, want)
		}
	}
	gate.Stdout.Await(t, "configuration_unknown")
	if log := gate.Stdout.String(); strings.Count(log, "\n") != 1 || !regexp.MustCompile(`"request_id":"[0-9a-f-]{36}","subject":"monitoring"`).MatchString(log) {
		t.Errorf("the log is %s", log)
	}

	page := rig.ReadFile(t, rig.Path("docs/operations.md"))
	for _, match := range regexp.MustCompile(`# TYPE (squidgate_\w+)`).FindAllStringSubmatch(gate.Ops("/metrics").Body, -1) {
		if !strings.Contains(page, "`"+match[1]+"`") {
			t.Errorf("docs/operations.md lacks %s", match[1])
		}
	}
}

func TestALogReaderThatStallsOrLeavesHurtsNoCheck(t *testing.T) {
	reader, writer, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() { _ = writer.Close() })
	gate := rig.LaunchGate(t, trusting.With(rig.Env{"DRAIN_DELAY": "0"}), func(command *exec.Cmd) { command.Stdout = writer })
	conn, dropped := dial(t, gate), 0.0
	for _, phase := range []string{"stalled", "closed"} {
		before := dropped
		rig.Eventually(t, "records are dropped with the reader "+phase, func() bool {
			for range 500 {
				expectReason(t, conn, "", "/"+strings.Repeat("x", 2000), "token_missing")
			}
			dropped = gate.Metric(t, "squidgate_decision_log_dropped_total")
			return dropped > before
		})
		_ = reader.Close()
	}
	gate.Signal(syscall.SIGTERM)
	if status := gate.Wait(t); status != 0 {
		t.Errorf("exit status %d", status)
	}
}
