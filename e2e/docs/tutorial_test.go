package docs

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// The tutorial's second part needs PostgREST, so e2e/backends follows that.
func TestTutorialLeadsToAGatedAPI(t *testing.T) {
	page, issuer := manual.Read(t, "docs/tutorial.md"), rig.StartIssuer(t, "ES256")
	serve, envoy, _ := strings.Cut(withIssuer(t, page.Recipe(t, "first-serve"), issuer), " &\n")

	// The page's addresses are the defaults, which may be taken.
	gate := &rig.Gate{Env: rig.Env{"GRPC_ADDR": rig.FreeAddr(t), "OPS_ADDR": rig.FreeAddr(t)}}
	command := exec.Command("env", strings.Fields(serve)...)
	command.Dir = filepath.Dir(rig.TempFile(t, "access.yaml", page.Recipe(t, "first-policy")))
	command.Env = slices.Concat(gate.Env.Command("").Env, []string{"PATH=" + filepath.Dir(rig.Binary(t))})
	gate.Process = rig.Start(t, command)
	gate.AwaitReady(t)
	proxy := rig.NewConfig(t, strings.TrimSpace(strings.TrimPrefix(envoy, "envoy -c envoy/")), gate).Start()

	statuses := map[string]bool{}
	for _, row := range regexp.MustCompile("(?m)^\\| (?:No token|`([^`]+)`) \\| (`/.*`) \\| (.*) \\|$").FindAllStringSubmatch(page.Prose, -1) {
		token, answer := "", strings.ReplaceAll(row[3], "`", "")
		if row[1] != "" {
			token = issuer.Sign(issuertest.Claims{"sub": "ann", "aud": "my-api", "roles": strings.Split(row[1], ",")})
		}
		for _, target := range codeSpan.FindAllStringSubmatch(row[2], -1) {
			proxy.Expect(t, token, target[1], answer)
		}
		statuses[answer[:3]] = true
	}
	if len(statuses) != 5 {
		t.Errorf("the page shows the statuses %v, want 200, 400, 401, 403 and 404", statuses)
	}
}

func TestTutorialGivesTheDefaultsOfTheCaches(t *testing.T) {
	settings := manual.Read(t, "docs/settings.md").Prose
	rows := regexp.MustCompile("(?m)^\\| `SQUIDGATE_\\w+` \\| [^|]+ \\|").FindAllString(manual.Read(t, "docs/tutorial.md").Prose, -1)
	if len(rows) == 0 {
		t.Fatal("the page has no settings")
	}
	for _, row := range rows {
		if !strings.Contains(settings, row) {
			t.Errorf("the page of settings, which the binary writes, has no row %s", row)
		}
	}
}
