package envoy_test

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "copy the guard of envoy.yaml into the other files")

// grpcFiles are the whole configurations in which Envoy asks the gate over gRPC.
var grpcFiles = []string{
	"envoy.yaml", "envoy-jwt-authn.yaml", "envoy-postgrest.yaml", "envoy-shadow.yaml", "compose/envoy.yaml", "sidecar/envoy.yaml",
	"../examples/gateway/envoy.yaml",
}

// guardIn returns the Lua script in a file as it is written there, and its indentation.
func guardIn(t *testing.T, file string) (script, indent string) {
	t.Helper()
	text := read(t, file)
	start := regexp.MustCompile(`inline(?:_string)?: \|\n( +)`).FindStringSubmatchIndex(text)
	if start == nil {
		t.Fatalf("%s has no guard", file)
	}
	indent = text[start[2]:start[3]]
	return regexp.MustCompile(`^(\n*` + indent + `.*\n)+`).FindString(text[start[2]:]), indent
}

// Operators apply each file by itself, so each has its own copy of the script.
func TestEveryFileHasTheSameGuard(t *testing.T) {
	files := append([]string{"istio/rewrite-guard.yaml", "envoy-gateway/rewrite-guard.yaml"}, grpcFiles...)
	original, originalIndent := guardIn(t, "envoy.yaml")
	for _, file := range files {
		script, indent := guardIn(t, file)
		want := regexp.MustCompile(`(?m)^`+originalIndent).ReplaceAllString(original, indent)
		if *update {
			if err := os.WriteFile(file, []byte(strings.Replace(read(t, file), script, want, 1)), 0o644); err != nil {
				t.Fatal(err)
			}
		} else if script != want {
			t.Errorf(`the guard in %s is not that of envoy.yaml; run "go test ./envoy -update"`, file)
		}
	}

	for _, pattern := range []string{"*.yaml", "*/*.yaml", "../examples/*/*.yaml"} {
		found, _ := filepath.Glob(pattern)
		for _, file := range found {
			if strings.Contains(read(t, file), "envoy_on_request") && !slices.Contains(files, file) {
				t.Errorf("%s has a guard that this test does not know", file)
			}
		}
	}
}

func TestEveryFileKeepsTheSettingsOfEnvoyYAML(t *testing.T) {
	settings := func(file string) []string {
		return captures(`(?m)^ {10,}((?:use_remote_address|normalize_path|merge_slashes|path_with_escaped_slashes_action|max_request_headers_kb|`+
			`http2_protocol_options): .+|failure_mode_allow: false|- \{(?:prefix|exact): [^}]+\})`, read(t, file))
	}
	want := settings("envoy.yaml")
	for _, file := range grpcFiles {
		if got := settings(file); len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s has\n%q\nand envoy.yaml has\n%q", file, got, want)
		}
	}
}
