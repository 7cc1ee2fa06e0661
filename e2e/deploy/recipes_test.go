package deploy

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// pageFile is the text that a page under docs gives for a file.
func pageFile(t *testing.T, name string) string {
	t.Helper()
	const page = "kubernetes.md"
	for _, s := range manual.Read(t, "docs/"+page).Steps(t) {
		if s.File == name {
			return s.Text
		}
	}
	t.Fatalf("%s has no file %s", page, name)

	return ""
}

// pageCommand is the first command on a page under docs that holds the words.
func pageCommand(t *testing.T, page, words string) string {
	t.Helper()
	for _, s := range manual.Read(t, "docs/"+page).Steps(t) {
		if strings.Contains(s.Command, words) {
			return s.Command
		}
	}
	t.Fatalf("%s has no command with %q", page, words)

	return ""
}

// follow carries out a page from top to bottom.
func (s *session) follow(page string) {
	s.t.Helper()
	commands := 0
	for _, step := range manual.Read(s.t, page).Steps(s.t) {
		if step.File != "" {
			s.write(step.File, step.Text)
			continue
		}
		commands++
		step.Expect(s.t, s.run(step.Command))
	}
	if commands == 0 {
		s.t.Errorf("%s has no commands", page)
	}
}

func testPages(t *testing.T, s *session) {
	s.installCRDs()
	s.createNamespace("app")
	for _, page := range manual.ClusterPages {
		s.follow(page)
	}
	s.admittedPod("app", "api")
	s.expectGateServes("squidgate")

	// "kubectl diff" fails if an object is missing, or is not as its file has it.
	// The page puts the SecurityPolicy for PostgREST in place of the plain one.
	files := slices.DeleteFunc(shippedYAML(t, "apiVersion:"), func(file string) bool {
		return file == sidecarFile || file == "envoy/envoy-gateway/security-policy.yaml"
	})
	s.run("kubectl diff -n app -f " + sidecarFile)
	s.run("kubectl diff -f " + strings.Join(files, ","))
}

// followRecipe runs a command of kubernetes.md in the session's own namespace.
func (s *session) followRecipe(words string) (string, error) {
	s.t.Helper()
	return s.tryScript(strings.ReplaceAll(pageCommand(s.t, "kubernetes.md", words), "-n squidgate", "-n "+s.namespace))
}

// installAsDocumented installs the chart with the page's ConfigMap and values, and any further flags.
func (s *session) installAsDocumented(flags string) {
	s.t.Helper()
	s.write("values.yaml", pageFile(s.t, "values.yaml"))
	_, err := s.followRecipe("create configmap squidgate-policy")
	check(s.t, err)
	s.run("helm install squidgate envoy/chart -f values.yaml " + flags)
}

// kubectl's --from-file passes over subdirectories and links, and with them a restriction.
func testBundleRecipe(t *testing.T, s *session) {
	s.installAsDocumented("")
	p, envoy := s.startGate(s.namespace)
	token := p.issuer.Token("monitoring", rig.Rest, rig.DefaultAccess)
	targets := []string{"cmn_location", "sys_user_group"}
	for _, name := range targets {
		envoy.Expect(t, token, rig.Data+name, "200")
	}

	s.write("examples/policy/teams/hr.yaml", "version: 1\ncustom: {cmn_location: {roles: [hr]}}\n")
	s.write("elsewhere.yaml", "version: 1\ncustom: {sys_user_group: {roles: [hr]}}\n")
	check(t, os.Symlink(filepath.Join(s.dir, "elsewhere.yaml"), filepath.Join(s.dir, "examples/policy/linked.yaml")))
	_, err := s.followRecipe("replace -f -")
	check(t, err)
	shippedFiles := s.configMapFiles(s.namespace, "squidgate-policy")
	p.project("policy", shippedFiles)
	for _, name := range targets {
		envoy.AwaitOutcome(t, token, rig.Data+name, "403 configuration_role_missing")
	}

	s.write("examples/policy/teams/hr.yaml", misspeltPolicy)
	_, err = s.followRecipe("replace -f -")
	refused(t, err, "role")
	if got := s.configMapFiles(s.namespace, "squidgate-policy"); got["policy.yaml"] != shippedFiles["policy.yaml"] {
		t.Errorf("an invalid policy changed the ConfigMap to %q", got)
	}
}

func testServiceAccountTokens(t *testing.T, s *session) {
	s.write("accounts.yaml", pageFile(t, "cluster-tokens.yaml"))
	s.write("examples/policy/accounts.yaml", `version: 1
accounts:
  reports:
    issuer: `+s.URL+`
    claims: {sub: "system:serviceaccount:`+s.namespace+`:default"}
    roles: [x_a46gh_squidx.rest, infra_data_access]
`)
	s.installAsDocumented("-f accounts.yaml")
	_, envoy := s.startGate(s.namespace)
	for namespace, want := range map[string]string{s.namespace: "200", "default": "403 api_role_missing"} {
		token := s.Kubectl(t, "-n", namespace, "create", "token", "default", "--audience", "squidgate")
		envoy.AwaitOutcome(t, token, rig.Data+"cmdb_ci_server", want)
	}
}

func testConsoleSignIn(t *testing.T, s *session) {
	s.write("console.yaml", pageFile(t, "console.yaml"))
	_, err := s.followRecipe("create secret")
	check(t, err)
	s.installAsDocumented("-f console.yaml")

	p, _ := s.startGate(s.namespace)
	gate := p.container(p.spec.Containers[0])
	if got := rig.ReadFile(t, gate.local(gate.env["SQUIDGATE_CONSOLE_CLIENT_SECRET_FILE"])); got != "change-me" {
		t.Errorf("the gate's client secret is %q", got)
	}

	// The rig's issuer has no sign-in page of its own.
	issuer := p.issuer.Name()
	p.issuer.Break(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		rig.Answer(http.StatusOK, `{"issuer": "`+issuer+`", "authorization_endpoint": "`+issuer+`/authorize",
			"token_endpoint": "`+issuer+`/token", "jwks_uri": "`+issuer+`/keys"}`)(w, r)
	})
	request, err := http.NewRequest(http.MethodGet, "http://"+p.at(intstr.FromString("http-console"))+"/login", nil)
	check(t, err)
	got := rig.ReadResponse(http.DefaultTransport.RoundTrip(request)) //nolint:bodyclose // ReadResponse closes it
	if location := got.Header.Get("Location"); !strings.HasPrefix(location, issuer+"/authorize?client_id=squidgate-console&") {
		t.Errorf("signing in gives %d, and leads to %q", got.Status, location)
	}
}
