package deploy

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"

	"github.com/squidgate/squidgate/e2e/internal/kube"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// leastValues are what the chart cannot do without.
var leastValues = []string{"--set", "jwt.issuer=" + exampleIssuer + ",jwt.audience=squidgate,policy.existingConfigMap=squidgate-policy"}

var everything = []string{"-f", rig.Path("e2e/deploy/testdata/everything.yaml")}

func helm(t *testing.T, args ...string) (string, error) {
	t.Helper()
	return tryCommand(t.TempDir(), []string{"KUBECONFIG=" + os.DevNull}, append([]string{kube.Program(t, "helm")}, args...)...)
}

// tryRender renders the chart, less its hooks, with the release and namespace that the docs use.
func tryRender(t *testing.T, flags ...string) (manifest, error) {
	t.Helper()
	text, err := helm(t, slices.Concat([]string{"template", "squidgate", rig.Path("envoy/chart"), "--namespace", "squidgate", "--no-hooks"}, leastValues, flags)...)
	if err != nil {
		return nil, err
	}
	return parseManifest(t, text)
}

func render(t *testing.T, flags ...string) manifest {
	t.Helper()
	m, err := tryRender(t, flags...)
	check(t, err)
	return m
}

func TestChartPassesLint(t *testing.T) {
	for _, flags := range [][]string{nil, everything} {
		_, err := helm(t, slices.Concat([]string{"lint", "--strict", rig.Path("envoy/chart")}, leastValues, flags)...)
		check(t, err)
	}
}

func TestChartRefusesBadValues(t *testing.T) {
	for values, culprit := range map[string]string{
		"replicaCount: 2":                                                           "replicaCount",
		"networkPolicy: {enable: true}":                                             "'enable'",
		"tls: {secretName: a, verifyClient: true}":                                  "verifyClient",
		"mode: audit":                                                               "/mode",
		"replicas: 0":                                                               "/replicas",
		"shutdown: {drainDelaySeconds: 5s}":                                         "drainDelaySeconds",
		"policy: {files: {policy.txt: a}}":                                          "policy.txt",
		"policy: {files: {policy.yaml: a}}":                                         "exactly one",
		"tls: {verifyClients: true}":                                                "needs tls.secretName",
		"networkPolicy: {enabled: true}":                                            "checksFrom",
		"settings: {DRAIN_DELAY: 90s}":                                              "settings.DRAIN_DELAY",
		"settings: {SQUIDGATE_LOG_LEVEL: debug}":                                    "prefix",
		"extraEnv: [{name: SQUIDGATE_MODE, value: a}]":                              "SQUIDGATE_MODE",
		"autoscaling: {enabled: true, minReplicas: 11}":                             "minReplicas",
		"{autoscaling: {enabled: true}, resources: null}":                           "requests.cpu",
		"policy: {git: {repository: a}}":                                            "exactly one",
		"policy: {git: {path: ../a}}":                                               "/policy/git/path",
		"podLabels: {team: a b}":                                                    "/podLabels/team",
		"service: {annotations: {a b: c}}":                                          "a b",
		"networkPolicy: {checksFrom: [{}]}":                                         "/networkPolicy/checksFrom/0",
		"apis: [{name: Orders, existingConfigMap: a}]":                              "/apis/0/name",
		"apis: [{name: a}]":                                                         "existingConfigMap",
		"apis: [{name: a, existingConfigMap: a, audience: 0123}]":                   "quote the value",
		"apis: [{name: a, existingConfigMap: a, settings: {POLICY: /tmp}}]":         "the chart sets it",
		"{apis: [{name: a, existingConfigMap: a}], settings: {API_1_MODE: shadow}}": "settings.API_1_MODE",
		"{revocations: {existingConfigMap: a}, settings: {REVOCATIONS: /a}}":        "settings.REVOCATIONS",
		// The API server would refuse these only after the other objects were made.
		"{settings: {LOG_LEVEL: warn}, extraEnv: [{name: SQUIDGATE_LOG_LEVEL, value: info}]}": "SQUIDGATE_LOG_LEVEL is there twice",
		"extraEnv: [{name: GOGC, value: a}, {name: GOGC, value: b}]":                          "GOGC is there twice",
		"imagePullSecrets: [{name: a}, {name: a}]":                                            "a is there twice",
		"extraVolumes: [{name: policy, emptyDir: {}}]":                                        "policy is there twice",
		"extraVolumeMounts: [{name: a, mountPath: /etc/squidgate/policy}]":                    "/etc/squidgate/policy is there twice",
		"topologySpreadConstraints: [&a {topologyKey: a, whenUnsatisfiable: b}, *a]":          "a b is there twice",
		"apis: [{name: a, existingConfigMap: a}, {name: a, existingConfigMap: b}]":            "apis: a is there twice",
		"apis: [{name: a, existingConfigMap: a, grpcPort: 9002}]":                             "9002 is there twice",
		"apis: [{name: a, existingConfigMap: a, grpcPort: 9011, httpPort: 9011}]":             "9011 is there twice",
		"networkPolicy: {checksFrom: [{ipBlock: {cidr: 10.0.0.0/88}}]}":                       "ipBlock/cidr",
		"networkPolicy: {checksFrom: [{ipBlock: {cidr: 10.0.300.0/24}}]}":                     "ipBlock/cidr",
		"networkPolicy: {checksFrom: [{ipBlock: {cidr: 'fd00::/129'}}]}":                      "ipBlock/cidr",
		// The schema leaves Kubernetes' own types to the API server.
		"tolerations: [{opertor: Exists}]": "opertor",
	} {
		_, err := tryRender(t, "-f", rig.TempFile(t, "values.yaml", values))
		refused(t, err, culprit)
	}
}

