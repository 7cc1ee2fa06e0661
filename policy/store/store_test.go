package store_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const header = "version: 1\nscope: \"\"\npaths: ['/{configuration}']\n"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, path, text string) string {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// fixture is a store on one file.
type fixture struct {
	*store.Store
	t        *testing.T
	path     string
	registry *prometheus.Registry
}

func open(t *testing.T, text string, options store.Options) *fixture {
	t.Helper()
	f := &fixture{t: t, path: write(t, filepath.Join(t.TempDir(), "policy.yaml"), text), registry: prometheus.NewRegistry()}
	options.Path, options.Metrics = f.path, f.registry
	var err error
	f.Store, err = store.Open(options)
	check(t, err)
	t.Cleanup(f.Close)
	return f
}

func (f *fixture) decide(target string, roles ...string) policy.Reason {
	return f.Snapshot().Decide(f.t.Context(), policy.Request{Target: target, Roles: policy.NewRoles(append(roles, "rest")...)}).Reason
}

func (f *fixture) expect(want policy.Reason, target string, roles ...string) {
	f.t.Helper()
	if got := f.decide(target, roles...); got != want {
		f.t.Errorf("%v asking for %s: got %s, want %s", roles, target, got, want)
	}
}

// count reads a counter that has one label.
func (f *fixture) count(name, label string) float64 {
	f.t.Helper()
	families, err := f.registry.Gather()
	check(f.t, err)
	for _, family := range families {
		for _, series := range family.GetMetric() {
			if family.GetName() == name && series.GetLabel()[0].GetValue() == label {
				return series.GetCounter().GetValue()
			}
		}
	}
	f.t.Fatalf("no metric %s{%s}", name, label)
	return 0
}

func TestADirectoryIsReadRecursivelyAndEachFileOnce(t *testing.T) {
	dir, outside := t.TempDir(), t.TempDir()
	for _, name := range []string{"a.yaml", "sub/b.YML", "sub/deep/c.json", "README.md", "a.yaml~", ".hidden.yaml", ".git/d.yaml"} {
		write(t, filepath.Join(dir, name), "")
	}
	write(t, filepath.Join(outside, "e.yaml"), "")
	for link, target := range map[string]string{"linked": outside, "sub/loop": dir, "twin.yaml": "a.yaml"} {
		check(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	files, err := store.ReadFiles(dir)
	check(t, err)
	var names []string
	for _, file := range files {
		names = append(names, strings.TrimPrefix(file.Name, dir+"/"))
	}
	if want := []string{"a.yaml", "linked/e.yaml", "sub/b.YML", "sub/deep/c.json"}; !slices.Equal(names, want) {
		t.Errorf("got %v, want %v", names, want)
	}
}

func TestWhatCannotBeReadIsRefused(t *testing.T) {
	dangling := t.TempDir()
	write(t, filepath.Join(dangling, "a.yaml"), header)
	check(t, os.Symlink("gone", filepath.Join(dangling, "custom")))
	huge := write(t, filepath.Join(t.TempDir(), "huge.yaml"), "")
	check(t, os.Truncate(huge, 64<<20+1))
	for path, want := range map[string]string{
		t.TempDir():                     "the directory is empty",
		filepath.Join(dangling, "none"): "no such file",
		dangling:                        "follow the link",
		huge:                            "larger than the limit of 64 MiB",
	} {
		if _, err := store.Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

const several = header + `roles: {lead: {contains: [r1]}}
custom:
  c0: {roles: []}
  c1: {roles: r1, relationsRestricted: true, allowedRelations: p}
  c2: {roles: r2, relationsRestricted: true, allowedRelations: "p,q"}
`

func TestACacheOfOneDecidesAsALargeOne(t *testing.T) {
	small, large := open(t, several, store.Options{CacheSize: 1}), open(t, several, store.Options{})
	for i := range 4 * 4 * 2 * 3 * 2 {
		target := fmt.Sprintf("/c%d?c%d.relations=%c", i%4, i/4%4, 'p'+i/16%2)
		role := []string{"lead", "r2", "none"}[i/32%3]
		small.expect(large.decide(target, role), target, role)
	}
	const lookups = "squidgate_config_cache_lookups_total"
	if small.count(lookups, "miss") <= 3 || large.count(lookups, "miss") != 3 {
		t.Errorf("the caches missed %v and %v times", small.count(lookups, "miss"), large.count(lookups, "miss"))
	}
}

func TestUnknownNamesEvictNothing(t *testing.T) {
	f := open(t, several, store.Options{CacheSize: 1})
	for i := range 100 {
		f.expect(policy.Allowed, "/c0")
		f.expect(policy.ConfigurationUnknown, fmt.Sprint("/junk", i))
	}
	if misses := f.count("squidgate_config_cache_lookups_total", "miss"); misses != 1 {
		t.Errorf("c0 was compiled %v times", misses)
	}
}

func TestAnOrdinaryAllowAllocatesNothing(t *testing.T) {
	snapshot, ctx := open(t, several, store.Options{}).Snapshot(), t.Context()
	for _, target := range []string{"/c2", "/c2?relations=p,q&limit=10&encodedQuery=a%3Db;c", "/c2?relations=p%2Cq&c1.relations=p&q.filter=x"} {
		request := policy.Request{Method: "GET", Target: target, Roles: policy.NewRoles("rest", "r2", "a", "b", "c")}
		allocations := testing.AllocsPerRun(100, func() {
			if !snapshot.Decide(ctx, request).Allowed() {
				t.Fatal("denied")
			}
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", target, allocations)
		}
	}
}

func TestAReloadLeavesEarlierSnapshotsWhole(t *testing.T) {
	f := open(t, several, store.Options{})
	f.expect(policy.Allowed, "/c1", "lead")
	before := f.Snapshot()
	write(t, f.path, strings.Replace(several, "[r1]", "[r2]", 1))
	check(t, f.Reload())
	f.expect(policy.ConfigurationRoleMissing, "/c1", "lead")
	if !before.Decide(t.Context(), policy.Request{Target: "/c1", Roles: policy.NewRoles("rest", "lead")}).Allowed() {
		t.Error("the earlier snapshot changed")
	}
	if before.Revision() == f.Snapshot().Revision() {
		t.Error("the revision stayed")
	}
}

func TestATruncatedFileIsRefusedAndAnEditIsNot(t *testing.T) {
	const full = header + `custom:
  a:
    roles: []
    relationsRestricted: true
  b:
    roles: team_of_two
    viewFilter: active=1
`
	for lastKept, refused := range map[string]bool{
		header:          true,
		"custom:\n":     true,
		"  a:\n":        true,
		"roles: []\n":   true,
		"roles: team":   true,
		"  b:\n":        true,
		"active":        true,
		"true\n":        false, // b was deleted
		"team_of_two\n": false, // its filter was
		"active=1":      false,
	} {
		f := open(t, full, store.Options{})
		cut := full[:strings.Index(full, lastKept)+len(lastKept)]
		write(t, f.path, cut)
		if err := f.Reload(); (err != nil) != refused || refused && !strings.Contains(err.Error(), "looks truncated") {
			t.Errorf("cut after %q: got %v", lastKept, err)
		}
		f.expect(policy.RelationNotAllowed, "/a?relations=p")

		write(t, f.path, cut+"\n...\n")
		check(t, f.Reload())
	}
}
