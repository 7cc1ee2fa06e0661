package analysis

import (
	"slices"

	"github.com/squidgate/squidgate/policy"
)

// trails holds, for each name that a walk reached, the name it came from. A
// name that the walk started at comes from "".
type trails map[string]string

// walk goes breadth first, so each trail is a shortest one.
func walk(starts []string, next func(string) []string) trails {
	from := trails{}
	var queue []string
	visit := func(names []string, previous string) {
		for _, name := range names {
			if _, seen := from[name]; !seen {
				from[name], queue = previous, append(queue, name)
			}
		}
	}
	visit(starts, "")
	for ; len(queue) > 0; queue = queue[1:] {
		visit(next(queue[0]), queue[0])
	}
	return from
}

// back lists the names from name back to where the walk started, or nothing if
// the walk did not reach it.
func (t trails) back(name string) []string {
	trail := []string{}
	for _, reached := t[name]; reached && name != ""; name = t[name] {
		trail = append(trail, name)
	}
	return trail
}

// to is back in the order in which it was walked.
func (t trails) to(name string) []string {
	trail := t.back(name)
	slices.Reverse(trail)
	return trail
}

// shortestTo is the shortest trail to any of names.
func (t trails) shortestTo(names []string) []string {
	best := []string{}
	for _, name := range names {
		if trail := t.to(name); len(trail) > 0 && (len(best) == 0 || len(trail) < len(best)) {
			best = trail
		}
	}
	return best
}

// heldBy walks from a caller's roles to all that they contain.
func heldBy(p *policy.Policy, roles *policy.Roles) trails {
	if roles == nil {
		return nil
	}
	contains := containment(p)
	return walk(roles.Names(), func(role string) []string { return contains[role] })
}

// containment maps each role to those that it contains directly.
func containment(p *policy.Policy) map[string][]string {
	contains := map[string][]string{}
	for _, role := range p.Definition().Roles {
		contains[role.Name] = role.Contains
	}
	return contains
}

// holdersOf walks from roles to all that contain them.
func holdersOf(p *policy.Policy, roles []string) trails {
	containers := map[string][]string{}
	for _, role := range p.Definition().Roles {
		for _, contained := range role.Contains {
			containers[contained] = append(containers[contained], role.Name)
		}
	}
	return walk(sortedSet(roles), func(role string) []string { return sortedSet(containers[role]) })
}
