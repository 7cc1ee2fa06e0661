package splice

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/object"
)

// source is a file's text and its nodes. The parser says where a node starts;
// source works out where it ends. All positions are byte offsets.
type source struct {
	text    string
	roots   []*yaml.Node // the documents that are mappings; at least one
	lines   []int        // where each line starts, as the parser counts lines
	newline string
	isJSON  bool
}

const blockStyles = yaml.LiteralStyle | yaml.FoldedStyle

var (
	surrogate  = regexp.MustCompile(`\\u[dD][89a-fA-F]`)
	properties = regexp.MustCompile(`^(?:[&!][^\s,\[\]{}]*(?:\s|#.*)*)*`)
	filler     = regexp.MustCompile(`^(?:\s|#.*)*`)
	quoted     = regexp.MustCompile(`(?s)^(?:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*')`)
	closing    = regexp.MustCompile(`^(?:[\s,]|#.*)*[\]}]`)
	comment    = regexp.MustCompile(`#[^\r\n]*`)
)

func parse(text string) (*source, error) {
	s := &source{text: text, lines: []int{0}, newline: newlineOf(text), isJSON: json.Valid([]byte(text))}
	for at, r := range text {
		if r == '\n' || r == '\r' && !strings.HasPrefix(text[at:], "\r\n") || r == '\u0085' || r == '\u2028' || r == '\u2029' {
			s.lines = append(s.lines, at+utf8.RuneLen(r))
		}
	}
	if s.isJSON {
		// The parser lacks JSON's escaped pairs and slash. Only places are needed
		// here, so any escape of the same length will do.
		text = strings.ReplaceAll(surrogate.ReplaceAllLiteralString(text, `\u4e`), `\/`, `\n`)
	}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("the file would no longer load (%w)", err)
		}
		if len(document.Content) > 0 && len(document.Content[0].Content) > 0 {
			s.roots = append(s.roots, document.Content[0])
		}
	}
	if len(s.roots) == 0 {
		return nil, errors.New("the file holds no policy")
	}
	return s, nil
}

func newlineOf(text string) string {
	if strings.Contains(text, "\r\n") {
		return "\r\n"
	}
	return "\n"
}

// start includes the node's anchor and tag.
func (s *source) start(n *yaml.Node) int {
	if n.Line > len(s.lines) {
		return len(s.text)
	}
	at := s.lines[n.Line-1]
	for range n.Column - 1 {
		_, size := utf8.DecodeRuneInString(s.text[at:])
		at += size
	}
	return at
}

// skip passes over what pattern matches at a position.
func (s *source) skip(at int, pattern *regexp.Regexp) int {
	return at + len(pattern.FindString(s.text[at:]))
}

// body is where a node's content starts: after its anchor and tag, and after
// the header line of a block scalar.
func (s *source) body(n *yaml.Node) int {
	at := s.skip(s.start(n), properties)
	if n.Style&blockStyles != 0 {
		return s.lineEnd(at)
	}
	return at
}

func (s *source) end(n *yaml.Node) int {
	switch {
	case n.Kind == yaml.AliasNode:
		return min(s.start(n)+len("*")+len(n.Value), len(s.text))
	case n.Style&(yaml.DoubleQuotedStyle|yaml.SingleQuotedStyle) != 0:
		return s.skip(s.body(n), quoted)
	case n.Kind == yaml.ScalarNode:
		// Folding changes only the space between the words.
		at := s.body(n)
		for word := range strings.FieldsSeq(n.Value) {
			at += max(strings.Index(s.text[at:], word), 0) + len(word)
		}
		at = min(at, len(s.text))
		if n.Style&blockStyles != 0 { // with |+ the blank lines after it are text too
			for range len(n.Value) - len(strings.TrimRight(n.Value, "\n")) - 1 {
				at = s.nextLine(at)
			}
		}
		return at
	case len(n.Content) == 0:
		return s.skip(min(s.body(n)+len("{"), len(s.text)), closing)
	}
	var at int
	if n.Kind == yaml.MappingNode {
		at = s.pairEnd(lastPair(n))
	} else {
		at = s.end(n.Content[len(n.Content)-1])
	}
	if isFlow(n) {
		return s.skip(at, closing)
	}
	return at
}

