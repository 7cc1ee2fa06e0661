package query

import (
	"strconv"

	"github.com/squidgate/squidgate/internal/model/limits"
)

// ErrTooLong is the error for a target that outgrows its limit as it is printed.
var ErrTooLong = &Error{
	Fault:  TooLong,
	Cause:  "with the view written into it, the target is too long",
	Detail: "With your view written into it, the target is longer than " + strconv.Itoa(limits.PrintedTargetBytes>>10) + " KiB.",
	Hint:   "Ask for fewer values, columns or relations at once.",

	DependsOnValues: true,
}

// Printer writes a target. It percent-encodes all but the bytes that browsers,
// proxies and backends all leave as they are, so text cannot become a separator.
type Printer struct {
	out       []byte
	separator byte // what goes before the next key
}

var (
	plainInQuery = plainBytes("-._~*(),:!$/@")
	plainInPath  = plainBytes("-._~*(),:!$@'=")
)

func plainBytes(marks string) (table [256]bool) {
	for c := range byte(0x80) {
		table[c] = 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9'
	}
	for i := range len(marks) {
		table[marks[i]] = true
	}
	return table
}

// Key starts a new pair, whose key follows as [Printer.Text].
func (p *Printer) Key(text string) {
	p.out, p.separator = append(p.out, p.separator), '&'
	p.Text(text)
}

// Value ends the key and starts the value.
func (p *Printer) Value(text string) {
	p.out = append(p.out, '=')
	p.Text(text)
}

// Text adds to the key or the value.
func (p *Printer) Text(text string) { p.escape(text, &plainInQuery) }

// Raw adds the dialect's own punctuation without encoding it.
func (p *Printer) Raw(punctuation string) { p.out = append(p.out, punctuation...) }

// Full reports whether the target is past its limit. From then on text is
// dropped, and a dialect may as well stop.
func (p *Printer) Full() bool { return len(p.out) > limits.PrintedTargetBytes }

func (p *Printer) escape(text string, plain *[256]bool) {
	if p.Full() {
		return
	}
	out := p.out
	for i := range len(text) {
		if c := text[i]; plain[c] {
			out = append(out, c)
		} else {
			const hex = "0123456789ABCDEF"
			out = append(out, '%', hex[c>>4], hex[c&15])
		}
	}
	p.out = out
}

// Print writes the whole target: the path from its segments, and the query by
// the dialect. With no segments it gives the query alone, after its "?".
func (t *Tree) Print(d Dialect) (string, error) {
	p := &t.printer
	p.out, p.separator = p.out[:0], '?'
	for _, segment := range t.Path.Segments {
		p.out = append(p.out, '/')
		p.escape(segment, &plainInPath)
	}
	if t.Path.TrailingSlash {
		p.out = append(p.out, '/')
	}
	if err := d.Print(p, t); err != nil {
		return "", err
	}
	if p.Full() {
		return "", ErrTooLong
	}
	return string(p.out), nil
}
