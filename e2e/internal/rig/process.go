// Package rig starts the real parts of a deployment on loopback: the built
// binary, Envoy, an issuer and a backend. Each ends with the test that began it.
package rig

import (
	"bytes"
	"cmp"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/dev/childprocess"
)

// Timeout is how long anything may take before a test gives up on it. It
// guards against hangs and says nothing about speed.
const Timeout = 60 * time.Second

// Process is a child process and what it has printed.
type Process struct {
	Stdout, Stderr Output
	child          *childprocess.Process
}

// Start runs command, and kills it when the test ends. An output that the
// command does not already have is captured.
func Start(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	p := &Process{}
	if command.Stdout == nil {
		command.Stdout = &p.Stdout
	}
	if command.Stderr == nil {
		command.Stderr = &p.Stderr
	}
	var err error
	if p.child, err = childprocess.Start(command); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		p.Kill()
		printed := p.Stderr.String()
		if strings.Contains(printed, "WARNING: DATA RACE") {
			t.Errorf("%s had a data race:\n%s", command.Path, printed)
		} else if t.Failed() {
			t.Logf("%s printed:\n%s", command.Path, printed[max(0, len(printed)-4000):])
		}
	})
	return p
}

// PID is the process's id.
func (p *Process) PID() int { return p.child.Command.Process.Pid }

// Signal sends a signal, unless the process has exited.
func (p *Process) Signal(signal os.Signal) { _ = p.child.Command.Process.Signal(signal) }

// Kill is kill -9, and waits for it.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.child.Done()
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool { return p.child.Exited() }

// Wait returns the exit status.
func (p *Process) Wait(t testing.TB) int {
	t.Helper()
	Eventually(t, p.child.Command.Path+" exits", p.Exited)
	return p.child.Command.ProcessState.ExitCode()
}

// Await waits until up holds, and fails at once if the process ends first.
func (p *Process) Await(t testing.TB, what string, up func() bool) {
	t.Helper()
	Eventually(t, what, func() bool {
		if p.Exited() {
			t.Fatalf("the process ended before %s", what)
		}
		return up()
	})
}

// Output is a buffer that can be read while a process writes to it.
type Output struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}

// Await waits for text to be printed.
func (o *Output) Await(t testing.TB, text string) {
	t.Helper()
	Eventually(t, "the output holds "+text, func() bool { return strings.Contains(o.String(), text) })
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Timeout); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

var portsTaken atomic.Int64

// FreeAddr returns a loopback address that nothing listens on. Its port is
// below those that the kernel hands to outgoing connections, so it stays free
// while a server restarts, and test processes start at different places.
// E2E_PORTS=FIRST-LAST keeps runs that share a machine apart.
func FreeAddr(t testing.TB) string {
	t.Helper()
	var first, last int64
	if _, err := fmt.Sscanf(cmp.Or(os.Getenv("E2E_PORTS"), "11000-31999"), "%d-%d", &first, &last); err != nil || first > last {
		t.Fatal("E2E_PORTS must be a range such as 11000-11999")
	}
	for range 1000 {
		address := fmt.Sprintf("127.0.0.1:%d", first+(int64(os.Getpid())*997+portsTaken.Add(1))%(last-first+1))
		if listener, err := net.Listen("tcp", address); err == nil {
			_ = listener.Close()
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}
