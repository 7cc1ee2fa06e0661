package diff

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// pathClass is one kind of path that leads to a configuration in the wider policy.
type pathClass struct {
	base.Place
	// pattern is the text of the template or route that leads there.
	pattern string
	// same is set if it leads to the same name in the other policy. If not,
	// other is the configuration it leads to there, or "" for none.
	same  bool
	other string
	// otherRoute is the route that matches in the other policy, if one does.
	otherRoute *paths.Route
}

// isRouted reports whether a route matches in either policy.
func (class pathClass) isRouted() bool { return class.Route != nil || class.otherRoute != nil }

// pathFinder sorts the endless paths to a configuration into a few classes.
//
// Take any path, the pattern that wins in the wider policy, and the one that
// wins in the other, if any. Put filler in each segment that neither fixes.
// Both still match and no further pattern does, so both still win, and the
// other policy finds the same configuration or none. Overlaying every pair of
// patterns therefore misses no path that only the wider policy leads there.
// If both policies have both patterns, they agree on the winner, which spares most pairs.
type pathFinder struct {
	wider, other *base.Model
	// theirs are the other policy's patterns, and theirsAlone leaves out the routes that both have.
	theirs, theirsAlone []base.Pattern
	// theirRoutes has the configuration of each route of the other policy.
	theirRoutes   map[string]string
	sameTemplates bool
	// longest is the length past which longer paths show nothing new.
	longest  int
	literals map[string]bool
	// filler and anyName are names that neither policy has.
	filler, anyName string
	// usual are the classes of path to anyName, which hold for most configurations.
	// unusual has those of the others, by name.
	usual   []pathClass
	unusual map[string][]pathClass
}

func newPathFinder(wider, other *base.Model) *pathFinder {
	f := &pathFinder{wider: wider, other: other, theirRoutes: map[string]string{}, literals: map[string]bool{}, unusual: map[string][]pathClass{}}
	f.sameTemplates = slices.Equal(base.TextsOf(wider.Definition().Paths), base.TextsOf(other.Definition().Paths))
	f.theirs = append([]base.Pattern{base.EveryPath}, other.Templates("", false)...)
	if other.Traits.FunctionSegment != "" {
		f.theirs = append(f.theirs, other.Templates("", true)...)
	}
	f.theirsAlone = slices.Clone(f.theirs)
	ourRoutes := map[string]string{}
	for _, route := range wider.Routes.All {
		ourRoutes[route.Path] = route.Configuration
	}
	for _, route := range other.Routes.All {
		f.theirs, f.theirRoutes[route.Path] = append(f.theirs, base.RoutePattern(route)), route.Configuration
		if ourRoutes[route.Path] != route.Configuration {
			f.theirsAlone = append(f.theirsAlone, base.RoutePattern(route))
		}
	}

	note := func(segments []string) {
		f.longest = max(f.longest, len(segments)+1)
		for _, segment := range segments {
			f.literals[strings.ToLower(segment)] = true
		}
	}
	for _, pattern := range slices.Concat(f.theirs, wider.Templates("", wider.Traits.FunctionSegment != "")) {
		note(pattern.Segments)
	}
	for _, route := range wider.Routes.All {
		note(route.Segments)
	}
	for _, public := range slices.Concat(base.PublicPathsOf(wider.Policy), base.PublicPathsOf(other.Policy)) {
		if segments, open, _ := paths.ParsePrefix(public); open {
			note(segments)
		}
	}

	f.filler, f.anyName = base.UnusedName("any", f.isTaken), base.UnusedName("name", f.isTaken)
	f.usual = f.search(f.anyName, wider.Templates(f.anyName, false))
	return f
}

// isTaken reports whether either policy has name as a literal or as a configuration.
func (f *pathFinder) isTaken(name string) bool {
	return f.literals[name] || f.wider.Entry(name) != nil || f.other.Entry(name) != nil
}

