package policy

import (
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// templates are a policy's path templates in order of precedence, so the order
// in which they were written never changes a decision.
type templates []paths.Template

func parseTemplates(written []Path, traits query.Traits, problems *Problems) templates {
	var ts templates
	for _, path := range written {
		t, err := paths.Parse(path.Text)
		if err != nil {
			problem.Add(problems, path.At, fmt.Sprintf("path template %q is not valid: %v", path.Text, err))
			continue
		}
		t.SubPaths = t.SubPaths || traits.ReadsRest
		ts = append(ts, t)
	}
	slices.SortFunc(ts, paths.ComparePrecedence)
	return ts
}

// match returns the template that wins for a path, or nil.
func (ts templates) match(segments []string) *paths.Template {
	for i := range ts {
		if ts[i].Matches(segments) {
			return &ts[i]
		}
	}
	return nil
}

// isCall reports whether a path ends as that of a function does.
func (p *Policy) isCall(segments []string) bool {
	return p.traits.FunctionSegment != "" && len(segments) > 1 && segments[len(segments)-2] == p.traits.FunctionSegment
}

// matchTemplate notes where a template finds the name in path, and reports whether one does.
// A function has one more segment before its name than the template says.
func (p *Policy) matchTemplate(path *query.Path) bool {
	segments, last := path.Segments, len(path.Segments)-1
	if p.isCall(segments) {
		var room [12]string
		if t := p.templates.match(append(append(room[:0], segments[:last-1]...), segments[last])); t != nil && t.NameAt == last-1 {
			path.NameAt, path.RestAt = last, last+1
			return true
		}
	}
	t := p.templates.match(segments)
	if t != nil {
		path.NameAt, path.RestAt = t.NameAt, len(t.Segments)
	}
	return t != nil
}

// publicPaths are the paths that need no token.
type publicPaths struct {
	exact    map[string]bool
	prefixes [][]string // decoded segments of each item that ends in /**
}

func parsePublicPaths(written []Path, problems *Problems) publicPaths {
	public := publicPaths{exact: make(map[string]bool, len(written))}
	for _, path := range written {
		switch segments, open, err := paths.ParsePrefix(path.Text); {
		case err != nil:
			problem.Add(problems, path.At, fmt.Sprintf("public path %q is not valid: %v", path.Text, err))
		case open:
			public.prefixes = append(public.prefixes, segments)
		default:
			public.exact[path.Text] = true
		}
	}
	return public
}

func (p *Policy) definesInAnyCase(name string) bool {
	names := p.spellings(name)
	return slices.ContainsFunc(names[:], func(name string) bool { return p.Entry(name) != nil })
}

// IsPublic reports whether target passes with no token, on a route that names
// no configuration.
func (p *Policy) IsPublic(target string) bool { return p.isPublic(target, "") }

// isPublic is [Policy.IsPublic] on a route that may name a configuration. A pattern
// covers only what leads to no configuration, so that a broad one cannot open the
// API by accident.
func (p *Policy) isPublic(target, named string) bool {
	if len(p.def.PublicPaths) == 0 {
		return false
	}
	path := paths.PathOf(target)
	if p.public.exact[path] {
		return true
	}
	if len(p.public.prefixes) == 0 || named != "" {
		return false
	}
	var room [12]string
	segments, err := paths.AppendSegments(room[:0], path)
	if err != nil {
		return false
	}
	// What lies below a configuration's path is its data too, unless a pattern spells that path out.
	spelt := 0
	for i := range p.templates {
		switch t := &p.templates[i]; {
		case !t.Starts(segments):
		case t.Fits(len(segments)):
			return false
		case p.definesInAnyCase(segments[t.NameAt]):
			spelt = max(spelt, t.NameAt+1)
		}
	}
	if route, _ := p.routes.Match(segments); route != nil || p.isCall(segments) && p.Entry(segments[len(segments)-1]) != nil {
		return false
	}
	return slices.ContainsFunc(p.public.prefixes, func(prefix []string) bool {
		return spelt <= len(prefix) && len(prefix) <= len(segments) && slices.Equal(prefix, segments[:len(prefix)])
	})
}
