package deploy

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/moby/buildkit/frontend/dockerfile/instructions"
	"github.com/moby/buildkit/frontend/dockerfile/parser"
	"github.com/moby/patternmatcher"
	"github.com/moby/patternmatcher/ignorefile"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// image is a stage of the Dockerfile, carried out in a local directory.
type image struct {
	root, workdir, user          string
	entrypoint, cmd, healthcheck []string
	env                          map[string]string
}

// images are by stage name, and "" is the last stage.
var images map[string]*image

func parseDockerfile(text string) ([]instructions.Stage, error) {
	tree, err := parser.Parse(strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	stages, _, err := instructions.Parse(tree.AST, nil)
	return stages, err
}

// builtImage follows the Dockerfile with this machine's Go in place of the base
// image's. So a file that .dockerignore hides, or a wrong path, fails here too.
func builtImage(t *testing.T, target string) *image {
	t.Helper()
	if images == nil {
		stages, err := parseDockerfile(shipped(t, "Dockerfile"))
		check(t, err)
		context, built := buildContext(t), map[string]*image{}
		for _, stage := range stages {
			built[stage.Name] = buildStage(t, stage, context, built)
			built[""] = built[stage.Name]
		}
		images = built
	}
	if images[target] == nil {
		t.Fatalf("the Dockerfile has no stage %q", target)
	}
	return images[target]
}

func buildStage(t *testing.T, stage instructions.Stage, context string, earlier map[string]*image) *image {
	t.Helper()
	i := &image{root: filepath.Join(scratch, stage.Name), env: map[string]string{}}
	if strings.HasPrefix(stage.BaseName, "golang:") {
		// The one file of that image that a later stage takes.
		rig.WriteFile(t, i.root+"/etc/ssl/certs/ca-certificates.crt", "")
	}
	given := map[string]string{"TARGETOS": runtime.GOOS, "TARGETARCH": runtime.GOARCH, "VERSION": releaseVersion}
	var args []string
	for _, command := range stage.Commands {
		switch c := command.(type) {
		case *instructions.WorkdirCommand:
			i.workdir = c.Path
		case *instructions.ArgCommand:
			for _, arg := range c.Args {
				args = append(args, arg.Key+"="+given[arg.Key])
			}
		case *instructions.CopyCommand:
			from := context
			if c.From != "" {
				from = earlier[c.From].root
			}
			i.copy(t, from, c)
		case *instructions.RunCommand:
			run(t, i.root+i.workdir, args, "sh", "-c", strings.Join(c.CmdLine, " "))
		case *instructions.EnvCommand:
			for _, pair := range c.Env {
				i.env[pair.Key] = pair.Value
			}
		case *instructions.UserCommand:
			i.user = c.User
		case *instructions.EntrypointCommand:
			i.entrypoint = c.CmdLine
		case *instructions.CmdCommand:
			i.cmd = c.CmdLine
		case *instructions.HealthCheckCommand:
			i.healthcheck = c.Health.Test
		case *instructions.ExposeCommand:
		default:
			t.Fatalf("these tests cannot carry out %s", command.Name())
		}
	}
	return i
}

func (i *image) copy(t *testing.T, from string, c *instructions.CopyCommand) {
	t.Helper()
	to := filepath.Join(i.root, i.workdir, c.DestPath)
	if strings.HasSuffix(c.DestPath, "/") {
		check(t, os.MkdirAll(to, 0o755))
	}
	check(t, os.MkdirAll(filepath.Dir(to), 0o755))
	for _, source := range c.SourcePaths {
		run(t, from, nil, "cp", "-R", "./"+source, to)
	}
}

// buildContext is the repository less what .dockerignore hides.
func buildContext(t *testing.T) string {
	t.Helper()
	patterns, err := ignorefile.ReadAll(strings.NewReader(shipped(t, ".dockerignore")))
	check(t, err)
	matcher, err := patternmatcher.New(patterns)
	check(t, err)
	dir := t.TempDir()
	check(t, fs.WalkDir(os.DirFS(rig.Path(".")), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		hidden, err := matcher.MatchesOrParentMatches(name)
		if !hidden {
			rig.WriteFile(t, filepath.Join(dir, name), shipped(t, name))
		}
		return err
	}))
	return dir
}

func TestImage(t *testing.T) {
	gate := builtImage(t, "")
	binary := gate.root + gate.entrypoint[0]
	expectBuiltWith(t, binary, "CGO_ENABLED=0")
	if got := run(t, gate.root, nil, binary, "version"); !strings.HasPrefix(got, "squidgate "+releaseVersion+" (") {
		t.Errorf("version: got %q, want the build argument %s", got, releaseVersion)
	}
	for _, target := range []string{"", "demo"} {
		var uid, gid int
		if _, err := fmt.Sscanf(builtImage(t, target).user, "%d:%d", &uid, &gid); err != nil || uid == 0 || gid == 0 {
			t.Errorf("stage %q runs as %q, want numbers other than root's", target, builtImage(t, target).user)
		}
	}
}

func TestDockerfileMisspeltFlagIsRefused(t *testing.T) {
	_, err := parseDockerfile(edit(t, shipped(t, "Dockerfile"), "--start-period", "--start-periot"))
	refused(t, err, "start-periot")
}
