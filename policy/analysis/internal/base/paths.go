package base

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// Place is a form of path that leads to a configuration.
type Place struct {
	// Segments are decoded. An empty one may be anything.
	Segments []string
	// Route gives names to the segments, if a route of the policy matches.
	Route *paths.Route
	// Named is the configuration, where only the proxy's naming it leads there.
	Named string
	// Filler stands in each empty segment that no condition asks anything of.
	Filler string
	// Beside is a second policy in which the path must not be public.
	Beside *policy.Policy
}

// Pattern is the paths that a template or a route matches.
type Pattern struct {
	Text string
	// Segments are empty where any text matches. Open lets further ones follow.
	Segments []string
	Open     bool
	Route    *paths.Route
}

// EveryPath matches all paths, and so adds nothing to an overlay.
var EveryPath = Pattern{Open: true}

// RoutePattern gives the paths of a route.
func RoutePattern(route *paths.Route) Pattern {
	segments := slices.Clone(route.Segments)
	for i, segment := range segments {
		if !paths.IsLiteral(segment) {
			segments[i] = ""
		}
	}
	return Pattern{route.Path, segments, route.SubPaths, route}
}

// Templates gives the paths of each template, in the order of their text, with name in the
// place of the configuration. They serve only to make up paths; where one leads is for
// Decide to say.
func (m *Model) Templates(name string, isFunction bool) (patterns []Pattern) {
	for _, t := range m.templates {
		segments := slices.Clone(t.Segments)
		for i, segment := range segments {
			if segment == paths.Wildcard {
				segments[i] = ""
			}
		}
		segments[t.NameAt] = name
		if isFunction {
			segments = slices.Insert(segments, t.NameAt, m.Traits.FunctionSegment)
		}
		patterns = append(patterns, Pattern{Text: t.Text, Segments: segments, Open: t.SubPaths || m.Traits.ReadsRest})
	}
	return patterns
}

// Overlays lists the most general form of each length, up to longest, that both patterns match.
func (p Pattern) Overlays(other Pattern, longest int) (forms [][]string) {
	for i, segment := range p.Segments[:min(len(p.Segments), len(other.Segments))] {
		if segment != "" && other.Segments[i] != "" && segment != other.Segments[i] {
			return nil
		}
	}
	fits := func(p Pattern, length int) bool { return p.Open || length == len(p.Segments) }
	for length := max(len(p.Segments), len(other.Segments)); length <= longest && fits(p, length) && fits(other, length); length++ {
		form := make([]string, length)
		copy(form, other.Segments)
		for i, segment := range p.Segments {
			form[i] = cmp.Or(segment, form[i])
		}
		forms = append(forms, form)
	}
	return forms
}

// indexPaths reads the templates and routes.
func (m *Model) indexPaths() {
	m.templates, m.Routes, m.RoutesTo = policynames.Templates(m.Policy), policynames.Routes(m.Policy), map[string][]*paths.Route{}
	slices.SortFunc(m.templates, func(a, b paths.Template) int { return strings.Compare(a.Text, b.Text) })
	m.templates = slices.CompactFunc(m.templates, func(a, b paths.Template) bool { return a.Text == b.Text })

	literals := map[string]bool{}
	for _, route := range m.Routes.All {
		m.RoutesTo[route.Configuration], m.longestRoute = append(m.RoutesTo[route.Configuration], route), max(m.longestRoute, len(route.Segments))
		for _, segment := range route.Segments {
			literals[strings.ToLower(segment)] = true
		}
	}
	m.filler = UnusedName("any", func(name string) bool { return literals[name] })
	m.unused = UnusedName("route", func(name string) bool {
		return literals[name] || m.Entry(name) != nil || listedAsPublic("/"+name, m.Policy)
	})
}

