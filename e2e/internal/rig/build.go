package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

var builds struct {
	sync.Mutex
	dir  string
	done map[string]string
}

// Main is TestMain for a package that builds binaries.
func Main(m *testing.M) {
	var err error
	if builds.dir, err = os.MkdirTemp("", "squidgate-e2e-"); err != nil {
		panic(err)
	}
	builds.done = map[string]string{}
	defer os.RemoveAll(builds.dir)
	m.Run()
}

// Path gives the absolute path of a file in the repository.
func Path(relative string) string { return filepath.Join(root, relative) }

// root is the repository, found from the directory that the tests start in.
var root = func() string {
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, missing := os.Stat(filepath.Join(dir, "e2e", "internal", "rig")); missing == nil {
			return dir
		}
	}
	panic("the tests must start inside the repository")
}()

// Build compiles one of the repository's main packages, once for all tests.
func Build(t testing.TB, pkg string, flags ...string) string {
	t.Helper()
	builds.Lock()
	defer builds.Unlock()
	key := pkg + " " + strings.Join(flags, " ")
	if builds.done[key] == "" {
		out := filepath.Join(builds.dir, fmt.Sprint(len(builds.done)), filepath.Base(pkg))
		command := exec.Command("go", slices.Concat([]string{"build", "-o", out}, flags, []string{pkg})...)
		command.Dir = Path(".")
		if !slices.Contains(flags, "-race") {
			command.Env = append(os.Environ(), "CGO_ENABLED=0") // as it ships
		}
		if printed, err := command.CombinedOutput(); err != nil {
			t.Fatalf("build %s: %v\n%s", pkg, err, printed)
		}
		builds.done[key] = out
	}
	return builds.done[key]
}

// Binary is squidgate, with the race detector if the tests have it.
func Binary(t testing.TB) string {
	t.Helper()
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return Build(t, "./cmd/squidgate", "-race")
	}
	return Build(t, "./cmd/squidgate")
}

// WriteFile replaces a file in one step, and returns its path.
func WriteFile(t testing.TB, path, content string) string {
	t.Helper()
	aside := filepath.Join(filepath.Dir(path), ".new")
	err := os.MkdirAll(filepath.Dir(path), 0o755)
	if err == nil {
		err = os.WriteFile(aside, []byte(content), 0o644)
	}
	if err == nil {
		err = os.Rename(aside, path)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// TempFile writes content to a file in a directory of its own.
func TempFile(t testing.TB, name, content string) string {
	t.Helper()
	return WriteFile(t, filepath.Join(t.TempDir(), name), content)
}

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
