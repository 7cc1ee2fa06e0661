package base

import (
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// UnusedName returns base, numbered if need be.
func UnusedName(base string, taken func(string) bool) string {
	name := base
	for n := 2; taken(name); n++ {
		name = base + strconv.Itoa(n)
	}
	return name
}

// Has reports whether name is in a sorted list.
func Has(sorted []string, name string) bool {
	_, found := slices.BinarySearch(sorted, name)
	return found
}

// SortedSet returns a copy in order, with no repeats, that is never nil.
func SortedSet(names []string) []string {
	set := append([]string{}, names...)
	slices.Sort(set)
	return slices.Compact(set)
}

// Without lists the names that are not in sorted.
func Without(names, sorted []string) []string {
	return slices.DeleteFunc(SortedSet(names), func(name string) bool { return Has(sorted, name) })
}

// JoinInWords writes a list for a sentence, and cuts a long one short.
func JoinInWords(names []string, conjunction string) string {
	const shown = 8
	switch n := len(names); {
	case n < 2:
		return strings.Join(names, "")
	case n > shown:
		return strings.Join(names[:shown-1], ", ") + " " + conjunction + " " + strconv.Itoa(n-shown+1) + " more"
	default:
		return strings.Join(names[:n-1], ", ") + " " + conjunction + " " + names[n-1]
	}
}

// NearestConfiguration returns the configuration that name is most likely a typo for, or "".
func NearestConfiguration(p *policy.Policy, name string) string {
	var names []string
	for _, e := range p.Definition().Entries {
		names = append(names, e.Name)
	}
	return text.Nearest(name, names)
}

// maxMemoized bounds each cache that would otherwise grow with a log, or with
// the callers that a search tries.
const maxMemoized = 1 << 15

// Memoize returns cache[key], which it works out if need be.
func Memoize[K comparable, V any](cache map[K]V, key K, compute func() V) V {
	value, known := cache[key]
	if !known {
		value = compute()
		if len(cache) == maxMemoized {
			clear(cache)
		}
		cache[key] = value
	}
	return value
}
