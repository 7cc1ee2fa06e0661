package report

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

// Reach prints the result of access under a policy.
func (p *Printer) Reach(r analysis.Reach, under *policy.Policy) {
	reaches, lack := "These roles reach ", "none of them"
	if len(r.Accounts) > 0 {
		reaches, lack = "A caller who matches "+list(r.Accounts)+" reaches ", "none of its roles"
		if account := under.Account(r.Accounts[0]); account != nil && account.Anonymous {
			reaches = "Anyone on the internet, as " + list(r.Accounts) + ", reaches "
		}
	}
	traits := model.TraitsOf(under.Dialect())

	switch {
	case !r.APIAccess:
		p.line(red, reaches+"no configuration: "+lack+" is or contains "+under.RoleName(policy.Rest)+".")
	case len(r.Configurations) == 0:
		p.line(bold, reaches+"no configuration.")
	default:
		p.line(bold, reaches+count(len(r.Configurations), "configuration")+":")
		rows := []row{cells("NAME", "BY", "BYROLE", "METHODS", "SEGMENTS", "ARGUMENTS", "RELATIONS", "COLUMNS", "ROWS")}
		if !traits.Rewrites {
			rows[0] = cells("NAME", "BY", "BYROLE", "METHODS", "SEGMENTS", "ARGUMENTS", "RELATIONS", "VIEW", "VIEW FILTER")
		}
		listsMethods := slices.ContainsFunc(r.Configurations, func(c analysis.Reachable) bool { return c.Methods != nil })
		for _, c := range r.Configurations {
			rows = append(rows, reachableRow(c, traits, listsMethods))
		}
		p.table(withoutEmptyColumns(rows))
	}

	p.writes(r.Configurations)
	p.implicit(r.Implicit)
	p.pairs("Lookups:", r.Lookups)
	p.pairs("These accounts match nobody from:", r.Expires)
	p.public(r)
}

func (p *Printer) public(r analysis.Reach) {
	if len(r.PublicPaths) > 0 {
		p.heading(plain, "Public to everyone: "+shortList(r.PublicPaths))
	}
	var rows []row
	for _, opening := range r.Public {
		rows = append(rows, cells(opening.Name, opening.Path))
	}
	p.section(red, "Those paths open these to everyone, with no check and no view:", rows)
}

// AnonymousReach prints what a caller with no credential reaches.
func (p *Printer) AnonymousReach(r analysis.Reach, under *policy.Policy) {
	if len(r.Accounts) > 0 {
		p.Reach(r, under)
		return
	}
	p.line(bold, "No account is anonymous, so a caller with no token reaches only public paths.")
	p.public(r)
}

func reachableRow(c analysis.Reachable, traits model.Traits, listsMethods bool) row {
	methods := listIfAny(c.Methods)
	if c.Methods == nil && listsMethods {
		methods = "any"
	}
	r := cells(c.Name, strings.Join(c.Chain, " > "), listIfAny(c.ByRole), methods, conditions(c.Segments, ""), argumentsOf(c))
	switch {
	case traits.Rewrites:
		r.cells = append(r.cells, viewCells(c.Visible)...)
	case !traits.PassesViews:
		r.cells = append(r.cells, "", "", "")
	case c.RelationsRestricted:
		r.cells = append(r.cells, shortList(c.AllowedRelations), c.View, c.ViewFilter)
	default:
		r.cells = append(r.cells, "any", c.View, c.ViewFilter)
	}
	return r
}

func argumentsOf(c analysis.Reachable) string {
	if !c.Function {
		return ""
	}
	arguments := slices.Clone(c.Arguments)
	for _, fixed := range c.Fixed {
		arguments = append(arguments, fixed.String())
	}
	return shortList(arguments)
}

func (p *Printer) writes(configurations []analysis.Reachable) {
	rows := []row{cells("NAME", "METHOD", "COLUMNS", "ROWS")}
	for _, c := range configurations {
		for _, w := range c.Writes {
			rows = append(rows, cells(c.Name, w.Method, columnsOrAll(w.Columns), conditions(w.Rows, "all")))
		}
	}
	if len(rows) > 1 {
		p.section(plain, "Writes are held to:", rows)
	}
}

// viewCells words the relations, columns and rows of a view.
func viewCells(v analysis.Visible) []string {
	var paths []string
	for _, hop := range v.Relations {
		path := hop.Path
		if hop.FilterOnly {
			path += filterOnly
		}
		paths = append(paths, path)
	}
	return []string{shortList(paths), columnsOrAll(v.Columns), conditions(v.Rows, "all")}
}

// filterOnly follows a relation whose rows a filter can test, and $expand cannot return.
const filterOnly = " (in filters only)"

func (p *Printer) implicit(implicit []analysis.Reference) {
	related := []row{cells("NAME", "FROM", "BYROLE", "RELATIONS", "COLUMNS", "ROWS")}
	var references []row
	for _, r := range implicit {
		if r.Target == "" {
			references = append(references, cells(r.Name, "referenced by "+shortList(r.ReferencedBy)))
			continue
		}
		from := shortList(r.ReferencedBy)
		if r.FilterOnly {
			from += filterOnly
		} else if r.AnyRow {
			from += " (any row, by writing a foreign key)"
		}
		related = append(related, cells(append([]string{r.Name, from, listIfAny(r.ByRole)}, viewCells(r.Visible)...)...))
	}
	if len(related) > 1 {
		p.section(yellow, "Only through a relation, with no role check:", withoutEmptyColumns(related))
	}
	p.section(yellow, "Only as a reference, with no role check:", references)
}
