package store_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/squidgate/squidgate/internal/testkit/alloctest"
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

// fixture is a store on one file or directory.
type fixture struct {
	*store.Store
	t        *testing.T
	path     string
	registry *prometheus.Registry
	log      *logBuffer
}

// logBuffer is a log that can be read while it is written.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) count(text string) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Count(b.text.String(), text)
}

func open(t *testing.T, text string, options store.Options) *fixture {
	t.Helper()
	return openPath(t, write(t, filepath.Join(t.TempDir(), "policy.yaml"), text), options)
}

func openPath(t *testing.T, path string, options store.Options) *fixture {
	t.Helper()
	f := &fixture{t: t, path: path, registry: prometheus.NewRegistry(), log: &logBuffer{}}
	options.Path, options.Metrics, options.Logger = f.path, f.registry, slog.New(slog.NewTextHandler(f.log, nil))
	var err error
	f.Store, err = store.Open(options)
	check(t, err)
	t.Cleanup(f.Close)
	return f
}

func (f *fixture) decide(target string, roles ...string) policy.Reason {
	return f.Snapshot().Decide(f.t.Context(), policy.Request{Target: target, Roles: policy.NewRoles(append(roles, "rest")...), CanRewrite: true}).Reason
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
		allocations := alloctest.Fewest(func() {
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
