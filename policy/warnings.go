package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Warnings lists what is legal but probably not meant, in file order.
func (p *Policy) Warnings() Problems {
	var warnings Problems
	rest, admin, read := p.RoleName(Rest), p.RoleName(Admin), p.RoleName(Read)
	dataRoles := map[string]bool{rest: true, p.RoleName(DefaultAccess): true}
	for _, e := range p.inEffect {
		p.warnAbout(e, rest, &warnings)
		for _, role := range e.Roles {
			if role == admin || role == read {
				warnings.add(e.At.Roles, fmt.Sprintf("%q gives data access to the console role %q; use a role of its own", e.Name, role))
			} else {
				dataRoles[role] = true
			}
		}
	}

	givesData := nameSet(p.Granting(slices.Collect(maps.Keys(dataRoles))...))
	for _, role := range p.def.Roles {
		if (role.Name == admin || role.Name == read) && givesData.has(role.Name) {
			warnings.add(role.At, fmt.Sprintf("the console role %q contains a role that gives data access", role.Name))
		}
	}

	for _, path := range p.def.PublicPaths {
		segments, _ := appendSegments(nil, path.Text) // New has checked it
		if name := p.templates.nameIn(segments); p.Entry(name) != nil {
			warnings.add(path.At, fmt.Sprintf("the public path %q opens the configuration %q to callers with no token", path.Text, name))
		}
		if strings.ContainsAny(path.Text, "*{") {
			warnings.add(path.At, fmt.Sprintf("the public path %q is matched exactly, not as a pattern", path.Text))
		}
	}
	return warnings.Sorted()
}

func (p *Policy) warnAbout(e *Entry, rest string, warnings *Problems) {
	if e.Open || slices.Contains(e.Roles, rest) {
		warnings.add(e.At.Roles, fmt.Sprintf("%q is open to anyone with %s", e.Name, rest))
	}
	if !e.RelationsRestricted && len(e.AllowedRelations) > 0 {
		warnings.add(e.At.Relations, fmt.Sprintf("allowedRelations of %q has no effect without relationsRestricted: true", e.Name))
	}
	if twin := p.predefined[e.Name]; twin != nil && twin.RelationsRestricted && !e.RelationsRestricted {
		warnings.add(e.At.Name, fmt.Sprintf("custom %q drops the relation restriction of the predefined entry%s", e.Name, where(twin.At.Name)))
	}
	for _, name := range e.References {
		if p.Entry(name) == nil {
			warnings.add(e.At.References, fmt.Sprintf("%q references %q, which is not defined", e.Name, name))
		}
	}
}
