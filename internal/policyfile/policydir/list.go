package policydir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// systemDirectories are made by a file system at the root of a volume. They
// are often unreadable, and what they hold was deleted or lost.
var systemDirectories = []string{"lost+found", "System Volume Information", "$RECYCLE.BIN", "#recycle", "@eaDir"}

// listing is what a policy's path holds.
type listing struct {
	policyFiles []string
	otherFiles  []string
	seen        map[string]bool // by real path
}

func list(path string) (*listing, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return &listing{policyFiles: []string{path}}, nil
	}

	resolved, err := filepath.Abs(path)
	if err == nil {
		resolved, err = filepath.EvalSymlinks(resolved)
	}
	if err != nil {
		return nil, err
	}
	l := &listing{seen: map[string]bool{resolved: true}}
	if err := l.walk(path, resolved); err != nil {
		return nil, err
	}
	if len(l.policyFiles) == 0 {
		empty := problemIn(path, "the directory is empty: it holds no .yaml, .yml or .json file")
		return nil, append(policy.Problems{empty}, Overlooked(l.otherFiles)...)
	}
	return l, nil
}

func (l *listing) walk(dir, realDir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") || slices.Contains(systemDirectories, entry.Name()) {
			continue
		}
		name := filepath.Join(dir, entry.Name())
		resolved, kind, err := follow(filepath.Join(realDir, entry.Name()), entry.Type())
		switch {
		case err != nil:
			// What the link led to may have narrowed access, so it is not skipped.
			return fmt.Errorf("follow the link %s: %w", name, err)
		case l.seen[resolved]:
		case kind.IsDir():
			l.seen[resolved] = true
			if err := l.walk(name, resolved); err != nil {
				return err
			}
		case !isPolicyFile(name):
			if kind.IsRegular() {
				l.otherFiles = append(l.otherFiles, name)
			}
		case !kind.IsRegular():
			return errors.New(name + " is not a regular file")
		default:
			l.seen[resolved] = true
			l.policyFiles = append(l.policyFiles, name)
		}
	}
	return nil
}

func follow(path string, kind fs.FileMode) (string, fs.FileMode, error) {
	if kind&fs.ModeSymlink == 0 {
		return path, kind, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return "", 0, err
	}
	path, err = filepath.EvalSymlinks(path)
	return path, info.Mode(), err
}

func isPolicyFile(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".yaml" || extension == ".yml" || extension == ".json"
}

func problemIn(file, message string) policy.Problem {
	return policy.Problem{Position: policy.Position{File: file, Line: 1, Column: 1}, Message: message}
}
