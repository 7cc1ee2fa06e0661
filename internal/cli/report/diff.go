package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/analysis"
)

const noChange = "No change in access."

func diffSummary(d analysis.Difference) string {
	return fmt.Sprintf("%d widened, %d narrowed, %d otherwise changed.", len(d.Widened), len(d.Narrowed), len(d.OtherEdits()))
}

// Difference prints the result of diff.
func (p *Printer) Difference(d analysis.Difference) {
	if d.Empty() {
		p.line(green, noChange)
		return
	}
	p.line(bold, diffSummary(d))
	p.changes(red, "Widened:", "+ ", d.Widened)
	p.changes(yellow, "Narrowed:", "- ", d.Narrowed)
	var rows []row
	for _, edit := range d.OtherEdits() {
		rows = append(rows, cells("~ "+subjectOf(edit.Configuration), fieldOf(edit), orNone(edit.Old)+" -> "+orNone(edit.New)))
	}
	p.section(bold, "Otherwise changed:", rows)
}

func (p *Printer) changes(s style, title, mark string, changes []analysis.Change) {
	var rows []row
	for _, change := range changes {
		rows = append(rows, row{s, []string{mark + subjectOf(change.Configuration), change.Summary}})
		if change.Target != "" {
			rows = append(rows, cells("", "  explain "+witness(change)))
		}
	}
	p.section(bold, title, rows)
}

func subjectOf(configuration string) string { return cmp.Or(configuration, "(policy)") }

func fieldOf(edit analysis.Edit) string {
	if edit.Field == "admin" || edit.Field == "read" {
		return "holders of the console role " + edit.Field
	}
	return edit.Field
}

// DifferenceMarkdown prints the result of diff as a comment for a pull request.
func (p *Printer) DifferenceMarkdown(d analysis.Difference) {
	p.raw("### Access changes\n\n")
	if d.Empty() {
		p.raw(noChange + "\n")
		return
	}
	p.raw(diffSummary(d) + "\n")
	const columns = "| Configuration | Change | Witness: roles | Witness: target |"
	markdownTable(p, "Widened", columns, d.Widened, markdownChange)
	markdownTable(p, "Narrowed", columns, d.Narrowed, markdownChange)
	markdownTable(p, "Otherwise changed", "| Configuration | What | Old | New |", d.OtherEdits(), func(e analysis.Edit) []string {
		return []string{code(e.Configuration), prose(fieldOf(e)), code(e.Old), code(e.New)}
	})
}

// markdownTable stops early enough for three tables to fit in the 65,536
// characters that GitHub allows a comment.
func markdownTable[T analysis.Change | analysis.Edit](p *Printer, title, columns string, items []T, cellsOf func(T) []string) {
	if len(items) == 0 {
		return
	}
	p.raw("\n#### " + title + "\n\n" + columns + "\n|---|---|---|---|\n")
	room := 20_000
	for i, item := range items {
		line := "| " + strings.Join(cellsOf(item), " | ") + " |\n"
		if room -= len(line); room < 0 {
			p.raw(fmt.Sprintf("\n**%d more are not shown.** Run `squidgate diff` to see them all.\n", len(items)-i))
			return
		}
		p.raw(line)
	}
}

// witness gives the arguments with which explain confirms a change.
func witness(c analysis.Change) string {
	var arguments []string
	add := func(flag, value string) {
		if value != "" {
			arguments = append(arguments, flag, ShellWord(value))
		}
	}

	add("--account", c.Account)
	switch {
	case slices.ContainsFunc(c.Roles, func(role string) bool { return strings.Contains(role, ",") }):
		for _, role := range c.Roles {
			add("--role", role)
		}
	case c.Account == "" || len(c.Roles) > 0:
		arguments = append(arguments, "--roles", ShellWord(strings.Join(c.Roles, ",")))
	}
	for _, claim := range pairsOf(c.Claims) {
		add("--claim", claim)
	}
	for _, lookup := range pairsOf(c.Lookups) {
		add("--lookup", lookup)
	}
	add("--at", c.At)
	add("--method", c.RequestMethod)
	add("--body", c.Body)
	add("--route-configuration", c.Route)
	return strings.Join(append(arguments, ShellWord(c.Target)), " ")
}

// pairsOf lists claims or lookups as NAME=VALUE.
func pairsOf(values map[string]string) (pairs []string) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, name+"="+values[name])
	}
	return pairs
}

// markdownChange gives the cells of one change: where, what, and its witness.
func markdownChange(c analysis.Change) []string {
	var caller []string
	if c.Account != "" {
		caller = append(caller, "the account "+code(c.Account))
	}
	for _, role := range c.Roles {
		caller = append(caller, code(role))
	}
	for _, claim := range pairsOf(c.Claims) {
		caller = append(caller, "the claim "+code(claim))
	}

	target := code(c.Target)
	if c.Target != "" && c.RequestMethod != "" {
		target = code(c.RequestMethod) + " " + target
	}
	if c.Body != "" {
		target += " with " + code(c.Body)
	}
	if c.Route != "" {
		target += " on a route that names " + code(c.Route)
	}
	return []string{code(c.Configuration), prose(c.Summary), list(caller), target}
}
