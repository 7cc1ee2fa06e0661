package deploy

import (
	"net/http"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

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
