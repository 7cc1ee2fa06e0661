package e2e

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// runbook gives a block of the operations page, with each of its example values replaced.
func runbook(t *testing.T, name string, oldAndNew ...string) string {
	t.Helper()
	return strings.NewReplacer(oldAndNew...).Replace(manual.Read(t, "docs/operations.md").Recipe(t, name))
}

// collectLog waits for some records, and saves them as decisions.log.
func collectLog(t *testing.T, shell *manual.Shell, gate *rig.Gate, records int) {
	t.Helper()
	rig.Eventually(t, "each decision is logged", func() bool { return strings.Count(gate.Stdout.String(), "\n") >= records })
	rig.WriteFile(t, filepath.Join(shell.Dir, "decisions.log"), gate.Stdout.String())
}

func TestRunbookAStolenToken(t *testing.T) {
	shell, issuer, now := manual.NewShell(t), rig.StartIssuer(t, "ES256"), time.Now()
	list := rig.WriteFile(t, filepath.Join(shell.Dir, "revocations.yaml"), "version: 1\nrevoked: []\n")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{
		"POLICY": rig.TempFile(t, "policy.yaml", usersFor("")), "REVOCATIONS": list, "DECISION_LOG": "all", "RELOAD_INTERVAL": "100ms",
	}))
	envoy := rig.StartEnvoy(t, gate)
	token := func(subject, id string, age time.Duration) string {
		return issuer.Sign(issuertest.Claims{"sub": subject, "jti": id, "iat": now.Add(-age).Unix(), "roles": "rest"})
	}
	stolen, earlier := token("bob", "4f1c", time.Minute), token("ann", "a1", time.Minute)
	envoy.Expect(t, stolen, "/v1/users", "200")
	envoy.Expect(t, earlier, "/v1/users", "200")
	collectLog(t, shell, gate, 2)

	rig.WriteFile(t, filepath.Join(shell.Dir, "next.yaml"), runbook(t, "stolen-token-list", "2026-12-01T10:00:00Z", now.Add(-time.Second).UTC().Format(time.RFC3339)))
	if printed, status := shell.Run(runbook(t, "stolen-token")); status != 0 || !strings.Contains(printed, `"subject":"bob"`) || strings.Contains(printed, `"ann"`) {
		t.Errorf("exit status %d: %s", status, printed)
	}
	envoy.AwaitOutcome(t, stolen, "/v1/users", "401 token_revoked")
	envoy.Expect(t, earlier, "/v1/users", "401 token_revoked")
	envoy.Expect(t, token("bob", "b2", time.Minute), "/v1/users", "200")
	envoy.Expect(t, token("ann", "a2", 0), "/v1/users", "200")
}

func TestRunbookWhoReadATable(t *testing.T) {
	const policy = `version: 1
dialect: postgrest
scope: ""
custom:
  users: {roles: [staff]}
  users_archive: {roles: [staff]}
  servers: {roles: [staff], relations: {owner: users}}
`
	shell, issuer := manual.NewShell(t), rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", policy), "DECISION_LOG": "all"}))
	envoy := rig.StartEnvoy(t, gate)
	for subject, target := range map[string]string{"direct": "/users", "embedded": "/servers?select=id,owner(name)", "server": "/servers", "archive": "/users_archive"} {
		envoy.Expect(t, issuer.Token(subject, "rest", "staff"), target, "200")
	}
	envoy.Expect(t, issuer.Token("denied", "rest"), "/users", "403 configuration_role_missing")
	collectLog(t, shell, gate, 5)

	day := func(fromToday int) string { return time.Now().UTC().AddDate(0, 0, fromToday).Format(time.DateOnly) }
	printed, _ := shell.Run(runbook(t, "who-read", "2026-12-07", day(-1), "2026-12-14", day(2)))
	if strings.Count(printed, "\n") != 2 || !strings.Contains(printed, `"subject":"direct"`) || !strings.Contains(printed, `"subject":"embedded"`) {
		t.Errorf("got:\n%s", printed)
	}
	if printed, _ = shell.Run(runbook(t, "who-read", "2026-12-07", day(-9), "2026-12-14", day(-2))); printed != "" {
		t.Errorf("an earlier week has:\n%s", printed)
	}
}

func TestRunbookAPolicyInShadow(t *testing.T) {
	const policy = "version: 1\nscope: ''\npaths: ['/{configuration}']\ncustom:\n  users: {roles: [], viewFilter: active=true}\n"
	shell, issuer := manual.NewShell(t), rig.StartIssuer(t, "ES256")
	live := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "live.yaml", policy)}))

	rig.WriteFile(t, filepath.Join(shell.Dir, "candidate.yaml"), strings.Replace(policy, "{roles: [], viewFilter: active=true}", "{roles: [staff]}", 1))
	for name, value := range issuer.Env() {
		shell.Env = append(shell.Env, "SQUIDGATE_"+name+"="+value)
	}
	candidate := &rig.Gate{Env: rig.Env{"GRPC_ADDR": rig.FreeAddr(t), "OPS_ADDR": rig.FreeAddr(t)}}
	candidate.Process = shell.Start("env " + strings.TrimSpace(runbook(t, "candidate", "127.0.0.1:9011", candidate.Env["GRPC_ADDR"], "127.0.0.1:9012", candidate.Env["OPS_ADDR"])))
	rig.Eventually(t, "the candidate has its keys", func() bool { return candidate.Ops("/readyz").Body == "ready\n" })
	envoy := rig.NewConfig(t, "envoy-shadow.yaml", live).Candidate(candidate).Start()

	envoy.Expect(t, "", "/users", "401 token_missing")
	rig.Eventually(t, "the candidate reports whom it would deny", func() bool {
		seen := envoy.Send(rig.Request{Target: "/users", Token: issuer.Token("ann", "rest")}).Seen(t)
		if got := seen.Header.Get("X-Squidgate-View-Filter"); got != "active=true" {
			t.Fatalf("the backend got the filter %q", got)
		}
		printed, _ := shell.Run(runbook(t, "candidate-denials"))
		return strings.Contains(printed, `"reason":"configuration_role_missing","mode":"shadow"`)
	})
}
