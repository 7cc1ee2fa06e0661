package childprocess_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/dev/childprocess"
)

// generous guards against a hang, and says nothing about speed.
const generous = time.Minute

// startScript runs a shell script. kill ends it, as the end of the test does.
func startScript(t *testing.T, script string) (p *childprocess.Process, kill func()) {
	t.Helper()
	p, err := childprocess.Start(exec.Command("sh", "-c", script))
	if err != nil {
		t.Fatal(err)
	}
	kill = func() { _ = p.Command.Process.Kill() }
	t.Cleanup(func() {
		kill()
		<-p.Done()
	})
	return p, kill
}

func never() bool { return false }

func TestAMissingProgramDoesNotStart(t *testing.T) {
	if _, err := childprocess.Start(exec.Command(filepath.Join(t.TempDir(), "missing"))); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestAwaitSaysWhyItEnded(t *testing.T) {
	running, _ := startScript(t, "exec sleep 600")
	calls := 0
	if err := running.Await(t.Context(), generous, func() bool { calls++; return calls == 3 }); err != nil || calls != 3 {
		t.Errorf("ready at the third call: got %v after %d", err, calls)
	}
	if err := running.Await(t.Context(), time.Millisecond, never); !errors.Is(err, childprocess.ErrTimeout) {
		t.Errorf("never ready: got %v", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := running.Await(cancelled, generous, never); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}

	failing, _ := startScript(t, "exit 3")
	if err := failing.Await(t.Context(), generous, never); !errors.Is(err, childprocess.ErrExited) || failing.Command.ProcessState.ExitCode() != 3 {
		t.Errorf("ended by itself: got %v", err)
	}
}

func TestStopSignalsOnlyWhatStillRuns(t *testing.T) {
	unwanted := func() { t.Error("a process that had ended was signalled") }
	p, kill := startScript(t, "exec sleep 600")
	if p.Stop(generous, kill, unwanted); !p.Exited() {
		t.Error("Stop did not wait for the end")
	}
	p.Stop(generous, unwanted, unwanted)
}

func TestStopKillsWhatOutlastsTheInterrupt(t *testing.T) {
	p, kill := startScript(t, "exec sleep 600")
	p.Stop(time.Millisecond, func() {}, kill)
	if err := p.Await(t.Context(), generous, never); !errors.Is(err, childprocess.ErrExited) {
		t.Errorf("got %v", err)
	}
}
