package yamldoc

// shape is what one quick pass over YAML text tells without building its nodes.
// The parser has the last word on what the text means.
type shape struct {
	values int
	// open are the lists and mappings that the text ends in, outermost first.
	open []collection
	// openQuote is the quote that the text ends in, if any, and the line where it opens.
	openQuote     byte
	openQuoteLine int
	// overLimit says which limit ended the pass, if one did.
	overLimit     string
	overLimitLine int

	// folded holds the first line of each unquoted value that runs on to the next.
	folded map[int]string
	// bareTags are the lines on which a value starts with a lone "!".
	bareTags   []int
	hasAnchors bool
}

// collection is a list or mapping.
type collection struct {
	// kind is the bracket that opened it, or for one without brackets '-' or ':'.
	kind         byte
	line, indent int
	items        int
}

func (c collection) inBrackets() bool { return c.kind == '[' || c.kind == '{' }

// measure finds the shape of text. It stops at the first limit that the text is
// over.
func measure(text []byte, maxValues int) shape {
	s := scanner{text: withPlainLineBreaks(text), line: 1, keyIndent: -1}
	for s.at < len(s.text) && s.overLimit == "" {
		s.scanToken()
		if s.values > maxValues {
			s.overLimit, s.overLimitLine = tooManyValues, s.line
		}
	}
	return s.shape
}

type scanner struct {
	shape
	text                []byte
	at, line, lineStart int
	// keyIndent is the column at which a key on this line would start, or -1.
	keyIndent int
	// wantsItem is set after an opening bracket or a comma.
	wantsItem bool
}

func (s *scanner) scanToken() {
	switch c := s.text[s.at]; {
	case isBlank(c):
		s.advance()
	case c == '#':
		s.values++
		s.skipLine()
	case s.atDocumentMarker():
		s.values, s.open, s.at = s.values+1, s.open[:0], s.at+len("---")
	case s.inBrackets():
		s.scanInBrackets(c)
	default:
		s.scanInBlock(c)
	}
}

func (s *scanner) scanInBlock(c byte) {
	indent := s.at - s.lineStart
	switch alone := s.blankAt(s.at + 1); {
	case c == '-' && alone:
		s.addBlockItem('-', indent)
	case c == ':' && alone && s.keyIndent >= 0:
		s.addBlockItem(':', s.keyIndent)
	case (c == ':' || c == '?') && alone:
		s.addBlockItem(':', indent)
	case c == '|' || c == '>':
		s.skipLine()
		s.skipDeeperLines()
	default:
		if s.keyIndent < 0 {
			s.keyIndent = indent
		}
		s.scanValue(c)
	}
}

func (s *scanner) scanInBrackets(c byte) {
	if s.wantsItem && c != ']' && c != '}' {
		s.addItem()
	}
	s.wantsItem = c == ','
	switch c {
	case ']', '}':
		s.open = s.open[:len(s.open)-1]
	case ':', '?':
		if s.top().kind == '[' {
			s.values += 2 // [a: b] holds a mapping
		}
	case ',':
	default:
		s.scanValue(c)
		return
	}
	s.at++
}

func (s *scanner) scanValue(c byte) {
	switch c {
	case '[', '{':
		s.push(collection{kind: c, line: s.line})
		s.at, s.wantsItem = s.at+1, true
	case '"', '\'':
		s.skipQuoted(c)
	case '&', '*':
		s.hasAnchors = s.hasAnchors || c == '&'
		s.skipWhile(isAnchorByte)
	case '!':
		if s.blankAt(s.at+1) && len(s.bareTags) <= maxProblems {
			s.bareTags = append(s.bareTags, s.line)
		}
		s.skipWhile(func(c byte) bool { return !isBlank(c) })
	default:
		s.scanPlain()
	}
}

// addBlockItem counts a "- " or a key. A list may stand at the indentation of
// the key that holds it.
func (s *scanner) addBlockItem(kind byte, indent int) {
	for top := s.top(); len(s.open) > 0 && (top.indent > indent || top.indent == indent && top.kind == '-' && kind == ':'); top = s.top() {
		s.open = s.open[:len(s.open)-1]
	}
	if top := s.top(); top.indent != indent || top.kind != kind {
		s.push(collection{kind: kind, line: s.line, indent: indent})
	}
	s.addItem()
	s.at, s.keyIndent = s.at+1, -1
}

func (s *scanner) push(c collection) {
	if s.open = append(s.open, c); len(s.open) > maxDepth {
		s.overLimit, s.overLimitLine = tooDeep, s.line
	}
}

func (s *scanner) addItem() {
	c := &s.open[len(s.open)-1]
	if s.values++; c.kind == '{' || c.kind == ':' {
		s.values++
	}
	if c.items++; c.items > maxItems {
		s.overLimit, s.overLimitLine = tooManyItems, c.line
	}
}

// top is the innermost collection, or the zero one.
func (s *shape) top() collection {
	if len(s.open) == 0 {
		return collection{}
	}
	return s.open[len(s.open)-1]
}

func (s *shape) inBrackets() bool { return s.top().inBrackets() }
