package report

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

// Reach prints the result of access under a policy.
func (p *Printer) Reach(r analysis.Reach, under *policy.Policy) {
	reaches, lack := "These roles reach ", "none of them"
	if len(r.Accounts) > 0 {
		reaches, lack = "A caller who matches "+list(r.Accounts)+" reaches ", "none of its roles"
	}
	hasViews := under.Dialect() != policy.Squid

	switch {
	case !r.APIAccess:
		p.line(red, reaches+"no configuration: "+lack+" is or contains "+under.RoleName(policy.Rest)+".")
	case len(r.Configurations) == 0:
		p.line(bold, reaches+"no configuration.")
	default:
		p.line(bold, reaches+count(len(r.Configurations), "configuration")+":")
		rows := []row{cells("NAME", "BY", "BYROLE", "METHODS", "RELATIONS", "COLUMNS", "ROWS")}
		for _, c := range r.Configurations {
			rows = append(rows, reachableRow(c, hasViews))
		}
		if !hasViews {
			rows[0] = cells("NAME", "BY", "BYROLE", "METHODS", "RELATIONS", "VIEW", "VIEW FILTER")
		}
		p.table(withoutEmptyColumns(rows))
	}

	p.implicit(r.Implicit)
	if len(r.PublicPaths) > 0 {
		p.heading(plain, "Public to everyone: "+shortList(r.PublicPaths))
	}
}

func reachableRow(c analysis.Reachable, hasViews bool) row {
	r := cells(c.Name, strings.Join(c.Chain, " > "), listIfAny(c.ByRole), listIfAny(c.Methods))
	switch {
	case hasViews:
		r.cells = append(r.cells, viewCells(c.Visible)...)
	case c.RelationsRestricted:
		r.cells = append(r.cells, shortList(c.AllowedRelations), c.View, c.ViewFilter)
	default:
		r.cells = append(r.cells, "any", c.View, c.ViewFilter)
	}
	return r
}

// viewCells words the relations, columns and rows of a view.
func viewCells(v analysis.Visible) []string {
	var paths []string
	for _, hop := range v.Relations {
		paths = append(paths, hop.Path)
	}
	columns, rows := "all", "all"
	if v.Columns != nil {
		columns = shortList(v.Columns)
	}
	if len(v.Rows) > 0 {
		rows = strings.TrimPrefix(analysis.DescribeRows(v.Rows), "rows where ")
	}
	return []string{shortList(paths), columns, rows}
}

func (p *Printer) implicit(implicit []analysis.Reference) {
	related := []row{cells("NAME", "FROM", "BYROLE", "RELATIONS", "COLUMNS", "ROWS")}
	var references []row
	for _, r := range implicit {
		if r.Target == "" {
			references = append(references, cells(r.Name, "referenced by "+shortList(r.ReferencedBy)))
		} else {
			related = append(related, cells(append([]string{r.Name, shortList(r.ReferencedBy), listIfAny(r.ByRole)}, viewCells(r.Visible)...)...))
		}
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
