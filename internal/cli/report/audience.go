package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/analysis"
)

// Audience prints the result of who-can.
func (p *Printer) Audience(a analysis.Audience) {
	p.audienceHeadline(a)
	var rows []row
	for _, role := range a.Roles {
		rows = append(rows, cells(role, containing(a.Chains[role])))
	}
	p.table(rows)

	p.section(yellow, "Some roles reach it only when held together:", combinationRows(a.Combinations))
	if len(a.Roles)+len(a.Combinations) > 0 && !a.Open {
		p.heading(plain, "API access comes with: "+shortList(a.APIRoles))
	}
	if len(a.Accounts) > 0 {
		p.heading(plain, "These accounts reach it with no further role: "+shortList(accountsOf(a, a.Accounts)))
	}
	p.outcomes(a.ByRole)
	p.limits(a)
	p.referrers(a)
	p.anonymous(a)
	if len(a.PublicPaths) > 0 {
		p.heading(red, "Anyone reaches it with no token at: "+list(a.PublicPaths))
	} else if a.PublicFrom != nil {
		p.heading(red, "Anyone can get it with no token and no view: "+a.PublicFrom.Path+" is public, and "+a.PublicFrom.From+" brings it along.")
	}
}

// accountsOf marks the keys among accounts, and those that expire.
func accountsOf(a analysis.Audience, names []string) (marked []string) {
	for _, name := range names {
		var notes []string
		if _, isKey := slices.BinarySearch(a.Keys, name); isKey {
			notes = append(notes, "API key")
		}
		if expires := a.Expires[name]; expires != "" {
			notes = append(notes, "expires "+expires)
		}
		if notes != nil {
			name += " (" + strings.Join(notes, "; ") + ")"
		}
		marked = append(marked, name)
	}
	return marked
}

func combinationRows(combinations []analysis.Combination, before ...string) (rows []row) {
	for _, c := range combinations {
		var parts []string
		for _, roles := range c.OneOfEach {
			if len(roles) == 1 {
				parts = append(parts, roles[0])
			} else {
				parts = append(parts, "one of "+list(roles))
			}
		}
		text := strings.Join(parts, " together with ")
		if len(c.NoneOf) > 0 {
			text += ", and none of " + list(c.NoneOf)
		}
		rows = append(rows, cells(append(slices.Clone(before), text)...))
	}
	return rows
}

func (p *Printer) limits(a analysis.Audience) {
	if len(a.Limits) == 0 {
		return
	}
	rows := []row{cells("BYROLE", "SEGMENTS", "ROWS")}
	hasRows := slices.ContainsFunc(a.Limits, func(l analysis.Limit) bool { return len(l.Rows) > 0 })
	hasSegments := slices.ContainsFunc(a.Limits, func(l analysis.Limit) bool { return len(l.Segments) > 0 })
	for _, limit := range a.Limits {
		r := cells(listIfAny(limit.Roles), "", "")
		if hasSegments {
			r.cells[1] = conditions(limit.Segments, "any")
		}
		if hasRows {
			r.cells[2] = conditions(limit.Rows, "all")
		}
		rows = append(rows, r)
	}
	p.section(plain, "They are held to:", withoutEmptyColumns(rows))
	p.pairs("Lookups:", a.Lookups)
}

// anonymous says what a caller with no credential gets.
func (p *Printer) anonymous(a analysis.Audience) {
	anyone := a.Anonymous
	if anyone == nil {
		return
	}
	can := "can reach it"
	if anyone.From != "" {
		can = "can read it through " + anyone.From
	} else if slices.Contains(anyone.Methods, "GET") && !anyone.Function {
		can = "can read it"
	}
	p.heading(red, "Anyone on the internet "+can+" with no token, as the account "+list(anyone.Accounts)+":")
	rows := []row{cells("methods", list(anyone.Methods))}
	if anyone.From != "" {
		rows[0].cells[1] = "GET"
	} else if anyone.Methods == nil {
		rows[0].cells[1] = "any"
	}
	if anyone.From != "" || anyone.Methods == nil || slices.Contains(anyone.Methods, "GET") || anyone.Function {
		rows = append(rows, cells("columns", columnsOrAll(anyone.Columns)), cells("rows", conditions(anyone.Rows, "all")))
	}
	if len(anyone.Segments) > 0 {
		rows = append(rows, cells("segments", conditions(anyone.Segments, "")))
	}
	for _, w := range anyone.Writes {
		rows = append(rows, cells(w.Method, "columns: "+columnsOrAll(w.Columns)+"; rows: "+conditions(w.Rows, "all")))
	}
	p.table(rows)
}

