package reach

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// referrers lists the other roots whose callers get the configuration, through
// references, through relations, or through relations and then references.
func (s *audienceSearch) referrers() []Referrer {
	found := []Referrer{}
	if s.Method != "" && s.Method != base.MethodGet && s.Method != base.MethodHead {
		return found // what comes along is only read
	}

	referencing := s.referencing()
	shortest, audiences, approximate := map[string]callers.Way{}, map[string]*audience{}, map[string]bool{}
	for a, allows := range s.waysTo(referencing) {
		name := a.Root.Name
		if name == s.Configuration {
			continue
		}
		if audiences[name] == nil {
			audiences[name] = newAudience()
		}
		if !s.addCallers(audiences[name], a, allows) {
			continue
		}
		if known, ok := shortest[name]; !ok || len(a.Path) < len(known.Path) {
			shortest[name] = a
		}
		approximate[name] = approximate[name] || a.Approximate
	}

	for _, name := range slices.Sorted(maps.Keys(shortest)) {
		a, who := shortest[name], audiences[name]
		referrer := Referrer{Name: name, Through: referencing[name].Previous, Path: strings.Join(a.Path, "."), Approximate: approximate[name]}
		if len(a.Path) > 0 {
			referrer.Through = s.LinkTarget(a.Root, a.Path[0])
		}
		referrer.Roles, referrer.MoreRoles = s.namesOf(s.singleRoles(who), s.Brief)
		referrer.Accounts, referrer.MoreAccounts = s.namesOf(who.accounts, s.Brief)
		referrer.Together = s.together(who)
		found = append(found, referrer)
	}
	return found
}

// referencing searches from the configuration to all that have it among their
// references, however indirectly. With views, a reference is only a note of what
// the backend sends, so it answers no question about a column or a relation.
func (s *audienceSearch) referencing() base.SearchTree {
	referrers := map[string][]string{}
	if !s.HasViews() || s.Column == "" && s.Relation == "" {
		for _, root := range s.Entries() {
			for _, referenced := range root.References {
				referrers[referenced] = append(referrers[referenced], root.Name)
			}
		}
	}
	return base.Walk([]string{s.Configuration}, func(name string) []string { return referrers[name] })
}

// waysTo yields each way to what references the configuration, with
// the way to confirm it.
func (s *audienceSearch) waysTo(referencing base.SearchTree) iter.Seq2[callers.Way, decider] {
	var targets []*policy.Entry
	for _, name := range slices.Sorted(maps.Keys(referencing)) {
		if e := s.Entry(name); e != nil {
			targets = append(targets, e)
		}
	}

	return func(yield func(callers.Way, decider) bool) {
		for _, class := range s.passingAsRelated() {
			if s.HasViews() {
				for a := range s.Ways(targets, s.beyond, class) {
					if !yield(a, s.allowsAlong) {
						return
					}
				}
				continue
			}
			for _, root := range targets {
				for _, part := range s.Split(class, root, func(v *callers.View) bool { return v.Permits(s.beyond) }) {
					if !yield(callers.Way{Root: root, Callers: part}, s.allowsUnderName) {
						return
					}
				}
			}
		}
	}
}

// passingAsRelated lists the classes of caller whose view of the
// configuration has the column and the relation.
func (s *audienceSearch) passingAsRelated() []callers.Class {
	switch {
	case s.entry == nil || s.Column == "" && s.Relation == "":
		return []callers.Class{{}}
	case s.HasViews():
		return s.Split(callers.Class{}, s.entry, s.offers)
	}
	return s.Split(callers.Class{}, s.entry, func(v *callers.View) bool { return v.Permits(s.beyond) })
}

// allowsUnderName asks for the relation as NAME.relations, in the squid dialect.
func (s *audienceSearch) allowsUnderName(caller []int, a callers.Way) bool {
	query := ""
	if s.Relation != "" {
		query = "?" + base.QueryFor(policy.Relation{Under: s.Configuration, Name: s.Relation})
	}
	return s.allows(caller, a.Root, "", query)
}
