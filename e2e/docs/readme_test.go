package docs

import (
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestReadmeShowsTheFourChecks(t *testing.T) {
	page, issuer, shell := manual.Read(t, "README.md"), rig.StartIssuer(t, "ES256"), manual.NewShell(t)

	// The page's own variables start the gate, with the test's issuer in the place of the reader's.
	env := rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", page.Recipe(t, "readme-checks"))}.With(issuer.Env())
	named := regexp.MustCompile(`SQUIDGATE_(\w+)=`).FindAllStringSubmatch(page.Recipe(t, "readme-serve"), -1)
	for _, name := range named {
		if env[name[1]] == "" {
			t.Errorf("the test does not set %s", name[0])
		}
	}
	if len(named) != len(env) {
		t.Errorf("the page sets %d variables, and the gate needs these: %v", len(named), env)
	}
	envoy := rig.StartEnvoy(t, rig.StartGate(t, env))

	// A function does not outlast its command, so its definition goes before each.
	requests := strings.ReplaceAll(page.Recipe(t, "readme-requests"), "127.0.0.1:10000", envoy.Addr)
	steps := manual.Block{Language: "console", Text: requests}.Steps(t)
	if strings.Count(requests, "://") != strings.Count(requests, "://"+envoy.Addr) {
		t.Fatal("the page names a server that the test did not start")
	}
	shell.Env = append(shell.Env, "TOKEN="+issuer.Token("ann", "infra"))
	statuses := ""
	for _, step := range steps[1:] {
		printed := mustRun(t, shell, steps[0].Command+"\n"+step.Command)
		step.Expect(t, printed)
		statuses += printed
	}
	if statuses != "200\n403\n404\n400\n" {
		t.Errorf("the page shows the statuses %q", statuses)
	}
}

func TestReadmeShowsAView(t *testing.T) {
	page, shell := manual.Read(t, "README.md"), manual.NewShell(t)
	policy := rig.TempFile(t, "policy.yaml", page.Recipe(t, "readme-view"))
	examples := regexp.MustCompile("(?m)^\\| `(/[^`]*)` \\|[^`]*`([^`]*)`").FindAllStringSubmatch(page.Prose, -1)
	if len(examples) == 0 {
		t.Fatal("the page has no requests")
	}
	for _, example := range examples {
		printed, _ := shell.Run("squidgate explain -p " + policy + " --roles member --claim sub=ann --claim tenant=acme '" + example[1] + "'")
		if !strings.Contains(printed, " "+example[2]+"\n") && !strings.Contains(printed, "("+example[2]+")") {
			t.Errorf("%s: the page shows %s, and explain says:\n%s", example[1], example[2], printed)
		}
	}
}

func TestTheOrdinaryAPIAnswersAsItsPageSays(t *testing.T) {
	page, issuer := manual.Read(t, "docs/http.md"), rig.StartIssuer(t, "ES256")
	envoy := rig.StartEnvoy(t, rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", page.Recipe(t, "http-policy"))})))
	examples := regexp.MustCompile("(?m)^\\| `(\\w+)` \\| `([A-Z]+) (\\S+)` \\| `(\\w+)`").FindAllStringSubmatch(page.Prose, -1)
	if len(examples) == 0 {
		t.Fatal("the page has no requests")
	}
	for _, example := range examples {
		got := envoy.Send(rig.Request{Method: example[2], Target: example[3], Token: issuer.Token("ann", "rest", example[1])})
		if example[4] != "allowed" && !strings.HasSuffix(got.Outcome(), " "+example[4]) || example[4] == "allowed" && got.Seen(t).Target != example[3] {
			t.Errorf("%s: got %s", example[0], got.Outcome())
		}
	}
}
