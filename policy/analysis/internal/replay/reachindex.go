package replay

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// reachIndex lists what each of many callers reaches, at a cost that follows the
// length of the list and not the size of the policy.
type reachIndex struct {
	*base.Model
	shortcuts *base.RoleShortcuts
	// askedBy has the configurations that ask for each role.
	askedBy     map[string][]string
	roleSets    map[string]*policy.Roles
	reachable   map[*policy.Roles]reachList
	sharedLists map[*policy.Roles][]string
}

func newReachIndex(p *policy.Policy) *reachIndex {
	index := &reachIndex{
		Model: base.NewModel(p), shortcuts: base.ShortcutsToAskedRoles(p),
		askedBy: map[string][]string{}, roleSets: map[string]*policy.Roles{},
		reachable: map[*policy.Roles]reachList{}, sharedLists: map[*policy.Roles][]string{},
	}
	for _, e := range p.Entries() {
		for _, role := range index.Needs(e) {
			index.askedBy[role] = append(index.askedBy[role], e.Name)
		}
	}
	return index
}

// caller gives one value for all role lists that the policy cannot tell apart.
func (index *reachIndex) caller(roles []string) *policy.Roles {
	return sharedRoles(index.roleSets, index.shortcuts.Reduce(roles))
}

// sharedRoles gives the same value for the same list, so that containment is
// worked out once for it.
func sharedRoles(known map[string]*policy.Roles, names []string) *policy.Roles {
	return base.Memoize(known, strings.Join(names, "\x00"), func() *policy.Roles { return policy.NewRoles(names...) })
}

// held lists the roles that the policy asks for and that roles give.
func (index *reachIndex) held(roles []string) []string {
	return index.shortcuts.Reach(roles, func(string) bool { return true })
}

// entryFor gives a configuration as it is for roles, or nil if it does not admit them.
func (index *reachIndex) entryFor(roles []string, name string) *policy.Entry {
	return index.entryForCaller(index.caller(roles), name)
}

func (index *reachIndex) entryForCaller(caller *policy.Roles, name string) *policy.Entry {
	if d := index.DecideGet(caller, name); d.Reason != policy.ConfigurationRoleMissing {
		return d.Entry
	}
	return nil
}

// reaches gives the configurations that admit roles.
func (index *reachIndex) reaches(roles []string) reachList {
	caller := index.caller(roles)
	return base.Memoize(index.reachable, caller, func() reachList {
		if !index.Holds(caller, index.Rest) {
			return reachList{}
		}
		wide, narrow := []string{index.Rest}, []string{}
		for _, role := range index.held(roles) {
			if len(index.askedBy[role]) > maxOwnList {
				wide = append(wide, role)
			} else {
				narrow = append(narrow, role)
			}
		}

		wideCaller := sharedRoles(index.roleSets, wide)
		shared := base.Memoize(index.sharedLists, wideCaller, func() []string { return index.admitting(wideCaller, wide) })
		return reachList{shared, base.Without(index.admitting(caller, narrow), shared)}
	})
}

// admitting lists, in order, the configurations that ask for one of roles and admit caller.
func (index *reachIndex) admitting(caller *policy.Roles, roles []string) []string {
	var names []string
	for _, role := range roles {
		names = append(names, index.askedBy[role]...)
	}
	return slices.DeleteFunc(base.SortedSet(names), func(name string) bool { return index.entryForCaller(caller, name) == nil })
}

// maxOwnList is the most configurations that a role may open before its holders
// share one list of them.
const maxOwnList = 64

// reachList is a set of configurations in two sorted parts, with none in both.
// Thousands of callers who hold defaultAccess have the same shared part, so each
// costs only as much as its own.
type reachList struct{ shared, own []string }

func (l reachList) count() int { return len(l.shared) + len(l.own) }

func (l reachList) has(name string) bool { return base.Has(l.shared, name) || base.Has(l.own, name) }

// first lists up to most names in order, leaving out those of the sorted list except.
func (l reachList) first(most int, except []string) []string {
	names := make([]string, 0, min(most, l.count()))
	for len(names) < most && l.count() > 0 {
		part := &l.shared
		if len(l.shared) == 0 || len(l.own) > 0 && l.own[0] < l.shared[0] {
			part = &l.own
		}
		if !base.Has(except, (*part)[0]) {
			names = append(names, (*part)[0])
		}
		*part = (*part)[1:]
	}
	return names
}
