package splice

import (
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/object"
)

// member is one item of a list, or one key of a mapping with its value, as it is to be.
// One that has an origin takes the text and the comments of that old member. A new
// one has a value, and in a mapping a key.
type member struct {
	origin int
	object.Field
}

// noOrigin is the origin of a member that is new.
const noOrigin = -1

// span is the bytes from one position up to another.
type span struct{ from, to int }

// arrange gives the list or mapping under a key these members, in the style that it has.
// It must have at least one. An old member that is left out takes its comments along:
// those on its lines, those directly above it, and those that are indented below it.
func (s *source) arrange(p pair, members []member) string {
	n := p.value
	var old []span
	for i, child := range n.Content {
		switch {
		case n.Kind == yaml.MappingNode && i%2 == 0:
			old = append(old, span{s.start(child), s.pairEnd(pair{n, child, n.Content[i+1]})})
		case n.Kind == yaml.MappingNode:
		case isFlow(n):
			old = append(old, span{s.start(child), s.end(child)})
		case i == 0: // an item of a block list starts at its dash
			old = append(old, span{s.body(n), s.end(child)})
		default:
			old = append(old, span{s.skip(old[i-1].to, filler), s.end(child)})
		}
	}
	if !isFlow(n) {
		for i := range old {
			old[i].to = s.blockEnd(old[i])
		}
	}
	// Rare syntax can put these out of order. The caller's check then finds the edit missing.
	at := 0
	for _, o := range old {
		if o.from < at || o.to < o.from {
			return s.text
		}
		at = o.to
	}
	if isFlow(n) {
		return s.arrangeFlow(n, old, members)
	}
	return s.arrangeBlock(p, old, members)
}

func (s *source) column(at int) int { return at - s.lineStart(at) }

// blockEnd is the end of a member's last line, or of the comments indented below it.
func (s *source) blockEnd(m span) int {
	end := s.lineEnd(m.to)
	for next := s.nextLine(end); next > end; next = s.nextLine(end) {
		line := s.text[next:s.lineEnd(next)]
		rest := strings.TrimLeft(line, " ")
		if !strings.HasPrefix(rest, "#") || len(line)-len(rest) <= s.column(m.from) {
			break
		}
		end = s.lineEnd(next)
	}
	return end
}

// commentsAbove is the start of the comment lines directly above a position's line.
func (s *source) commentsAbove(at, notBefore int) int {
	for at = s.lineStart(at); at > notBefore; {
		above := s.lineStart(len(strings.TrimSuffix(strings.TrimSuffix(s.text[:at], "\n"), "\r")))
		if above == at || above < notBefore || !strings.HasPrefix(strings.TrimSpace(s.text[above:at]), "#") {
			break
		}
		at = above
	}
	return at
}

func (s *source) arrangeBlock(p pair, old []span, members []member) string {
	indentation := strings.Repeat(" ", s.column(old[0].from))
	_, ownLine := s.indentation(old[0].from) // the first key of a list's item stands beside the dash
	from := old[0].from
	if ownLine {
		from = s.commentsAbove(from, 0)
	}

	// What a blank line sets apart is a heading, which stays where it is.
	kept := make([]bool, len(old))
	for _, m := range members {
		if m.origin != noOrigin {
			kept[m.origin] = true
		}
	}
	above, headings, pending := make([]string, len(old)), []string{}, ""
	for i, o := range old {
		heading := ""
		if i > 0 {
			start := min(s.nextLine(old[i-1].to), s.lineStart(o.from))
			split := s.commentsAbove(o.from, start)
			heading, above[i] = s.text[start:split], s.text[split:s.lineStart(o.from)]
		} else if ownLine {
			above[i] = s.text[from:s.lineStart(o.from)]
		}
		if strings.Contains(heading, "#") || kept[i] && pending == "" && len(headings) > 0 {
			pending += heading
		}
		if kept[i] {
			headings, pending = append(headings, pending), ""
		}
	}

	var texts []string
	for _, m := range members {
		if m.origin == noOrigin {
			texts = append(texts, indentation+strings.Join(s.blockLines(p.value, m), s.newline+indentation))
		} else {
			texts, headings = append(texts, headings[0]+above[m.origin]+indentation+s.text[old[m.origin].from:old[m.origin].to]), headings[1:]
		}
	}
	if pending != "" {
		texts = append(texts, strings.TrimRight(pending, "\r\n"))
	}

	text, to := strings.Join(texts, s.newline), old[len(old)-1].to
	if !ownLine {
		if rest := strings.TrimLeft(text, " "); isContent(rest[:strings.IndexAny(rest+"\n", "\r\n")]) {
			text = rest
		} else {
			text = s.newline + text
		}
	}
	if len(members) > 0 {
		if end := members[len(members)-1].origin; to == len(s.text) && end != noOrigin && end != len(old)-1 {
			text += s.newline // which a block scalar counts as its own
		}
		return s.with(patch{span{from, to}, text})
	}
	if text == "" {
		to = s.nextLine(to)
	}
	colon := s.afterColon(p)
	if p.value.Anchor != "" {
		colon = s.start(p.value) + len("&") + len(p.value.Anchor)
	}
	return s.with(patch{span{colon, colon}, " {}"}, patch{span{from, to}, text})
}

