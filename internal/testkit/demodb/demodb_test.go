//go:build unix

package demodb

import (
	"os/exec"
	"strings"
	"testing"
)

func TestPostgRESTIsServedOnLoopbackOnly(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:3000": true,
		":3000": false, "0.0.0.0:3000": false, "[::]:3000": false, "192.0.2.1:3000": false, "db.example:3000": false, "127.0.0.1": false,
	} {
		if _, _, err := splitLoopback(address); (err == nil) != want {
			t.Errorf("%q: got %v", address, err)
		}
	}
}

func TestAServerThatEndsEarlyIsReportedWithItsOutput(t *testing.T) {
	_, err := startServer(exec.Command("sh", "-c", "echo the port is taken >&2"), func() bool { return false })
	if err == nil || !strings.Contains(err.Error(), "did not start:\nthe port is taken") {
		t.Errorf("got %v", err)
	}
}
