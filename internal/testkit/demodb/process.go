//go:build unix

package demodb

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/squidgate/squidgate/internal/dev/childprocess"
)

const startTimeout, stopTimeout = 2 * time.Minute, 20 * time.Second

// startServer runs a server and waits until it is ready.
func startServer(command *exec.Cmd, ready func() bool) (*childprocess.Process, error) {
	var printed bytes.Buffer // read only once the server has exited
	command.Stdout, command.Stderr = &printed, &printed
	server, err := childprocess.Start(command)
	if err != nil {
		return nil, err
	}
	if server.Await(context.Background(), startTimeout, ready) != nil {
		stopServer(server)
		return nil, fmt.Errorf("%s did not start:\n%s", command.Path, &printed)
	}
	return server, nil
}

// stopServer interrupts the server, which lets PostgreSQL end its own children.
func stopServer(server *childprocess.Process) {
	process := server.Command.Process // which may exit by itself at any time
	server.Stop(stopTimeout, func() { _ = process.Signal(os.Interrupt) }, func() { _ = process.Kill() })
	<-server.Done()
}

// PID is the process whose children serve the connections.
func (d *Database) PID() int { return d.server.Command.Process.Pid }

// PID is PostgREST's process.
func (a *API) PID() int { return a.server.Command.Process.Pid }
