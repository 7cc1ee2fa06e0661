package editor

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

func TestThePolicyLoadsAfterEachStepOfARename(t *testing.T) {
	dir := t.TempDir()
	write := func(path, content string) {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, content := range map[string]string{"a": "{relations: {r: old}}", "old": "{relations: {r: old}}", "z": "{relations: {r: old}}"} {
		write(filepath.Join(dir, name+".yaml"), "version: 1\ncustom:\n  "+name+": "+content+"\n")
	}
	write(filepath.Join(dir, "base.yaml"), "version: 1\ndialect: postgrest\n")
	policies, err := store.Open(store.Options{Path: dir})
	if err != nil {
		t.Fatal(err)
	}
	defer policies.Close()

	entry := *policies.Snapshot().Policy().Entry("old")
	entry.Name = "new"
	p, err := New(dir, policies, false, slog.New(slog.DiscardHandler)).Preview(t.Context(), Change{Name: "old", Entry: &entry, Expect: func(*policy.Entry) error { return nil }})
	if err != nil || len(p.steps) != 4 {
		t.Fatalf("got %+v, %v; want four steps", p, err)
	}
	for i, step := range p.steps {
		write(step.Name, string(step.Data))
		if err := policies.Reload(); err != nil {
			t.Errorf("after step %d: %v", i+1, err)
		}
	}
}
