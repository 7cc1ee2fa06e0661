package e2e

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// consoleStartOnMount runs script in a mount namespace of the gate's own, with
// the policy directory as $1. Permissions alone would not stop root.
func consoleStartOnMount(t *testing.T, script string) *consoleRig {
	c := consolePrepare(t, nil)
	c.Gate = rig.LaunchGate(t, c.Env, func(command *exec.Cmd) {
		command.Args = []string{"sh", "-ec", script + `; exec "$0" serve`, command.Path, c.Env["POLICY"]}
		command.Path, command.Env = "/bin/sh", append(command.Env, "PATH="+os.Getenv("PATH"))
		command.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
		if os.Geteuid() != 0 {
			command.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER
			command.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
			command.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
		}
	})
	c.AwaitReady(t)
	return c
}

func TestConsoleOnAReadOnlyMountSaysWhy(t *testing.T) {
	c := consoleStartOnMount(t, `mount -o bind,ro "$1" "$1"`)
	const why = "it is on a read-only file system"
	for _, r := range []rig.Request{c.write("a", "", "{}"), c.write("cmdb_ci", c.etag("cmdb_ci"), "{}"), c.write("cmdb_ci", c.etag("cmdb_ci"), "")} {
		c.expect(r, 409, "read_only", why)
	}
	c.expect(c.get("/new"), 409, why)
	for _, target := range []string{"/", "/configurations/cmdb_ci", "/configurations/cmn_location"} {
		if page := c.expect(c.get(target), 200, why).Body; strings.Contains(page, "/new") || strings.Contains(page, "/edit") {
			t.Errorf("%s offers a change", target)
		}
	}
}

func TestConsoleOnAFileMountedAloneSaysWhy(t *testing.T) {
	c := consoleStartOnMount(t, `mount -o bind "$1/custom.yaml" "$1/custom.yaml"`)
	c.expect(c.write("cmdb_ci", c.etag("cmdb_ci"), "{}"), 409, "read_only", "Mount its directory")
}

func TestConsoleOnAFullDiskKeepsThePolicy(t *testing.T) {
	c := consoleStartOnMount(t, `cd "$1"; mount -t tmpfs -o size=256k tmpfs "$1"; cp ./* "$1"`)
	etag := c.etag("cmdb_ci")
	c.expect(c.write("cmdb_ci", etag, "description: "+strings.Repeat("x", 300<<10)), 500, "write_failed", "no space left")
	c.expect(c.write("cmdb_ci", etag, "description: small"), 200)
}