// restMayDiffer reports whether the two policies may disagree on whether a path names an
// item or a collection. The patterns decide that where the dialect reads the rest of a path.
func (f *pathFinder) restMayDiffer(class pathClass) bool {
	return f.wider.Traits.ReadsRest && (!f.sameTemplates || class.isRouted())
}

// classesTo lists the classes of path to e, those that are the same in both policies first.
func (f *pathFinder) classesTo(e *policy.Entry) []pathClass {
	was, routes := f.other.Entry(e.Name), f.wider.RoutesTo[e.Name]
	isFunction := e.Arguments != nil || was != nil && was.Arguments != nil
	if routes == nil && f.other.RoutesTo[e.Name] == nil && !isFunction && !f.literals[strings.ToLower(e.Name)] {
		classes := slices.Clone(f.usual) // templates cannot tell one such name from another
		for i := range classes {
			classes[i].Segments = slices.Clone(classes[i].Segments)
			classes[i].Segments[slices.Index(classes[i].Segments, f.anyName)] = e.Name
		}
		return classes
	}
	return base.Memoize(f.unusual, e.Name, func() []pathClass {
		if routes == nil {
			return f.search(e.Name, f.wider.Templates(e.Name, e.Arguments != nil))
		}
		var patterns []base.Pattern
		for _, route := range routes {
			patterns = append(patterns, base.RoutePattern(route))
		}
		return f.search(e.Name, patterns)
	})
}

func (f *pathFinder) search(name string, patterns []base.Pattern) []pathClass {
	type kind struct {
		pattern, other string
		same           bool
		otherRoute     *paths.Route
	}
	var same, different []pathClass
	seen := map[kind]bool{}
	for _, ours := range patterns {
		for _, form := range f.overlays(ours, name) {
			class := pathClass{Place: base.Place{Segments: form, Route: ours.Route, Filler: f.filler, Beside: f.other.Policy}, pattern: ours.Text}
			path := f.wider.PathAt(class.Place)
			if here, leadsTo := f.wider.PlaceAt(path); leadsTo != name || here.Route != ours.Route || f.other.IsPublic(path) {
				continue
			}
			there, leadsTo := f.other.PlaceAt(path)
			class.same, class.otherRoute = leadsTo == name, there.Route
			if !class.same && f.other.Entry(leadsTo) != nil {
				class.other = leadsTo
			}

			mayDiffer := class.same && f.restMayDiffer(class)
			key := kind{class.pattern, class.other, class.same, class.otherRoute}
			switch {
			case seen[key] && !mayDiffer:
			case class.same:
				same = append(same, class)
			default:
				different = append(different, class)
			}
			seen[key] = true
		}
	}
	return append(same, different...)
}

// overlays lists the most general paths that match ours and one of the other policy's patterns, or none.
func (f *pathFinder) overlays(ours base.Pattern, name string) (forms [][]string) {
	theirs := f.theirs
	if ours.Route == nil && f.sameTemplates || ours.Route != nil && f.theirRoutes[ours.Text] == name {
		theirs = f.theirsAlone
	}
	for _, pattern := range theirs {
		forms = append(forms, ours.Overlays(pattern, f.longest)...)
	}
	return forms
}

