package deploy

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// runJobPods does the kubelet's part for each Job's pod that waits: it runs the
// containers as local processes, and reports how they ended.
func (s *session) runJobPods() {
	s.t.Helper()
	for _, waiting := range fetch[corev1.PodList](s, "/api/v1/pods?labelSelector=job-name&fieldSelector=status.phase=Pending").Items {
		p, phase := s.localPod(waiting), corev1.PodSucceeded
		for _, spec := range waiting.Spec.Containers {
			c := p.container(spec)
			output, err := c.command(slices.Concat(c.image.entrypoint, c.args)).CombinedOutput()
			if err != nil {
				phase = corev1.PodFailed
				s.hookOutput += string(output)
			}
		}

		path := fmt.Sprintf("/api/v1/namespaces/%s/pods/%s/status", waiting.Namespace, waiting.Name)
		if got := s.Call(s.t, http.MethodPatch, path, fmt.Sprintf(`{"status": {"phase": %q}}`, phase)); got.Status != http.StatusOK {
			s.t.Fatalf("PATCH %s: %d %s", path, got.Status, got.Body)
		}
	}
}

// localPod gives a pod of the cluster its volumes, filled from the API server.
func (s *session) localPod(admitted corev1.Pod) *pod {
	s.t.Helper()
	sources := map[string]map[string]string{}
	for _, volume := range admitted.Spec.Volumes {
		switch {
		case volume.ConfigMap != nil:
			path := fmt.Sprintf("/api/v1/namespaces/%s/configmaps/%s", admitted.Namespace, volume.ConfigMap.Name)
			if optional := volume.ConfigMap.Optional; optional != nil && *optional && s.Call(s.t, http.MethodGet, path, "").Status == http.StatusNotFound {
				continue
			}
			sources[volume.ConfigMap.Name] = s.configMapFiles(admitted.Namespace, volume.ConfigMap.Name)
		case volume.Secret != nil:
			secret := fetch[corev1.Secret](s, "/api/v1/namespaces/%s/secrets/%s", admitted.Namespace, volume.Secret.SecretName)
			sources[secret.Name] = asText(secret.Data)
		case volume.Projected != nil:
			sources[volume.Name] = s.projectedFiles(admitted, volume.Projected.Sources)
		}
	}
	n := newNetwork(s.t)
	n.urls[clusterIssuer] = s.URL

	return newPod(n, admitted.Spec, sources)
}

func asText(data map[string][]byte) map[string]string {
	files := map[string]string{}
	for name, content := range data {
		files[name] = string(content)
	}

	return files
}

func (s *session) configMapFiles(namespace, name string) map[string]string {
	s.t.Helper()
	configMap := fetch[corev1.ConfigMap](s, "/api/v1/namespaces/%s/configmaps/%s", namespace, name)
	files := asText(configMap.BinaryData)
	for name, text := range configMap.Data {
		files[name] = text
	}

	return files
}

func (s *session) projectedFiles(admitted corev1.Pod, sources []corev1.VolumeProjection) map[string]string {
	s.t.Helper()
	files := map[string]string{}
	for _, source := range sources {
		if token := source.ServiceAccountToken; token != nil {
			files[token.Path] = s.Kubectl(s.t, "-n", admitted.Namespace, "create", "token", admitted.Spec.ServiceAccountName)
			continue
		}
		for _, item := range source.ConfigMap.Items {
			files[item.Path] = s.configMapFiles(admitted.Namespace, source.ConfigMap.Name)[item.Key]
		}
	}

	return files
}

func (s *session) deployment(namespace, name string) appsv1.Deployment {
	s.t.Helper()
	return fetch[appsv1.Deployment](s, "/apis/apps/v1/namespaces/%s/deployments/%s", namespace, name)
}

// admittedPod waits for a pod of a Deployment's present revision. A pod that
// breaks the namespace's security level is never made.
func (s *session) admittedPod(namespace, name string) corev1.Pod {
	s.t.Helper()
	var pods []corev1.Pod
	rig.Eventually(s.t, "the Deployment "+name+" has a pod", func() bool {
		const revision = "deployment.kubernetes.io/revision"
		deployment := s.deployment(namespace, name)
		for _, set := range fetch[appsv1.ReplicaSetList](s, "/apis/apps/v1/namespaces/%s/replicasets", namespace).Items {
			if hash, ours := strings.CutPrefix(set.Name, name+"-"); ours && set.Annotations[revision] == deployment.Annotations[revision] {
				pods = append(pods, fetch[corev1.PodList](s, "/api/v1/namespaces/%s/pods?labelSelector=pod-template-hash=%s", namespace, hash).Items...)
			}
		}
		if deployment.Status.ObservedGeneration != deployment.Generation {
			pods = nil
		}

		return len(pods) > 0
	})

	return pods[0]
}

// startGate starts the next pod of the Deployment "squidgate" behind an Envoy.
func (s *session) startGate(namespace string) (*pod, *rig.Envoy) {
	s.t.Helper()
	p := s.localPod(s.admittedPod(namespace, "squidgate")).start()

	return p, p.behindEnvoy()
}

// expectGateServes wants the next pod to start, and to enforce the example policy.
func (s *session) expectGateServes(namespace string) {
	s.t.Helper()
	p, envoy := s.startGate(namespace)
	expectGated(s.t, envoy.Addr, infraToken(p.issuer))
}
