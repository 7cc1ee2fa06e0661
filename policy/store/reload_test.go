package store_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// gitSync publishes commits as git-sync does: each is a work tree of its own
// under .worktrees, a relative link is renamed over the old one, and the old
// tree is then deleted.
type gitSync struct {
	t      *testing.T
	root   string
	commit int
}

// publish makes a commit in which only the holders of role reach /a. That takes
// both of its files, so a mix of two commits admits nobody.
func (g *gitSync) publish(role string) {
	tree := func() string { return fmt.Sprintf(".worktrees/%040x", g.commit) }
	old := tree()
	g.commit++
	write(g.t, filepath.Join(g.root, ".git/config.json"), "not a policy")
	write(g.t, filepath.Join(g.root, tree(), ".git"), "gitdir: ../../.git/worktrees/x\n")
	write(g.t, filepath.Join(g.root, tree(), "policy/main.yaml"), fmt.Sprintf("%sroles: {%s: {contains: commit%d}}\n", header, role, g.commit))
	write(g.t, filepath.Join(g.root, tree(), "policy/teams/a.yaml"), fmt.Sprintf("version: 1\ncustom: {a: {roles: commit%d}}\n", g.commit))
	check(g.t, os.Symlink(tree(), filepath.Join(g.root, "tmp-link")))
	check(g.t, os.Rename(filepath.Join(g.root, "tmp-link"), filepath.Join(g.root, "current")))
	check(g.t, os.RemoveAll(filepath.Join(g.root, old)))
}

func TestTheStoreFollowsGitSync(t *testing.T) {
	for _, path := range []string{"current/policy", "current", "."} {
		synctest.Test(t, func(t *testing.T) {
			git := &gitSync{t: t, root: t.TempDir()}
			git.publish("first")
			f := openPath(t, filepath.Join(git.root, path), store.Options{ReloadInterval: time.Second})
			f.expect(policy.Allowed, "/a", "first")

			git.publish("second")
			time.Sleep(time.Second)
			f.expect(policy.Allowed, "/a", "second")
			f.expect(policy.ConfigurationRoleMissing, "/a", "first")
		})
	}
}

func TestASwapNeverMixesTwoCommits(t *testing.T) {
	git := &gitSync{t: t, root: t.TempDir()}
	git.publish("team")
	f := openPath(t, filepath.Join(git.root, "current/policy"), store.Options{})

	done := make(chan struct{})
	var reloader sync.WaitGroup
	reloader.Go(func() {
		for {
			select {
			case <-done:
				return
			default:
				_ = f.Reload() // one that meets too many swaps fails, and keeps the last good policy
				f.expect(policy.Allowed, "/a", "team")
			}
		}
	})
	for range 300 {
		git.publish("team")
	}
	close(done)
	reloader.Wait()
}

func TestAFileThatIsNotReadIsLoggedOnceWhenItAppears(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		write(t, filepath.Join(dir, "main.yaml"), header+"custom:\n  a:\n    viewFilter: #a=1\n")
		f := openPath(t, dir, store.Options{ReloadInterval: time.Second})
		write(t, filepath.Join(dir, "custom.yaml.txt"), "version: 1\n")
		time.Sleep(time.Minute)
		if f.log.count("custom.yaml.txt") != 1 || f.log.count("viewFilter is empty") != 1 || len(f.Snapshot().Warnings()) != 1 {
			t.Error(f.log.text.String())
		}
	})
}

func TestUndoingABadEditIsLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file := filepath.Join(t.TempDir(), "main.yaml")
		write(t, file, header)
		f := openPath(t, file, store.Options{ReloadInterval: time.Second})
		for _, content := range []string{header + "wrong: key\n", header} {
			write(t, file, content)
			time.Sleep(time.Minute)
		}
		if f.log.count("reload failed") != 1 || f.log.count("valid again") != 1 {
			t.Error(f.log.text.String())
		}
	})
}

func TestMemoryIsGivenBackAfterALargePolicyOnly(t *testing.T) {
	forced := func() uint32 {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.NumForcedGC
	}
	large, before := header+strings.Repeat("# Some words of a comment.\n", 10_000), forced()
	open(t, header, store.Options{})
	f := open(t, large, store.Options{})
	check(t, f.Reload()) // of the same text
	write(t, f.path, large+"custom: {a: {roles: b}}\n")
	check(t, f.Reload())
	if got := forced() - before; got != 2 {
		t.Errorf("%d collections, and the large policy was read twice", got)
	}
}
