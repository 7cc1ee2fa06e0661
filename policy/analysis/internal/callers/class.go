package callers

import (
	"slices"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Anyone stands for no principal in particular.
const Anyone = -1

// Class is the callers who are among the holders of each of Needs, and
// among none of excluded. Passing a role check and meeting one byRole item
// before any other both have this form, in any number of policies at once. It
// has a member exactly when each need has a holder that is not excluded.
type Class struct {
	Needs    []need
	excluded []*Holders
	// Fixed, if set, is the view of its entry that every member gets.
	Fixed *base.View
}

// need is met by any of Holders. An example takes one of preferred if it can.
type need struct{ Holders, preferred *Holders }

// Needing narrows the class. Examples meet its needs in the order they were added.
func (c Class) Needing(h, preferred *Holders) Class {
	if !slices.ContainsFunc(c.Needs, func(n need) bool { return n.Holders == h }) {
		c.Needs = append(slices.Clip(c.Needs), need{h, preferred})
	}
	return c
}

// Excluding takes holders out of the class.
func (c Class) Excluding(h *Holders) Class {
	if !slices.Contains(c.excluded, h) {
		c.excluded = append(slices.Clip(c.excluded), h)
	}
	return c
}

func (c Class) excludes(id int) bool {
	return slices.ContainsFunc(c.excluded, func(h *Holders) bool { return h.Set.Has(id) })
}

// Excluded returns a new set of the principals that no member holds.
func (c Class) Excluded() Set {
	set := EmptySet()
	for _, h := range c.excluded {
		set.UnionWith(h.Set)
	}
	return set
}

// AllowedOf returns a new set of those that are not excluded.
func (c Class) AllowedOf(set Set) Set {
	allowed := Clone(set)
	for _, h := range c.excluded {
		allowed.DifferenceWith(h.Set)
	}
	return allowed
}

// HasMembers reports whether any caller is in the class.
func (c Class) HasMembers() bool {
	return !slices.ContainsFunc(c.Needs, func(n need) bool {
		return !slices.ContainsFunc(n.Holders.Named, func(id int) bool { return !c.excludes(id) }) && c.AllowedOf(n.Holders.Set).IsEmpty()
	})
}

// includes reports whether every member of other is plainly a member of c.
func (c Class) includes(other Class) bool {
	lacks := func(n need) bool {
		return !slices.ContainsFunc(other.Needs, func(o need) bool { return o.Holders == n.Holders })
	}
	return !slices.ContainsFunc(c.Needs, lacks) &&
		!slices.ContainsFunc(c.excluded, func(h *Holders) bool { return !slices.Contains(other.excluded, h) })
}

// Singles returns those of among that make a member of the class on their own
// or, if beside is a role, together with it.
func (c Class) Singles(among Set, beside int) Set {
	set := c.AllowedOf(among)
	if beside != Anyone && c.excludes(beside) {
		set.Clear()
	}
	for _, n := range c.Needs {
		if beside == Anyone || !n.Holders.Set.Has(beside) {
			set.IntersectionWith(n.Holders.Set)
		}
	}
	return set
}

// Example returns a small caller of the class, with subject first unless that
// is [Anyone]. It adds an account only where no role will do.
func (ps *Principals) Example(c Class, subject int) (caller []int, found bool) {
	if subject != Anyone {
		if c.excludes(subject) {
			return nil, false
		}
		caller = []int{subject}
	}

	for _, n := range c.Needs {
		if slices.ContainsFunc(caller, n.Holders.Set.Has) {
			continue
		}
		id := ps.pick(c, n)
		if id == Anyone || subject != Anyone && ps.Alone.Has(subject) {
			return nil, false
		}
		caller = append(caller, id)
	}
	return caller, true
}

// pick chooses a principal that meets n and is not excluded, or returns [Anyone].
func (ps *Principals) pick(c Class, n need) int {
	named := slices.DeleteFunc(slices.Clone(n.Holders.Named), c.excludes)
	for _, id := range named {
		if n.preferred == nil || n.preferred.Set.Has(id) {
			return id
		}
	}

	allowed := c.AllowedOf(n.Holders.Set)
	allowed.DifferenceWith(ps.Alone)
	if n.preferred != nil {
		if id := Intersection(allowed, n.preferred.Set).Min(); id < len(ps.RoleIDs) {
			return id
		}
	}
	switch {
	case len(named) > 0:
		return named[0]
	case allowed.IsEmpty():
		return Anyone
	}
	return allowed.Min()
}

// ClaimsOf gives a caller with a token every claim, that of a key its own, and any other none.
func (ps *Principals) ClaimsOf(caller []int) *policy.Claims {
	if at := slices.IndexFunc(caller, ps.Alone.Has); at >= 0 {
		return ps.AccountOf(caller[at]).claims
	}
	return base.EveryClaim
}

// Examples lists a caller for each class that has one, the smallest first.
func (ps *Principals) Examples(classes []Class, subject int) [][]int {
	var callers [][]int
	for _, class := range classes {
		if caller, found := ps.Example(class, subject); found {
			callers = append(callers, caller)
		}
	}
	size := func(caller []int) int {
		if slices.ContainsFunc(caller, func(id int) bool { return id != subject && ps.AccountOf(id) != nil }) {
			return len(ps.Names)
		}
		return len(caller)
	}
	slices.SortStableFunc(callers, func(a, b []int) int { return size(a) - size(b) })
	return callers
}
