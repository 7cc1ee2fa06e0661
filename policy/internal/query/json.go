package query

import (
	"encoding/binary"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// jsonReader checks JSON text in one pass, and copies none of it. It refuses what
// readers disagree on: a key twice in one object, and half of a surrogate pair.
type jsonReader struct {
	text string
	at   int
	// keys are the hashes of the keys in the objects that are open.
	keys []uint64
	// err is set for a fault other than one of syntax.
	err error
}

var keySeed = maphash.MakeSeed()

// peek passes over blanks, and gives the next byte, or 0 at the end.
func (r *jsonReader) peek() byte {
	for ; r.at < len(r.text); r.at++ {
		if c := r.text[r.at]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (r *jsonReader) take(c byte) bool {
	if r.peek() != c {
		return false
	}
	r.at++
	return true
}

// value passes over one value, which stands inside depth brackets.
func (r *jsonReader) value(depth int) bool {
	switch c := r.peek(); {
	case c == '"':
		return r.quoted()
	case c != '{' && c != '[':
		return r.word("true") || r.word("false") || r.word("null") || r.number()
	case depth == MaxBodyDepth:
		r.err = errBodyTooDeep
		return false
	case c == '[':
		return r.items('[', ']', func() bool { return r.value(depth + 1) })
	}
	return r.object(depth + 1)
}

// items reads a list in brackets, each item by read.
func (r *jsonReader) items(opening, closing byte, read func() bool) bool {
	if !r.take(opening) {
		return false
	}
	if r.take(closing) {
		return true
	}
	for read() {
		if !r.take(',') {
			return r.take(closing)
		}
	}
	return false
}

func (r *jsonReader) object(depth int) bool {
	first := len(r.keys)
	ok := r.items('{', '}', func() bool {
		key, ok := r.key()
		if len(r.keys) == cap(r.keys) {
			r.keys = slices.Grow(r.keys, len(r.keys)+16) // append would grow a large one by less, and so copy more
		}
		r.keys = append(r.keys, maphash.String(keySeed, key))
		return ok && r.value(depth)
	})
	own := r.keys[first:]
	r.keys = r.keys[:first]
	if slices.Sort(own); ok && len(slices.Compact(own)) < len(own) {
		r.err = errKeyTwice
		return false
	}
	return ok
}

// key reads a key and its colon.
func (r *jsonReader) key() (string, bool) {
	if r.peek() != '"' {
		return "", false
	}
	from := r.at
	if !r.quoted() {
		return "", false
	}
	key := unquote(r.text[from:r.at])
	return key, r.take(':')
}

// plainInJSON has the bytes that stand for themselves in a string.
var plainInJSON = func() (table [256]bool) {
	for c := range table {
		table[c] = c >= ' ' && c != '"' && c != '\\'
	}
	return table
}()

// allPlain tests eight bytes at once. A byte that is less than n borrows when n is
// taken from it, and so gains a top bit that it did not have.
func allPlain(eight string) bool {
	const each = 0x0101010101010101
	word := binary.LittleEndian.Uint64([]byte(eight))
	return ((word-each*' ')|((word^each*'"')-each)|((word^each*'\\')-each))&^word&(each*0x80) == 0
}

func (r *jsonReader) quoted() bool {
	text, at := r.text, r.at+1
	for {
		for at+8 <= len(text) && allPlain(text[at:at+8]) {
			at += 8
		}
		for at < len(text) && plainInJSON[text[at]] {
			at++
		}
		if r.at = at; at < len(text) && text[at] == '"' {
			r.at++
			return true
		}
		_, size := escaped(text[at:])
		if at += size; size == 0 {
			return false
		}
	}
}

// escaped reads the escape at the start of text. Its size is 0 if there is none.
func escaped(text string) (_ rune, size int) {
	const letters, meanings, unitSize = `"\/bfnrt`, "\"\\/\b\f\n\r\t", len(`\u0000`)
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	if at := strings.IndexByte(letters, text[1]); at >= 0 {
		return rune(meanings[at]), 2
	}
	unit := func(text string) rune {
		if len(text) >= unitSize && strings.HasPrefix(text, `\u`) {
			if code, err := strconv.ParseUint(text[2:unitSize], 16, 16); err == nil {
				return rune(code)
			}
		}
		return -1
	}
	first := unit(text)
	if first < 0 {
		return 0, 0
	}
	if !utf16.IsSurrogate(first) {
		return first, unitSize
	}
	if pair := utf16.DecodeRune(first, unit(text[unitSize:])); pair != utf8.RuneError {
		return pair, 2 * unitSize
	}
	return 0, 0
}

// unquote decodes a string that has been checked.
func unquote(quoted string) string {
	text := quoted[1 : len(quoted)-1]
	at := strings.IndexByte(text, '\\')
	if at < 0 {
		return text
	}
	var out strings.Builder
	for out.Grow(len(text)); at >= 0; at = strings.IndexByte(text, '\\') {
		meaning, size := escaped(text[at:])
		out.WriteString(text[:at])
		out.WriteRune(meaning)
		text = text[at+size:]
	}
	out.WriteString(text)
	return out.String()
}

// writeQuoted writes text, which is UTF-8, as a JSON string.
func writeQuoted(out *strings.Builder, text string) {
	out.WriteByte('"')
	from := 0
	for i := range len(text) {
		if c := text[i]; !plainInJSON[c] {
			const hex = "0123456789abcdef"
			out.WriteString(text[from:i])
			out.Write([]byte{'\\', 'u', '0', '0', hex[c>>4], hex[c&15]})
			from = i + 1
		}
	}
	out.WriteString(text[from:])
	out.WriteByte('"')
}

func (r *jsonReader) word(word string) bool {
	if !strings.HasPrefix(r.text[r.at:], word) {
		return false
	}
	r.at += len(word)
	return true
}

func (r *jsonReader) number() bool {
	r.word("-")
	if !r.word("0") && !r.digits() || r.word(".") && !r.digits() {
		return false
	}
	if !r.word("e") && !r.word("E") {
		return true
	}
	_ = r.word("+") || r.word("-")
	return r.digits()
}

func (r *jsonReader) digits() bool {
	from := r.at
	for r.at < len(r.text) && r.text[r.at]-'0' <= 9 {
		r.at++
	}
	return r.at > from
}
