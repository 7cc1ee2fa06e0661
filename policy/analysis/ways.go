package analysis

import (
	"slices"
)

// way is one kind of path that leads to a configuration in the wider policy.
type way struct {
	template string
	segments []string
	// same is set if it leads to the same name in the other policy. If not,
	// other is the configuration it leads to there, or "" for none.
	same  bool
	other string
}

// wayFinder sorts the endless paths to a configuration into a few ways.
//
// Take any path, the template that wins in the wider policy, and the one that
// wins in the other, if any. Put filler in each segment that neither fixes.
// Both still match and no further template does, so both still win, and the
// other policy finds the same configuration or none. Overlaying every pair of
// templates therefore misses no path that only the wider policy allows.
type wayFinder struct {
	wider, other *model
	ours, theirs []template
	longest      int
	literals     map[string]bool
	// filler and anyName are no literal and no configuration.
	filler, anyName string
	usual           []way // to anyName
}

func newWayFinder(wider, other *model) *wayFinder {
	f := &wayFinder{wider: wider, other: other, literals: map[string]bool{}, ours: templatesOf(wider.Policy)}
	f.theirs = append([]template{{subPaths: true}}, templatesOf(other.Policy)...) // the first stands for no match
	for _, t := range slices.Concat(f.ours, f.theirs) {
		f.longest = max(f.longest, len(t.segments))
		for _, segment := range t.segments {
			f.literals[segment] = true
		}
	}
	taken := func(name string) bool {
		return f.literals[name] || wider.Entry(name) != nil || other.Entry(name) != nil
	}
	f.filler, f.anyName = unused("any", taken), unused("name", taken)
	f.usual = f.search(f.anyName)
	return f
}

// waysTo lists the ways to name, those that are the same in both policies first.
func (f *wayFinder) waysTo(name string) []way {
	if f.literals[name] {
		return f.search(name)
	}
	return f.usual // templates cannot tell one such name from another
}

func (f *wayFinder) path(w way, name string) string {
	segments := slices.Clone(w.segments)
	if at := slices.Index(segments, f.anyName); at >= 0 {
		segments[at] = name
	}
	return spell(segments, f.wider.Policy, f.other.Policy)
}

func (f *wayFinder) search(name string) []way {
	var same, different []way
	for _, ours := range f.ours {
		for length := 1; length <= f.longest+1; length++ {
			for _, theirs := range f.theirs {
				segments, ok := ours.overlay(theirs, length, name, f.filler)
				if !ok {
					continue
				}
				w := way{template: ours.text, segments: segments}
				path := f.path(w, name)
				if f.wider.nameIn(path) != name {
					continue
				}
				there := f.other.nameIn(path)
				if w.same = there == name; w.same {
					same = append(same, w)
					continue
				}
				if f.other.Entry(there) != nil {
					w.other = there
				}
				if !slices.ContainsFunc(different, func(seen way) bool { return seen.template == w.template && seen.other == w.other }) {
					different = append(different, w)
				}
			}
		}
	}
	return append(same[:min(len(same), 1)], different...)
}
