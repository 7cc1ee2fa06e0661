package dev

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"github.com/squidgate/squidgate/internal/dev/childprocess"
	"github.com/squidgate/squidgate/internal/fetch"
)

const (
	startTimeout = time.Minute
	stopTimeout  = 5 * time.Second
)

// UntilStopped returns a context that ends on Ctrl-C, on SIGTERM, and when the
// terminal or the reader of the output goes away.
func UntilStopped(ctx context.Context) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(ctx, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGPIPE)
}

// process is one running part.
type process struct {
	*childprocess.Process
	name string
}

// startProcess hands each line of output to a function. stdout may be nil.
func startProcess(name string, command *exec.Cmd, stdout, stderr func(line []byte)) (*process, error) {
	if stdout != nil {
		command.Stdout = &lineWriter{handle: stdout}
	}
	command.Stderr = &lineWriter{handle: stderr}
	command.SysProcAttr, command.WaitDelay = childAttributes(), stopTimeout

	child, err := childprocess.Start(command)
	if err != nil {
		return nil, fmt.Errorf("start %s: %w", name, err)
	}
	return &process{child, name}, nil
}

// awaitAnswer waits until url answers with status.
func (p *process) awaitAnswer(ctx context.Context, url string, status int) error {
	client := fetch.New(fetch.Options{Timeout: time.Second})
	defer client.Close()
	err := p.Await(ctx, startTimeout, func() bool {
		response, err := client.Get(ctx, url, nil)
		return err == nil && response.Status == status
	})
	switch {
	case errors.Is(err, childprocess.ErrExited):
		return p.failure()
	case errors.Is(err, childprocess.ErrTimeout):
		return fmt.Errorf("%s was not ready within %s", p.name, startTimeout)
	case err != nil:
		return fmt.Errorf("stopped before %s was ready", p.name)
	}
	return nil
}

// failure is the error for a process that has ended by itself.
func (p *process) failure() error {
	return fmt.Errorf("%s has ended (%s); anything that it said is above", p.name, p.Command.ProcessState)
}

// stop sends a signal, and kills the process if that has not ended it in time.
// It does nothing for a nil process.
func (p *process) stop(first syscall.Signal) {
	if p == nil {
		return
	}
	leader := p.Command.Process
	p.Stop(stopTimeout, func() { signalGroup(leader, first) }, func() { signalGroup(leader, syscall.SIGKILL) })
}

// lineWriter hands on whole lines, without their line ends.
type lineWriter struct {
	handle  func(line []byte)
	pending []byte
}

func (w *lineWriter) Write(data []byte) (int, error) {
	w.pending = append(w.pending, data...)
	for {
		line, rest, found := bytes.Cut(w.pending, []byte("\n"))
		if !found {
			return len(data), nil
		}
		w.handle(line)
		w.pending = rest
	}
}