func (s *source) pairEnd(p pair) int {
	if v := p.value; v.Kind == yaml.ScalarNode && v.Value == "" && v.Style == 0 {
		return s.afterColon(p) // a value that was left blank has no place
	}
	return s.end(p.value)
}

// afterColon is the end of the key if it has no colon, as in {a, b}.
func (s *source) afterColon(p pair) int {
	end := s.end(p.key)
	if at := s.skip(end, filler); strings.HasPrefix(s.text[at:], ":") {
		return at + 1
	}
	return end
}

func lastPair(mapping *yaml.Node) pair {
	n := len(mapping.Content)
	return pair{mapping, mapping.Content[n-2], mapping.Content[n-1]}
}

func isFlow(n *yaml.Node) bool { return n.Style&yaml.FlowStyle != 0 }

func (s *source) lineStart(at int) int { return strings.LastIndexAny(s.text[:at], "\r\n") + 1 }

// lineEnd is before the line break, and nextLine after it.
func (s *source) lineEnd(at int) int {
	if n := strings.IndexAny(s.text[at:], "\r\n"); n >= 0 {
		return at + n
	}
	return len(s.text)
}

func (s *source) nextLine(at int) int {
	at = s.lineEnd(at)
	if strings.HasPrefix(s.text[at:], "\r\n") {
		return at + 2
	}
	return min(at+1, len(s.text))
}

// indentation is the space at the start of a position's line, and first tells
// whether nothing else stands before the position.
func (s *source) indentation(at int) (space string, first bool) {
	before := s.text[s.lineStart(at):at]
	rest := strings.TrimLeft(before, " \t")
	return before[:len(before)-len(rest)], rest == ""
}

// comments lists those between a key and the end of its value.
func (s *source) comments(p pair) []string {
	var found []string
	at, end := s.afterColon(p), s.pairEnd(p)
	passTo := func(from, to int) {
		if at <= from && to <= end {
			found, at = append(found, comment.FindAllString(s.text[at:from], -1)...), to
		}
	}
	var visit func(n *yaml.Node)
	visit = func(n *yaml.Node) {
		if n.Kind == yaml.ScalarNode && n.Value != "" {
			passTo(s.body(n), s.end(n))
		}
		for _, child := range n.Content {
			visit(child)
		}
	}
	visit(p.value)
	passTo(end, end)
	return found
}

// isContent reports whether a line holds more than space and a comment.
func isContent(line string) bool {
	line = strings.TrimSpace(line)
	return line != "" && line[0] != '#'
}

// patch puts text in the place of a span.
type patch struct {
	span
	text string
}

// with applies patches. If rare syntax has put them out of order it applies
// none, and the caller's check finds that the edit is missing.
func (s *source) with(patches ...patch) string {
	var b strings.Builder
	at := 0
	for _, p := range patches {
		if p.from < at || p.to < p.from || p.to > len(s.text) {
			return s.text
		}
		b.WriteString(s.text[at:p.from])
		b.WriteString(p.text)
		at = p.to
	}
	return b.String() + s.text[at:]
}

func (s *source) syntaxIn(mapping *yaml.Node) object.Syntax {
	switch {
	case s.isJSON:
		return object.JSON
	case isFlow(mapping):
		return object.Flow
	}
	return object.Block
}

// step is one level of indentation, as the file's first indented line has it.
func (s *source) step() string {
	for line := range strings.Lines(s.text) {
		if rest := strings.TrimLeft(line, " \t"); isContent(line) && rest != line {
			return line[:len(line)-len(rest)]
		}
	}
	return "  "
}
