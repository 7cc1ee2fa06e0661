package analysis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/hops"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy"
)

// refusedRelation words a refused relation, and gives the edit that would allow it, if any.
func (x explainer) refusedRelation(d policy.Decision) (step Step, edit string) {
	by, name := d.RefusedBy, d.Relation.Name
	if by == nil {
		return Step{Detail: x.refusalDetail()}, ""
	}
	refused := fmt.Sprintf("%.140q is refused: ", x.relationPath(d))

	if x.p.Dialect() != policy.Squid {
		path := x.relationPath(d)
		found := hops.Follow(x.p, x.identity.Roles, &d, pathsUpTo(path))
		last := found[len(found)-1]
		if last.Path != path {
			return Step{Detail: refused + definedRelations(last.Entry), At: last.Entry.At.Name}, "add it to the relations of " + last.Entry.Name
		}
		if !slices.Contains(x.p.Methods(last.Entry), "GET") {
			return Step{Detail: refused + last.Entry.Name + " does not allow GET", At: last.Entry.At.Methods}, "add GET to the methods of " + x.setBy(last.Entry, setsMethods)
		}
	} else if !policy.ValidName(name) {
		return allowedRelationsStep(refused, by), ""
	}
	return allowedRelationsStep(refused, by), "add it to allowedRelations of " + x.setBy(by, setsAllowedRelations)
}

// relationPath is the refused relation, after those that lead to it.
func (x explainer) relationPath(d policy.Decision) string {
	if d.Relation.Under == "" || x.p.Dialect() == policy.Squid {
		return d.Relation.Name
	}
	return d.Relation.Under + "." + d.Relation.Name
}

// pathsUpTo gives a, a.b and a.b.c for a.b.c.
func pathsUpTo(path string) []string {
	var paths []string
	for at := range len(path) {
		if path[at] == '.' {
			paths = append(paths, path[:at])
		}
	}
	return append(paths, path)
}

func definedRelations(e *policy.Entry) string {
	var names []string
	for _, link := range e.Relations {
		names = append(names, link.Name)
	}
	if len(names) == 0 {
		return e.Name + " has no relations"
	}
	return "the relations of " + e.Name + " are " + joinInWords(names, "and")
}

func allowedRelationsStep(refused string, by *policy.Entry) Step {
	if len(by.AllowedRelations) == 0 {
		return Step{Detail: refused + by.Name + " allows no relation", At: by.At.Relations}
	}
	return Step{Detail: refused + by.Name + " allows only " + joinInWords(by.AllowedRelations, "and"), At: by.At.Relations}
}

// relationRemedies names every refused relation, where a decision names the first.
func (x explainer) relationRemedies() []string {
	refusals := []policy.Decision{x.d}
	if x.d.Base == x.p.Entry(x.d.Entry.Name) {
		for _, query := range x.queryForEachRelation() {
			alone := x.r
			alone.Target = paths.PathOf(x.r.Target) + query
			if d := x.p.Decide(alone, x.model); d.Reason == policy.RelationNotAllowed {
				refusals = append(refusals, d)
			}
		}
	}

	var remedies []string
	for _, d := range refusals {
		remedy := fmt.Sprintf("leave out the relation %.140q", x.relationPath(d))
		if _, edit := x.refusedRelation(d); edit != "" {
			remedy += ", or " + edit
		}
		remedies = append(remedies, remedy)
	}
	return sortedSet(remedies)
}

func (x explainer) queryForEachRelation() (queries []string) {
	if x.p.Dialect() != policy.Squid {
		for _, path := range x.relationsAsked() {
			queries = append(queries, x.p.Query(x.d.Configuration, strings.Split(path, "."), ""))
		}
		return queries
	}
	asked, _ := policy.AppendRelations(nil, x.r.Target) // it was read once already
	for _, relation := range asked {
		queries = append(queries, "?"+queryFor(relation))
	}
	return queries
}