// newlyPublic finds a path that an item of the wider policy's publicPaths covers,
// and that is not public in the other. As in search, the most general paths
// stand for all: those below the prefix, with and without each of the other
// policy's patterns, since taking one away uncovers what it matched.
func (f *pathFinder) newlyPublic(public string) (string, bool) {
	prefix, open, _ := paths.ParsePrefix(public) // the policy is valid
	if !open {
		return public, !f.other.IsPublic(public)
	}
	var forms [][]string
	for _, theirs := range f.theirsAlone {
		forms = append(forms, base.Pattern{Segments: prefix, Open: true}.Overlays(theirs, f.longest)...)
	}
	for _, was := range f.other.Entries() {
		if segment := f.other.Traits.FunctionSegment; segment != "" && f.wider.Entry(was.Name) == nil {
			forms = append(forms, slices.Concat(prefix, []string{was.Name}), slices.Concat(prefix, []string{segment, was.Name}))
		}
		// The paths below a configuration's are kept from a pattern while it and its template stay.
		if f.wider.Entry(was.Name) == nil || !f.sameTemplates {
			for _, below := range f.other.Templates(was.Name, false) {
				below.Open = true
				forms = append(forms, base.Pattern{Segments: prefix, Open: true}.Overlays(below, f.longest+1)...)
			}
		}
	}
	for _, form := range forms {
		if path := f.wider.PathAt(base.Place{Segments: form, Filler: f.filler, Beside: f.other.Policy}); f.wider.IsPublic(path) && !f.other.IsPublic(path) {
			return path, true
		}
	}
	return "", false
}

// comparePaths looks at each class of path that leads to e. was is e in the other policy, or nil.
func (c *comparison) comparePaths(was, e *policy.Entry, classes []pathClass) {
	reported := map[[2]string]bool{}
	for _, class := range classes {
		key, request := [2]string{class.pattern, class.other}, probe{root: e, class: &class}
		moved := class.other != "" && c.sameDialect && class.isRouted()
		if moved || class.same && c.sameDialect && class.otherRoute != nil && was != nil {
			c.compareAt(&class, e)
		}
		if reported[key] || was == nil && !moved { // all of a new configuration is new, by whatever path
			continue
		}

		var w witness
		if (class.same || moved) && c.paths.restMayDiffer(class) {
			w = c.itemWitness(request)
		} else if !class.same && !moved {
			// A template that leads elsewhere in the other policy returns other data there.
			if w = c.rootWitness(callers.Class{}.Excluding(c.other.Admitted(c.other.Entry(class.other))), callers.Anyone, request); !w.found() {
				w = c.anyWitness(request)
			}
		}
		if w.found() {
			reported[key] = true
			c.report(Change{Kind: byPath, Configuration: e.Name, Summary: c.wording.path(class)}, w)
		}
	}
}

// compareAt compares e with the configuration that the paths of a class lead to in the other
// policy. A route only chooses the rules for a path, which returns the same data under both.
func (c *comparison) compareAt(class *pathClass, e *policy.Entry) {
	c.at = class
	defer func() { c.at = nil }()
	was := c.counterpart(e)
	if class.same { // all else has been compared by name
		c.reportGains(c.viewPairs(was, e), c.segmentGains, e.Name, c.gainWitness)
		return
	}
	c.compareRoles(was, e)
	c.compareViews(was, e)
	c.compareReferences(was, e)
}

// counterpart gives the other policy's entry for the requests that are being looked at, or nil.
func (c *comparison) counterpart(e *policy.Entry) *policy.Entry {
	if c.at != nil && !c.at.same {
		return c.other.Entry(c.at.other)
	}
	return c.other.Entry(e.Name)
}

// itemWitness looks for a caller with hidden rows whom the other policy denies,
// since it does not trust the backend to filter what the path names.
func (c *comparison) itemWitness(request probe) witness {
	for _, class := range c.wider.Split(callers.Class{}, request.root, (*base.View).HidesRows) {
		if w := c.rootWitness(class, callers.Anyone, request); w.denial == policy.ViewUnenforceable {
			return w
		}
	}
	return noWitness
}

func (c *comparison) comparePublicPaths() {
	for _, public := range base.PublicPathsOf(c.wider.Policy) {
		path, found := c.paths.newlyPublic(public)
		if !found {
			continue
		}
		denial := c.other.Decide(policy.Request{Roles: policy.NewRoles(), Target: path}, c.other)
		c.found = append(c.found, Change{
			Kind: byPublicPath, Configuration: c.wider.OpenedBy(public), Summary: c.wording.public(public, path),
			Roles: []string{}, Target: path, Denial: denial.Reason,
		})
	}
}
