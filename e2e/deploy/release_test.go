package deploy

import (
	"crypto/sha256"
	"debug/buildinfo"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/manual"
	"github.com/squidgate/squidgate/e2e/internal/rig"
)

const releaseVersion = "v0.42.1"

// copyOfTree is a repository with the working tree's files, tagged as a
// release. Building there leaves the checkout alone.
func copyOfTree(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name := range strings.SplitSeq(run(t, rig.Path("."), nil, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"), "\x00") {
		// An entry may be a file that has been deleted and not yet committed.
		if info, err := os.Stat(rig.Path(name)); err == nil && info.Mode().IsRegular() {
			rig.WriteFile(t, filepath.Join(dir, name), shipped(t, name))
		}
	}
	run(t, dir, []string{"GIT_CONFIG_GLOBAL=" + os.DevNull}, "sh", "-ec",
		"git init -q; git add -A; git -c user.name=test -c user.email=test@example.com commit -qm Release; git tag "+releaseVersion)
	return dir
}

// runMake keeps out the variables of a make that is running these tests.
func runMake(t *testing.T, dir string, args ...string) {
	t.Helper()
	run(t, dir, nil, append([]string{"env", "-u", "MAKEFLAGS", "-u", "VERSION", "-u", "PLATFORMS", "-u", "DIST", "make"}, args...)...)
}

// expectWorking checks a binary's version, and its main job behind a real Envoy.
func expectWorking(t *testing.T, binary, policy string) {
	t.Helper()
	if got := run(t, t.TempDir(), nil, binary, "version"); !strings.HasPrefix(got, "squidgate "+releaseVersion+" (") {
		t.Errorf("version: got %q, want %s", got, releaseVersion)
	}
	issuer := rig.StartIssuer(t, "ES256")
	expectGated(t, rig.StartEnvoy(t, startGate(t, binary, policy, issuer)).Addr, infraToken(issuer))
}

func TestMakeInstall(t *testing.T) {
	tree, stage := copyOfTree(t), filepath.Join(t.TempDir(), "with space")
	recipe := manual.Read(t, "docs/operations.md").Recipe(t, "make-install")
	args := strings.Fields(strings.NewReplacer("$HOME", "/home/ann", `"`, "").Replace(recipe))[1:]
	runMake(t, tree, append(args, "DESTDIR="+stage)...)
	check(t, os.RemoveAll(tree))
	expectWorking(t, stage+"/home/ann/.local/bin/squidgate", rig.Path("examples/policy"))
}

func TestMakeDist(t *testing.T) {
	tree, unpacked := copyOfTree(t), t.TempDir()
	rig.WriteFile(t, tree+"/dist/squidgate_v0.1.0_linux_amd64.tar.gz", "an earlier release")
	runMake(t, tree, "dist")

	var sums string
	for _, platform := range [][2]string{{"darwin", "amd64"}, {"darwin", "arm64"}, {"linux", "amd64"}, {"linux", "arm64"}} {
		name := fmt.Sprintf("squidgate_%s_%s_%s", releaseVersion, platform[0], platform[1])
		archive := filepath.Join(tree, "dist", name+".tar.gz")
		sums += fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(rig.ReadFile(t, archive))), name)
		run(t, unpacked, nil, "tar", "-xzf", archive)
		binary := filepath.Join(unpacked, name, "squidgate")
		expectBuiltWith(t, binary, "GOOS="+platform[0], "GOARCH="+platform[1], "CGO_ENABLED=0", "-trimpath=true")
		if !strings.Contains(rig.ReadFile(t, binary), releaseVersion) {
			t.Errorf("%s does not hold its version", name)
		}
	}
	if got := rig.ReadFile(t, tree+"/dist/SHA256SUMS"); got != sums {
		t.Errorf("SHA256SUMS is\n%swant\n%s", got, sums)
	}

	check(t, os.RemoveAll(tree))
	here := fmt.Sprintf("%s/squidgate_%s_%s_%s", unpacked, releaseVersion, runtime.GOOS, runtime.GOARCH)
	expectWorking(t, here+"/squidgate", here+"/examples/policy")
}

// Git may use no protocol but file, and the only module proxy is the local
// download cache. The module cache is a new one, so the made-up version is not
// left behind for other builds to find.
func TestGoInstallFromGitURL(t *testing.T) {
	tree, bin := copyOfTree(t), t.TempDir()
	run(t, tree, nil, "go", "mod", "download")
	recipe := manual.Read(t, "docs/operations.md").Recipe(t, "go-install")
	run(t, tree, []string{
		"GIT_ALLOW_PROTOCOL=file",
		"GOPROXY=file://" + run(t, tree, nil, "go", "env", "GOMODCACHE") + "/cache/download",
		"GOSUMDB=off",
		"GOMODCACHE=" + t.TempDir(),
		"GOBIN=" + bin,
		"CGO_ENABLED=0",
	}, "sh", "-ec", strings.Replace(recipe, "go install", "go install -trimpath -modcacherw", 1))
	check(t, os.RemoveAll(tree))
	expectWorking(t, bin+"/squidgate", rig.Path("examples/policy"))
}

func expectBuiltWith(t *testing.T, binary string, settings ...string) {
	t.Helper()
	info, err := buildinfo.ReadFile(binary)
	check(t, err)
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		if !slices.Contains(info.Settings, debug.BuildSetting{Key: key, Value: value}) {
			t.Errorf("%s was not built with %s", binary, setting)
		}
	}
}
