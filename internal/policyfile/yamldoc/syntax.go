package yamldoc

import (
	"bytes"
	"io"
	"regexp"
	"slices"
	"strings"
)

// searchBytes bounds the text that is parsed again to find the line of an error.
const searchBytes = 32 << 20

// syntaxError is the parser's error, and how many bytes it had read by then.
type syntaxError struct {
	cause error
	read  int
}

// lineReader hands out at most a line at a time, so that read tells how far the
// parser has come.
type lineReader struct {
	text []byte
	read int
}

func (r *lineReader) Read(into []byte) (int, error) {
	if r.read == len(r.text) {
		return 0, io.EOF
	}
	next := r.text[r.read:min(r.read+len(into), len(r.text))]
	if end := bytes.IndexByte(next, '\n'); end >= 0 {
		next = next[:end+1]
	}
	r.read += len(next)
	return copy(into, next), nil
}

var parserPrefix = regexp.MustCompile(`^(yaml: )?(line \d+: )?`)

// reportSyntax names the line that is wrong and the likely cause. The parser's
// own line is often where the enclosing mapping starts.
func (f *File) reportSyntax(text []byte, err *syntaxError) {
	start := firstBadLine(text, err.read)
	at := failure{
		message: parserPrefix.ReplaceAllString(err.cause.Error(), ""),
		before:  text[:start],
		number:  bytes.Count(text[:start], []byte("\n")) + 1,
		line:    strings.TrimRight(string(text[start:lineEnd(text, start)]), " \r\n"),
		shape:   measure(text[:start], maxValues),
		whole:   &f.shape,
	}

	line, cause := at.likelyCause()
	message := "not valid YAML or JSON: " + at.message
	if cause != "" {
		message += " (" + cause + ")"
	}
	f.reportAt(line, 1, message)
}

// firstBadLine gives the offset of the line that follows the longest start of
// text that parses. The error lies within the first read bytes, most often in
// their last few lines, so the search goes back in growing steps, then bisects.
func firstBadLine(text []byte, read int) int {
	bad, good := lineStart(text, max(read-1, 0)), -1 // the text up to the end of the line at bad does not parse
	for step, spent := 1, 0; bad > 0 && good < bad && spent < searchBytes; step *= 4 {
		end := bad
		if good >= 0 {
			end = max(lineStart(text, (good+bad)/2), lineEnd(text, good))
		} else if step > 1 {
			end = lineStart(text, max(bad-step*4, 0))
		}

		if spent += end; parses(text[:end]) {
			good = end
		} else {
			bad = lineStart(text, end-1)
		}
	}
	return bad
}

// parses reports whether start is valid once its open quote and brackets are closed.
func parses(start []byte) bool {
	closed, s := slices.Clip(start), measure(start, maxValues)
	if s.openQuote != 0 {
		closed = append(closed, s.openQuote)
	}
	for _, c := range slices.Backward(s.open) {
		if c.inBrackets() {
			closed = append(closed, ' ', closerOf[c.kind])
		}
	}
	_, err := decode(closed)
	return err == nil
}

var closerOf = map[byte]byte{'[': ']', '{': '}'}

func lineStart(text []byte, at int) int { return bytes.LastIndexByte(text[:at], '\n') + 1 }

// lineEnd is after the line's break.
func lineEnd(text []byte, at int) int {
	if n := bytes.IndexByte(text[at:], '\n'); n >= 0 {
		return at + n + 1
	}
	return len(text)
}
