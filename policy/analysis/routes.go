package analysis

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

const placeholder = "{configuration}"

// template is a path template taken apart. It serves only to make up paths;
// where a path leads is for Decide to say.
type template struct {
	text     string
	segments []string // decoded
	subPaths bool
}

func templatesOf(p *policy.Policy) []template {
	var templates []template
	for _, path := range p.Definition().Paths {
		t := template{text: path.Text}
		for _, segment := range segmentsOf(path.Text) {
			if segment == "**" {
				t.subPaths = true
			} else {
				t.segments = append(t.segments, segment)
			}
		}
		templates = append(templates, t)
	}
	slices.SortFunc(templates, func(a, b template) int { return strings.Compare(a.text, b.text) })
	return templates
}

// segmentsOf decodes one of a policy's own paths.
func segmentsOf(path string) []string {
	segments := strings.Split(strings.Trim(path, "/"), "/")
	for i, segment := range segments {
		segments[i], _ = url.PathUnescape(segment) // the policy is valid
	}
	return segments
}

func (t template) fits(length int) bool {
	return length == len(t.segments) || t.subPaths && length > len(t.segments)
}

// overlay makes the most general path of the given length that matches both t,
// with name in its place, and other. What neither fixes is filler.
func (t template) overlay(other template, length int, name, filler string) ([]string, bool) {
	if !t.fits(length) || !other.fits(length) {
		return nil, false
	}
	segments := slices.Repeat([]string{filler}, length)
	for i, segment := range t.segments {
		if segments[i] = segment; segment == placeholder {
			segments[i] = name
		}
	}
	for i, literal := range other.segments {
		switch {
		case literal == placeholder:
		case i >= len(t.segments):
			segments[i] = literal
		case segments[i] != literal:
			return nil, false
		}
	}
	return segments, true
}

// spell writes segments as a path that is public in none of the policies.
// Public paths match byte for byte, so another spelling gets past them to the
// four checks.
func spell(segments []string, policies ...*policy.Policy) string {
	for n := 0; ; n++ {
		var path strings.Builder
		choices := n >> 1
		for _, segment := range segments {
			path.WriteByte('/')
			for ; choices > 0 && segment != ""; choices, segment = choices>>1, segment[1:] {
				if choices&1 == 1 {
					fmt.Fprintf(&path, "%%%02X", segment[0])
				} else {
					path.WriteString(url.PathEscape(segment[:1]))
				}
			}
			path.WriteString(url.PathEscape(segment))
		}
		if n&1 == 1 {
			path.WriteByte('/')
		}
		// Choices left over mean that every spelling has been tried.
		if choices > 0 || !slices.ContainsFunc(policies, func(p *policy.Policy) bool { return p.IsPublic(path.String()) }) {
			return path.String()
		}
	}
}

type nothing struct{}

func (nothing) Lookup(string) (*policy.Configuration, error) { return nil, nil }

// nameIn returns the name that the templates find in a path that is not
// public, whether or not it is defined.
func (m *model) nameIn(path string) string {
	return m.Decide(policy.Request{Roles: policy.NewRoles(m.rest), Target: path}, nothing{}).Configuration
}

// openedBy returns the configuration that a public path names, or "".
func (m *model) openedBy(public string) string {
	if name := m.nameIn(spell(segmentsOf(public), m.Policy)); m.Entry(name) != nil {
		return name
	}
	return ""
}

func publicPathsOf(p *policy.Policy) []string { return textsOf(p.Definition().PublicPaths) }

func textsOf(paths []policy.Path) []string {
	var texts []string
	for _, path := range paths {
		texts = append(texts, path.Text)
	}
	return sortedSet(texts)
}
