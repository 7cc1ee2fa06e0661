package deploy

import (
	"net/http"
	"os"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
)

const sidecarFile = "envoy/sidecar/deployment.yaml"

func TestSidecarServesOverItsSocket(t *testing.T) {
	m := shippedManifest(t, sidecarFile)
	template, service := only[*appsv1.Deployment](t, m).Spec.Template, only[*corev1.Service](t, m)
	expectSelects(t, "the Service", service.Spec.Selector, template.Labels)
	sources := examplePolicy(t)
	sources["api-envoy"] = map[string]string{"envoy.yaml": shipped(t, "envoy/sidecar/envoy.yaml")}
	p := startPod(t, template.Spec, sources)

	proxy, token := p.at(servicePort(t, service, "http").TargetPort), infraToken(p.issuer)
	awaitStatus(t, proxy, token, http.StatusOK)
	expectGated(t, proxy, token)
	socket, err := os.Stat(p.volumes["socket"] + "/check.sock")
	check(t, err)
	if socket.Mode().Perm() != 0o660 {
		t.Errorf("the socket has mode %v, want it open to the pod's group alone", socket.Mode())
	}

	p.processes["squidgate"].Kill()
	awaitStatus(t, proxy, token, http.StatusServiceUnavailable)
	// The kubelet restarts a container onto the same volume, where the dead socket still lies.
	p.container(template.Spec.InitContainers[0]).start()
	awaitStatus(t, proxy, token, http.StatusOK)
}

func TestSidecarIsConfinedAndHasTimeToStop(t *testing.T) {
	spec := only[*appsv1.Deployment](t, shippedManifest(t, sidecarFile)).Spec.Template.Spec
	expectRestricted(t, spec)
	// A native sidecar is signalled only once the other containers have ended.
	for _, c := range spec.Containers {
		expectGraceExceeds(t, spec, time.Duration(c.Lifecycle.PreStop.Sleep.Seconds)*time.Second+shutdownTime(t, spec.InitContainers[0]))
	}
}
