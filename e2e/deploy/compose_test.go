package deploy

import (
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func loadCompose(t *testing.T, dir, text string) (*types.Project, error) {
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir:  rig.Path(dir),
		ConfigFiles: []types.ConfigFile{{Filename: "docker-compose.yml", Content: []byte(text)}},
		Environment: types.Mapping{},
	})
}

func composeProject(t *testing.T) *types.Project {
	t.Helper()
	project, err := loadCompose(t, ".", shipped(t, "docker-compose.yml"))
	check(t, err)
	return project
}

func composeContainer(n *network, service types.ServiceConfig) *container {
	n.t.Helper()
	c := &container{network: n, host: service.Name, args: service.Command, env: service.Environment.ToMapping(), mounts: map[string]string{}}
	if host, shared := strings.CutPrefix(service.NetworkMode, "service:"); shared {
		c.host = host
	}
	if service.Build != nil {
		c.image = builtImage(n.t, service.Build.Target)
	} else {
		c.image = envoyImage(n.t, service.Image)
	}
	for _, volume := range service.Volumes {
		c.mounts[volume.Target] = volume.Source
	}
	return c
}

func TestComposeServes(t *testing.T) {
	project, n := composeProject(t), newNetwork(t)
	published, processes := map[string]string{}, map[string]*rig.Process{}
	for name, service := range project.Services {
		processes[name] = composeContainer(n, service).start()
		for _, port := range service.Ports {
			published[port.Published] = n.address(name, "", strconv.Itoa(int(port.Target)))
		}
	}
	gate := composeContainer(n, project.Services["squidgate"])
	if gate.image.healthcheck[0] != "CMD" {
		t.Fatalf("the health check is %q, and the image has no shell", gate.image.healthcheck)
	}
	healthy := func() bool { return gate.command(gate.image.healthcheck[1:]).Run() == nil }
	processes["squidgate"].Await(t, "the image's health check passes", healthy)

	token := strings.TrimSpace(rig.Send(published["8081"], rig.Request{Target: "/token/infra"}).Body)
	awaitStatus(t, published["10000"], token, http.StatusOK)
	expectGated(t, published["10000"], token)
	if got := rig.Send(published["9002"], rig.Request{Target: "/metrics"}); got.Status != http.StatusOK {
		t.Errorf("/metrics: got %d %s", got.Status, got.Body)
	}

	processes["squidgate"].Kill()
	awaitStatus(t, published["10000"], token, http.StatusServiceUnavailable)
	if healthy() {
		t.Error("the health check passes with the gate gone")
	}
}

// The images of PostgREST and PostgreSQL are not run: the rig's backend stands where the file puts PostgREST.
func TestComposeForPostgRESTChecksWrites(t *testing.T) {
	project, err := loadCompose(t, "envoy/compose", shipped(t, "envoy/compose/postgrest.yml"))
	check(t, err)
	n, postgrest := newNetwork(t), project.Services["postgrest"]
	if env := postgrest.Environment.ToMapping(); postgrest.NetworkMode == "service:envoy" && env["PGRST_SERVER_HOST"] == "127.0.0.1" {
		n.addresses["loopback of envoy:"+env["PGRST_SERVER_PORT"]] = rig.StartBackend(t)
	}
	for _, name := range []string{"issuer", "squidgate", "envoy"} {
		composeContainer(n, project.Services[name]).start()
	}

	var written rig.Response
	rig.Eventually(t, "a write passes", func() bool {
		token := rig.Send(n.address("issuer", "", "8081"), rig.Request{Target: "/token/support"}).Body
		written = rig.Send(n.address("envoy", "", "10000"), rig.Request{
			Method: http.MethodPost, Target: "/rest/v1/servers", Token: strings.TrimSpace(token), Headers: []string{"Content-Type: application/json"}, Body: `{"id":9}`,
		})
		return written.Status == http.StatusOK
	})
	if seen := written.Seen(t); !strings.HasPrefix(seen.Target, "/servers?") || !strings.Contains(seen.Body, `"tenant":"acme"`) {
		t.Errorf("the backend got %+v", seen)
	}
}

func TestComposeExposesLittle(t *testing.T) {
	project := composeProject(t)
	for name, service := range project.Services {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" || name == "backend" {
				t.Errorf("%s publishes %s:%s", name, port.HostIP, port.Published)
			}
		}
	}
}

// On loopback the gate would accept the issuer's plain http without being told to.
func TestComposePermitsItsPlainIssuer(t *testing.T) {
	env := composeProject(t).Services["squidgate"].Environment.ToMapping()
	if strings.HasPrefix(env["SQUIDGATE_JWT_ISSUER"], "http://") && env["SQUIDGATE_JWKS_ALLOW_HTTP"] != "true" {
		t.Error("the gate would refuse to fetch keys over plain http")
	}
}

func TestComposeMistakesAreRefused(t *testing.T) {
	for right, wrong := range map[string]string{"read_only": "readonly", "issuer]": "isuer]"} {
		_, err := loadCompose(t, ".", edit(t, shipped(t, "docker-compose.yml"), right, wrong))
		refused(t, err, strings.TrimSuffix(wrong, "]"))
	}
}
