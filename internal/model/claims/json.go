package claims

import (
	"bytes"
	"encoding/json"
	"iter"
	"unicode/utf8"
)

// The functions here step through JSON that json.Valid has accepted, without
// copying it. Decoding a whole payload would cost a fifth of its signature.

// kind is the first byte of a value, or 0 for one that is absent.
func kind(raw json.RawMessage) byte {
	if len(raw) == 0 {
		return 0
	}
	return raw[0]
}

// members yields the names and values of an object, and nothing for another kind.
func members(raw json.RawMessage) iter.Seq2[[]byte, json.RawMessage] {
	return func(yield func([]byte, json.RawMessage) bool) {
		if kind(raw) != '{' {
			return
		}
		for name, rest := next(raw[1:]); name != nil; name, rest = next(rest) {
			var value json.RawMessage
			if value, rest = next(rest); !yield(unquote(name), value) {
				return
			}
		}
	}
}

// items yields the items of a list, and nothing for another kind.
func items(raw json.RawMessage) iter.Seq[json.RawMessage] {
	return func(yield func(json.RawMessage) bool) {
		if kind(raw) != '[' {
			return
		}
		for item, rest := next(raw[1:]); item != nil; item, rest = next(rest) {
			if !yield(item) {
				return
			}
		}
	}
}

// next cuts the next name or value from the inside of an object or list. At
// the closing bracket it returns nil.
func next(inside []byte) (value json.RawMessage, rest []byte) {
	for isSeparator(inside[0]) {
		inside = inside[1:]
	}

	end := 0
	switch inside[0] {
	case '}', ']':
		return nil, nil
	case '"':
		end = stringLength(inside)
	case '{', '[':
		end = containerLength(inside)
	default:
		for !isSeparator(inside[end]) && inside[end] != '}' && inside[end] != ']' {
			end++
		}
	}
	return inside[:end:end], inside[end:]
}

func isSeparator(c byte) bool { return c <= ' ' || c == ',' || c == ':' }

func stringLength(b []byte) int {
	at := 1
	for ; b[at] != '"'; at++ {
		if b[at] == '\\' {
			at++
		}
	}
	return at + 1
}

func containerLength(b []byte) int {
	at := 1
	for depth := 1; depth > 0; at++ {
		switch b[at] {
		case '"':
			at += stringLength(b[at:]) - 1
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
	}
	return at
}

// unquote returns the text of a JSON string.
func unquote(quoted json.RawMessage) []byte {
	if inner := quoted[1 : len(quoted)-1]; bytes.IndexByte(inner, '\\') < 0 && utf8.Valid(inner) {
		return inner
	}
	var text string
	_ = json.Unmarshal(quoted, &text) // it is known to be a string
	return []byte(text)
}
