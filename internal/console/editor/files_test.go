package editor_test

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/policy"
)

const (
	base = "version: 1\npredefined: {p: {}}\n"
	own  = "version: 1\n\ncustom:\n  a:\n    view: v\n"
	bare = "version: 1\n\ncustom: {}\n"
)

func TestNewEntryGetsAFileOfItsOwn(t *testing.T) {
	files := tree{"a.yaml": base, "a.2.yaml/inner.yaml": bare}
	d := open(t, ".", files)
	must(t, d.save("a", "view: v"))
	with := maps.Clone(files)
	with["a.3.yaml"] = own
	d.expect(with)
	must(t, d.save("a", ""))
	d.expect(files)
}

func TestDeleteKeepsAFileThatIsStillNeeded(t *testing.T) {
	for name, files := range map[string]tree{
		"the only file":      {"p/a.yaml": own},
		"a comment":          {"p/a.yaml": "# why\n" + own, "p/base.yaml": base},
		"a link to the file": {"p/a.yaml": own, "p/z.yaml": "-> a.yaml", "p/base.yaml": base},
		"a linked file":      {"p/a.yaml": "-> ../real/a.yaml", "real/a.yaml": own, "p/base.yaml": base},
	} {
		t.Run(name, func(t *testing.T) {
			d := open(t, "p", files)
			must(t, d.save("a", ""))
			for name, content := range files {
				files[name] = strings.Replace(content, own, bare, 1)
			}
			d.expect(files)
		})
	}
}

func TestWhatAKilledSaveLeftIsRemoved(t *testing.T) {
	files := tree{"p/a.yaml": own, "p/.other": "x", "p/team/b.yaml": bare, "p/c.yaml": "-> ../real/c.yaml", "real/c.yaml": base}
	left := tree{"p/.squidgate-save-1": "x", "p/team/.squidgate-save-2": "x", "real/.squidgate-save-3": "x"}
	d := open(t, "p", files)
	d.write(left)
	editor.Tidy(filepath.Join(d.dir, "p"))
	d.expect(files)

	// While a save holds the lock, a file may be its own.
	change := d.change("a", "view: w")
	change.Expect = func(*policy.Entry) error {
		d.write(left)
		editor.Tidy(filepath.Join(d.dir, "p"))
		_, err := os.Stat(filepath.Join(d.dir, "p/.squidgate-save-1"))
		return err
	}
	_, err := d.Save(t.Context(), change)
	must(t, err)
	files["p/a.yaml"] = strings.Replace(own, "view: v", "view: w", 1)
	d.expect(files)
}

func TestSaveKeepsPermissions(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own})
	must(t, os.Chmod(filepath.Join(d.dir, "a.yaml"), 0o640))
	must(t, d.save("a", "view: w"))
	if info, err := os.Stat(filepath.Join(d.dir, "a.yaml")); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("got %v, %v; want mode 0640", info, err)
	}
}

func TestConfigMapIsReadOnly(t *testing.T) {
	files := tree{"..2026/a.yaml": own, "..data": "-> ..2026", "a.yaml": "-> ..data/a.yaml"}
	for _, path := range []string{".", "a.yaml"} {
		d := open(t, path, files)
		for _, change := range [][2]string{{"a", "{}"}, {"a", ""}, {"new", "{}"}} {
			expectRefusal(t, d.save(change[0], change[1]), editor.ReadOnly, "ConfigMap")
		}
		d.expect(files)
	}
}

func TestReadOnlyFileLeavesOthersWritable(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own})
	must(t, os.Chmod(filepath.Join(d.dir, "a.yaml"), 0o444))
	expectRefusal(t, d.save("a", "{}"), editor.ReadOnly, "a.yaml: its permissions")
	must(t, d.save("b", "{}"))
	must(t, d.save("b", "view: v"))
}

func TestSaveStartsFromTheFilesOnDisk(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own})
	d.write(tree{"a.yaml": head + "  a: {view: theirs}\n  b: {} # new\n"})
	change, seen := d.change("a", "view: mine"), ""
	change.Expect = func(current *policy.Entry) error {
		seen = current.View
		return nil
	}
	_, err := d.Save(t.Context(), change)
	must(t, err)
	d.expect(tree{"a.yaml": head + "  a: {view: mine}\n  b: {} # new\n"})
	if seen != "theirs" {
		t.Errorf("the precondition saw the view %q", seen)
	}
}

func TestEditDuringASaveIsNotOverwritten(t *testing.T) {
	d := open(t, ".", tree{"a.yaml": own})
	theirs := tree{"a.yaml": own + "# theirs\n"}
	change := d.change("a", "view: mine")
	change.Expect = func(*policy.Entry) error {
		d.write(theirs)
		return nil
	}
	_, err := d.Save(t.Context(), change)
	expectRefusal(t, err, editor.Moved, "changed in the meantime")
	d.expect(theirs)
	if d.log.Len() > 0 {
		t.Errorf("a change that was not made is on record: %s", &d.log)
	}
}

func TestNothingIsSavedOnFilesThatTheStoreRefuses(t *testing.T) {
	whole := head + "  a:\n    view: v\n    roles: [x]\n  b: {}\n"
	for says, content := range map[string]string{"do not load": whole + "oops: 1\n", "looks truncated": head + "  a:\n    view: v\n"} {
		t.Run(says, func(t *testing.T) {
			d := open(t, ".", tree{"a.yaml": whole})
			d.write(tree{"a.yaml": content})
			expectRefusal(t, d.save("a", "view: w"), editor.Broken, says)
			d.expect(tree{"a.yaml": content})
		})
	}
}

func TestEntryThatTheWholePolicyCannotTakeIsInvalid(t *testing.T) {
	d := open(t, ".", tree{"base.yaml": base})
	for _, c := range [][3]string{
		{"P", "{}", "differs only by case"},
		{"large", `description: "` + strings.Repeat(`\0`, 200_000) + `"`, "more than 1 MiB"},
	} {
		if problems, ok := errors.AsType[policy.Problems](d.save(c[0], c[1])); !ok || !strings.Contains(problems.Error(), c[2]) {
			t.Errorf("%s: got %v, want %q", c[0], problems, c[2])
		}
	}
	d.expect(tree{"base.yaml": base})
}
