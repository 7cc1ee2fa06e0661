package deploy

import (
	"io/fs"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// shippedYAML lists the YAML files under envoy/ that have a line which starts with key.
func shippedYAML(t *testing.T, key string) []string {
	t.Helper()
	var names []string
	check(t, fs.WalkDir(os.DirFS(rig.Path(".")), "envoy", func(name string, _ fs.DirEntry, err error) error {
		if name == "envoy/chart" {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, ".yaml") && strings.Contains("\n"+shipped(t, name), "\n"+key) {
			names = append(names, name)
		}
		return err
	}))
	if len(names) == 0 {
		t.Fatalf("no file under envoy/ has %s", key)
	}
	return names
}

// In this mode Envoy opens no socket and resolves no name.
func validateEnvoy(t *testing.T, text string) error {
	t.Helper()
	_, err := tryCommand(t.TempDir(), nil, rig.EnvoyBinary(t), "--mode", "validate", "--log-level", "error", "-c", rig.TempFile(t, "envoy.yaml", text))
	return err
}

func TestEnvoyAcceptsEveryConfiguration(t *testing.T) {
	for _, name := range shippedYAML(t, "static_resources:") {
		t.Run(name, func(t *testing.T) {
			text := shipped(t, name)
			check(t, validateEnvoy(t, text))
			refused(t, validateEnvoy(t, edit(t, text, "failure_mode_allow: false", "failure_mode_alow: false")), "failure_mode_alow")
		})
	}
}

// A file of a new kind would otherwise be shipped with no check at all.
func TestEveryYAMLFileHasAValidator(t *testing.T) {
	covered := slices.Concat(shippedYAML(t, "static_resources:"), shippedYAML(t, "apiVersion:"), []string{meshConfigFile, istioValuesFile, alertsFile})
	for _, name := range shippedYAML(t, "") {
		if !slices.Contains(covered, name) {
			t.Errorf("no test validates %s", name)
		}
	}
}

const viewPolicy = `version: 1
dialect: postgrest
custom:
  servers: {roles: [infra_data_access], columns: [id, name]}
`

func TestDroppedRewriteFailsClosed(t *testing.T) {
	for _, name := range []string{"sidecar/envoy.yaml", "compose/envoy.yaml"} {
		t.Run(name, func(t *testing.T) {
			n, volume := newNetwork(t), t.TempDir()
			mounts := map[string]string{"/etc/squidgate/policy": volume, "/run/squidgate": scratch, "/etc/envoy": t.TempDir()}
			rig.WriteFile(t, volume+"/policy.yaml", viewPolicy)

			// Each part is where the configuration looks for it.
			env := map[string]string{"SQUIDGATE_JWT_ISSUER": exampleIssuer, "SQUIDGATE_JWT_AUDIENCE": "squidgate"}
			backend := rig.StartBackend(t)
			n.addresses["backend:8080"], n.addresses["loopback of envoy:8080"] = backend, backend
			if strings.HasPrefix(name, "sidecar") {
				env["SQUIDGATE_GRPC_ADDR"] = "unix:/run/squidgate/check.sock"
			}
			gate := (&container{network: n, host: "squidgate", image: builtImage(t, ""), env: env, mounts: mounts}).start()
			gate.Await(t, "the gate is ready", func() bool {
				return rig.Send(n.address("squidgate", "", "9002"), rig.Request{Target: "/readyz"}).Status == http.StatusOK
			})

			ask := func(config *rig.Config) rig.Response {
				rig.WriteFile(t, mounts["/etc/envoy"]+"/envoy.yaml", config.Text)
				service := composeProject(t).Services["envoy"]
				envoy := (&container{network: n, host: "envoy", image: envoyImage(t, service.Image), args: service.Command, mounts: mounts}).start()
				defer envoy.Kill()

				proxy := n.address("envoy", "", "10000")
				envoy.Await(t, "Envoy reaches the gate", func() bool { return rig.Send(proxy, rig.Request{Target: "/servers"}).Status == http.StatusUnauthorized })
				return rig.Send(proxy, rig.Request{Target: "/servers", Token: infraToken(n.issuer)})
			}
			if got := ask(rig.NewConfig(t, name)).Seen(t).Target; got != "/servers?select=id,name" {
				t.Errorf("the API was asked for %s", got)
			}
			if got := ask(rig.NewConfig(t, name).DroppingRewrites()).Outcome(); got != "503" {
				t.Errorf("with the rewrite dropped: got %s, want 503", got)
			}
			if got := ask(rig.NewConfig(t, name).DroppingRewrites().WithoutRewriteGuard()).Seen(t).Target; got != "/servers" {
				t.Errorf("with no guard the API was asked for %s, so the rewrite was not dropped", got)
			}
		})
	}
}
