package model

import "slices"

// NameSet is sorted and has no repeats.
type NameSet []string

// NewNameSet copies names into a set.
func NewNameSet(names []string) NameSet {
	set := slices.Clone(names)
	slices.Sort(set)
	return slices.Compact(set)
}

// Has reports whether name is in the set.
func (s NameSet) Has(name string) bool {
	_, found := slices.BinarySearch(s, name)
	return found
}

// Meets reports whether the sets share a name. It walks the smaller one, so a token
// with a thousand roles costs about what one with five does.
func (s NameSet) Meets(other NameSet) bool {
	if len(other) < len(s) {
		s, other = other, s
	}
	return slices.ContainsFunc(s, other.Has)
}
