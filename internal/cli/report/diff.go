package report

import (
	"cmp"
	"fmt"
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
	if edits := d.OtherEdits(); len(edits) > 0 {
		p.heading(bold, "Otherwise changed:")
		var rows []row
		for _, edit := range edits {
			rows = append(rows, cells("~ "+subjectOf(edit.Configuration), fieldOf(edit), orNone(edit.Old)+" -> "+orNone(edit.New)))
		}
		p.table(rows)
	}
}

func (p *Printer) changes(s style, title, mark string, changes []analysis.Change) {
	if len(changes) == 0 {
		return
	}
	p.heading(bold, title)
	var rows []row
	for _, change := range changes {
		rows = append(rows, row{s, []string{mark + subjectOf(change.Configuration), change.Summary}})
		if change.Target != "" {
			rows = append(rows, cells("", "  explain "+witness(change)))
		}
	}
	p.table(rows)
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
