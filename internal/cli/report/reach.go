package report

import (
	"cmp"
	"maps"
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
	}
	if account := under.Account(strings.Join(r.Accounts[:min(len(r.Accounts), 1)], "")); account != nil && account.Anonymous {
		reaches = "Anyone on the internet, as " + list(r.Accounts) + ", reaches "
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
	if len(r.Public) > 0 {
		p.heading(red, "Those paths open these to everyone, with no check and no view:")
		var rows []row
		for _, opening := range r.Public {
			rows = append(rows, cells(opening.Name, opening.Path))
		}
		p.table(rows)
	}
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

// pairs prints a table of names and texts, unless it is empty.
func (p *Printer) pairs(title string, texts map[string]string) {
	var rows []row
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		rows = append(rows, cells(name, texts[name]))
	}
	if rows != nil {
		p.heading(plain, title)
		p.table(rows)
	}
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

// conditions words conditions that all hold, or gives none if there are none.
func conditions(all []analysis.RowCondition, none string) string {
	var texts []string
	for _, condition := range all {
		texts = append(texts, condition.String())
	}
	return cmp.Or(strings.Join(texts, ", and "), none)
}

func columnsOrAll(columns []string) string {
	if columns == nil {
		return "all"
	}
	return shortList(columns)
}

func (p *Printer) writes(configurations []analysis.Reachable) {
	rows := []row{cells("NAME", "METHOD", "COLUMNS", "ROWS")}
	for _, c := range configurations {
		for _, w := range c.Writes {
			rows = append(rows, cells(c.Name, w.Method, columnsOrAll(w.Columns), conditions(w.Rows, "all")))
		}
	}
	if len(rows) > 1 {
		p.heading(plain, "Writes are held to:")
		p.table(rows)
	}
}

// viewCells words the relations, columns and rows of a view.
func viewCells(v analysis.Visible) []string {
	var paths []string
	for _, hop := range v.Relations {
		if paths = append(paths, hop.Path); hop.FilterOnly {
			paths[len(paths)-1] += filterOnly
		}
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
		p.heading(yellow, "Only through a relation, with no role check:")
		p.table(withoutEmptyColumns(related))
	}
	if len(references) > 0 {
		p.heading(yellow, "Only as a reference, with no role check:")
		p.table(references)
	}
}

func listIfAny(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return shortList(names)
}

// withoutEmptyColumns drops each column that has only its title, which is in the
// first row. In the other columns it marks an empty cell with a dash.
func withoutEmptyColumns(rows []row) []row {
	for column := len(rows[0].cells) - 1; column >= 0; column-- {
		used := slices.ContainsFunc(rows[1:], func(r row) bool { return r.cells[column] != "" })
		for i := range rows {
			if !used {
				rows[i].cells = slices.Delete(rows[i].cells, column, column+1)
			} else if rows[i].cells[column] == "" {
				rows[i].cells[column] = "-"
			}
		}
	}
	return rows
}
