package rig

import (
	"errors"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// User runs squidgate's commands as one person would: with a home directory of
// their own, and nothing of the test's environment.
type User struct {
	t testing.TB
	// Env is the whole environment, as NAME=VALUE. A later item wins.
	Env []string
}

// NewUser returns a user who has Envoy.
func NewUser(t testing.TB) *User {
	t.Helper()
	return &User{t, []string{"GORACE=atexit_sleep_ms=0", "HOME=" + t.TempDir(), "ENVOY_BIN=" + EnvoyBinary(t), "PATH=/usr/bin:/bin"}}
}

func (u *User) command(args ...string) *exec.Cmd {
	command := exec.Command(Binary(u.t), args...)
	command.Env = u.Env
	return command
}

// Run runs a command to its end, and returns both its outputs and its exit status.
func (u *User) Run(args ...string) (printed string, status int) {
	u.t.Helper()
	command := u.command(args...)
	output, err := command.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		u.t.Fatal(err)
	}
	return string(output), command.ProcessState.ExitCode()
}

// DevToken is what "squidgate dev token" prints for these flags.
func (u *User) DevToken(flags ...string) string {
	u.t.Helper()
	printed, status := u.Run(append([]string{"dev", "token"}, flags...)...)
	if status != 0 {
		u.t.Fatalf("dev token exited %d: %s", status, printed)
	}
	return strings.TrimSpace(printed)
}

// Dev is a running "squidgate dev".
type Dev struct {
	*Process
	// Addr is Envoy's address, and Console that of the console.
	Addr, Console string
}

// StartDev runs "squidgate dev" on a free port, and waits until it serves.
func (u *User) StartDev(backendURL, policy string, flags ...string) *Dev {
	u.t.Helper()
	d := &Dev{Addr: FreeAddr(u.t)}
	d.Process = Start(u.t, u.command(append([]string{"dev", "--backend", backendURL, "--policy", policy, "--listen", d.Addr}, flags...)...))
	d.Await(u.t, "dev says how to use it", func() bool { return strings.Contains(d.Stdout.String(), "Ctrl-C") })
	d.Console = regexp.MustCompile(`console is at http://(\S+)`).FindStringSubmatch(d.Stdout.String())[1]
	return d
}

// Get sends a GET through Envoy.
func (d *Dev) Get(token, target string) Response {
	return Send(d.Addr, Request{Target: target, Token: token})
}

// StartGate runs "squidgate serve" as this user, and waits until it is ready.
func (u *User) StartGate(env Env) *Gate {
	u.t.Helper()
	g := LaunchGate(u.t, env, func(command *exec.Cmd) { command.Env = append(command.Env, u.Env...) })
	g.AwaitReady(u.t)
	return g
}