// blockLines writes a new member. An item is written in braces if all the others are.
func (s *source) blockLines(in *yaml.Node, m member) []string {
	if in.Kind == yaml.MappingNode {
		return object.Mapping{m.Field}.Lines(object.Block, s.step())
	}
	mapping, _ := m.Value.(object.Mapping)
	if len(mapping) == 0 || !slices.ContainsFunc(in.Content, func(n *yaml.Node) bool { return !isFlow(n) }) {
		return []string{"- " + m.Value.Inline(object.Block)}
	}
	lines, prefix := mapping.Lines(object.Block, s.step()), "- "
	for i := range lines {
		lines[i], prefix = prefix+lines[i], "  "
	}
	return lines
}

// gap is the text between two members in brackets, or between one and a bracket.
type gap struct {
	text string
	// beside is the comment that ends its first line, and rest is all after that line.
	beside, rest string
}

var commentBeside = regexp.MustCompile(`[ \t]*#.*`)

func gapOf(text string) gap {
	end := strings.IndexAny(text+"\n", "\r\n")
	return gap{text, commentBeside.FindString(text[:end]), text[end:]}
}

func (s *source) arrangeFlow(n *yaml.Node, old []span, members []member) string {
	last := len(old) - 1
	inside := span{s.body(n) + 1, s.end(n) - 1}
	if inside.from > old[0].from || inside.to < old[last].to {
		return s.text
	}
	// gaps[i] stands before the member i.
	gaps, at := make([]gap, 0, len(old)+1), inside.from
	indentation, lineEach := strings.Repeat(" ", s.column(old[0].from)), true
	for i, o := range old {
		gaps, at = append(gaps, gapOf(s.text[at:o.from])), o.to
		if space, ownLine := s.indentation(o.from); ownLine {
			indentation = space
		} else if i > 0 || last == 0 {
			lineEach = false
		}
	}
	tail := gapOf(s.text[at:inside.to])
	gaps = append(gaps, tail)

	// Where the bracket shares the line of the last member alone, a comment after it is that member's.
	bracket, to := s.text[inside.to:inside.to+1], inside.to+1
	after := s.text[to:s.lineEnd(to)]
	endsLine := tail.rest == "" && strings.TrimSpace(after) == ""
	if tail.rest == "" && gaps[last].rest != "" && !isContent(after) {
		gaps[last+1].beside, to, endsLine = commentBeside.FindString(after), s.lineEnd(to), true
	}
	separator := ", "
	if last > 0 && gaps[1].rest == "" {
		separator = gaps[1].text
	}

	var b strings.Builder
	previous, beside := noOrigin, gaps[0].beside
	for i, m := range members {
		var comments []string
		breaks := lineEach
		if m.origin != noOrigin {
			comments = comment.FindAllString(gaps[m.origin].rest, -1)
			breaks = breaks || previous == noOrigin && gaps[m.origin].rest != "" ||
				previous != noOrigin && s.lineStart(old[previous].to) != s.lineStart(old[m.origin].from)
		}
		comma, onOneLine := ",", separator
		if i == 0 {
			comma, onOneLine, breaks = "", gaps[0].text, gaps[0].rest != ""
		}
		switch {
		case m.origin == previous+1 && (i == 0 || previous != noOrigin):
			b.WriteString(gaps[m.origin].text)
		case breaks || beside != "" || len(comments) > 0:
			b.WriteString(comma + beside + s.newline + indentation + strings.Join(append(comments, ""), s.newline+indentation))
		default:
			b.WriteString(onOneLine)
		}

		switch previous, beside = m.origin, ""; {
		case m.origin != noOrigin:
			beside = gaps[m.origin+1].beside
			b.WriteString(s.text[old[m.origin].from:old[m.origin].to])
		case n.Kind == yaml.SequenceNode:
			b.WriteString(m.Value.Inline(s.syntaxIn(n)))
		case lineEach:
			b.WriteString(strings.Join(object.Mapping{m.Field}.Lines(s.syntaxIn(n), s.step()), s.newline+indentation))
		default:
			b.WriteString(m.Inline(s.syntaxIn(n)))
		}
	}

	ending := strings.TrimSuffix(strings.TrimSuffix(tail.text, tail.rest), tail.beside) // a last comma, or a space
	switch {
	case len(members) == 0 && beside == "" && !strings.Contains(tail.rest, "#"):
		b.WriteString(bracket)
	case len(members) == 0:
		b.WriteString(beside + s.newline + strings.TrimLeft(tail.rest+indentation, "\r\n") + bracket)
	case tail.rest != "":
		b.WriteString(ending + beside + tail.rest + bracket)
	case beside == "" || endsLine:
		b.WriteString(ending + bracket + beside)
	default:
		b.WriteString(ending + beside + s.newline + indentation + bracket)
	}
	return s.with(patch{span{inside.from, to}, b.String()})
}
