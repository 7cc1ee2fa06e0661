package policy

import (
	"strconv"
	"strings"
	"unicode"
)

type keyKind int

const (
	otherKey  keyKind = iota
	listKey           // relations, X.relations: the value lists relations
	filterKey         // R.filter, X.R.filterOn and so on: the key names one
)

// keyReadings lists the names that frameworks may make of a decoded key that
// has brackets or a NUL in it. Unused places are empty.
func keyReadings(key string) (readings [2]string) {
	key, _, _ = strings.Cut(key, "\x00")
	key = trimBlank(key)
	open := strings.IndexByte(key, '[')
	switch open {
	case -1:
		return [2]string{key}
	case 0: // [relations]
		readings[0], _, _ = strings.Cut(strings.TrimLeft(key, "["), "]")
	default: // relations[], relations[0][a.b]
		readings[0] = key[:open]
	}
	// a[0].relations, a[0].relations[]
	for len(key) > open && strings.HasSuffix(key, "]") {
		key = trimBlank(key[:strings.LastIndexByte(key, '[')])
	}
	if len(key) > open {
		readings[1] = key
	}
	return readings
}

// classify tells what a key asks for. For a listKey, only Under is set.
func classify(key string) (keyKind, Relation) {
	before, last := cutLastDot(key)
	switch {
	case equalFolded(last, "relations"):
		return listKey, Relation{Under: before}
	case equalFolded(last, "filter"), equalFolded(last, "filteron"):
		if under, name := cutLastDot(before); name != "" {
			return filterKey, Relation{under, name}
		}
	}
	return otherKey, Relation{}
}

func cutLastDot(s string) (before, last string) {
	dot := strings.LastIndexByte(s, '.')
	return s[:max(dot, 0)], trimBlank(s[dot+1:])
}

// trimBlank drops all that the trim function of some language would.
func trimBlank(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return r <= ' ' || r >= 0x7f && (unicode.IsSpace(r) || r == '\ufeff') })
}

// foldRune goes through upper case, as Java's equalsIgnoreCase does, so that
// the long s and the dotless i count as s and i.
func foldRune(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }

func fold(s string) string { return strings.Map(foldRune, s) }

// equalFolded reports whether fold(s) is the ASCII word, without allocating.
func equalFolded(s, word string) bool {
	for _, r := range s {
		if word == "" || r != rune(word[0]) && foldRune(r) != rune(word[0]) {
			return false
		}
		word = word[1:]
	}
	return word == ""
}

// unescape decodes query text once. Unlike url.QueryUnescape it carries on
// past a bad escape, as lenient backends do, and reports it.
func unescape(s string) (decoded string, ok bool) {
	if strings.IndexByte(s, '%') < 0 && strings.IndexByte(s, '+') < 0 {
		return s, true
	}
	ok = true
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		c := s[i]
		switch c {
		case '+':
			c = ' '
		case '%':
			digits := s[i+1 : min(i+3, len(s))]
			if n, err := strconv.ParseUint(digits, 16, 8); err == nil && len(digits) == 2 {
				c = byte(n)
				i += 2
			} else {
				ok = false
			}
		}
		out = append(out, c)
	}
	return string(out), ok
}
