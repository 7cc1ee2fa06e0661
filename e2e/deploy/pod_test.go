package deploy

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// pod is a pod's containers as local processes.
type pod struct {
	*network
	spec      corev1.PodSpec
	volumes   map[string]string
	processes map[string]*rig.Process
}

// newPod does the kubelet's part up to the first long-lived container. sources
// holds the files of each ConfigMap and Secret by its name, and those of a
// projected volume by the volume's.
func newPod(n *network, spec corev1.PodSpec, sources map[string]map[string]string) *pod {
	n.t.Helper()
	p := &pod{n, spec, map[string]string{}, map[string]*rig.Process{}}
	for _, volume := range spec.Volumes {
		dir, err := os.MkdirTemp(scratch, "") // the path of t.TempDir may be too long for a unix socket
		check(n.t, err)
		p.volumes[volume.Name] = dir
		switch {
		case volume.ConfigMap != nil:
			p.project(volume.Name, sources[volume.ConfigMap.Name])
		case volume.Secret != nil:
			p.project(volume.Name, sources[volume.Secret.SecretName])
		case volume.Projected != nil:
			p.project(volume.Name, sources[volume.Name])
		}
	}
	for _, c := range spec.InitContainers {
		if isGitSync(c) {
			p.syncGit(c)
		}
	}
	return p
}

// start starts the containers in order, and waits for their probes.
func (p *pod) start() *pod {
	p.t.Helper()
	for _, c := range slices.DeleteFunc(slices.Concat(p.spec.InitContainers, p.spec.Containers), isGitSync) {
		p.processes[c.Name] = p.container(c).start()
		for _, probe := range []*corev1.Probe{c.StartupProbe, c.LivenessProbe, c.ReadinessProbe} {
			if probe != nil {
				p.processes[c.Name].Await(p.t, "the probes of "+c.Name+" pass", func() bool { return p.passes(probe) })
			}
		}
	}
	return p
}

func startPod(t *testing.T, spec corev1.PodSpec, sources map[string]map[string]string) *pod {
	t.Helper()
	return newPod(newNetwork(t), spec, sources).start()
}

// behindEnvoy starts an Envoy that asks the pod's gate.
func (p *pod) behindEnvoy() *rig.Envoy {
	p.t.Helper()
	return rig.StartEnvoy(p.t, &rig.Gate{Env: rig.Env{"GRPC_ADDR": p.at(intstr.FromString("grpc"))}})
}

func (p *pod) container(spec corev1.Container) *container {
	p.t.Helper()
	c := &container{network: p.network, host: "pod", args: spec.Args, env: envOf(spec), mounts: map[string]string{}}
	switch {
	case spec.Command != nil:
		p.t.Fatalf("%s replaces its image's entrypoint", spec.Name)
	case strings.HasPrefix(spec.Image, "envoyproxy/"):
		c.image = envoyImage(p.t, spec.Image)
	case strings.HasPrefix(spec.Image, "squidgate-demo:"):
		c.image = builtImage(p.t, "demo")
	default:
		c.image = builtImage(p.t, "")
	}
	for _, mount := range spec.VolumeMounts {
		if p.volumes[mount.Name] == "" || mount.SubPath != "" {
			p.t.Fatalf("the mount %s has no volume, or a subPath that would never be updated", mount.Name)
		}
		c.mounts[mount.MountPath] = p.volumes[mount.Name]
	}
	return c
}

// project writes or updates a volume in the kubelet's layout: each file is a
// link through ..data, which moves to a new directory in one step.
func (p *pod) project(volume string, files map[string]string) {
	p.t.Helper()
	dir := p.volumes[volume]
	next, err := os.MkdirTemp(dir, "..")
	check(p.t, err)
	for name, text := range files {
		rig.WriteFile(p.t, filepath.Join(next, name), text)
		if err := os.Symlink("..data/"+name, filepath.Join(dir, name)); !os.IsExist(err) {
			check(p.t, err)
		}
	}
	check(p.t, os.Symlink(filepath.Base(next), dir+"/..data_tmp"))
	check(p.t, os.Rename(dir+"/..data_tmp", dir+"/..data"))
}

// at is where a port of the pod is reached from outside it.
func (p *pod) at(port intstr.IntOrString) string {
	p.t.Helper()
	return p.address("pod", "", fmt.Sprint(containerPort(p.t, p.spec, port)))
}

func (p *pod) passes(probe *corev1.Probe) bool {
	if probe.TCPSocket != nil {
		return rig.Send(p.at(probe.TCPSocket.Port), rig.Request{Target: "/"}).Status != 0
	}
	return rig.Send(p.at(probe.HTTPGet.Port), rig.Request{Target: probe.HTTPGet.Path}).Status == http.StatusOK
}

func containerPort(t *testing.T, spec corev1.PodSpec, name intstr.IntOrString) int32 {
	t.Helper()
	for _, c := range slices.Concat(spec.InitContainers, spec.Containers) {
		for _, port := range c.Ports {
			if port.Name == name.String() {
				return port.ContainerPort
			}
		}
	}
	t.Fatalf("the pod has no port named %s", name.String())
	return 0
}

func envOf(c corev1.Container) map[string]string {
	env := map[string]string{}
	for _, variable := range c.Env {
		env[variable.Name] = variable.Value
	}
	return env
}

// shutdownTime is the longest that a gate takes to exit after SIGTERM.
func shutdownTime(t *testing.T, gate corev1.Container) (sum time.Duration) {
	t.Helper()
	for _, name := range []string{"SQUIDGATE_DRAIN_DELAY", "SQUIDGATE_SHUTDOWN_TIMEOUT"} {
		part, err := time.ParseDuration(envOf(gate)[name])
		check(t, err)
		sum += part
	}
	return sum
}

func expectGraceExceeds(t *testing.T, spec corev1.PodSpec, needed time.Duration) {
	t.Helper()
	if grace := time.Duration(*spec.TerminationGracePeriodSeconds) * time.Second; grace <= needed {
		t.Errorf("the grace period is %v, and stopping may take %v", grace, needed)
	}
}

// expectRestricted wants what Kubernetes' "restricted" standard does, and a
// read-only filesystem.
func expectRestricted(t *testing.T, spec corev1.PodSpec) {
	t.Helper()
	if s := spec.SecurityContext; !*s.RunAsNonRoot || s.SeccompProfile.Type != corev1.SeccompProfileTypeRuntimeDefault || *spec.AutomountServiceAccountToken {
		t.Errorf("the pod is not confined: %v", s)
	}
	for _, c := range slices.Concat(spec.InitContainers, spec.Containers) {
		if s := c.SecurityContext; *s.AllowPrivilegeEscalation || !*s.ReadOnlyRootFilesystem || !slices.Contains(s.Capabilities.Drop, "ALL") {
			t.Errorf("%s is not confined: %v", c.Name, s)
		}
	}
}
