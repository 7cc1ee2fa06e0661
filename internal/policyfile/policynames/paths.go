package policynames

import (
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

// Paths lists the path to each configuration under each template.
func Paths(p *policy.Policy) (paths []string) {
	names := Configurations(p)
	for _, template := range Templates(p) {
		for _, name := range names {
			paths = append(paths, template.Fill(name, "any"))
		}
	}
	return paths
}

// PathTo gives the path to a configuration under the first template, with filler
// for each wildcard. It is empty if the policy has no template.
func PathTo(p *policy.Policy, name, filler string) string {
	templates := Templates(p)
	if len(templates) == 0 {
		return ""
	}
	return templates[0].Fill(name, filler)
}
