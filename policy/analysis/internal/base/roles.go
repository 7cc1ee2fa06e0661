package base

import (
	"slices"

	"github.com/squidgate/squidgate/policy"
)

// HeldBy searches from a caller's roles to all that they contain.
func HeldBy(p *policy.Policy, roles *policy.Roles) SearchTree {
	if roles == nil {
		return nil
	}
	contains := Containment(p)
	return Walk(roles.Names(), func(role string) []string { return contains[role] })
}

// Containment maps each role to those that it contains directly.
func Containment(p *policy.Policy) map[string][]string {
	roles := p.Definition().Roles
	contains := make(map[string][]string, len(roles))
	for _, role := range roles {
		contains[role.Name] = role.Contains
	}
	return contains
}

// HoldersOf searches from roles to all that contain them.
func HoldersOf(p *policy.Policy, roles []string) SearchTree {
	containers := map[string][]string{}
	for _, role := range p.Definition().Roles {
		for _, contained := range role.Contains {
			containers[contained] = append(containers[contained], role.Name)
		}
	}
	return Walk(SortedSet(roles), func(role string) []string { return SortedSet(containers[role]) })
}

// maxShortcut bounds what is remembered for one role, and so keeps memory linear.
const maxShortcut = 64

// RoleShortcuts skips the roles that matter only for what they contain. Without
// it, each of many callers would cost as much as a long chain of groups.
type RoleShortcuts struct {
	contains map[string][]string
	matters  func(role string) bool
	known    map[string][]string
}

// NewRoleShortcuts makes shortcuts past each role that matters does not accept.
func NewRoleShortcuts(p *policy.Policy, matters func(role string) bool) *RoleShortcuts {
	return &RoleShortcuts{Containment(p), matters, map[string][]string{}}
}

// ShortcutsToAskedRoles makes shortcuts past each role that the policy does not ask for.
func ShortcutsToAskedRoles(p *policy.Policy) *RoleShortcuts {
	asked := map[string]bool{}
	for _, role := range RolesAskedBy(p) {
		asked[role] = true
	}
	return NewRoleShortcuts(p, func(role string) bool { return asked[role] })
}

// Reduce gives a sorted list that holds, through containment, the same roles
// that matter as roles does.
func (s *RoleShortcuts) Reduce(roles []string) []string {
	var reduced []string
	for _, role := range roles {
		if s.matters(role) {
			reduced = append(reduced, role)
		} else if len(s.contains[role]) > 0 {
			reduced = append(reduced, s.below(role)...)
		}
	}
	slices.Sort(reduced)
	return slices.Compact(reduced)
}

// below gives what can stand for a role that does not matter. A role that leads
// to too many others stands for itself.
func (s *RoleShortcuts) below(role string) []string {
	shortcut, known := s.known[role]
	if !known {
		if shortcut = s.Reduce(s.contains[role]); len(shortcut) > maxShortcut {
			shortcut = []string{role}
		}
		s.known[role] = slices.Clone(shortcut)
	}
	return shortcut
}

// Reach lists, in order, the roles that matter among roles and what they
// contain. It looks inside only the roles that open accepts.
func (s *RoleShortcuts) Reach(roles []string, open func(role string) bool) []string {
	found := []string{}
	for role := range Walk(s.Reduce(roles), func(role string) []string {
		if !open(role) {
			return nil
		}
		return s.Reduce(s.contains[role])
	}) {
		if s.matters(role) {
			found = append(found, role)
		}
	}
	slices.Sort(found)
	return found
}

// RolesAskedBy lists the built-in roles and those that entries name, with repeats.
func RolesAskedBy(p *policy.Policy) []string {
	roles := []string{p.RoleName(policy.Rest), p.RoleName(policy.DefaultAccess), p.RoleName(policy.Admin), p.RoleName(policy.Read)}
	entries := p.Definition().Entries
	for i := range entries {
		roles = append(roles, entries[i].Roles...)
		for _, item := range entries[i].ByRole {
			roles = append(roles, item.Roles...)
		}
	}
	return roles
}
