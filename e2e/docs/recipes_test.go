package docs

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// mustRun runs a script that has to succeed at each line.
func mustRun(t *testing.T, shell *manual.Shell, script string) string {
	t.Helper()
	printed, status := shell.Run("set -e -o pipefail\n" + script)
	if status != 0 {
		t.Fatalf("exit status %d from:\n%s\n%s", status, script, printed)
	}
	return printed
}

// withIssuer puts the test's issuer in the place of every outside address.
func withIssuer(t *testing.T, recipe string, issuer *rig.Issuer) string {
	t.Helper()
	outside := regexp.MustCompile(`https?://\S+`)
	if !outside.MatchString(recipe) {
		t.Fatalf("this names no issuer: %s", recipe)
	}
	return outside.ReplaceAllLiteralString(recipe, issuer.Name())
}

func TestThreeSettingsAreEnoughForAnIssuer(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	settings := withIssuer(t, manual.Read(t, "docs/identity.md").Recipe(t, "three-settings"), issuer)
	token := issuer.Sign(issuertest.Claims{"sub": "ann", "aud": "data-api", "realm_access": map[string][]string{"roles": {rig.Rest, rig.DefaultAccess}}})
	mustRun(t, manual.NewShell(t), settings+"squidgate explain -p examples/policy --token "+token+" "+rig.Data+"core_company")
}

// The checkout is as a CI service makes it: one commit, and no branch named main.
func TestReviewRecipeWorksInAShallowCheckout(t *testing.T) {
	recipe, shell := manual.Read(t, "docs/commands.md").Recipe(t, "review-in-ci"), manual.NewShell(t)
	mustRun(t, shell, `
		git config --global user.name test; git config --global user.email test@example.com
		TMPDIR=$HOME
		git init -q -b main; git add examples; git commit -q -m first; git branch change
		git clone -q --depth=1 --branch change "file://$PWD" checkout`)
	shell.Dir = filepath.Join(shell.Dir, "checkout")
	mustRun(t, shell, recipe)

	rig.WriteFile(t, filepath.Join(shell.Dir, "examples/policy/more.yaml"), "version: 1\ncustom:\n  payroll: {roles: [intern]}\n")
	printed, status := shell.Run("set -e\n" + recipe)
	if comment := rig.ReadFile(t, filepath.Join(shell.Dir, "access.md")); status != 1 || !strings.Contains(comment, "payroll") {
		t.Errorf("a wider policy: exit status %d\n%s\n%s", status, printed, comment)
	}
}

func TestPolicyTestExamplePasses(t *testing.T) {
	tests := rig.TempFile(t, "tests.yaml", manual.Read(t, "docs/commands.md").Recipe(t, "policy-test"))
	if printed := mustRun(t, manual.NewShell(t), "squidgate test -p examples/postgrest/policy.yaml "+tests); !strings.Contains(printed, "1 passed") {
		t.Errorf("got %s", printed)
	}
}

func TestManagementScriptCreatesChangesAndDeletes(t *testing.T) {
	shell, issuer, console := manual.NewShell(t), rig.StartIssuer(t, "ES256"), rig.FreeAddr(t)
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": filepath.Join(shell.Dir, "examples/policy"), "CONSOLE_ADDR": console}))
	token := issuer.Token("ann", "x_a46gh_squidx.admin")
	shell.Env = append(shell.Env, "CONSOLE=http://"+console, "TOKEN="+token)

	mustRun(t, shell, manual.Read(t, "docs/console.md").Recipe(t, "management-api"))
	rig.Eventually(t, "three changes are logged", func() bool { return strings.Count(gate.Stderr.String(), "configuration changed") == 3 })
	if got := rig.Send(console, rig.Request{Target: "/v1/custom/cmn_location", Token: token}); got.Status != http.StatusNotFound {
		t.Errorf("after the script: %d %s", got.Status, got.Body)
	}
}

func TestServiceEntryGivesAView(t *testing.T) {
	service := httptest.NewServer(rig.Answer(http.StatusOK, manual.Read(t, "docs/policy.md").Recipe(t, "service-entry")))
	t.Cleanup(service.Close)
	issuer, policy := rig.StartIssuer(t, "ES256"), rig.TempFile(t, "policy.yaml", "version: 1\ndialect: postgrest\nscope: ''\n")
	envoy := rig.StartEnvoy(t, rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": policy, "CONFIG_URL": service.URL + "/custom/{name}.json"})))

	token := issuer.Sign(issuertest.Claims{"sub": "ann", "roles": "rest support", "tenant": "acme"})
	if got := envoy.Send(rig.Request{Target: "/servers", Token: token}).Seen(t).Target; got != "/servers?select=id,name&tenant=eq.acme" {
		t.Errorf("the backend got %s", got)
	}
}
