package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// keepUsable sorts d, gives each table the name of its configuration, and takes out
// what a policy cannot hold, with a warning for each. What is taken out stays closed.
func keepUsable(d *api.Description) {
	d.Bases = usableBases(d)
	// Those that can keep their names go first, and of those the tables. The
	// paths of an ordinary API keep their order.
	rank := func(t api.Table) string {
		if t.Routes != nil {
			return ""
		}
		return fmt.Sprint(!policy.ValidName(t.Name), t.IsFunction, t.Name)
	}
	slices.SortStableFunc(d.Tables, func(a, b api.Table) int { return strings.Compare(rank(a), rank(b)) })

	names := namer{d: d, taken: map[string]bool{}, paths: map[string]string{}}
	renamed := map[string]string{}
	var tables []api.Table
	for _, t := range d.Tables {
		own := t.Name
		t.Columns, t.Arguments = usableNames(d, t, "column", t.Columns), usableNames(d, t, "argument", t.Arguments)
		if fault := names.name(&t); fault != "" {
			d.Warn("%.140q is left out: %s", own, fault)
			continue
		}
		tables = append(tables, t)
		if !t.IsFunction {
			renamed[own] = t.Name
		}
	}
	for i := range tables {
		tables[i].Relations = usableRelations(d, tables[i], renamed)
	}
	slices.SortFunc(tables, func(a, b api.Table) int { return strings.Compare(a.Name, b.Name) })
	d.Tables = tables
	warnOfGaps(d)
}

// namer hands out the names of configurations. Both maps go by lower case.
type namer struct {
	d     *api.Description
	taken map[string]bool
	paths map[string]string // to the name of the table that has the path
}

var (
	notInName   = regexp.MustCompile(`[^a-z0-9-]+`)
	routeSyntax = regexp.MustCompile(`\{[^{}]*\}`)
)

// name gives t a name and, if that is not its own, routes. It returns why it cannot, or "".
func (n *namer) name(t *api.Table) (fault string) {
	traits, path := model.TraitsOf(n.d.Dialect), "/"+t.Name
	if t.IsFunction {
		path = "/" + traits.FunctionSegment + path
	} else if t.Routes != nil {
		path = t.Routes[0]
	}
	key := strings.ToLower(routeSyntax.ReplaceAllString(path, "{}"))
	switch {
	case n.paths[key] != "":
		return fmt.Sprintf("a policy cannot tell its name from %q", n.paths[key])
	case t.ResourceType != "" && !policy.ValidName(t.ResourceType):
		return "the name of a type is 1 to 128 of A-Z, a-z, 0-9, _ and -"
	case traits.Rewrites && !t.IsFunction && len(t.Columns) == 0:
		return "it has no column"
	case traits.Rewrites && (t.Name == "" || strings.ContainsAny(t.Name, "%{}*/")), !isRoute(n.d.Dialect, path):
		return "a route cannot hold that name"
	}
	n.paths[key] = t.Name
	if t.Routes != nil || !policy.ValidName(t.Name) || n.taken[strings.ToLower(t.Name)] {
		for _, base := range n.d.Bases {
			t.Routes = append(t.Routes, base+path)
		}
		plain := cmp.Or(strings.Trim(notInName.ReplaceAllString(strings.ToLower(t.Name), "_"), "_"), "table")
		t.Name = plain[:min(len(plain), limits.NameBytes-8)]
		for i, first := 2, t.Name; n.taken[t.Name]; i++ {
			t.Name = fmt.Sprintf("%s_%d", first, i)
		}
	}
	n.taken[strings.ToLower(t.Name)] = true
	return ""
}

func isRoute(dialect policy.Dialect, path string) bool {
	_, problems := paths.NewRoutes(&model.Definition{Dialect: dialect, Routes: []model.Route{{Path: path}}})
	return len(problems) == 0
}

// warnOfGaps points at what the reader of the policy has to fill in.
func warnOfGaps(d *api.Description) {
	if slices.ContainsFunc(d.Tables, func(t api.Table) bool { return t.TypeIsGuess }) {
		d.Warn(`the description does not state every resource type; compare each resourceType that is marked as a guess with the "type" in a real answer`)
	}
	hasNoTarget := func(r api.Relation) bool { return r.Target == "" }
	if slices.ContainsFunc(d.Tables, func(t api.Table) bool { return slices.ContainsFunc(t.Relations, hasNoTarget) }) {
		d.Warn("the description does not say where every relation leads; those stand in comments, with %s for the configuration to fill in", unknownTarget)
	}
}

// usableNames gives the columns or arguments that a policy can hold, each once.
func usableNames(d *api.Description, t api.Table, kind string, names []string) (usable []string) {
	seen := map[string]bool{}
	for _, name := range names {
		switch {
		case seen[name]:
		case strings.TrimSpace(name) == "" || !accepts(d.Dialect, policy.Entry{Columns: []string{name}}):
			d.Warn("the %s %.140q of %.140q is left out: a policy cannot hold that name", kind, name, t.Name)
		default:
			usable = append(usable, name)
		}
		seen[name] = true
	}
	return usable
}

func usableRelations(d *api.Description, t api.Table, renamed map[string]string) (relations []api.Relation) {
	slices.SortStableFunc(t.Relations, func(a, b api.Relation) int { return strings.Compare(a.Name, b.Name) })
	for _, r := range slices.CompactFunc(t.Relations, func(a, b api.Relation) bool { return a.Name == b.Name }) {
		names := slices.DeleteFunc(append([]string{r.Name}, r.OtherNames...), func(name string) bool {
			return !accepts(d.Dialect, policy.Entry{Relations: []policy.Link{{Name: name, Configuration: t.Name}}})
		})
		switch {
		case r.Target != "" && renamed[r.Target] == "":
			d.Warn("the relation %.140q of %q is left out: it leads to %.140q, which is not in the policy", r.Name, t.Name, r.Target)
		case len(names) == 0:
			d.Warn("the relation %.140q of %q is left out: a policy cannot hold that name", r.Name, t.Name)
		default:
			r.Name, r.OtherNames, r.Target = names[0], names[1:], renamed[r.Target]
			relations = append(relations, r)
		}
	}
	return relations
}

func accepts(dialect policy.Dialect, e policy.Entry) bool {
	e.Name = "table"
	return len(policy.CheckEntry(&e, dialect)) == 0
}

// usableBases gives the bases that make a template which means just them.
func usableBases(d *api.Description) (bases []string) {
	for _, base := range d.Bases {
		base = strings.TrimRight("/"+strings.TrimLeft(base, "/"), "/")
		def := policyfile.NewDefinition(d.Dialect)
		def.Paths = []policy.Path{{Text: base + d.Dialect.DefaultPath()}}
		if _, err := policy.New(def); err != nil || strings.Contains(base, "*") {
			d.Warn("the tables stand below %.140q, which a path template cannot hold; correct paths by hand", base)
			base = ""
		}
		bases = append(bases, base)
	}
	return slices.Compact(slices.Sorted(slices.Values(bases)))
}
