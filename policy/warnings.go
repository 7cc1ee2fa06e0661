package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/policy/internal/query"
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
				problem.Add(&warnings, e.At.Roles, fmt.Sprintf("%q gives data access to the console role %q; use a role of its own", e.Name, role))
			} else {
				dataRoles[role] = true
			}
		}
	}

	givesData := model.NameSet(p.Granting(slices.Collect(maps.Keys(dataRoles))...))
	for _, role := range p.def.Roles {
		if (role.Name == admin || role.Name == read) && givesData.Has(role.Name) {
			problem.Add(&warnings, role.At, fmt.Sprintf("the console role %q contains a role that gives data access", role.Name))
		}
	}

	for _, path := range p.def.PublicPaths {
		p.warnAboutPublicPath(path, &warnings)
	}
	p.warnAboutAccounts(&warnings)
	p.warnAboutLookalikes(&warnings)
	return warnings.Sorted()
}

func (p *Policy) warnAbout(e *Entry, rest string, warnings *Problems) {
	if e.Open || slices.Contains(e.Roles, rest) {
		problem.Add(warnings, e.At.Roles, fmt.Sprintf("%q is open to anyone with %s", e.Name, rest))
	}
	restrictsSome := slices.ContainsFunc(e.ByRole, func(o Override) bool { return o.RelationsRestricted != nil && *o.RelationsRestricted })
	if !e.RelationsRestricted && len(e.AllowedRelations) > 0 && !restrictsSome {
		problem.Add(warnings, e.At.Relations, fmt.Sprintf("allowedRelations of %q has no effect without relationsRestricted: true", e.Name))
	}
	p.warnAboutAllowedPaths(e, warnings)
	p.warnAboutOverrides(e, warnings)
	p.warnAboutDialect(e, warnings)
	if twin := p.predefined[e.Name]; twin != nil && (twin.Columns != nil && e.Columns == nil || len(twin.Rows) > 0 && len(e.Rows) == 0) {
		problem.Add(warnings, e.At.Name, fmt.Sprintf("custom %q drops the columns or rows of the predefined entry%s", e.Name, problem.Where(twin.At.Name)))
	}
	if twin := p.predefined[e.Name]; twin != nil && twin.RelationsRestricted && !e.RelationsRestricted {
		problem.Add(warnings, e.At.Name, fmt.Sprintf("custom %q drops the relation restriction of the predefined entry%s", e.Name, problem.Where(twin.At.Name)))
	}
	for _, name := range e.References {
		if p.Entry(name) == nil {
			problem.Add(warnings, e.At.References, fmt.Sprintf("%q references %q, which is not defined", e.Name, name))
		}
	}
}

func (p *Policy) warnAboutPublicPath(path Path, warnings *Problems) {
	segments, open, _ := paths.ParsePrefix(path.Text) // New has checked it
	if strings.ContainsAny(strings.Join(segments, ""), "*{") {
		problem.Add(warnings, path.At, fmt.Sprintf("the public path %q is matched exactly, not as a pattern; the only pattern is a final /**", path.Text))
	}
	t := p.templates.match(segments)
	switch {
	case t == nil:
	case open && t.SubPaths:
		problem.Add(warnings, path.At, fmt.Sprintf("the public path %q covers nothing, because the template %q matches every path below it; list each path exactly", path.Text, t.Text))
	case !open:
		name, _ := p.dialect.Locate(&query.Path{Segments: segments, NameAt: t.NameAt, RestAt: len(t.Segments)}) // an error leaves no name
		if p.Entry(name) != nil {
			problem.Add(warnings, path.At, fmt.Sprintf("the public path %q opens the configuration %q to callers with no token", path.Text, name))
		}
	}
}

// warnAboutAllowedPaths finds items of allowedRelations that can allow nothing.
func (p *Policy) warnAboutAllowedPaths(e *Entry, warnings *Problems) {
	if !p.traits.Rewrites {
		return
	}
	listed := model.NewNameSet(e.AllowedRelations)
	for _, path := range listed {
		at := e
		for name := range strings.SplitSeq(path, ".") {
			next := p.Entry(linkTarget(at, name))
			if next == nil {
				problem.Add(warnings, e.At.Relations, fmt.Sprintf("allowedRelations of %q lists %q, but %q has no relation %q", e.Name, path, at.Name, name))
				break
			}
			at = next
		}
		if dot := strings.LastIndexByte(path, '.'); dot >= 0 && !listed.Has(path[:dot]) {
			problem.Add(warnings, e.At.Relations, fmt.Sprintf("allowedRelations of %q lists %q, which has no effect without %q", e.Name, path, path[:dot]))
		}
	}
}

// linkTarget gives where a relation of e leads, or "".
func linkTarget(e *Entry, relation string) string {
	if at := slices.IndexFunc(e.Relations, func(link Link) bool { return link.Name == relation }); at >= 0 {
		return e.Relations[at].Configuration
	}
	return ""
}

func (p *Policy) warnAboutOverrides(e *Entry, warnings *Problems) {
	var earlier map[string]bool
	for i := range e.ByRole {
		o := &e.ByRole[i]
		if !slices.ContainsFunc(o.Roles, func(role string) bool { return !earlier[role] }) {
			problem.Add(warnings, o.At, fmt.Sprintf("this item of byRole in %q never applies: an earlier item has each of its roles, and the first one wins", e.Name))
		}
		if earlier == nil {
			earlier = map[string]bool{}
		}
		for _, role := range o.Roles {
			earlier[role] = true
		}
		if o.AllowedRelations == nil {
			continue
		}
		with := e.With(o)
		p.warnAboutAllowedPaths(with, warnings)
		if !with.RelationsRestricted && len(with.AllowedRelations) > 0 {
			problem.Add(warnings, o.At, fmt.Sprintf("allowedRelations in this item of byRole in %q has no effect without relationsRestricted: true", e.Name))
		}
	}
}

func (p *Policy) warnAboutAccounts(warnings *Problems) {
	for _, a := range p.def.Accounts {
		if len(a.Roles) == 0 {
			problem.Add(warnings, a.At, fmt.Sprintf("the account %q has no roles", a.Name))
		}
		patterns := []string{a.Peer}
		for _, claim := range a.Claims {
			patterns = append(patterns, claim.Value)
		}
		for _, pattern := range patterns {
			if strings.Contains(strings.TrimSuffix(pattern, "*"), "*") {
				problem.Add(warnings, a.At, fmt.Sprintf("in the account %q, the * inside %q matches only a real *; a pattern can only end in one", a.Name, pattern))
			}
		}
	}
}
