package e2e

import (
	"os/exec"
	"regexp"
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
}
