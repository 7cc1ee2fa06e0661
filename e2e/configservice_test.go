package e2e

import (
	"fmt"
	"net/http"
	"path"
	"path/filepath"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// narrowLocations serves cmn_location for the role "local" alone. The example
// policy has it as predefined, which is wider.
func narrowLocations(t *testing.T) (*rig.Dependency, rig.Env) {
	service := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		if path.Base(r.URL.Path) == "cmn_location" {
			fmt.Fprint(w, `{"roles":["local"]}`)
		} else {
			http.NotFound(w, r)
		}
	})
	service.Start()
	return service, rig.Env{"CONFIG_URL": service.URL + "/custom/{name}", "CONFIG_CACHE_TTL": "50ms"}
}

const locations = rig.Data + "cmn_location"

// Envoy fails open here, so a check that waited too long would be an allow.
func TestConfigurationServiceOutages(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	local, wide := issuer.Token("local", rig.Rest, "local"), monitoring(issuer.Issuer)
	for name, fault := range map[string]http.HandlerFunc{
		"refused": nil,
		"hanging": rig.Hang,
		"500":     rig.Answer(http.StatusInternalServerError, "{}"),
		"429":     rig.Answer(http.StatusTooManyRequests, "{}"),
		"HTML":    rig.Answer(http.StatusOK, "<!doctype html><title>Sign in</title>"),
		"invalid": rig.Answer(http.StatusOK, `{"roles":""}`),
	} {
		t.Run(name, func(t *testing.T) {
			service, env := narrowLocations(t)
			env = issuer.Env().With(env)
			patient, strict := rig.StartGate(t, env), rig.StartGate(t, env.With(rig.Env{"CONFIG_MAX_STALE": "200ms"}))
			envoy, strictEnvoy := rig.NewConfig(t, "envoy.yaml", patient).Careless().Start(), rig.StartEnvoy(t, strict)
			envoy.Expect(t, local, locations, "200")
			envoy.Expect(t, wide, servers, "200")
			strictEnvoy.Expect(t, local, locations, "200")

			if service.Break(fault); fault == nil {
				service.Close()
			}
			strictEnvoy.AwaitOutcome(t, local, locations, "503 unavailable")
			strictEnvoy.Expect(t, wide, locations, "503 unavailable")

			envoy.Expect(t, local, locations, "200")
			envoy.Expect(t, wide, locations, "403 configuration_role_missing")
			envoy.Expect(t, wide, servers, "200")
			envoy.Expect(t, wide, rig.Data+"core_company", "503 unavailable")
			envoy.Expect(t, wide, rig.Data+"nothing", "503 unavailable")
			if patient.Metric(t, "squidgate_config_service_stale_answers_total") == 0 || !patient.Ready() {
				t.Error("no stale answer was counted, or the gate went unready")
			}

			if service.Break(nil); fault != nil {
				strictEnvoy.AwaitOutcome(t, local, locations, "200")
			}
		})
	}
}

func TestAStaticFileServerIsAConfigurationService(t *testing.T) {
	dir, issuer := t.TempDir(), rig.StartIssuer(t, "ES256")
	service := rig.NewDependency(t, http.FileServer(http.Dir(dir)).ServeHTTP)
	service.StartTLS()
	envoy := rig.StartEnvoy(t, rig.StartGate(t, issuer.Env().With(rig.Env{
		"CONFIG_URL": service.URL + "/{name}.yaml", "CONFIG_CA_FILE": authorityOf(t, service.Server), "CONFIG_CACHE_TTL": "100ms",
	})))
	token := monitoring(issuer.Issuer)
	toBeReady := service.Requests.Load()

	envoy.Expect(t, "", locations, "401 token_missing")
	envoy.Expect(t, issuer.Token("outsider"), locations, "403 api_role_missing")
	envoy.Expect(t, token, rig.Data+"a%20b", "404 configuration_unknown")
	if asked := service.Requests.Load() - toBeReady; asked != 0 {
		t.Errorf("the service was asked %d times for outsiders and invalid names", asked)
	}

	envoy.AwaitOutcome(t, token, locations, "200")
	rig.WriteFile(t, filepath.Join(dir, "cmn_location.yaml"), "roles: [local]\n")
	envoy.AwaitOutcome(t, token, locations, "403 configuration_role_missing")
}