func TestChartAsksForWhatItLacks(t *testing.T) {
	for value, message := range map[string]string{
		"jwt.issuer=":               "set jwt.issuer and jwt.audience",
		"jwt.audience=":             "set jwt.issuer and jwt.audience",
		"policy.existingConfigMap=": "set exactly one of",
		"jwt.issuer=,settings.IDENTITY=metadata,console.enabled=true": "set jwt.issuer and jwt.audience",
	} {
		_, err := tryRender(t, "--set", value)
		refused(t, err, message)
	}
	render(t, "--set", "jwt.issuer=,jwt.audience=,settings.IDENTITY=metadata")
}

func renderedEnv(t *testing.T, flags ...string) map[string]string {
	t.Helper()
	return envOf(only[*appsv1.Deployment](t, render(t, flags...)).Spec.Template.Spec.Containers[0])
}

func valuesFlag(t *testing.T, text string) []string {
	t.Helper()
	return []string{"-f", rig.TempFile(t, "values.yaml", text)}
}

func TestChartSaysToQuoteWhatYAMLWouldChange(t *testing.T) {
	for _, values := range []string{
		"settings: {DECISION_LOG: off}",
		"settings: {JWT_1_ROLES_PREFIX: no}",
		"settings: {JWT_1_AUDIENCE: 123456789012345678}",
		"settings: {JWT_1_AUDIENCE: 0123}",
		"settings: {JWT_1_AUDIENCE: 1e3}",
		"settings: {CONSOLE_CLIENT_ID: 1.10}",
		"settings: {SOCKET_MODE: 0660}",
		"settings: {TOKEN_CACHE_SIZE: 123456789012345678}",
		"jwt: {audience: 123456789012345678}",
		"image: {tag: 1.10}",
		"policy: {git: {ref: 1234e56}}",
		"podLabels: {canary: yes}",
		"podAnnotations: {prometheus.io/port: 9002}",
		"extraEnv: [{name: GOGC, value: 200}]",
	} {
		// Without leastValues, whose audience would win.
		_, err := helm(t, append([]string{"template", rig.Path("envoy/chart")}, valuesFlag(t, values)...)...)
		if err != nil && strings.Contains(err.Error(), "set exactly one of") {
			_, err = tryRender(t, valuesFlag(t, values)...)
		}
		refused(t, err, "quote the value")
	}
}

func TestChartPassesValuesAsTyped(t *testing.T) {
	env := renderedEnv(t, append(valuesFlag(t, `settings: {DECISION_LOG: "off", SOCKET_MODE: "0660", JWT_1_ROLES_PREFIX: "a: #\"b\\"}`),
		"--set", "settings.JWT_1_AUDIENCE=123456789012345678,settings.JWT_2_AUDIENCE=0123")...)
	for name, want := range map[string]string{
		"DECISION_LOG": "off", "SOCKET_MODE": "0660", "JWT_1_ROLES_PREFIX": `a: #"b\`,
		"JWT_1_AUDIENCE": "123456789012345678", "JWT_2_AUDIENCE": "0123",
	} {
		if got := env["SQUIDGATE_"+name]; got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

// The chart tells switches and counts by their names, so a new setting could be missed.
func TestChartTakesEverySwitchAndCountUnquoted(t *testing.T) {
	gate := builtImage(t, "")
	var listed struct {
		Settings []struct{ Name, Default string }
	}
	check(t, json.Unmarshal([]byte(run(t, ".", nil, gate.root+gate.entrypoint[0], "env", "--json")), &listed))

	values, want := "settings:\n", map[string]string{}
	for _, setting := range listed.Settings {
		if regexp.MustCompile(`^(true|false|[1-9]\d*)$`).MatchString(setting.Default) {
			values += fmt.Sprintf("  %s: %s\n", strings.TrimPrefix(setting.Name, "SQUIDGATE_"), setting.Default)
			want[setting.Name] = setting.Default
		}
	}
	if len(want) == 0 {
		t.Fatal("the gate lists no switch or count")
	}

	env := renderedEnv(t, valuesFlag(t, values)...)
	for name, value := range want {
		if env[name] != value {
			t.Errorf("%s is %q, want %q", name, env[name], value)
		}
	}
}
