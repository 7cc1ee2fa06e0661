package backends

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// TestTutorial follows the tutorial in front of
// a real PostgREST. Only the two ports differ from those on the pages.
func TestTutorial(t *testing.T) {
	backend, _ := pgExample(t, "")
	gated := rig.FreeAddr(t)
	onFreePorts := strings.NewReplacer("127.0.0.1:3000", backend, "127.0.0.1:10000", gated)
	shell := manual.NewShell(t)
	shell.Env = append(shell.Env, "ENVOY_BIN="+rig.EnvoyBinary(t))

	var transcript string
	for _, page := range manual.PostgRESTPages {
		for _, step := range manual.Read(t, page).Steps(t) {
			step.Command, step.Output = onFreePorts.Replace(step.Command), onFreePorts.Replace(step.Output)
			switch {
			case strings.Count(step.Command, "://") != strings.Count(step.Command, "://"+backend)+strings.Count(step.Command, "://"+gated):
				t.Fatalf("%s: this names a server that the test did not start: %s", step.At, step.Command)
			case step.Diff != "":
				policy := filepath.Join(shell.Dir, "policy.yaml")
				rig.WriteFile(t, policy, step.Edit(t, rig.ReadFile(t, policy)))
			case strings.HasPrefix(step.Command, "squidgate dev --backend"):
				dev := shell.Start(step.Command + " --listen " + gated)
				dev.Await(t, "dev says how to use it", func() bool { return strings.Contains(dev.Stdout.String(), "Ctrl-C") })
				step.Expect(t, dev.Stdout.String())
			default:
				printed, status := shell.Run(step.Command)
				if step.Expect(t, printed); status != 0 {
					t.Fatalf("%s: %s exited %d", step.At, step.Command, status)
				}
				transcript += printed
			}
		}
	}
	if !strings.Contains(transcript, "\nVerified: ") {
		t.Error("the tutorial does not get as far as verify")
	}
}
