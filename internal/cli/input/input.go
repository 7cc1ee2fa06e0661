// Package input takes what people hand over: a file or standard input,
// compressed or not, a pasted URL, headers, and the description of a caller.
package input

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"time"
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
