// Package childprocess runs a server as a child: it starts it, waits until it is
// ready, and stops it. "squidgate dev", the demos and the tests share it.
package childprocess

import (
	"context"
	"errors"
	"os/exec"
	"runtime"
	"time"
)

// pollInterval is the pause between two calls of the test of readiness.
const pollInterval = 20 * time.Millisecond

// The errors of [Process.Await].
var (
	ErrExited  = errors.New("the process has ended")
	ErrTimeout = errors.New("the process was not ready in time")
)

// Process is a child that has been started. Once it has exited, its status is in
// the command's ProcessState.
type Process struct {
	Command *exec.Cmd
	exited  chan struct{}
}

// Start runs command, and collects its status when it ends. On Linux the child
// does not outlive this process.
func Start(command *exec.Cmd) (*Process, error) {
	endWithParent(command)
	p := &Process{command, make(chan struct{})}
	started := make(chan error)
	go func() {
		defer close(p.exited)
		// Linux sends a child its Pdeathsig when the thread that started it ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()

		err := command.Start()
		if started <- err; err == nil {
			_ = command.Wait() // the status is read from ProcessState
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return p, nil
}

// Done is closed once the process has ended and all its output has been copied.
func (p *Process) Done() <-chan struct{} { return p.exited }

// Exited reports whether [Process.Done] is closed.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Await calls ready until it holds. It fails with [ErrExited], [ErrTimeout] or
// the error of ctx, whichever comes first.
func (p *Process) Await(ctx context.Context, timeout time.Duration, ready func() bool) error {
	for deadline := time.After(timeout); !ready(); {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-deadline:
			return ErrTimeout
		case <-p.exited:
			return ErrExited
		case <-time.After(pollInterval):
		}
	}
	return nil
}

// Stop calls interrupt, and then kill if the process has not ended within timeout.
// It waits as long again after that. Neither is called for a process that has
// ended, whose id may belong to another by now.
func (p *Process) Stop(timeout time.Duration, interrupt, kill func()) {
	for _, signal := range []func(){interrupt, kill} {
		if p.Exited() {
			return
		}
		signal()
		select {
		case <-p.exited:
		case <-time.After(timeout):
		}
	}
}
