package editor_test

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/policy"
)

func TestAChangeIsSavedOnlyOnItsOwnTerms(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own})

	change, errNotSeen := d.change("a", "view: w"), errors.New("not what its author saw")
	change.Expect = func(*policy.Entry) error { return errNotSeen }
	if _, err := d.Save(t.Context(), change); !errors.Is(err, errNotSeen) {
		t.Errorf("got %v, want the precondition's error", err)
	}

	change = d.change("a", "view: w")
	change.Revision = "another"
	_, err := d.Save(t.Context(), change)
	expectRefusal(t, err, editor.Moved, "changed in the meantime")

	_, err = d.Preview(t.Context(), d.change("a", "view: w"))
	must(t, err)
	d.expect(tree{"a.yaml": own})
}

func TestAFollowerSavesNothing(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own})
	d.Editor = editor.New(d.dir, d.store, true, slog.New(slog.DiscardHandler))
	expectRefusal(t, d.save("a", "{}"), editor.ReadOnly, "SQUIDGATE_CONFIG_URL")
	d.expect(tree{"a.yaml": own})
}

func TestARenameStaysInItsFileAndTakesNoNameThatIsInUse(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own, "b.yaml": head + "  b: {}\n"})
	rename := func(to string) error {
		change := d.change(to, "view: v")
		change.Name = "a"
		_, err := d.Save(t.Context(), change)
		return err
	}

	if err := rename("b"); err == nil || !strings.Contains(err.Error(), "choose another name") {
		t.Errorf("got %v", err)
	}
	must(t, rename("c"))
	d.expect(tree{"a.yaml": strings.Replace(own, "a:", "c:", 1), "b.yaml": head + "  b: {}\n"})
}

func TestEachChangeIsLoggedWithItsAuthorAtAnyLevel(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own})
	d.Editor = editor.New(d.dir, d.store, false, slog.New(slog.NewJSONHandler(&d.log, &slog.HandlerOptions{Level: slog.LevelError})))
	change := d.change("a", "view: w")
	change.By = editor.Author{Subject: "s", Issuer: "i", Name: "n", Accounts: []string{"job"}}
	_, err := d.Save(t.Context(), change)
	must(t, err)

	for _, want := range []string{`"subject":"s","issuer":"i"`, `"name":"n","accounts":["job"]`, `"before":{"view":"v"},"after":{"view":"w"}`} {
		if !strings.Contains(d.log.String(), want) {
			t.Errorf("the log lacks %s: %s", want, &d.log)
		}
	}
}

func (d *fixture) rename(from, to string) error {
	entry := *d.store.Snapshot().Policy().Entry(from)
	change := d.change(from, "")
	entry.Name, change.Entry = to, &entry
	_, err := d.Save(d.t.Context(), change)
	return err
}

const views = "version: 1\ndialect: postgrest\n"

// In each case, @ is the name that changes from old to new.
func TestARenameCarriesAlongAllThatLeadsToIt(t *testing.T) {
	for name, files := range map[string]tree{
		"one file": {"p.yaml": views + "routes:\n  /u/{id}/old: @ # why\n  /old/x: a\ncustom:\n  a:\n    relations: {old: @, r: {to: @, many: true}} # old\n    references: a, @\n" +
			"  @:\n    relations: {self: @}\n    references:\n      - @ # itself\n"},
		"segments": {"p.yaml": "version: 1\ndialect: http\nroutes:\n  /u/{id}: @\ncustom:\n  @: {segments: {id: {claim: sub}}}\n"},
		"several files": {"a.yaml": views + "custom:\n  a: {relations: {r: @}}\n", "m.yaml": head + "  # why\n  @: {}\n  b: {references: [@]}\n",
			"z/z.json": `{"version": 1, "custom": {"z": {"relations": {"r": "@"}}}}`},
		"routes in another file":           {"r.yaml": "version: 1\ndialect: http\nroutes: {/u: @}\n", "u.yaml": head + "  @: {}\n"},
		"a predefined one takes its place": {"p.yaml": views + "predefined: {old: {}, p: {relations: {r: old}}}\ncustom: {@: {}, a: {relations: {r: @}}}\n"},
	} {
		t.Run(name, func(t *testing.T) {
			named := func(name string) tree {
				named := tree{}
				for path, content := range files {
					named[path] = strings.ReplaceAll(content, "@", name)
				}
				return named
			}
			d := open(t, ".", named("old"))
			must(t, d.rename("old", "new"))
			d.expect(named("new"))
			if !strings.Contains(d.log.String(), `"carried":[{`) {
				t.Errorf("the log does not say what else changed: %s", &d.log)
			}
		})
	}
}

func TestARenameSaysWhyItCannot(t *testing.T) {
	for _, c := range []struct {
		reason editor.Reason
		says   string
		other  string
	}{
		{editor.InUse, "the predefined p leads to it", "predefined: {p: {relations: {r: old}}}"},
		{editor.InUse, "the predefined p leads to it", "predefined: {p: {references: old}}"},
		{editor.Unsafe, "a path template would reach", "routes: {/x/old: old}"},
		{editor.Unsafe, "anchor", "custom: {a: {relations: {r: &n old}, description: *n}}"},
		{editor.ReadOnly, "other.yaml leads to it", "custom: {a: {references: old}}"},
	} {
		files := tree{"old.yaml": head + "  old: {}\n", "other.yaml": views + c.other + "\n"}
		d := open(t, ".", files)
		if c.reason == editor.ReadOnly {
			must(t, os.Chmod(filepath.Join(d.dir, "other.yaml"), 0o444))
		}
		expectRefusal(t, d.rename("old", "new"), c.reason, c.says)
		d.expect(files)
	}
}
