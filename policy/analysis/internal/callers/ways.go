package callers

import (
	"iter"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// maxClasses bounds the classes of caller that a search keeps apart at one
// configuration. Items of byRole along many paths can combine in exponentially
// many ways.
const maxClasses = 16

// Way is a way for a request to get to a configuration: it starts at Root
// and follows Path, which is empty if that is the root itself.
type Way struct {
	Root *policy.Entry
	Path []string
	// Callers pass every hop, if they pass the root's role check.
	Callers Class
	// Approximate is set if Callers has some who do not.
	Approximate bool
}

// inboundRelations is the relations of a policy, by where they lead.
type inboundRelations struct {
	// open has, by configuration, the relations to it that some caller may
	// follow with no list in the way.
	open map[string][]Way
	// listed has the paths on lists, cut at each of their hops. The key is the
	// configuration at that hop and then the rest of the path, dotted.
	listed map[string][]Way
}

func (x *Index) relationsTo() *inboundRelations {
	if x.inbound != nil {
		return x.inbound
	}
	x.inbound = &inboundRelations{open: map[string][]Way{}, listed: map[string][]Way{}}
	for _, e := range x.Entries() {
		if len(e.Relations) == 0 {
			continue
		}
		listed, open := x.ListsOf(e)
		for _, link := range e.Relations {
			if open {
				x.inbound.open[link.Configuration] = append(x.inbound.open[link.Configuration], Way{Root: e, Path: []string{link.Name}})
			}
		}
		for _, item := range listed {
			path := strings.Split(item, ".")
			hops := x.Follow(e, path)
			for i := 1; i < len(hops); i++ {
				key := dotted(hops[i].Name, path[i:])
				x.inbound.listed[key] = append(x.inbound.listed[key], Way{Root: e, Path: path[:i:i]})
			}
		}
	}
	return x.inbound
}

// ListsOf returns what any view of e lists, and whether one has no list.
func (x *Index) ListsOf(e *policy.Entry) (listed []string, open bool) {
	for _, v := range x.ViewsOf(e) {
		if v.Entry.RelationsRestricted {
			listed = append(listed, v.Entry.AllowedRelations...)
		} else {
			open = true
		}
	}
	return base.SortedSet(listed), open
}

func dotted(first string, rest []string) string {
	return strings.Join(append([]string{first}, rest...), ".")
}

// Ways lists the ways in which callers of a class can get to one of targets
// and go on from there along beyond. Shorter ways tend to come first.
//
// The first restricted configuration on a path has all the rest of the path on
// its list. So every way is a listed path, or the target alone, with relations
// of unrestricted configurations before it, and those can be searched backwards
// with no regard to what follows them.
func (x *Index) Ways(targets []*policy.Entry, beyond []string, class Class) iter.Seq[Way] {
	return func(yield func(Way) bool) {
		search := waySearch{class: class, seen: map[*policy.Entry][]Way{}}
		start := func(from Way) {
			for _, from.Callers = range x.Passing(class, from.Root, slices.Concat(from.Path, beyond)) {
				search.add(from)
			}
		}
		yielded := 0
		yieldNew := func() bool {
			for ; yielded < len(search.queue); yielded++ {
				if !yield(search.queue[yielded]) {
					return false
				}
			}
			return true
		}

		for _, target := range targets {
			start(Way{Root: target})
		}
		if !yieldNew() {
			return
		}
		for _, target := range targets {
			for _, from := range x.relationsTo().listed[dotted(target.Name, beyond)] {
				start(from)
				if !yieldNew() {
					return
				}
			}
		}

		for i := 0; i < len(search.queue); i++ { //nolint:intrange // the queue grows in the loop
			next := search.queue[i]
			if len(next.Path)+len(beyond) >= query.MaxDepth {
				continue
			}
			for _, embedding := range x.Split(next.Callers, next.Root, x.Embeddable) {
				for _, from := range x.relationsTo().open[next.Root.Name] {
					from.Path, from.Approximate = slices.Concat(from.Path, next.Path), next.Approximate
					for _, from.Callers = range x.Split(embedding, from.Root, func(v *base.View) bool { return v.Usable() && !v.Entry.RelationsRestricted }) {
						search.add(from)
					}
					if !yieldNew() {
						return
					}
				}
			}
		}
	}
}

// Passing returns the parts of a class that may follow path from root.
func (x *Index) Passing(class Class, root *policy.Entry, path []string) []Class {
	hops := x.Follow(root, path)
	if hops == nil || len(path) > query.MaxDepth {
		return nil
	}
	classes := []Class{class}
	for i, hop := range hops {
		var parts []Class
		for _, c := range classes {
			parts = append(parts, x.Split(c, hop, func(v *base.View) bool {
				return v.Usable() && v.PermitsAll(path[i:]) && (i == 0 || x.Embeddable(v))
			})...)
		}
		classes = parts
	}
	return classes
}

// waySearch is the ways found so far.
type waySearch struct {
	class Class
	queue []Way
	seen  map[*policy.Entry][]Way
}

// add drops a way that is no better than a known one from the same root.
// Past maxClasses it forgets what the hops ask of a caller, so that the search
// stays short and still loses nobody.
func (s *waySearch) add(a Way) {
	seen := s.seen[a.Root]
	isKnown := func() bool {
		return slices.ContainsFunc(seen, func(known Way) bool {
			return len(known.Path) <= len(a.Path) && known.Callers.includes(a.Callers)
		})
	}
	if isKnown() {
		return
	}
	if len(seen) >= maxClasses {
		a.Callers, a.Approximate = s.class, true
		if isKnown() {
			return
		}
	}
	s.seen[a.Root], s.queue = append(seen, a), append(s.queue, a)
}