// PlaceOf gives a way to ask for e that does not depend on the templates: one of its
// routes, or else the proxy's naming it.
func (m *Model) PlaceOf(e *policy.Entry) Place {
	for _, route := range m.RoutesTo[e.Name] {
		for _, form := range RoutePattern(route).Overlays(EveryPath, m.longestRoute+1) {
			place := Place{Segments: form, Route: route, Filler: m.filler}
			if winner, _ := m.Routes.Match(place.filled(nil)); winner == route {
				return place
			}
		}
	}
	place := Place{Segments: []string{e.Name}, Named: e.Name}
	if !m.HasViews() { // the other dialects must find the name in the path too
		place.Segments[0] = m.unused
	} else if e.Arguments != nil {
		place.Segments = []string{m.Traits.FunctionSegment, e.Name}
	}
	return place
}

// PlainPlaceOf is PlaceOf, but prefers a template to the proxy's naming e.
func (m *Model) PlainPlaceOf(e *policy.Entry) Place {
	for _, pattern := range m.Templates(e.Name, e.Arguments != nil) {
		if place := (Place{Segments: pattern.Segments, Filler: m.filler}); m.RoutesTo[e.Name] == nil && m.NameIn(m.PathAt(place)) == e.Name {
			return place
		}
	}
	return m.PlaceOf(e)
}

// PlaceAt gives the place of one path, and the name of the configuration that it leads to, or "".
func (m *Model) PlaceAt(path string) (Place, string) {
	segments, err := paths.AppendSegments(nil, paths.PathOf(path))
	if err != nil {
		return Place{}, ""
	}
	place := Place{Segments: segments}
	place.Route, _ = m.Routes.Match(segments)
	return place, m.NameIn(m.PathAt(place))
}

// filled gives the segments with the values of an example, which are by name.
func (p Place) filled(values example) []string {
	segments := slices.Clone(p.Segments)
	for name, cell := range values {
		segments[p.Route.Position(name)] = cell.Values[0].Text
	}
	for i, segment := range segments {
		segments[i] = cmp.Or(segment, p.Filler)
	}
	return segments
}

// PathAt writes the plainest path of a place.
func (m *Model) PathAt(p Place) string { return nonPublicPath(p.filled(nil), m.Policy, p.Beside) }

// nonPublicPath writes segments as a path that none of the policies lists as public.
// Such a listing matches byte for byte, so another spelling gets past it.
func nonPublicPath(segments []string, policies ...*policy.Policy) string {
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
		if choices > 0 || !listedAsPublic(path.String(), policies...) {
			return path.String()
		}
	}
}

// listedAsPublic reports whether one of policies has exactly this path among its
// publicPaths. It asks as a proxy that names a configuration, where the items that
// end in /** do not count.
func listedAsPublic(path string, policies ...*policy.Policy) bool {
	return slices.ContainsFunc(policies, func(p *policy.Policy) bool {
		return p != nil && p.Decide(policy.Request{Target: path, Configuration: "any"}, p).Reason == policy.PublicPath
	})
}

// NameIn returns the name that a path which is not public leads to. A name that is
// not defined counts, but not one whose configuration cannot be reached that way.
func (m *Model) NameIn(path string) string {
	d := m.Decide(policy.Request{Roles: policy.NewRoles(m.Rest), Target: path}, m)
	if d.Base == nil && m.Entry(d.Configuration) != nil {
		return ""
	}
	return d.Configuration
}

// OpenedBy returns the configuration that an item of publicPaths names, or "".
// One that ends in /** covers no path that a template or a route matches.
func (m *Model) OpenedBy(public string) string {
	if _, open, _ := paths.ParsePrefix(public); !open {
		if _, name := m.PlaceAt(public); m.Entry(name) != nil {
			return name
		}
	}
	return ""
}

// PublicPathsOf lists a policy's publicPaths in order.
func PublicPathsOf(p *policy.Policy) []string { return TextsOf(p.Definition().PublicPaths) }

// TextsOf lists paths in order.
func TextsOf(written []policy.Path) []string {
	var texts []string
	for _, path := range written {
		texts = append(texts, path.Text)
	}
	return SortedSet(texts)
}
