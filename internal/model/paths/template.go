// Package paths reads paths and the templates that find a configuration
// in them, and fills templates in. It is the only code that knows their syntax.
package paths

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"
)

// The patterns of a template. Each is a whole segment.
const (
	// Placeholder stands for the name of the configuration.
	Placeholder = "{configuration}"
	// Wildcard stands for any one segment.
	Wildcard = "*"
	// subPaths, at the end, stands for any number of further segments.
	subPaths = "**"
)

// Template is a path with one segment that names the configuration.
type Template struct {
	// Text is the template as written.
	Text string
	// Segments are decoded, and do not include a final /**.
	Segments []string
	// NameAt is the index of the placeholder in Segments.
	NameAt int
	// SubPaths is set if longer paths match too.
	SubPaths bool
}

// Parse reads a template.
func Parse(text string) (Template, error) {
	segments, open, err := ParsePrefix(text)
	if err != nil {
		return Template{}, err
	}
	t := Template{Text: text, Segments: segments, NameAt: slices.Index(segments, Placeholder), SubPaths: open}
	if t.NameAt < 0 {
		return Template{}, errors.New("one whole segment must be " + Placeholder)
	}
	for i, segment := range segments {
		if i != t.NameAt && segment != Wildcard && strings.ContainsAny(segment, "{}*") {
			return Template{}, errors.New("the only patterns are one " + Placeholder + ", * for a whole segment, and a final /**")
		}
	}
	return t, nil
}

// ParsePrefix decodes a path that a policy names, and reports whether it ends in /**.
func ParsePrefix(text string) (segments []string, open bool, err error) {
	if strings.Contains(text, "?") {
		return nil, false, errors.New("it has a query")
	}
	segments, err = AppendSegments(nil, text)
	if last := len(segments) - 1; last >= 0 && segments[last] == subPaths {
		return segments[:last], true, nil
	}
	return segments, false, err
}

// ComparePrecedence sorts first the template that wins where several match: the
// one with most segments before the name, and of those the longest.
func ComparePrecedence(a, b Template) int {
	return cmp.Or(cmp.Compare(b.NameAt, a.NameAt), cmp.Compare(len(b.Segments), len(a.Segments)))
}

// Fits reports whether a path with that many segments could match.
func (t *Template) Fits(length int) bool {
	return length == len(t.Segments) || t.SubPaths && length > len(t.Segments)
}

// Matches reports whether the decoded segments of a path match.
func (t *Template) Matches(segments []string) bool {
	if !t.Fits(len(segments)) {
		return false
	}
	for i, literal := range t.Segments {
		if i != t.NameAt && segments[i] != literal && literal != Wildcard {
			return false
		}
	}
	return true
}

// Starts reports whether a path starts as the template does, in any letter case.
func (t *Template) Starts(segments []string) bool {
	for i, literal := range t.Segments {
		if i >= len(segments) || i != t.NameAt && literal != Wildcard && !strings.EqualFold(segments[i], literal) {
			return false
		}
	}
	return true
}

// Fill gives the shortest path to the configuration name, with filler for each
// wildcard.
func (t *Template) Fill(name, filler string) string {
	segments := slices.Clone(t.Segments)
	for i, segment := range segments {
		if i == t.NameAt {
			segments[i] = name
		} else if segment == Wildcard {
			segments[i] = filler
		}
	}
	return Join(segments)
}

// Join makes a path of decoded segments. It holds nothing that a shell would expand between double quotes.
func Join(segments []string) string {
	var path strings.Builder
	for _, segment := range segments {
		path.WriteString("/" + strings.ReplaceAll(url.PathEscape(segment), "$", "%24"))
	}
	return cmp.Or(path.String(), "/")
}
