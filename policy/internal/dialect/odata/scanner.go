package odata

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// otherLiteral is the type of the literals that no policy can write. Their text
// is checked as it is read, and printed as it is.
const otherLiteral query.ValueType = "other"

const guidLength = 36

var (
	unquotedTypes = []query.ValueType{query.Number, query.Date, query.DateTime, query.GUID}
	// otherUnquoted is a time of day, or a number that JSON would not write so.
	otherUnquoted = regexp.MustCompile(`^(\d\d:\d\d(:\d\d(\.\d{1,12})?)?|-?\d+(\.\d+)?)$`)
	// lostPlus is a time with an offset, or a number with an exponent, whose raw plus sign
	// was decoded as a space. Nothing else that is valid reads so.
	lostPlus = regexp.MustCompile(`^(\d{4}-\d\d-\d\dT[\d:.]+ \d\d:\d\d|-?\d+(\.\d+)?[eE] \d+)`)
	// prefixed is a duration, a binary value or members of an enumeration.
	prefixed = regexp.MustCompile(`^(duration'-?P[\dDTHMS.]+'|binary'[\w=-]*'|[\pL_][\pL\d_]*(\.[\pL_][\pL\d_]*)+'[\pL\d_,-]+')`)
)

// scanner reads one decoded value.
type scanner struct {
	text, rest string
	// option is the key whose value this is, for messages.
	option string
}

func (s *scanner) start(text string) { s.text, s.rest = text, text }

func (s *scanner) take(prefix string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, prefix)
	return found
}

func (s *scanner) skipBlanks() { s.rest = strings.TrimLeft(s.rest, " \t") }

// takeMark takes a punctuation mark with the blanks around it.
func (s *scanner) takeMark(mark string) bool {
	s.skipBlanks()
	found := s.take(mark)
	s.skipBlanks()
	return found
}

func (s *scanner) cut(length int) string {
	taken := s.rest[:length]
	s.rest = s.rest[length:]
	return taken
}

// syntaxError says where the text stops making sense, without repeating any of it.
func (s *scanner) syntaxError(expected string) error {
	err := query.MalformedError(s.option+" cannot be read",
		"Put text in single quotes and double any quote inside it. Write operators and functions in lower case, and a plus sign as %2B.")
	position := utf8.RuneCountInString(s.text[:len(s.text)-len(s.rest)]) + 1
	err.Detail = "The query is refused because " + s.option + " cannot be read: " + expected + " was expected at character " + strconv.Itoa(position) + "."
	return err
}

// identifier takes the name of a property, a function or a variable, or nothing.
func (s *scanner) identifier() string { return s.cut(identifierLength(s.rest)) }

func identifierLength(text string) int {
	for i, r := range text {
		switch {
		case i > limits.NameBytes:
			return 0
		case r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r) && !unicode.IsMark(r)):
			return i
		}
	}
	if len(text) > limits.NameBytes {
		return 0
	}
	return len(text)
}

// isName reports whether every server reads text as the name of a property. A
// condition on a column called null would be printed as "null eq null".
func isName(text string) bool {
	if text == "" || identifierLength(text) != len(text) {
		return false
	}
	for _, word := range [...]string{wordNull, "true", "false", "INF", "NaN", opNot} {
		if strings.EqualFold(text, word) {
			return false
		}
	}
	return true
}

// isPath reports whether text is a name, or names joined by slashes, that a policy could hold.
func isPath(text string) bool {
	for step := range strings.SplitSeq(text, "/") {
		if !isName(step) {
			return false
		}
	}
	return len(text) <= limits.NameBytes
}

// literal takes a value, if one comes next.
func (s *scanner) literal() (query.Expr, bool) {
	if strings.HasPrefix(s.rest, "'") {
		return s.quoted()
	}
	length := identifierLength(s.rest)
	switch word, after := s.rest[:length], s.rest[length:]; {
	case word == "", len(s.rest) >= guidLength && s.rest[8] == '-' && length == 8:
		return s.unquoted()
	case word == "true", word == "false":
		return literal(query.Value{Type: query.Boolean, Text: s.cut(length)}), true
	case word == wordNull, word == "INF", word == "NaN":
		return query.Expr{Kind: query.Call, Text: s.cut(length)}, true
	case strings.HasPrefix(after, "'"), strings.HasPrefix(after, "."):
		text := s.cut(len(prefixed.FindString(s.rest)))
		return literal(query.Value{Type: otherLiteral, Text: text}), text != ""
	}
	return query.Expr{}, false
}

// quoted takes a string, in which two quotes stand for one.
func (s *scanner) quoted() (query.Expr, bool) {
	for i := 1; i < len(s.rest); i++ {
		if s.rest[i] != '\'' {
			continue
		}
		if i++; i == len(s.rest) || s.rest[i] != '\'' {
			return literal(query.Value{Type: query.String, Text: strings.ReplaceAll(s.cut(i)[1:i-1], "''", "'")}), true
		}
	}
	return query.Expr{}, false
}

// unquoted takes a number, a date, a time or a GUID.
func (s *scanner) unquoted() (query.Expr, bool) {
	end := strings.IndexAny(s.rest, " \t(),;")
	if end < 0 {
		end = len(s.rest)
	}
	for _, valueType := range unquotedTypes {
		if v := (query.Value{Type: valueType, Text: s.rest[:end]}); v.Valid() {
			s.cut(end)
			return literal(v), true
		}
	}
	if otherUnquoted.MatchString(s.rest[:end]) {
		return literal(query.Value{Type: otherLiteral, Text: s.cut(end)}), true
	}
	if text := lostPlus.FindString(s.rest); text != "" {
		mended := scanner{rest: strings.Replace(s.cut(len(text)), " ", "+", 1)}
		return mended.unquoted()
	}
	return query.Expr{}, false
}

func (s *scanner) digits() string {
	return s.cut(len(s.rest) - len(strings.TrimLeft(s.rest, "0123456789")))
}
