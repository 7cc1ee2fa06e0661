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

func loadCompose(t *testing.T, text string) (*types.Project, error) {
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir:  rig.Path("."),
		ConfigFiles: []types.ConfigFile{{Filename: "docker-compose.yml", Content: []byte(text)}},
		Environment: types.Mapping{},
	})
}

func composeProject(t *testing.T) *types.Project {
	t.Helper()
	project, err := loadCompose(t, shipped(t, "docker-compose.yml"))
	check(t, err)
	return project
}

func composeContainer(n *network, service types.ServiceConfig) *container {
	n.t.Helper()
	c := &container{network: n, host: service.Name, args: service.Command, env: service.Environment.ToMapping(), mounts: map[string]string{}}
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
		_, err := loadCompose(t, edit(t, shipped(t, "docker-compose.yml"), right, wrong))
		refused(t, err, strings.TrimSuffix(wrong, "]"))
	}
}
