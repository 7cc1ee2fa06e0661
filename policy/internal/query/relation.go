package query

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model/limits"
)

// Relation is one relation that a query asks for. Both fields are the
// caller's text and need not be valid names.
type Relation struct {
	// Under is the X of X.relations or X.R.filter, or empty. Each of its words
	// counts as a configuration. Outside the squid dialect it is the dotted path
	// of the relations before this one.
	Under string
	Name  string
}

// Qualifiers lists the words of Under.
func (r Relation) Qualifiers() iter.Seq[string] {
	return func(yield func(string) bool) {
		for word, rest := CutWord(r.Under); word != "" && yield(word); {
			word, rest = CutWord(rest)
		}
	}
}

// CutWord gives the first word of a decoded key, and what follows it. Words end
// at every dot and bracket, since frameworks read a[b], a.b and a]b alike. At
// the end of the key the word is empty.
func CutWord(key string) (word, rest string) {
	for word == "" && key != "" {
		end := 0
		for end < len(key) && !isWordBreak(key[end]) {
			end++
		}
		word, key = strings.TrimFunc(key[:end], isBlank), key[min(end+1, len(key)):]
	}
	return word, key
}

// isWordBreak reports whether c ends a word of a key.
func isWordBreak(c byte) bool { return c == '.' || c == '[' || c == ']' }

// isBlank covers all that the trim function of some language would drop.
func isBlank(r rune) bool { return r <= ' ' || r >= 0x7f && (unicode.IsSpace(r) || r == '\ufeff') }

// FoldRune goes through upper case, as Java's equalsIgnoreCase does, so that
// the long s and the dotless i count as s and i.
func FoldRune(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }

// Fold gives the form in which names that differ only by case are equal.
func Fold(s string) string { return strings.Map(FoldRune, s) }

// SameName reports whether some server could take a for b. Servers ignore letter
// case, and turn ownerId, owner-id and owner_id into one another.
func SameName(a, b string) bool {
	const joiners = "_- "
	for {
		if a, b = strings.TrimLeft(a, joiners), strings.TrimLeft(b, joiners); a == "" || b == "" {
			return a == b
		}
		first, firstSize := utf8.DecodeRuneInString(a)
		second, secondSize := utf8.DecodeRuneInString(b)
		if first != second && FoldRune(first) != FoldRune(second) {
			return false
		}
		a, b = a[firstSize:], b[secondSize:]
	}
}

// ValidName reports whether name is 1 to 128 ASCII letters, digits,
// underscores and hyphens.
func ValidName(name string) bool {
	if name == "" || len(name) > limits.NameBytes {
		return false
	}
	for i := range len(name) {
		switch c := name[i]; {
		case 'a' <= c && c <= 'z', c == '_', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '-':
		default:
			return false
		}
	}
	return true
}

// OverridesMethod reports whether a decoded key is one by which a framework changes
// the method. A NUL ends it, as it does for a backend written in C.
func OverridesMethod(key string) bool {
	if rest, dotted := strings.CutPrefix(strings.TrimLeft(key, " "), "."); dotted {
		key = "_" + rest // as PHP reads it
	}
	if strings.IndexByte(key, '_') < 0 {
		return false
	}
	key, _, _ = strings.Cut(key, "\x00")
	for word, rest := CutWord(key); word != ""; word, rest = CutWord(rest) {
		if EqualFolded(word, "_method") || EqualFolded(word, "sysparm_method") {
			return true
		}
	}
	return false
}

// EqualFolded reports whether Fold(s) is the ASCII word, without allocating.
func EqualFolded(s, word string) bool {
	for _, r := range s {
		if word == "" || r != rune(word[0]) && FoldRune(r) != rune(word[0]) {
			return false
		}
		word = word[1:]
	}
	return word == ""
}
