// Package report prints the results of the offline commands, for people and
// for programs. Policies and logs may hold any text, so all of it is escaped
// here for the medium that it goes to.
package report

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/squidgate/squidgate/policy/analysis"
)

// style is the parameter of a terminal's graphic rendition.
type style string

const (
	plain  style = ""
	bold   style = "1"
	faint  style = "2"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
)

// Printer writes reports. Nothing is certain to be written before Flush.
type Printer struct {
	out    *bufio.Writer // keeps its first error for Flush
	colour bool
}

// New returns a printer that uses colour if w is a terminal and NO_COLOR is not set.
func New(w io.Writer) *Printer {
	return &Printer{bufio.NewWriter(w), IsTerminal(w) && os.Getenv("NO_COLOR") == ""}
}

// IsTerminal reports whether w is a terminal that understands escapes.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// Flush ends the report, and returns the first error in writing it.
func (p *Printer) Flush() error { return p.out.Flush() }

// Warnings prints one a line.
func (p *Printer) Warnings(warnings ...string) {
	for _, warning := range warnings {
		p.line(yellow, "warning: "+warning)
	}
}

func (p *Printer) raw(text string) { _, _ = p.out.WriteString(text) }

func (p *Printer) paint(s style, safe string) string {
	if !p.colour || s == plain || safe == "" {
		return safe
	}
	return "\x1b[" + string(s) + "m" + safe + "\x1b[0m"
}

func (p *Printer) line(s style, text string) { p.raw(p.paint(s, Safe(text)) + "\n") }

func (p *Printer) heading(s style, text string) {
	p.raw("\n")
	p.line(s, text)
}

// section prints a table under a heading, or nothing if there are no rows.
func (p *Printer) section(s style, title string, rows []row) {
	if len(rows) > 0 {
		p.heading(s, title)
		p.table(rows)
	}
}

// row is a line of a table. Its first cell has the style.
type row struct {
	style style
	cells []string
}

func cells(texts ...string) row { return row{cells: texts} }

// table aligns indented rows. One long cell does not widen its whole column.
func (p *Printer) table(rows []row) {
	const widest = 80
	widths := map[int]int{}
	for _, r := range rows {
		for i, cell := range r.cells {
			r.cells[i] = Safe(cell)
			if width := utf8.RuneCountInString(r.cells[i]); width <= widest {
				widths[i] = max(widths[i], width)
			}
		}
	}
	for _, r := range rows {
		var line strings.Builder
		for i, cell := range r.cells {
			padding := strings.Repeat(" ", max(widths[i]-utf8.RuneCountInString(cell), 0))
			if i == 0 {
				cell = p.paint(r.style, cell)
			}
			line.WriteString("  " + cell + padding)
		}
		p.raw(strings.TrimRight(line.String(), " ") + "\n")
	}
}

// JSON writes a result. It too ends up on terminals, so what encoding/json
// leaves raw and a terminal would act on is escaped as well.
func JSON[T any](w io.Writer, result T) error {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(result); err != nil {
		return err
	}
	p := New(w)
	for text := encoded.String(); text != ""; {
		at := strings.IndexFunc(text, func(r rune) bool { return r >= 0x7f && !unicode.IsPrint(r) })
		if at < 0 {
			p.raw(text)
			break
		}
		r, size := utf8.DecodeRuneInString(text[at:])
		p.raw(text[:at])
		for _, unit := range utf16.AppendRune(nil, r) {
			p.raw(fmt.Sprintf(`\u%04x`, unit))
		}
		text = text[at+size:]
	}
	return p.Flush()
}

// count gives "1 error" or "2 errors".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

func list(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

// MaxListed is how many names of a long list a text report shows.
const MaxListed = 20

// shortList writes at most [MaxListed] names, of a list that --json gives in full.
func shortList(names []string) string { return startOfList(names, len(names)) }

// startOfList is shortList for a list of total names, of which these are the first.
func startOfList(names []string, total int) string {
	if total <= MaxListed {
		return list(names)
	}
	return fmt.Sprintf("%s and %d more", list(names[:MaxListed]), total-MaxListed)
}

func orNone(text string) string { return cmp.Or(text, "(none)") }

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

// pairs prints a table of names and texts, unless it is empty.
func (p *Printer) pairs(title string, texts map[string]string) {
	var rows []row
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		rows = append(rows, cells(name, texts[name]))
	}
	p.section(plain, title, rows)
}

// policyFile prints YAML. Whatever is not printable is in double quotes there,
// where Safe's escapes mean the same to a YAML parser.
func (p *Printer) policyFile(yaml string) {
	for line := range strings.Lines(yaml) {
		p.line(plain, strings.TrimSuffix(line, "\n"))
	}
}
