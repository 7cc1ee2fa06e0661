package callers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Holders are the principals that hold one of some roles in one policy. Equal
// lists of roles share one value, so holders can be compared by address.
type Holders struct {
	Set Set
	// Named are the roles themselves, which make the plainest examples.
	Named []int
}

// RoleGraph is one policy's containment over numbered principals. An account
// counts as containing its roles.
type RoleGraph struct {
	*Principals
	containers [][]int // by principal: those that contain it directly
	contains   [][]int
	// asked marks the roles that an entry may ask for.
	asked   []bool
	byRole  map[int]Set
	byList  map[string]*Holders
	joined  map[[2]*Holders]*Holders
	callers map[string]*policy.Roles
	// holdable is false for the role that nobody can hold.
	holdable func(role string) bool
}

func newRoleGraph(p *policy.Policy, ps *Principals) *RoleGraph {
	n := len(ps.Names)
	g := &RoleGraph{
		Principals: ps, containers: make([][]int, n), contains: make([][]int, n), asked: make([]bool, n), holdable: p.Holdable,
		byRole: map[int]Set{}, byList: map[string]*Holders{}, joined: map[[2]*Holders]*Holders{}, callers: map[string]*policy.Roles{},
	}
	link := func(container int, roles []string) {
		for _, role := range base.SortedSet(roles) {
			id := ps.RoleIDs[role]
			g.containers[id], g.contains[container] = append(g.containers[id], container), append(g.contains[container], id)
		}
	}

	for _, role := range p.Definition().Roles {
		link(ps.RoleIDs[role.Name], role.Contains)
	}
	accounts := IndexAccounts(p)
	for i, account := range ps.accounts {
		link(len(ps.RoleIDs)+i, RolesOfAccounts(accounts.Covering(account.Account), account.From))
	}
	for _, role := range base.RolesAskedBy(p) {
		g.asked[ps.RoleIDs[role]] = true
	}
	return g
}

// HoldersOfRole is the role and all that contain it, however indirectly.
func (g *RoleGraph) HoldersOfRole(role int) Set {
	set := g.byRole[role]
	if set == nil {
		set = EmptySet()
		g.addHolders(set, role)
		g.byRole[role] = set
	}
	return set
}

// addHolders remembers a set only for a role that may be met again: one that
// an entry asks for, or that contains several. Every other is passed once.
func (g *RoleGraph) addHolders(set Set, role int) {
	set.Insert(role)
	for _, container := range g.containers[role] {
		if len(g.containers[container]) > 0 && (g.asked[container] || len(g.contains[container]) > 1) {
			set.UnionWith(g.HoldersOfRole(container))
		} else {
			g.addHolders(set, container)
		}
	}
}

// Holding returns the holders of any of roles.
func (g *RoleGraph) Holding(roles ...string) *Holders {
	key := strings.Join(roles, "\x00")
	h := g.byList[key]
	if h != nil {
		return h
	}

	h = &Holders{Set: EmptySet()}
	for _, role := range base.SortedSet(roles) {
		if g.holdable(role) {
			h.Named = append(h.Named, g.RoleIDs[role])
		}
	}
	if len(h.Named) == 1 {
		h.Set = g.HoldersOfRole(h.Named[0])
	} else {
		for _, role := range h.Named {
			h.Set.UnionWith(g.HoldersOfRole(role))
		}
	}
	g.byList[key] = h
	return h
}

// either returns those who are among a or b.
func (g *RoleGraph) either(a, b *Holders) *Holders {
	key := [2]*Holders{a, b}
	if g.joined[key] == nil {
		g.joined[key] = &Holders{Set: Union(a.Set, b.Set)}
	}
	return g.joined[key]
}

// RolesOf gives a caller's roles for Decide, with each account's in its place.
// The value is reused, since Decide remembers on it what the roles contain.
func (g *RoleGraph) RolesOf(caller []int) *policy.Roles {
	return base.Memoize(g.callers, fmt.Sprint(caller), func() *policy.Roles {
		var names []string
		for _, id := range caller {
			if g.AccountOf(id) == nil {
				names = append(names, g.Names[id])
				continue
			}
			for _, role := range g.contains[id] {
				names = append(names, g.Names[role])
			}
		}
		return policy.NewRoles(names...)
	})
}

// RolesWithOtherHolders marks each role whose holders may differ between two
// graphs over the same principals: those below a containment that only one has.
func RolesWithOtherHolders(a, b *RoleGraph) []bool {
	marked := make([]bool, len(a.Names))
	var mark func(roles []int)
	mark = func(roles []int) {
		for _, role := range roles {
			if !marked[role] {
				marked[role] = true
				mark(a.contains[role])
				mark(b.contains[role])
			}
		}
	}

	for role := range marked {
		if !slices.Equal(slices.Sorted(slices.Values(a.containers[role])), slices.Sorted(slices.Values(b.containers[role]))) {
			mark([]int{role})
		}
	}
	return marked
}

// Only gives holders that consist of one principal, without those that contain it.
func (g *RoleGraph) Only(id int) *Holders {
	h := &Holders{Set: EmptySet(), Named: []int{id}}
	h.Set.Insert(id)
	return h
}
