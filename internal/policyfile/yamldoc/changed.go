package yamldoc

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// warnIfChanged warns of a scalar that YAML has probably read as something other
// than what its author typed.
func (f *File) warnIfChanged(field Field) {
	n := field.Value
	if n.Kind != yaml.ScalarNode {
		return
	}
	f.warnOfComment(field)

	switch first, folded := f.shape.folded[n.Line]; {
	case IsNull(n) && (n.Value == "Null" || n.Value == "NULL"):
		f.Warn(n, fmt.Sprintf("%s is read as no value at all; put it in quotes if it is text", n.Value))
	case n.Style == 0 && folded && len(n.Value) > len(first) && strings.HasPrefix(n.Value, first) && !strings.HasSuffix(first, ","):
		f.Warn(n, fmt.Sprintf("these lines are joined into the one value %.140q; check their dashes, commas and indentation, or put the value on one line", n.Value))
	case n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 && strings.Contains(n.Value, "\n") && !strings.Contains(n.Value, ",\n"):
		f.Warn(n, fmt.Sprintf("the value %.140q holds a line break; put it on one line, in quotes", n.Value))
	case n.Style&yaml.DoubleQuotedStyle != 0 && strings.ContainsFunc(n.Value, isControl):
		f.Warn(n, fmt.Sprintf("the value %.140q holds a control character; in double quotes a backslash starts an escape, so double it or use single quotes", n.Value))
	}
}

func isControl(r rune) bool { return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' }

// warnOfComment warns where a # has probably cut a value short: it has no space
// after it, or what follows looks like the rest of a filter.
func (f *File) warnOfComment(field Field) {
	n, comment := field.Value, field.Value.LineComment
	blank := IsNull(n) && n.Value == ""
	if blank && comment == "" {
		comment = field.Key.LineComment
	}
	rest := strings.TrimLeft(comment, "#")
	if rest == "" || n.Style != 0 || field.Name() == "version" {
		return
	}

	const remedy = "put the whole value in quotes or, if that is a comment, move it to a line of its own"
	switch tight := rest[0] != ' ' && rest[0] != '\t'; {
	case blank && (tight || strings.ContainsAny(rest, "=^")):
		f.Warn(field.Key, fmt.Sprintf("%.140s is empty, since YAML takes %.140q for a comment; %s", field.Name(), comment, remedy))
	case !blank && (tight || strings.Contains(rest, "^")):
		f.Warn(n, fmt.Sprintf("the value ends at %.140q, since YAML takes %.140q for a comment; %s", n.Value, comment, remedy))
	}
}

// directoryPart matches what follows a comma in an LDAP name.
var directoryPart = regexp.MustCompile(`^(?i:ou|dc|o|cn)=[^,]*$`)

// warnIfSplit warns of a list whose items are probably pieces of something else.
func (f *File) warnIfSplit(items []Item) {
	for i, item := range items {
		switch whole := item.Node.Value; {
		case i == 0 && whole != item.Text && strings.HasPrefix(whole, "[") && strings.HasSuffix(whole, "]"):
			f.Warn(item.Node, fmt.Sprintf("%.140q is text, so its brackets become part of the names; remove the quotes around the list", whole))
			return
		case i > 0 && item.Node.Line == items[i-1].Node.Line && strings.Contains(items[i-1].Text, "=") &&
			(item.Node.Style == 0 || item.Node == items[i-1].Node) && directoryPart.MatchString(item.Text):
			f.Warn(item.Node, fmt.Sprintf(`a comma makes %.140q a name of its own; write a name that holds commas as ["cn=a,ou=b"]`, item.Text))
			return
		}
	}
}

// warnOfSwallowedText warns of the start of a value that YAML took for a tag or
// for an anchor, which no alias uses.
func (f *File) warnOfSwallowedText() {
	for _, line := range f.shape.bareTags {
		f.warnAt(line, 1, "YAML drops a ! at the start of a value; put the value in quotes")
	}
	if !f.shape.hasAnchors {
		return
	}

	var anchored []*yaml.Node
	used := map[*yaml.Node]bool{}
	var visit func(nodes []*yaml.Node)
	visit = func(nodes []*yaml.Node) {
		for _, n := range nodes {
			if n.Kind == yaml.AliasNode {
				used[n.Alias] = true
			} else if n.Kind == yaml.ScalarNode && n.Anchor != "" {
				anchored = append(anchored, n)
			}
			visit(n.Content)
		}
	}
	visit(f.Documents)
	for _, n := range anchored {
		if !used[n] {
			f.Warn(n, fmt.Sprintf("YAML takes &%.140s for an anchor, which nothing uses; if it is part of the value, put the value in quotes", n.Anchor))
		}
	}
}

// WarnOfTypography warns of a value that holds what a word processor puts in the
// place of plain characters. Quotes around the value say that a visible one is
// meant, unless it is a quote at the start.
func (f *File) WarnOfTypography(n *yaml.Node) {
	// The items of a comma list share one node, which is searched once.
	if f.abandoned || n == f.lastSearched {
		return
	}
	f.lastSearched = n

	at := strings.IndexFunc(n.Value, func(r rune) bool { return r >= utf8.RuneSelf })
	if n.Kind != yaml.ScalarNode || at < 0 {
		return
	}
	for i, r := range n.Value[at:] {
		var what string
		switch {
		case r < utf8.RuneSelf:
		case unicode.Is(unicode.Cf, r):
			what = "an invisible character"
		case unicode.Is(unicode.Zs, r):
			what = "a space that is not the ordinary one"
		case unicode.Is(unicode.Quotation_Mark, r) && (n.Style == 0 || at+i == 0):
			what = "a typographic quote"
		case (unicode.Is(unicode.Dash, r) || r == '…') && n.Style == 0:
			what = "a typographic dash or ellipsis"
		}
		if what != "" {
			f.Warn(n, fmt.Sprintf("the value %+.140q holds %s, as word processors insert them; if that is not meant, type it again", n.Value, what))
			return
		}
	}
}
