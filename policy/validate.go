package policy

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxViewBytes keeps the two view headers inside Envoy's default header limit
// even when every byte of them has to be percent-encoded.
const maxViewBytes = 16 << 10

func checkEntries(entries []Entry, problems *Problems) {
	type layers struct{ first, twin *Entry }
	seen := make(map[string]layers, len(entries))
	for i := range entries {
		e := &entries[i]
		checkEntry(e, problems)
		key := fold(e.Name)
		l := seen[key]
		switch {
		case l.first == nil:
			seen[key] = layers{first: e}
		case l.first.Name != e.Name:
			problems.add(e.At.Name, fmt.Sprintf("%q differs only by case from %q%s", e.Name, l.first.Name, where(l.first.At.Name)))
		case l.first.Predefined == e.Predefined:
			problems.add(e.At.Name, definedTwice("configuration", e.Name, l.first.At.Name))
		case l.twin != nil:
			problems.add(e.At.Name, definedTwice("configuration", e.Name, l.twin.At.Name))
		default:
			seen[key] = layers{l.first, e}
		}
	}
}

func checkEntry(e *Entry, problems *Problems) {
	checkNames("configuration", []string{e.Name}, e.At.Name, problems)
	checkNames("relation", e.AllowedRelations, e.At.Relations, problems)
	checkNames("configuration", e.References, e.At.References, problems)
	checkRoleNames(e.Roles, e.At.Roles, problems)
	switch {
	case e.Predefined && (e.Open || len(e.Roles) > 0):
		problems.add(e.At.Roles, fmt.Sprintf("predefined %q cannot have roles: make a custom configuration of the same name", e.Name))
	case e.Open && len(e.Roles) > 0:
		problems.add(e.At.Roles, fmt.Sprintf("%q is open and also names roles", e.Name))
	}
	if size := len(e.View) + len(e.ViewFilter); size > maxViewBytes {
		problems.add(e.At.Name, fmt.Sprintf("view and viewFilter of %q take %d bytes; they travel as headers, so the limit is 16 KiB together", e.Name, size))
	}
}

func checkNames(kind string, names []string, at Position, problems *Problems) {
	for _, name := range names {
		if !ValidName(name) {
			problems.add(at, fmt.Sprintf("%.140q is not a valid %s name: use 1 to 128 of A-Z, a-z, 0-9, _ and -", name, kind))
		}
	}
}

// checkRoleNames is lenient because identity providers name groups freely.
func checkRoleNames(names []string, at Position, problems *Problems) {
	for _, name := range names {
		if name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
			problems.add(at, fmt.Sprintf("%.140q is not a valid role name: it must be text with no control characters", name))
		}
	}
}

func checkRoles(roles []Role, problems *Problems) {
	byName := make(map[string]*Role, len(roles))
	for i := range roles {
		role := &roles[i]
		checkRoleNames([]string{role.Name}, role.At, problems)
		checkRoleNames(role.Contains, role.At, problems)
		if first := byName[role.Name]; first != nil {
			problems.add(role.At, definedTwice("role", role.Name, first.At))
			continue
		}
		byName[role.Name] = role
	}

	const finished = -1
	depth := make(map[string]int, len(roles)) // place on the trail, from 1
	var trail []string
	var visit func(role *Role)
	visit = func(role *Role) {
		trail = append(trail, role.Name)
		depth[role.Name] = len(trail)
		for _, name := range role.Contains {
			if at := depth[name]; at > 0 {
				problems.add(role.At, "containment cycle: "+describeCycle(trail[at-1:]))
			} else if next := byName[name]; next != nil && at != finished {
				visit(next)
			}
		}
		depth[role.Name] = finished
		trail = trail[:len(trail)-1]
	}
	for i := range roles {
		if depth[roles[i].Name] == 0 {
			visit(&roles[i])
		}
	}
}

func describeCycle(cycle []string) string {
	const shown = 10
	names := slices.Clone(cycle[:min(len(cycle), shown)])
	if len(cycle) > shown {
		names = append(names, "...")
	}
	return strings.Join(append(names, cycle[0]), " contains ")
}

func definedTwice(kind, name string, first Position) string {
	return fmt.Sprintf("duplicate %s %q: it is already defined%s", kind, name, where(first))
}

func where(at Position) string {
	if at == (Position{}) {
		return ""
	}
	return " at " + at.String()
}
