package policynames

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy"
)

// Templates parses the path templates, in the order in which they are written.
func Templates(p *policy.Policy) (templates []paths.Template) {
	for _, path := range p.Definition().Paths {
		template, _ := paths.Parse(path.Text) // the policy is valid
		templates = append(templates, template)
	}
	return templates
}

// Routes reads the policy's routes.
func Routes(p *policy.Policy) *paths.Routes {
	routes, _ := paths.NewRoutes(new(p.Definition())) // the policy is valid
	return routes
}

// Paths lists a path for each route, and the path to each other configuration under each template.
func Paths(p *policy.Policy) (found []string) {
	routed := map[string]bool{}
	for _, route := range Routes(p).All {
		found, routed[route.Configuration] = append(found, route.Fill(func(string) string { return "any" })), true
	}
	names := Configurations(p)
	for _, template := range Templates(p) {
		for _, name := range names {
			if !routed[name] {
				found = append(found, Fill(p, template, name, "any"))
			}
		}
	}
	return found
}

// PathTo gives the path to a configuration by its first route, or else under the first
// template, with filler for each segment that is no literal. It is empty if there is neither.
func PathTo(p *policy.Policy, name, filler string) string {
	def := p.Definition()
	if at := slices.IndexFunc(def.Routes, func(route model.Route) bool { return route.Configuration == name }); at >= 0 {
		def.Routes = def.Routes[at : at+1]
		routes, _ := paths.NewRoutes(&def)
		return routes.All[0].Fill(func(string) string { return filler })
	}
	if templates := Templates(p); len(templates) > 0 {
		return Fill(p, templates[0], name, filler)
	}
	return ""
}

// Fill gives the path to a table or a function under a template.
func Fill(p *policy.Policy, template paths.Template, name, filler string) string {
	if e := p.Entry(name); e != nil && e.Arguments != nil {
		template.Segments = slices.Insert(slices.Clone(template.Segments), template.NameAt, model.TraitsOf(p.Dialect()).FunctionSegment)
		template.NameAt++
	}
	return template.Fill(name, filler)
}
