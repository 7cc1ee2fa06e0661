package policydir_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/policydir"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// directoryOf makes a directory that holds the given texts, by name.
func directoryOf(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	return dir
}

func TestADirectoryIsReadRecursivelyAndEachFileOnce(t *testing.T) {
	dir := directoryOf(t, map[string]string{
		"a.yaml": "a", "sub/b.YML": "b", "sub/deep/c.json": "c",
		"README.md": "", "a.yaml~": "", ".hidden.yaml": "", ".git/d.yaml": "", "lost+found/e.yaml": "",
	})
	check(t, os.Chmod(filepath.Join(dir, "lost+found"), 0))
	t.Cleanup(func() { check(t, os.Chmod(filepath.Join(dir, "lost+found"), 0o755)) })
	for link, target := range map[string]string{"linked": directoryOf(t, map[string]string{"e.yaml": "e"}), "sub/loop": dir, "twin.yaml": "a.yaml"} {
		check(t, os.Symlink(target, filepath.Join(dir, link)))
	}

	contents, err := policydir.Read(dir)
	check(t, err)
	var names []string
	for _, file := range contents.Files {
		names = append(names, strings.TrimPrefix(file.Name, dir+"/"))
	}
	if want := []string{"a.yaml", "linked/e.yaml", "sub/b.YML", "sub/deep/c.json"}; !slices.Equal(names, want) {
		t.Errorf("got %v, want %v", names, want)
	}
	if revision, skipped, err := policydir.Revision(dir); err != nil || revision != contents.Revision() || !slices.Equal(skipped, contents.Skipped) {
		t.Errorf("Revision gives %s, %v and %v", revision, skipped, err)
	}
}

func TestWhatCannotBeReadIsRefused(t *testing.T) {
	dangling := directoryOf(t, map[string]string{"a.yaml": "version: 1"})
	check(t, os.Symlink("gone", filepath.Join(dangling, "custom")))
	huge := directoryOf(t, map[string]string{"a.yaml": "", "b.yaml": "#"})
	check(t, os.Truncate(filepath.Join(huge, "a.yaml"), 64<<20))

	for path, want := range map[string]string{
		t.TempDir(): "the directory is empty",
		directoryOf(t, map[string]string{"policy.yaml.txt": ""}): "policy.yaml.txt:1:1: this looks like a policy file",
		filepath.Join(dangling, "none"):                          "no such file",
		dangling:                                                 "follow the link",
		huge:                                                     "b.yaml:1:1: the policy is larger than the limit of 64 MiB",
	} {
		_, errRead := policydir.Read(path)
		_, _, errPeek := policydir.Revision(path)
		if errRead == nil || errPeek == nil || !strings.Contains(errRead.Error(), want) {
			t.Errorf("got %v and %v, want %q", errRead, errPeek, want)
		}
	}
}

func TestAFileThatWasMeantToBeReadGetsAWarning(t *testing.T) {
	for file, want := range map[[2]string]bool{
		{"custom.yaml.txt"}:                        true,
		{"a.yaml.txt"}:                             true,
		{"sub/custom.YML (1)"}:                     true,
		{"custom.yaml "}:                           true,
		{"custom.ymal"}:                            true,
		{"custom.yaml.bak"}:                        true,
		{"custom", "# ours\n---\nversion: 1\n"}:    true,
		{"custom.txt", "\ufeffversion: 1\r\n"}:     true,
		{"custom.conf", `{"version": 1, "a": 2}`}:  true,
		{"a.yaml~", "version: 1\n"}:                false,
		{"a.yaml.orig", "version: 1\n"}:            false,
		{"README.md", "# Use\n```\nversion: 1\n"}:  false,
		{"decisions.jsonl", `{"time": "morning"}`}: false,
		{"VERSION", "version: 1.2\n"}:              false,
	} {
		contents, err := policydir.Read(directoryOf(t, map[string]string{"a.yaml": "version: 1\n", file[0]: file[1]}))
		check(t, err)
		_, warnings, err := contents.Parse()
		check(t, err)
		if got := len(warnings) == 1 && strings.HasSuffix(warnings[0].File, file[0]); got != want {
			t.Errorf("%s: got %v", file[0], warnings)
		}
	}
}

func TestAnAccountThatHasEndedGetsAWarning(t *testing.T) {
	const text = `version: 1
accounts:
  ended: {peer: a, roles: [r], expires: 2020-01-01}
  ending: {peer: b, roles: [r], expires: 9999-01-01}
  lasting: {peer: c, roles: [r]}
`
	_, warnings, err := policydir.Contents{Files: []policyfile.File{{Name: "p", Data: []byte(text)}}}.Parse()
	if err != nil || len(warnings) != 1 || !strings.HasPrefix(warnings[0].String(), `p:3:3: the account "ended" ended at 2020-01-01T00:00:00Z`) {
		t.Errorf("got %v and %v", warnings, err)
	}
}
