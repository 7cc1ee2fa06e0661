package paths

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/problem"
)

// Route is a pattern of paths, and the configuration that it leads to.
type Route struct {
	model.Route
	// Segments are decoded, and do not include a final /**. Each is a literal, a
	// [Wildcard] or a name in braces.
	Segments []string
	// SubPaths is set if longer paths match too.
	SubPaths bool
}

// IsLiteral reports whether a segment of a route matches only itself.
func IsLiteral(segment string) bool { return segment != Wildcard && !strings.HasPrefix(segment, "{") }

// Position gives the place of the named segment, or -1.
func (r *Route) Position(name string) int {
	return slices.IndexFunc(r.Segments, func(s string) bool { return !IsLiteral(s) && s != Wildcard && s[1:len(s)-1] == name })
}

// Fill gives the shortest path that matches. value gives the text of each segment
// that is no literal, by its name, which is empty for a wildcard.
func (r *Route) Fill(value func(name string) string) string {
	segments := slices.Clone(r.Segments)
	for i, segment := range segments {
		if !IsLiteral(segment) {
			segments[i] = value(strings.Trim(segment, "{*}"))
		}
	}
	return Join(segments)
}

func parseRoute(written model.Route, traits model.Traits) (*Route, error) {
	segments, open, err := ParsePrefix(written.Path)
	if err != nil {
		return nil, err
	}
	for i, segment := range segments {
		name, named := strings.CutPrefix(segment, "{")
		name, closed := strings.CutSuffix(name, "}")
		switch {
		case segment == Wildcard:
		case named != closed || name == "" || strings.ContainsAny(name, "{}*") || isForeignPattern(name, named):
			return nil, errors.New("the only patterns are {name} and * for a whole segment, and a final /**")
		case segment == Placeholder:
			return nil, errors.New(Placeholder + " belongs to paths; a route names its configuration after the colon")
		case named && slices.Contains(segments[:i], segment):
			return nil, fmt.Errorf("it has %s twice", segment)
		}
	}
	if traits.Rewrites && (open || len(segments) == 0 || !IsLiteral(segments[len(segments)-1])) {
		return nil, errors.New("in a dialect with views it must end in the name of the table")
	}
	return &Route{Route: written, Segments: segments, SubPaths: open || traits.ReadsRest}, nil
}

// isForeignPattern knows the patterns of web frameworks, such as :id, <id>, [id] and {rest...}.
// Taken as they stand, they would leave their paths to a wider route.
func isForeignPattern(name string, named bool) bool {
	if named {
		return strings.ContainsAny(name, ":+") || strings.HasSuffix(name, "...")
	}
	return strings.ContainsAny(name[:1], ":<[(")
}

// Routes finds the route for a path, at a cost that does not grow with their number.
type Routes struct {
	// All are in the order in which they were written.
	All  []*Route
	root step
	// keyed is set if the last literal may have a key after it, as in /Servers(3).
	keyed bool
}

// step is the routes that share their first segments.
type step struct {
	literals map[string]*step // by the form that ignores letter case
	other    *step
	// exact ends here, and open goes on with /**.
	exact, open *Route
}

// NewRoutes reads the routes of a policy, and leaves out those that it finds a problem with.
func NewRoutes(def *model.Definition) (*Routes, problem.Problems) {
	var problems problem.Problems
	traits := model.TraitsOf(def.Dialect)
	routes := &Routes{keyed: traits.ReadsRest}
	for _, written := range def.Routes {
		route, err := parseRoute(written, traits)
		if err == nil {
			err = routes.add(route)
		}
		if err != nil {
			problem.Add(&problems, written.At, fmt.Sprintf("the route %.200q is not valid: %v", written.Path, err))
		}
	}
	return routes, problems
}

func (rs *Routes) add(route *Route) error {
	at := &rs.root
	for _, segment := range route.Segments {
		at = at.next(segment)
	}
	place := &at.exact
	if route.SubPaths {
		place = &at.open
	}
	if first := *place; first != nil {
		return fmt.Errorf("it matches the same paths as %.200q%s, once letter case is ignored; keep one of them", first.Path, problem.Where(first.At))
	}
	*place, rs.All = route, append(rs.All, route)
	return nil
}

// next gives the step that follows for a segment of a route, and makes it if need be.
func (s *step) next(segment string) *step {
	if !IsLiteral(segment) {
		if s.other == nil {
			s.other = new(step)
		}
		return s.other
	}
	if s.literals == nil {
		s.literals = map[string]*step{}
	}
	key := ignoringCase(segment)
	if s.literals[key] == nil {
		s.literals[key] = new(step)
	}
	return s.literals[key]
}

// ignoringCase goes through upper case, so that the long s and the dotless i count as s and i.
func ignoringCase(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r > '~' }) {
		return strings.ToLower(s)
	}
	return strings.ToLower(strings.ToUpper(s))
}

// Match gives the route that wins for decoded segments if letter case is ignored, or
// nil. At the first segment that differs, a literal beats {name}, which beats /**.
// exact is false if the route matches only with case ignored, so that backends
// would not agree on where the path leads.
func (rs *Routes) Match(segments []string) (route *Route, exact bool) {
	if len(rs.All) == 0 {
		return nil, false
	}
	if route = rs.match(&rs.root, segments); route == nil {
		return nil, false
	}
	for i, segment := range route.Segments {
		if IsLiteral(segment) && segment != segments[i] && (!rs.keyed || segment != withoutKey(segments[i])) {
			return route, false
		}
	}
	return route, true
}

func (rs *Routes) match(at *step, segments []string) *Route {
	switch {
	case at == nil:
		return nil
	case len(segments) == 0 && at.exact != nil:
		return at.exact
	case len(segments) == 0:
		return at.open
	}
	key := ignoringCase(segments[0])
	if route := rs.match(at.literals[key], segments[1:]); route != nil {
		return route
	}
	if rs.keyed {
		if table := at.literals[withoutKey(key)]; table != nil && table.open != nil {
			return table.open
		}
	}
	if route := rs.match(at.other, segments[1:]); route != nil {
		return route
	}
	return at.open
}

func withoutKey(segment string) string {
	name, _, _ := strings.Cut(segment, "(")
	return name
}
