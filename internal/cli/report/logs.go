package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

// Replayed prints the result of replay.
func (p *Printer) Replayed(r analysis.Replayed) {
	p.line(bold, fmt.Sprintf("%d of %s would change: %d newly denied, %d newly allowed.", r.Changed, count(r.Total, "request"), r.NewlyDenied, r.NewlyAllowed))
	if r.ViewChanged > 0 {
		p.line(bold, count(r.ViewChanged, "allowed request")+" would get other columns or rows.")
	}
	if r.MayBeDenied > 0 {
		p.line(bold, count(r.MayBeDenied, "allowed request")+" could not be decided again, and may be denied.")
	}

	issuers := map[string]bool{}
	for _, g := range r.Groups {
		issuers[g.Issuer] = true
	}
	delete(issuers, "")
	groups := func(s style, effect, title string) {
		rows := []row{cells("SUBJECT", "CONFIGURATION", "REQUESTS", "FIRST LINE", "ANSWER")}
		for _, g := range r.Groups {
			if g.Effect != effect {
				continue
			}
			who, answer := orNone(g.Subject), string(g.Old+" -> "+g.New)
			if len(issuers) > 1 {
				who = subjectAt(g.Subject, g.Issuer)
			}
			if g.Account != "" {
				who += " as " + g.Account
			}
			if refused := cmp.Or(g.Relation, g.Column); refused != "" {
				answer += " (" + refused + ")"
			}
			rows = append(rows, cells(who, orNone(g.Configuration), strconv.Itoa(g.Requests), strconv.Itoa(g.FirstLine), answer))
		}
		if len(rows) > 1 {
			p.section(s, title, rows)
		}
	}
	groups(red, "newly_denied", "Newly denied:")
	groups(yellow, "newly_allowed", "Newly allowed:")
	groups(yellow, "view_changed", "Another view:")
	groups(bold, "reworded", "The same outcome, with another reason or configuration:")
	if r.Ungrouped > 0 {
		p.heading(yellow, fmt.Sprintf("There are too many groups to list: %s are counted but not shown.", count(r.Ungrouped, "request")))
	}
	p.gaps(count(r.Undecided, "request")+" could not be decided again:", r.UndecidedLines)
	p.logSummary(r.LogSummary)
}

func subjectAt(subject, issuer string) string {
	if issuer == "" {
		return orNone(subject)
	}
	return orNone(subject) + " (" + issuer + ")"
}

func (p *Printer) gaps(title string, gaps []analysis.Gap) {
	var rows []row
	for _, gap := range gaps {
		rows = append(rows, cells(strconv.Itoa(gap.Lines), gap.Cause, "first at line "+strconv.Itoa(gap.FirstLine)))
	}
	p.section(yellow, title, rows)
}

func (p *Printer) logSummary(s analysis.LogSummary) {
	p.gaps("Skipped "+count(s.Skipped, "line")+":", s.SkippedLines)
	if len(s.Warnings) > 0 {
		p.raw("\n")
		p.Warnings(s.Warnings...)
	}
}

// Privileges is the result of least-privilege.
type Privileges struct {
	analysis.Privileges
	// Edit is a policy file that holds the entries to add or replace.
	Edit string `json:"edit"`
}

// Privileges prints each subject, and then the one edit that serves them all.
func (p *Printer) Privileges(r Privileges, current *policy.Policy) {
	p.line(bold, fmt.Sprintf("%s in %s.", count(len(r.Subjects), "subject"), count(r.Total, "request")))
	for _, s := range r.Subjects {
		p.heading(bold, fmt.Sprintf("%s: used %d, can reach %d", subjectAt(s.Name, s.Issuer), len(s.Used), s.ReachableCount))
		rows := []row{cells("roles", shortList(s.Roles)), cells("used", shortList(s.Used)), cells("unused", startOfList(s.Unused, s.UnusedCount))}
		for _, name := range slices.Sorted(maps.Keys(s.UnusedMethods)) {
			rows = append(rows, cells("unused", list(s.UnusedMethods[name])+" on "+name))
		}
		if len(s.Accounts) > 0 {
			rows = append([]row{cells("accounts", shortList(s.Accounts))}, rows...)
		}
		if s.Plan != nil {
			rows = append(rows, row{yellow, []string{"revoke", list(s.Plan.Revoke)}}, row{yellow, []string{"grant", list(s.Plan.Grant)}})
			if len(s.Plan.Accounts) > 0 {
				rows = append(rows, row{yellow, []string{"where", "in the policy's account " + list(s.Plan.Accounts)}})
			}
		}
		p.table(rows)
	}
	if len(r.Entries) > 0 {
		var rows []row
		for _, e := range r.Entries {
			action := fmt.Sprintf("replace the custom entry at %s:%d", e.At.Name.File, e.At.Name.Line)
			if current.Entry(e.Name).Predefined {
				action = "add a custom entry, which replaces the predefined one"
			}
			rows = append(rows, cells(e.Name, action))
		}
		p.section(bold, "Edit the policy first, then grant, then revoke:", rows)
		p.raw("\n")
		p.policyFile(r.Edit)
	}
	p.logSummary(r.LogSummary)
}
