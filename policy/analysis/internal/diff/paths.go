package diff

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// pathClass is one kind of path that leads to a configuration in the wider policy.
type pathClass struct {
	template string
	segments []string
	// same is set if it leads to the same name in the other policy. If not,
	// other is the configuration it leads to there, or "" for none.
	same  bool
	other string
}

// pathFinder sorts the endless paths to a configuration into a few classes.
//
// Take any path, the template that wins in the wider policy, and the one that
// wins in the other, if any. Put filler in each segment that neither fixes.
// Both still match and no further template does, so both still win, and the
// other policy finds the same configuration or none. Overlaying every pair of
// templates therefore misses no path that only the wider policy leads there.
type pathFinder struct {
	wider, other *base.Model
	ours, theirs []paths.Template
	// longest is the length past which longer paths show nothing new.
	longest  int
	literals map[string]bool
	// filler and anyName are no literal and no configuration.
	filler, anyName string
	usual           []pathClass // to anyName
	toLiteral       map[string][]pathClass
}

func newPathFinder(wider, other *base.Model) *pathFinder {
	f := &pathFinder{wider: wider, other: other, literals: map[string]bool{}, toLiteral: map[string][]pathClass{}, ours: base.TemplatesOf(wider.Policy)}
	f.theirs = append([]paths.Template{base.EveryPath}, base.TemplatesOf(other.Policy)...)
	note := func(segments []string) {
		f.longest = max(f.longest, len(segments)+1)
		for _, segment := range segments {
			f.literals[segment] = true
		}
	}
	for _, t := range slices.Concat(f.ours, f.theirs) {
		note(t.Segments)
	}
	for _, public := range slices.Concat(base.PublicPathsOf(wider.Policy), base.PublicPathsOf(other.Policy)) {
		if segments, open, _ := paths.ParsePrefix(public); open {
			note(segments)
		}
	}

	taken := func(name string) bool {
		return f.literals[name] || wider.Entry(name) != nil || other.Entry(name) != nil
	}
	f.filler, f.anyName = base.UnusedName("any", taken), base.UnusedName("name", taken)
	f.usual = f.search(f.anyName)
	return f
}

// classesTo lists the classes of path to name, those that are the same in both
// policies first.
func (f *pathFinder) classesTo(name string) []pathClass {
	if !f.literals[name] {
		return f.usual // templates cannot tell one such name from another
	}
	if _, known := f.toLiteral[name]; !known {
		f.toLiteral[name] = f.search(name)
	}
	return f.toLiteral[name]
}

// path writes the example of a class.
func (f *pathFinder) path(class pathClass, name string) string {
	segments := slices.Clone(class.segments)
	if at := slices.Index(segments, f.anyName); at >= 0 {
		segments[at] = name
	}
	return base.NonPublicPath(segments, f.wider.Policy, f.other.Policy)
}

func (f *pathFinder) search(name string) []pathClass {
	var same, different []pathClass
	for _, ours := range f.ours {
		for _, segments := range f.overlays(ours, name) {
			class := pathClass{template: ours.Text, segments: segments}
			path := f.path(class, name)
			if f.wider.NameIn(path) != name || f.other.IsPublic(path) {
				continue
			}

			there := f.other.NameIn(path)
			if class.same = there == name; !class.same && f.other.Entry(there) != nil {
				class.other = there
			}
			switch {
			case class.same:
				same = append(same, class)
			case !slices.ContainsFunc(different, func(seen pathClass) bool { return seen.template == class.template && seen.other == class.other }):
				different = append(different, class)
			}
		}
	}
	// Where the dialect reads the rest of a path, templates also decide whether
	// it names an item or a collection.
	if !base.ReadsPathRest(f.wider.Policy) || slices.Equal(base.TextsOf(f.wider.Definition().Paths), base.TextsOf(f.other.Definition().Paths)) {
		same = same[:min(len(same), 1)]
	}
	return append(same, different...)
}

// overlays lists the most general paths to name that match ours and one of the
// other policy's templates, or none.
func (f *pathFinder) overlays(ours paths.Template, name string) [][]string {
	fixed := slices.Clone(ours.Segments)
	for i, segment := range fixed {
		if segment == paths.Wildcard {
			fixed[i] = ""
		}
	}
	fixed[ours.NameAt] = name

	var paths [][]string
	for length := len(fixed); length <= f.longest && ours.Fits(length); length++ {
		for _, theirs := range f.theirs {
			if segments, ok := base.Overlay(fixed, theirs, length, f.filler); ok {
				paths = append(paths, segments)
			}
		}
	}
	return paths
}

// newlyPublic finds a path that an item of the wider policy's publicPaths covers,
// and that is not public in the other. As in search, the most general paths
// stand for all: those below the prefix, with and without each of the other
// policy's templates, since taking a template away uncovers what it matched.
func (f *pathFinder) newlyPublic(public string) (string, bool) {
	prefix, open, _ := paths.ParsePrefix(public) // the policy is valid
	if !open {
		return public, !f.other.IsPublic(public)
	}
	for _, theirs := range f.theirs {
		for length := len(prefix); length <= f.longest; length++ {
			if segments, ok := base.Overlay(prefix, theirs, length, f.filler); ok {
				if path := base.NonPublicPath(segments, f.wider.Policy, f.other.Policy); f.wider.IsPublic(path) && !f.other.IsPublic(path) {
					return path, true
				}
			}
		}
	}
	return "", false
}
