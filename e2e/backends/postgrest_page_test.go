package backends

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestPostgRESTPageExamples(t *testing.T) {
	backend, policy := pgExample(t, "")
	startGatedAPI(t, backend, policy, "envoy.yaml", nil).checkPage(t, "docs/postgrest.md")
}

func TestPostgRESTDemoAnswersEachCallerDifferently(t *testing.T) {
	command := exec.Command(rig.Build(t, "./examples/postgrest/demo"), "-gate", rig.Binary(t))
	command.Dir = rig.Path(".")
	demo := rig.Start(t, command)
	if status := demo.Wait(t); status != 0 {
		t.Errorf("exit status %d", status)
	}
	names := regexp.MustCompile(`\b[a-z]+-1\b|\w+_not_allowed|Seed|\w+ plan|hours|"author":"\w+"`)
	var got []string
	for _, answer := range strings.Split(demo.Stdout.String(), "  With ")[1:] {
		got = append(got, strings.Join(names.FindAllString(answer, -1), " "))
	}
	if want := `web-1 db-1; shop-1; web-1 secret-1 db-1 lab-1 shop-1; column_not_allowed; Seed Watering plan; hours; "author":"ann"; row_not_allowed`; strings.Join(got, "; ") != want {
		t.Errorf("got %q, want %s, in:\n%s", got, want, demo.Stdout.String())
	}
}
