package reach

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// referrers lists the other roots whose callers get the configuration, through
// references, through relations, or through relations and then references.
func (s *audienceSearch) referrers() []Referrer {
	if !s.asksToRead() || s.Configuration == "" {
		return []Referrer{} // what comes along is only read
	}
	referencing := s.referencing()
	found := s.referrersBy(s.waysTo(referencing))
	for i, referrer := range found {
		found[i].Through = cmp.Or(referrer.Through, referencing[referrer.Name].Previous)
	}
	return found
}

func (s *audienceSearch) asksToRead() bool {
	return s.Method == "" || s.Method == base.MethodGet || s.Method == base.MethodHead
}

func (s *audienceSearch) referrersBy(ways iter.Seq2[callers.Way, decider]) []Referrer {
	byRoot := map[string]*rootCallers{}
	for way, decide := range ways {
		if s.ctx.Err() != nil {
			return nil
		}
		if name := way.Root.Name; name != s.Configuration && (s.From == "" || name == s.From) {
			if byRoot[name] == nil {
				byRoot[name] = newRootCallers()
			}
			s.addCallers(byRoot[name], way, decide)
		}
	}

	found := []Referrer{}
	for _, name := range slices.Sorted(maps.Keys(byRoot)) {
		who := byRoot[name]
		if who.service == base.Refused || s.ctx.Err() != nil {
			continue
		}
		way := who.shortest
		referrer := Referrer{Name: name, Path: strings.Join(way.Path, "."), Approximate: who.approximate}
		if len(way.Path) > 0 {
			referrer.Through, referrer.FilterOnly = s.ViewsOf(way.Root)[0].Target(way.Path[0]), who.service != base.Served
		}
		s.named.UnionWith(who.accounts)
		referrer.Roles, referrer.MoreRoles = s.firstOf(s.singleRoles(who))
		referrer.Accounts, referrer.MoreAccounts = s.firstOf(who.accounts)
		referrer.Combinations, referrer.Together = s.together(who)
		found = append(found, referrer)
	}
	return found
}

// keyWriters lists the roots whose callers can point a relation at any row of the configuration.
func (s *audienceSearch) keyWriters() []Referrer {
	if !s.asksToRead() {
		return nil
	}
	// The relation is what is asked of the gate. Any one of the writes will do beside it.
	decide := func(caller []int, way callers.Way) base.Service {
		if !slices.ContainsFunc(s.ViewFor(way.Root, caller).Writes(), func(w *view.Write) bool {
			return base.SetsColumns(w) && !s.ForCaller(w.Rows, s.ClaimsOf(caller)).IsFalse()
		}) {
			return base.Refused
		}
		return s.along(caller, way)
	}
	classes := s.Split(callers.Class{}, s.entry, func(v *base.View) bool { return s.offers(v) && !v.HidesRows() })
	return s.referrersBy(func(yield func(callers.Way, decider) bool) {
		for _, root := range s.Entries() {
			for _, link := range root.Relations {
				if link.Configuration != s.Configuration || link.Many {
					continue
				}
				for _, seeingAll := range classes {
					for _, writing := range s.Split(seeingAll, root, (*base.View).WritesKeys) {
						for _, class := range s.Passing(writing, root, append([]string{link.Name}, s.beyond...)) {
							if !yield(callers.Way{Root: root, Path: []string{link.Name}, Callers: class}, decide) {
								return
							}
						}
					}
				}
			}
		}
	})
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
					if !yield(a, s.along) {
						return
					}
				}
				continue
			}
			for _, root := range targets {
				for _, part := range s.Split(class, root, func(v *base.View) bool { return v.PermitsAll(s.beyond) }) {
					if !yield(callers.Way{Root: root, Callers: part}, s.underName) {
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
	return s.Split(callers.Class{}, s.entry, func(v *base.View) bool { return v.PermitsAll(s.beyond) })
}

// underName asks for the relation as NAME.relations, in the squid dialect.
func (s *audienceSearch) underName(caller []int, way callers.Way) base.Service {
	var ask base.Ask
	if s.Relation != "" {
		ask.Rest = "?" + base.QueryFor(policy.Relation{Under: s.Configuration, Name: s.Relation})
	}
	return s.ask(caller, ask, way.Root)
}
