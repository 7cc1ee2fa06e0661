package postgrest

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// scanner reads one decoded key or value.
type scanner struct {
	text string
	rest string
}

func (s *scanner) start(text string) { s.text, s.rest = text, text }

func (s *scanner) take(prefix string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, prefix)
	return found
}

func (s *scanner) sees(prefix string) bool { return strings.HasPrefix(s.rest, prefix) }

func (s *scanner) skipBlanks() {
	for s.rest != "" && (s.rest[0] == ' ' || s.rest[0] == '\t') {
		s.rest = s.rest[1:]
	}
}

// takeUntil takes the text before the first of the bytes in stops.
func (s *scanner) takeUntil(stops string) string {
	end := strings.IndexAny(s.rest, stops)
	if end < 0 {
		end = len(s.rest)
	}
	taken := s.rest[:end]
	s.rest = s.rest[end:]
	return taken
}

// syntaxError says where the text stops making sense, without repeating any of it.
func (s *scanner) syntaxError(where, expected string) error {
	err := query.MalformedError(where+" cannot be read", "Put a name or value that holds punctuation in double quotes.")
	position := utf8.RuneCountInString(s.text[:len(s.text)-len(s.rest)]) + 1
	err.Detail = "The query is refused because " + where + " cannot be read: " + expected + " was expected at character " + strconv.Itoa(position) + "."
	return err
}

// finish refuses what is left over, which PostgREST would drop in silence.
func (s *scanner) finish(where string) error {
	if s.skipBlanks(); s.rest != "" {
		return s.syntaxError(where, "its end")
	}
	return nil
}

// quoted takes text in double quotes, in which a backslash escapes any character.
func (s *scanner) quoted() (string, bool) {
	if !s.sees(`"`) {
		return "", false
	}
	var unescaped []byte
	from := 1
	for i := 1; i < len(s.rest); i++ {
		switch s.rest[i] {
		case '\\':
			unescaped, from = append(unescaped, s.rest[from:i]...), i+1
			i++
		case '"':
			text := s.rest[from:i]
			if from > 1 {
				text = string(append(unescaped, text...))
			}
			s.rest = s.rest[i+1:]
			return text, true
		}
	}
	return "", false
}

// name takes the name of a column, relation or alias, with the blanks around it.
func (s *scanner) name() (string, bool) {
	s.skipBlanks()
	name, isQuoted := s.quoted()
	if isQuoted {
		s.skipBlanks()
	} else {
		name = s.dashed(isNameRune)
	}
	return name, name != "" && len(name) <= limits.NameBytes
}

func isNameRune(r rune) bool {
	return r < utf8.RuneSelf && isWordByte(byte(r)) || r == ' ' || r == '$' || r >= utf8.RuneSelf && unicode.IsLetter(r)
}

func isWordByte(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_'
}

// dashed takes runs of allowed characters that are joined by hyphens. PostgREST
// trims each run, so "a - b" is the name a-b.
func (s *scanner) dashed(allowed func(rune) bool) string {
	end := 0
	for end < len(s.rest) {
		r, size := rune(s.rest[end]), 1
		if r >= utf8.RuneSelf {
			r, size = utf8.DecodeRuneInString(s.rest[end:])
		}
		if !allowed(r) && (r != '-' || end == 0 || strings.HasPrefix(s.rest[end:], "->")) {
			break
		}
		end += size
	}
	text := s.rest[:end]
	s.rest = s.rest[end:]
	if strings.IndexByte(text, '-') < 0 {
		return strings.TrimSpace(text)
	}
	runs := strings.Split(text, "-")
	for i := range runs {
		if runs[i] = strings.TrimSpace(runs[i]); runs[i] == "" {
			return ""
		}
	}
	return strings.Join(runs, "-")
}

// takeIdentifier takes letters, digits and underscores. It is all that a cast may be,
// because PostgREST puts a cast into its SQL unquoted.
func (s *scanner) takeIdentifier() string {
	end := 0
	for end < len(s.rest) && isWordByte(s.rest[end]) {
		end++
	}
	word := s.rest[:end]
	s.rest = s.rest[end:]
	return word
}

// jsonPath takes any ->key and ->>key steps. It gives them as they are printed,
// and the last key that is no index, after which PostgREST names the result.
func (s *scanner) jsonPath() (path, lastKey string, ok bool) {
	if !s.sees("->") {
		return "", "", true
	}
	var printed strings.Builder
	for s.take("->") {
		printed.WriteString("->")
		if s.take(">") {
			printed.WriteString(">")
		}
		if index := s.index(); index != "" {
			printed.WriteString(index)
			continue
		}
		key, isQuoted := s.quoted()
		if !isQuoted {
			if key = s.dashed(func(r rune) bool { return !strings.ContainsRune(`(-:.,>)"`, r) }); key == "" {
				return "", "", false
			}
		}
		if lastKey = key; isWord(key) && (!isDigits(key) || !isQuoted) {
			printed.WriteString(key)
		} else {
			printed.WriteString(quote(key))
		}
	}
	return printed.String(), lastKey, true
}

// index takes a whole number that is a whole step of a JSON path.
func (s *scanner) index() string {
	before := s.rest
	s.take("-")
	digits := s.takeIdentifier()
	if isDigits(digits) && (s.rest == "" || s.sees("->") || strings.IndexByte(":.,)", s.rest[0]) >= 0) {
		return before[:len(before)-len(s.rest)]
	}
	s.rest = before
	return ""
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func isWord(text string) bool {
	for i := range len(text) {
		if !isWordByte(text[i]) {
			return false
		}
	}
	return text != ""
}

var quoteEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func quote(text string) string { return `"` + quoteEscapes.Replace(text) + `"` }
