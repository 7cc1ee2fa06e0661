package editor

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/squidgate/squidgate/policy/store"
)

// tempPrefix starts with a dot, so the store never reads a file half written.
const tempPrefix = ".squidgate-save-"

// write carries out each step of a plan with one link, rename or unlink, so a crash leaves
// a policy that loads. It reports whether any file has changed.
func (e *Editor) write(p *Plan) (written bool, _ error) {
	removeTempFiles(e.directory(), p.files)
	failed := func(file string, err error) error {
		switch file = e.Relative(file); {
		case errors.Is(err, errMoved):
			return err
		case written:
			return refuse(Incomplete, "The rename stopped at %s: %v. The policy now has both %s and %s. Change what still leads to the first, and delete it.", file, cause(err), p.From.Name, p.To.Name)
		case errors.Is(err, syscall.EBUSY):
			return refuse(ReadOnly, "%s is mounted on its own, so it cannot be replaced in one step. Mount its directory.", file)
		}
		return refuse(WriteFailed, "%s could not be written: %v. Nothing was saved.", file, cause(err))
	}

	// All the text is on disk before any file changes, since that is what a full disk stops.
	paths, temps := make([]string, len(p.steps)), make([]string, len(p.steps))
	for i, step := range p.steps {
		var err error
		like := p.files[0].Name
		if paths[i] = step.Name; !p.isNew {
			paths[i], err = filepath.EvalSymlinks(step.Name) // renaming over a link would cut it
			like = paths[i]
		}
		if err == nil && step.Data != nil {
			temps[i], err = writeTemp(filepath.Dir(paths[i]), step.Data, like)
			defer os.Remove(temps[i])
		}
		if err != nil {
			return false, failed(step.Name, err)
		}
	}

	// A text editor takes no lock, so the last look comes as late as it can.
	if !e.onDisk(p.files) {
		return false, errMoved
	}
	var unsynced error
	for i, step := range p.steps {
		var err error
		switch {
		case step.Data == nil:
			err = os.Remove(paths[i])
		case p.isNew:
			err = moveToNew(temps[i], paths[i])
		default:
			err = os.Rename(temps[i], paths[i])
		}
		if err != nil {
			return written, failed(step.Name, err)
		}
		written = true
		if err := syncDirectory(filepath.Dir(paths[i])); err != nil {
			unsynced = refuse(Incomplete, "%s was written, but may not survive a power cut: %v.", e.Relative(step.Name), err)
		}
	}
	return true, unsynced
}

// writeTemp gives the file the permissions and, if it may, the owner of like.
func writeTemp(directory string, data []byte, like string) (string, error) {
	model, err := os.Stat(like)
	if err != nil {
		return "", err
	}
	f, err := os.CreateTemp(directory, tempPrefix)
	if err != nil {
		return "", err
	}
	copyOwner(f, model)
	_, errWrite := f.Write(data)
	for _, err := range []error{errWrite, f.Chmod(model.Mode().Perm() | 0o200), f.Sync(), f.Close()} {
		if err != nil {
			_ = os.Remove(f.Name()) // or else a later save does
			return "", err
		}
	}
	return f.Name(), nil
}

// moveToNew moves temp to a path that must not exist, so that it does not replace a
// file that someone has just made.
func moveToNew(temp, path string) error {
	err := os.Link(temp, path)
	if errors.Is(err, fs.ErrExist) {
		return errMoved
	} else if err != nil {
		return os.Rename(temp, path) // some file systems have no hard links
	}
	return nil
}

// Tidy removes the temporary files that a killed save has left beside the policy at path.
// If another process is saving, that one does so.
func Tidy(path string) {
	directory := (&Editor{path: path}).directory()
	noWait, cancel := context.WithCancel(context.Background())
	cancel()
	if unlock, err := lock(noWait, directory); err == nil {
		defer unlock()
		files, _ := store.ReadFiles(path)
		removeTempFiles(directory, files)
	}
}

// removeTempFiles needs the directory's lock, which shows that no live save is using them.
func removeTempFiles(root string, files []store.File) {
	directories := map[string]bool{root: true}
	for _, file := range files {
		if path, err := filepath.EvalSymlinks(file.Name); err == nil {
			directories[filepath.Dir(path)] = true
		}
	}
	for directory := range directories {
		entries, _ := os.ReadDir(directory) // tidying must not fail a save
		for _, entry := range entries {
			if strings.HasPrefix(entry.Name(), tempPrefix) {
				_ = os.Remove(filepath.Join(directory, entry.Name()))
			}
		}
	}
}
