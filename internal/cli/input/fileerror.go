package input

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/squidgate/squidgate/internal/text"
)

// PlainFileError rewords the system's errors about files inside err, such as
// "stat x: no such file or directory", to say what is wrong and what to try.
func PlainFileError(err error) error {
	message := err.Error()
	for _, fault := range pathErrors(err) {
		if plain := describe(fault); plain != "" {
			// The file's name need not be said twice.
			message = strings.NewReplacer(fault.Path+": "+fault.Error(), plain, fault.Error(), plain).Replace(message)
		}
	}
	if message == err.Error() {
		return err
	}
	return errors.New(message)
}

// pathErrors finds every one in err, where errors.As would stop at the first.
func pathErrors(err error) (found []*fs.PathError) {
	switch e := err.(type) { //nolint:errorlint // this is the walk that errors.As would make
	case *fs.PathError:
		return []*fs.PathError{e}
	case interface{ Unwrap() error }:
		return pathErrors(e.Unwrap())
	case interface{ Unwrap() []error }:
		for _, inner := range e.Unwrap() {
			found = append(found, pathErrors(inner)...)
		}
	}
	return found
}

func describe(fault *fs.PathError) string {
	switch {
	case fault.Path == "":
		return "the name of a file is empty; if a variable should hold it, check that it is set"
	case errors.Is(fault, fs.ErrNotExist):
		return fault.Path + " does not exist; " + missingFileHint(fault.Path)
	case errors.Is(fault, fs.ErrPermission):
		return fault.Path + ": permission denied; check its owner and mode, and those of its directory"
	case errors.Is(fault, syscall.EISDIR):
		return fault.Path + " is a directory; name a file"
	case errors.Is(fault, syscall.ENOTDIR):
		return fault.Path + " does not exist; a part of its path is a file, not a directory"
	}
	return ""
}

func missingFileHint(path string) string {
	if target, err := os.Readlink(path); err == nil {
		return "it is a link to " + target + ", which is missing"
	}
	if strings.HasPrefix(path, "~") || strings.ContainsAny(path, "*$") {
		return "the shell did not expand it, so write the name out"
	}

	directory, name := filepath.Split(filepath.Clean(path))
	siblings, err := os.ReadDir(filepath.Join(directory, "."))
	if errors.Is(err, fs.ErrNotExist) {
		return "there is no directory " + filepath.Clean(directory)
	}
	var names []string
	for _, sibling := range siblings {
		names = append(names, sibling.Name())
	}
	if nearest := text.Nearest(name, names); nearest != "" {
		return fmt.Sprintf("did you mean %s?", filepath.Join(directory, nearest))
	}
	if here, err := os.Getwd(); err == nil && !filepath.IsAbs(path) {
		return "check the name, which is read from " + here
	}
	return "check the name"
}
