package decisionlog

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"
)

// object reads a record, or else searches the object's members for records.
// Unless the object is known to be valid JSON, it reports whether it is.
//
// The members of a record are never searched: some hold a caller's text, which
// could pose as a record.
func (r *reader) object(value []byte, line, depth int, valid bool) bool {
	if bytes.Contains(value, []byte(`"reason"`)) {
		record := new(Record)
		err := json.Unmarshal(value, record)
		_, mistyped := errors.AsType[*json.UnmarshalTypeError](err)
		if err != nil && !mistyped {
			return false
		}
		if isDecision(record, value) {
			r.record(record, value, mistyped, line)
			return true
		}
	} else if !valid && !json.Valid(value) {
		return false
	}

	// Docker cuts the lines of each stream apart from those of the other.
	var stream string
	for member := range children(value) {
		if member.key == `"stream"` && member.value[0] == '"' {
			stream = string(member.value)
		}
	}
	for member := range children(value) {
		r.child(member.key+stream, member.value, line+member.linesBefore, depth)
	}
	return true
}

// isDecision tells our records from other objects that give a reason.
func isDecision(record *Record, value []byte) bool {
	if record.Reason == "" || strings.Contains(string(record.Reason), " ") {
		return false
	}
	for member := range children(value) {
		if member.key == `"allowed"` {
			return string(member.value) != "null"
		}
	}
	return false
}

func (r *reader) record(record *Record, value []byte, mistyped bool, line int) {
	switch {
	case !utf8.Valid(value): // the decoder has put U+FFFD into a name
		r.skip(notUTF8, line)
	case mistyped:
		r.skip(wrongType, line)
	case r.previous != nil && reflect.DeepEqual(r.previous, record):
		// The collector keeps the line both as it came and parsed.
	default:
		r.accounted++
		r.previous = record
		r.onRecord(record, line)
	}
}

// child searches one value inside a wrapper. source names the member.
func (r *reader) child(source string, value []byte, line, depth int) {
	switch value[0] {
	case '{':
		r.object(value, line, depth, true)
	case '"':
		r.quoted(source, value, line, depth)
	case '[':
		outer := r.previous
		for item := range children(value) {
			r.previous = nil // each item is an event of its own
			r.child("", item.value, line+item.linesBefore, depth)
		}
		r.previous = outer
	}
}

// quoted searches the text of a JSON string.
func (r *reader) quoted(source string, value []byte, line, depth int) {
	if len(r.pieces) == 0 && !bytes.ContainsAny(value, `{\`) {
		return
	}
	var decoded string
	if !utf8.Valid(value) {
		r.skip(notUTF8, line)
	} else if json.Unmarshal(value, &decoded) == nil {
		r.join(source, []byte(decoded), line, depth)
	}
}

const (
	// maxQuoting bounds how many times over a record may be put in a string.
	maxQuoting = 8
	// maxPieces bounds the cut lines that wait for their ends at one time.
	maxPieces = 16
)

// piece is the start of a line that a container runtime cut, as they do at 16 KiB.
type piece struct {
	source string
	text   []byte
	line   int
}

// join searches text, after the piece that came before it from the same source.
// It goes by whether the JSON is finished, because collectors drop or rename the
// runtime's own marks.
func (r *reader) join(source string, text []byte, line, depth int) {
	if at := slices.IndexFunc(r.pieces, func(p piece) bool { return p.source == source }); at >= 0 {
		if start := r.pieces[at]; startsObject(text) {
			r.dropPiece(at)
		} else {
			text, line = append(start.text, text...), start.line
			r.pieces = slices.Delete(r.pieces, at, at+1)
		}
	}

	unended := source != "" && startsObject(text) && !bytes.HasSuffix(text, newline) && valueLength(text) == unfinished
	switch {
	case unended && len(text) < maxValueBytes:
		if len(r.pieces) == maxPieces {
			r.dropPiece(0)
		}
		r.accounted++
		r.pieces = append(r.pieces, piece{source, slices.Clone(text), line})
	case depth < maxQuoting:
		inner := scanner{reader: r, depth: depth + 1, line: line}
		inner.scan(text, true)
	}
}

// dropPiece gives up on a line whose end did not come.
func (r *reader) dropPiece(at int) {
	r.skip(notJSON, r.pieces[at].line)
	r.pieces = slices.Delete(r.pieces, at, at+1)
}

// What follows finds where JSON values end. encoding/json still validates and
// decodes them, but its decoder cannot carry on after a damaged line.

// What valueLength returns in place of a length.
const (
	unfinished = 0
	malformed  = -1
)

// maxNesting is far deeper than any collector nests. It also bounds how often
// the same bytes are read when objects are left open.
const maxNesting = 32

// valueLength measures the object, array or string that data starts with. It
// matches quotes and brackets, and checks no other syntax.
func valueLength(data []byte) int {
	depth, inString, escaped := 0, false, false
	for i, c := range data {
		switch {
		case inString && c < ' ', !inString && c == '\\':
			return malformed // a line break ends a cut string, even after a backslash
		case escaped || c == '\\':
			escaped = !escaped
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			if depth++; depth > maxNesting {
				return malformed
			}
		case c == '}' || c == ']':
			depth--
		}
		if depth == 0 && !inString {
			return i + 1
		}
	}
	return unfinished
}

// startsObject reports whether text starts with an object's first key. No later
// piece of a record does, since a record holds no object.
func startsObject(text []byte) bool {
	return len(text) > 2 && text[0] == '{' && text[1] == '"' && text[2] != ',' && text[2] != ']' && text[2] != '}'
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\n' || c == '\r' }

// child is a member of an object, or an item of an array.
type child struct {
	// key is as written, with its quotes. An item has none.
	key   string
	value []byte
	// linesBefore counts the line breaks between the parent's start and the value.
	linesBefore int
}

// children iterates over an object or array that is valid JSON.
func children(parent []byte) iter.Seq[child] {
	return func(yield func(child) bool) {
		var next child
		for at := 1; at < len(parent)-1; {
			rest, n := parent[at:], 0
			switch c := rest[0]; {
			case c == '\n':
				next.linesBefore++
				fallthrough
			case isBlank(c) || c == ',' || c == ':':
				at++
				continue
			case c == '{' || c == '[' || c == '"':
				n = valueLength(rest)
			default:
				n = bytes.IndexAny(rest, ",]} \t\r\n")
			}

			at += n
			if parent[0] == '{' && next.key == "" {
				next.key = string(rest[:n])
				continue
			}
			next.value = rest[:n]
			if !yield(next) {
				return
			}
			next = child{linesBefore: next.linesBefore + bytes.Count(next.value, newline)}
		}
	}
}
