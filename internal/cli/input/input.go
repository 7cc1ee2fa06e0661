// Package input takes what people hand over: a file or standard input,
// compressed or not, a pasted URL, headers, and the description of a caller.
package input

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/squidgate/squidgate/internal/text"
)

// Read calls use with the contents of the file name, or of stdin if name is
// "-". Gzip is known by its first bytes, so it works in a pipe too. If progress
// is not nil, it is a terminal on which to show how far the reading has got.
func Read(name string, stdin io.Reader, progress io.Writer, use func(io.Reader) error) error {
	source := &progressReader{from: stdin, terminal: progress, shownAt: time.Now()}
	defer source.erase()
	if name == "-" {
		name = "standard input"
	} else {
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			source.size = info.Size()
		}
		source.from = file
	}

	buffered := bufio.NewReader(source)
	var contents io.Reader = buffered
	var err error
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" { // a read error comes back on the next read
		contents, err = gzip.NewReader(buffered)
	}
	if err == nil {
		err = use(contents)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// progressReader counts the bytes before decompression, since only their total is known.
type progressReader struct {
	from       io.Reader
	terminal   io.Writer
	read, size int64
	shownAt    time.Time
	shown      bool
}

func (m *progressReader) Read(b []byte) (int, error) {
	n, err := m.from.Read(b)
	m.read += int64(n)
	if m.terminal != nil && time.Since(m.shownAt) >= 200*time.Millisecond {
		m.shownAt, m.shown = time.Now(), true
		fmt.Fprintf(m.terminal, "\r\x1b[KRead %.1f MB", float64(m.read)/1e6)
		if m.size > 0 {
			fmt.Fprintf(m.terminal, " (%d%%)", min(100*m.read/m.size, 100))
		}
	}
	return n, err
}

func (m *progressReader) erase() {
	if m.shown {
		fmt.Fprint(m.terminal, "\r\x1b[K")
	}
}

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
