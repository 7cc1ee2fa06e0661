package e2e

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestTheDemoShowsEveryStatus(t *testing.T) {
	rig.EnvoyBinary(t)
	command := exec.Command(rig.Build(t, "./examples/demo"), "-gate", rig.Binary(t))
	command.Dir = rig.Path(".")
	demo := rig.Start(t, command)
	if status := demo.Wait(t); status != 0 {
		t.Errorf("exit status %d", status)
	}
	for _, want := range []string{"200 +allowed", "400 +relation_not_allowed", "401 +token_missing", "403 +api_role_missing", "404 +configuration_unknown"} {
		if !regexp.MustCompile(want).MatchString(demo.Stdout.String()) {
			t.Errorf("no %q in:\n%s", want, demo.Stdout.String())
		}
	}

	// The way to keep it up goes through make, which knows where Envoy is.
	hint := regexp.MustCompile(`"make (.*)" keeps it up`).FindStringSubmatch(demo.Stdout.String())
	if hint == nil {
		t.Fatalf("no make command in:\n%s", demo.Stdout.String())
	}
	plan, err := exec.Command("make", append([]string{"--dry-run", "-C", rig.Path(".")}, strings.Fields(hint[1])...)...).CombinedOutput()
	if err != nil || !strings.Contains(string(plan), "bin/demo -stay") {
		t.Errorf("make %s: %v\n%s", hint[1], err, plan)
	}
}
