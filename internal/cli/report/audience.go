package report

import (
	"fmt"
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

	if len(a.Together) > 0 {
		p.heading(yellow, "Some roles reach it only when held together, such as: "+list(a.Together))
	}
	if len(a.Roles) > 0 && !a.Open {
		p.heading(plain, "API access comes with: "+shortList(a.APIRoles))
	}
	if len(a.Accounts) > 0 {
		p.heading(plain, "These accounts reach it with no further role: "+shortList(a.Accounts))
	}
	p.outcomes(a.ByRole)
	p.referrers(a)
	if len(a.PublicPaths) > 0 {
		p.heading(red, "Anyone reaches it with no token at: "+list(a.PublicPaths))
	}
}

func (p *Printer) audienceHeadline(a analysis.Audience) {
	var asked []string
	for _, part := range [][2]string{{"relation", a.Relation}, {"column", a.Column}, {"method", a.Method}} {
		if part[1] != "" {
			asked = append(asked, "the "+part[0]+" "+part[1])
		}
	}
	what := a.Configuration
	if len(asked) > 0 {
		what += " with " + strings.Join(asked, " and ")
	}

	switch {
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
	case a.Relation != "" && len(asked) == 1:
		p.line(bold, "No role reaches "+what+": its list does not allow that.")
	default:
		p.line(bold, "No role reaches "+what+": its view does not allow that.")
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
	if len(outcomes) == 0 {
		return
	}
	p.heading(plain, "A further role can change the answer. Of these byRole items, the first that fits a caller applies:")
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
	p.table(rows)
}

func (p *Printer) referrers(a analysis.Audience) {
	var references, relations []row
	for _, root := range a.Referrers {
		switch {
		case root.Path != "":
			relations = append(relations, cells(root.Name+" (by "+root.Path+")", callersOf(root)))
		case root.Through != a.Configuration:
			references = append(references, cells(root.Name+" (through "+root.Through+")", callersOf(root)))
		default:
			references = append(references, cells(root.Name, callersOf(root)))
		}
	}
	if len(references) > 0 {
		p.heading(yellow, "It comes as a reference, with no role check, to whoever reaches:")
		p.table(references)
	}
	if len(relations) > 0 {
		p.heading(yellow, "It comes through a relation, with no role check, to these callers of:")
		p.table(relations)
	}
}

// callersOf words who gets a configuration from a referrer.
func callersOf(root analysis.Referrer) string {
	withMore := func(names []string, more int) string {
		if more == 0 {
			return shortList(names)
		}
		return fmt.Sprintf("%s and %d more", list(names), more)
	}

	var parts []string
	if len(root.Roles) > 0 {
		parts = append(parts, withMore(root.Roles, root.MoreRoles))
	}
	if len(root.Together) > 0 {
		parts = append(parts, "roles held together, such as "+list(root.Together))
	}
	if len(root.Accounts) > 0 {
		parts = append(parts, "accounts: "+withMore(root.Accounts, root.MoreAccounts))
	}
	if root.Approximate {
		parts = append(parts, "byRole may stop some of them")
	}
	return strings.Join(parts, "; ")
}
