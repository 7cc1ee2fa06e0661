package deploy

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const (
	misspeltPolicy = "version: 1\ncustom: {cmn_location: {role: [hr]}}\n"

	// chart is the chart and an issuer. ownPolicy adds the example policy, in a ConfigMap of the chart's.
	chart     = " envoy/chart --set jwt.issuer=" + exampleIssuer + ",jwt.audience=squidgate "
	ownPolicy = ` --set-file 'policy.files.policy\.yaml=examples/policy/policy.yaml,` +
		`policy.files.custom\.yaml=examples/policy/custom.yaml,policy.files.predefined\.yaml=examples/policy/predefined.yaml' `
)

// badValues are what the gate or the API server would refuse, with a word of the refusal.
var badValues = map[string]string{
	fmt.Sprintf("policy: {files: {more.yaml: %q}}", misspeltPolicy):                       "more.yaml",
	"settings: {DECISION_LOG: everything}":                                                "SQUIDGATE_DECISION_LOG",
	"settings: {DECISION_LOGS: all}":                                                      "SQUIDGATE_DECISION_LOGS",
	"settings: {JWT_1_AUDIENCE: other}":                                                   "SQUIDGATE_JWT_1_ISSUER",
	"jwt: {jwks: /etc/squidgate/policy/absent}":                                           "SQUIDGATE_JWT_JWKS",
	"{settings: {LOG_LEVEL: warn}, extraEnv: [{name: SQUIDGATE_LOG_LEVEL, value: info}]}": "twice",
	"extraEnv: [{name: GOGC, value: 200}]":                                                "quote the value",
	"tolerations: [{operator: Exist}]":                                                    "tolerations[0].operator",
	"extraVolumeMounts: [{name: absent, mountPath: /absent}]":                             "volumeMounts[1].name",
	"resources: {requests: {memory: 1Gi}}":                                                "memory limit",
}

// objects lists what the chart has made, less its hooks, each with the version of its content.
func (s *session) objects() string {
	s.t.Helper()
	var lines []string
	for _, list := range []string{"api/v1 services", "api/v1 configmaps", "api/v1 serviceaccounts", "apis/apps/v1 deployments", "apis/policy/v1 poddisruptionbudgets"} {
		group, resource, _ := strings.Cut(list, " ")
		for _, object := range fetch[metav1.PartialObjectMetadataList](s, "/%s/namespaces/%s/%s?labelSelector=helm.sh/chart", group, s.namespace, resource).Items {
			version := object.ResourceVersion
			if object.Generation != 0 { // its status has no part in this
				version = fmt.Sprint(object.Generation)
			}
			if object.Annotations["helm.sh/hook"] == "" {
				lines = append(lines, resource+"/"+object.Name+" "+version)
			}
		}
	}

	return strings.Join(lines, "\n")
}

func testBadInstall(t *testing.T, s *session) {
	for values, culprit := range badValues {
		s.write("bad.yaml", values)
		_, err := s.tryScript("helm upgrade --install squidgate" + chart + ownPolicy + "-f bad.yaml")
		refused(t, err, culprit)
		if made := s.objects(); made != "" {
			t.Fatalf("%s made:\n%s", values, made)
		}
	}

	s.run("helm upgrade --install squidgate" + chart + ownPolicy)
	s.expectGateServes(s.namespace)
}

func testPolicyEncodings(t *testing.T, s *session) {
	text := shipped(t, "examples/policy/custom.yaml") + "# Größe, 名前, \U0001F991, \u00a0, \\n, \"\n"
	inUTF16, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))
	check(t, err)

	for _, content := range []string{string(inUTF16), "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), text + "# <no value>\n"} {
		s.write("examples/policy/custom.yaml", content)
		s.run("helm upgrade --install squidgate" + chart + ownPolicy)
		if got := s.configMapFiles(s.namespace, "squidgate")["custom.yaml"]; got != content {
			t.Errorf("the file arrived as %q", got)
		}
		s.expectGateServes(s.namespace)
	}
}

func testReleaseNames(t *testing.T, s *session) {
	names := []string{"1gate", "123", "gate.v2", "no", "9" + strings.Repeat("a", 52)}
	for _, name := range names {
		s.run("helm install " + name + chart + ownPolicy + "--set service.headless=true")
	}
	deployments := fetch[appsv1.DeploymentList](s, "/apis/apps/v1/namespaces/%s/deployments", s.namespace).Items
	if len(deployments) != len(names) {
		t.Errorf("%d releases made %d Deployments", len(names), len(deployments))
	}
}

// everything.yaml holds only what version 0.1.0 of the chart had, so it also shows that such values still install.
func testEveryPart(t *testing.T, s *session) {
	s.installCRDs()
	certificate, key := selfSigned(t, "squidgate")
	s.write("tls/tls.crt", certificate)
	s.write("tls/ca.crt", certificate)
	s.write("tls/tls.key", key)
	s.write("everything.yaml", shipped(t, "e2e/deploy/testdata/everything.yaml"))
	s.run("kubectl create secret generic gate-tls --from-file=tls && kubectl create priorityclass high --value=1000")

	s.run("helm install squidgate" + chart + ownPolicy + "-f everything.yaml")
	s.localPod(s.admittedPod(s.namespace, "squidgate")).start()
}