func (p *Printer) audienceHeadline(a analysis.Audience) {
	var asked []string
	for _, part := range [][2]string{{"relation", a.Relation}, {"column", a.Column}, {"method", a.Method}} {
		if part[1] != "" {
			asked = append(asked, "the "+part[0]+" "+part[1])
		}
	}
	what := a.Configuration
	if a.Path != "" {
		what = a.Path + " (" + what + ")"
	}
	if len(asked) > 0 {
		what += " with " + strings.Join(asked, " and ")
	}

	switch {
	case a.Configuration == "" && a.Path != "":
		p.line(red, "The path "+a.Path+" leads to no configuration.")
		return
	case !a.Defined && a.Suggestion != "":
		p.line(red, "No configuration is named "+a.Configuration+". Did you mean "+a.Suggestion+"?")
		return
	case !a.Defined:
		p.line(red, "No configuration is named "+a.Configuration+".")
		return
	case a.Suggestion != "":
		p.line(yellow, a.Configuration+" does not list that name. Did you mean "+a.Suggestion+"?")
	}

	switch {
	case a.Closed:
		p.line(bold, "No role reaches "+what+": no role has been named for "+a.Configuration+" yet.")
	case a.Open:
		p.line(yellow, "Anyone with API access reaches "+what+". These roles give it:")
	case len(a.Roles) > 0:
		p.line(bold, "Beside API access, each of these roles reaches "+what+":")
	case len(a.Together) > 0:
		p.line(bold, "No single role reaches "+what+".")
	case len(a.Referrers) > 0:
		p.line(bold, "No role reaches "+what+" directly.")
	case a.Relation != "" && len(asked) == 1:
		p.line(bold, "No role reaches "+what+": its list does not allow that.")
	default:
		p.line(bold, "No role reaches "+what+": its view does not allow that.")
	}
	if a.Nobody {
		p.line(plain, "Nobody can, in any way.")
	}
}

// containing words a chain without its first role.
func containing(chain []string) string {
	if len(chain) < 2 {
		return ""
	}
	return "contains " + strings.Join(chain[1:], ", which contains ")
}

func (p *Printer) outcomes(outcomes []analysis.RoleOutcome) {
	var rows []row
	for _, outcome := range outcomes {
		answer, who := row{red, []string{"no"}}, "any other caller"
		if outcome.Allows {
			answer = row{green, []string{"yes"}}
		}
		if len(outcome.Roles) > 0 {
			who = shortList(outcome.Roles)
		}
		answer.cells = append(answer.cells, who)
		rows = append(rows, answer)
	}
	p.section(plain, "A further role can change the answer. Of these byRole items, the first that fits a caller applies:", rows)
}

func (p *Printer) referrers(a analysis.Audience) {
	var references, relations, anyRow []row
	for _, root := range a.Referrers {
		switch {
		case root.FilterOnly:
			relations = append(relations, callersOf(a, root, "by "+root.Path+", in filters only")...)
		case root.Path != "":
			relations = append(relations, callersOf(a, root, "by "+root.Path)...)
		case root.Through != a.Configuration:
			references = append(references, callersOf(a, root, "through "+root.Through)...)
		default:
			references = append(references, callersOf(a, root, "")...)
		}
	}
	for _, root := range a.AnyRow {
		anyRow = append(anyRow, callersOf(a, root, "by "+root.Path)...)
	}
	p.section(yellow, "It comes as a reference, with no role check, to whoever reaches:", references)
	p.section(yellow, "It comes through a relation, with no role check, to these callers of:", relations)
	p.section(yellow, "Any of its rows can be read by writing a foreign key and following the relation, by these callers of:", anyRow)
}

// callersOf words who gets a configuration from a referrer, with a line for each combination of roles.
func callersOf(a analysis.Audience, root analysis.Referrer, how string) []row {
	withMore := func(names []string, more int) string {
		if more == 0 {
			return list(names)
		}
		return fmt.Sprintf("%s and %d more, which --json lists", list(names), more)
	}

	var parts []string
	if len(root.Roles) > 0 {
		parts = append(parts, withMore(root.Roles, root.MoreRoles))
	}
	if len(root.Accounts) > 0 {
		parts = append(parts, "accounts: "+withMore(accountsOf(a, root.Accounts), root.MoreAccounts))
	}
	rows := combinationRows(root.Combinations, "")
	if len(parts) > 0 || rows == nil {
		rows = slices.Insert(rows, 0, cells("", strings.Join(parts, "; ")))
	}
	if root.Approximate {
		rows = append(rows, cells("", "byRole may stop some of them"))
	}
	rows[0].cells[0] = root.Name
	if how != "" {
		rows[0].cells[0] += " (" + how + ")"
	}
	return rows
}
