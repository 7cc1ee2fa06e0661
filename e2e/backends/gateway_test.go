package backends

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestOneGateServesFourAPIs(t *testing.T) {
	command := exec.Command(rig.Build(t, "./examples/gateway"), "-gate", rig.Binary(t))
	command.Dir = rig.Path(".")
	demo := rig.Start(t, command)
	status := demo.Wait(t)
	printed := demo.Stdout.String()
	if status != 0 {
		t.Errorf("exit status %d, after:\n%s", status, printed)
	}

	for _, want := range []string{
		`exports +exports +GET .* 200 +an export under the view cmdb_ci_server_view`,
		`exports +status +GET .* 401 +token_invalid`,
		`inventory +inventory +POST .* 403 +row_not_allowed`,
		`inventory +inventory +POST .* 400 +\{"code":"23502","details":null`,
		`inventory +inventory +GET .* 200 +\[\{"id":90,"name":"new-1","env":"lab"\}\]$`,
		`inventory +shop +GET .* 401 +token_invalid`,
		`shop +shop +GET /users/bo/profile +403 +segment_not_allowed`,
		`shop +inventory +GET .* 401 +token_invalid`,
		`status +status +gRPC Health/Check +OK +SERVING`,
		`status +status +gRPC Health/List +PermissionDenied`,
		`status +status +gRPC ServerReflection +OK +three`,
		`status +exports +gRPC Health/Check +Unauthenticated`,
	} {
		if !regexp.MustCompile(`(?m)^` + want).MatchString(printed) {
			t.Errorf("no line is %s", want)
		}
	}
	if t.Failed() || strings.Contains(printed, "Failing row") {
		t.Errorf("the demo printed:\n%s", printed)
	}
}
