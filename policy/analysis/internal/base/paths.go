package base

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// TemplatesOf parses a policy's templates, in the order of their text. They
// serve only to make up paths; where a path leads is for Decide to say.
func TemplatesOf(p *policy.Policy) []paths.Template {
	templates := policynames.Templates(p)
	for i := range templates {
		templates[i].SubPaths = templates[i].SubPaths || ReadsPathRest(p)
	}
	slices.SortFunc(templates, func(a, b paths.Template) int { return strings.Compare(a.Text, b.Text) })
	return slices.CompactFunc(templates, func(a, b paths.Template) bool { return a.Text == b.Text })
}

// ReadsPathRest reports whether the dialect lets a path go on past its template.
func ReadsPathRest(p *policy.Policy) bool {
	return p.Dialect() == policy.OData || p.Dialect() == policy.JSONAPI
}

// Overlay makes the most general path of a given length that starts with fixed
// and matches t. What neither decides is filler, and "" in fixed decides nothing.
func Overlay(fixed []string, t paths.Template, length int, filler string) ([]string, bool) {
	if length < len(fixed) || !t.Fits(length) {
		return nil, false
	}
	segments := make([]string, length)
	copy(segments, fixed)
	for i := range segments {
		switch {
		case segments[i] != "":
		case i < len(t.Segments) && i != t.NameAt && t.Segments[i] != paths.Wildcard:
			segments[i] = t.Segments[i]
		default:
			segments[i] = filler
		}
	}
	return segments, t.Matches(segments)
}

// EveryPath is a template that matches all paths, and so adds nothing to an overlay.
var EveryPath = paths.Template{NameAt: -1, SubPaths: true}

// NonPublicPath writes segments as a path that none of the policies lists as public.
// Such a listing matches byte for byte, so another spelling gets past it.
func NonPublicPath(segments []string, policies ...*policy.Policy) string {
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
		if n&1 == 1 || len(segments) == 0 {
			path.WriteByte('/')
		}
		// Choices left over mean that every spelling has been tried.
		if choices > 0 || !listedAsPublic(path.String(), policies) {
			return path.String()
		}
	}
}

// listedAsPublic reports whether one of policies has exactly this path among its
// publicPaths. It asks on a route that names a configuration, where the items that
// end in /** do not count.
func listedAsPublic(path string, policies []*policy.Policy) bool {
	return slices.ContainsFunc(policies, func(p *policy.Policy) bool {
		return p.Decide(policy.Request{Target: path, Configuration: "any"}, p).Reason == policy.PublicPath
	})
}

// NeutralPath finds a path for a route in the squid dialect. It is not public
// there, and names no configuration that the route could conflict with.
func NeutralPath(policies ...*policy.Policy) string {
	return "/" + UnusedName("route", func(name string) bool {
		return listedAsPublic("/"+name, policies) || slices.ContainsFunc(policies, func(p *policy.Policy) bool { return p.Entry(name) != nil })
	})
}

// NamedPath is the path for a route in the other dialects, which must find the
// name in the path too.
func NamedPath(name string, policies ...*policy.Policy) string {
	return NonPublicPath([]string{name}, policies...)
}

// noConfigurations is a source in which no configuration is found.
type noConfigurations struct{}

func (noConfigurations) Lookup(string) (*policy.Configuration, error) { return nil, nil }

// NameIn returns the name that the templates find in a path that is not
// public, whether or not it is defined.
func (m *Model) NameIn(path string) string {
	return m.Decide(policy.Request{Roles: policy.NewRoles(m.Rest), Target: path}, noConfigurations{}).Configuration
}

// OpenedBy returns the configuration that an item of publicPaths names, or "".
// One that ends in /** covers no path that a template matches.
func (m *Model) OpenedBy(public string) string {
	segments, open, _ := paths.ParsePrefix(public) // the policy is valid
	if name := m.NameIn(NonPublicPath(segments, m.Policy)); !open && m.Entry(name) != nil {
		return name
	}
	return ""
}

func PublicPathsOf(p *policy.Policy) []string { return TextsOf(p.Definition().PublicPaths) }

func TextsOf(paths []policy.Path) []string {
	var texts []string
	for _, path := range paths {
		texts = append(texts, path.Text)
	}
	return SortedSet(texts)
}
