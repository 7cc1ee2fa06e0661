package yamldoc

import (
	"bytes"
	"strings"
)

// withPlainLineBreaks turns the three other characters at which the parser ends
// a line into line feeds.
func withPlainLineBreaks(text []byte) []byte {
	for _, lineBreak := range []string{"\u0085", "\u2028", "\u2029"} {
		if bytes.Contains(text, []byte(lineBreak)) {
			text = bytes.ReplaceAll(text, []byte(lineBreak), []byte("\n"))
		}
	}
	return text
}

// scanPlain passes over a value without quotes, which may span lines.
func (s *scanner) scanPlain() {
	start, line, inBrackets := s.at, s.line, s.inBrackets()
	s.skipPlainLine(inBrackets)
	first := bytes.TrimSpace(s.text[start:s.at])
	if s.at == len(s.text) || !isLineBreak(s.text[s.at]) {
		return
	}

	continued := !inBrackets && s.skipDeeperLines()
	for inBrackets {
		for s.at < len(s.text) && isBlank(s.text[s.at]) {
			s.advance()
		}
		if s.endsPlain(true) {
			break
		}
		continued = true
		s.skipPlainLine(true)
	}
	if continued && len(s.folded) <= maxProblems {
		if s.folded == nil {
			s.folded = map[int]string{}
		}
		s.folded[line] = string(first)
	}
}

func (s *scanner) skipPlainLine(inBrackets bool) {
	for s.at++; !s.endsPlain(inBrackets); {
		s.at++
	}
}

func (s *scanner) endsPlain(inBrackets bool) bool {
	if s.at == len(s.text) {
		return true
	}
	c := s.text[s.at]
	return isLineBreak(c) || c == ':' && s.blankAt(s.at+1) || c == '#' && s.blankAt(s.at-1) || inBrackets && isBracketOrComma(c)
}

func (s *scanner) skipQuoted(quote byte) {
	s.openQuote, s.openQuoteLine = quote, s.line
	for s.at++; s.at < len(s.text); s.advance() {
		switch c := s.text[s.at]; {
		case s.atDocumentMarker():
			return
		case c == quote:
			s.at, s.openQuote = s.at+1, 0
			return
		case c == '\\' && quote == '"' && s.at+1 < len(s.text):
			s.at++
		}
	}
}

// skipDeeperLines passes over the lines that are indented more than the
// innermost collection, and reports whether any of them is more than a comment.
func (s *scanner) skipDeeperLines() (hasText bool) {
	for s.at < len(s.text) {
		switch c := s.text[s.at]; {
		case isBlank(c):
			s.advance()
		case s.at-s.lineStart <= s.top().indent:
			return hasText
		case c == '#':
			s.values++
			s.skipLine()
		default:
			hasText = true
			s.skipLine()
		}
	}
	return hasText
}

// advance passes over one byte, which may end a line.
func (s *scanner) advance() {
	c := s.text[s.at]
	s.at++
	if c == '\n' || c == '\r' && (s.at == len(s.text) || s.text[s.at] != '\n') {
		s.line, s.lineStart, s.keyIndent = s.line+1, s.at, -1
	}
}

// skipWhile passes over one byte, and over those after it that belong to the same word.
func (s *scanner) skipWhile(belongs func(c byte) bool) {
	for s.at++; s.at < len(s.text) && belongs(s.text[s.at]); {
		s.at++
	}
}

func (s *scanner) skipLine() {
	for s.at < len(s.text) && !isLineBreak(s.text[s.at]) {
		s.at++
	}
}

func (s *scanner) atDocumentMarker() bool {
	rest := s.text[s.at:]
	return s.at == s.lineStart && (bytes.HasPrefix(rest, []byte("---")) || bytes.HasPrefix(rest, []byte("..."))) && s.blankAt(s.at+len("---"))
}

func (s *scanner) blankAt(at int) bool { return at >= len(s.text) || isBlank(s.text[at]) }

func isBlank(c byte) bool          { return c == ' ' || c == '\t' || isLineBreak(c) }
func isLineBreak(c byte) bool      { return c == '\n' || c == '\r' }
func isBracketOrComma(c byte) bool { return strings.IndexByte("[]{},", c) >= 0 }

func isAnchorByte(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c == '-'
}
