package importer

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
)

// unknownTarget stands for the configuration of a relation that is commented out.
const unknownTarget = "WHICH_TABLE"

// lineWidth is where comments and lists of columns are wrapped, in bytes.
const lineWidth = 96

const instructions = `# Written by "squidgate import". This policy admits nobody yet. For each table that you open:
#
#   1. In roles, replace the placeholder with the roles that may read the table.
#      Each caller needs the role "rest" as well.
#   2. Delete from columns what those roles must not see.
#   3. To limit the rows, add a line such as   rows: {tenant: {claim: tenant}}
#   4. In allowedRelations, list the relations that they may follow, by the names that your
#      clients use. The related table's columns and rows apply there, but its roles are not
#      checked, so trim that table too.
#
# Then run "squidgate validate" on this file. A table or column that is not listed stays closed.
`

const functionInstructions = `A configuration with arguments is a function, which may read or change anything. ` +
	`"*" lets the caller choose an argument; fix one to a value, or as in {claim: sub}.`

const routeInstructions = `# Written by "squidgate import". This policy admits nobody yet. For each path that you open:
#
#   1. In roles, replace the placeholder with the roles that may use the path.
#      Each caller needs the role "rest" as well.
#   2. Delete from methods what those roles must not do.
#   3. To hold a {name} in the path to the caller, add a line such as   segments: {user: {claim: sub}}
#
# Then run "squidgate validate" on this file.
`

// draft writes the commented policy for an API.
func draft(d api.Description) (Result, error) {
	keepUsable(&d)
	if len(d.Tables) == 0 {
		return Result{}, fmt.Errorf("no table could be imported:\n%s", strings.Join(d.Warnings, "\n"))
	}

	w := draftWriter{hasViews: model.TraitsOf(d.Dialect).Rewrites}
	w.heading(d)
	for _, t := range d.Tables {
		w.table(t)
	}
	if _, err := policyfile.Parse([]policyfile.File{{Name: "the imported policy", Data: []byte(w.String())}}); err != nil {
		return Result{}, err // it is over a limit
	}
	return Result{Dialect: d.Dialect, Configurations: len(d.Tables), Open: []string{}, Warnings: append([]string{}, d.Warnings...), Policy: w.String()}, nil
}

type draftWriter struct {
	strings.Builder
	hasViews bool
}

func (w *draftWriter) heading(d api.Description) {
	if w.hasViews {
		w.WriteString(instructions)
	} else {
		w.WriteString(routeInstructions)
	}
	if slices.ContainsFunc(d.Tables, func(t api.Table) bool { return t.IsFunction }) {
		w.comment(functionInstructions)
	}
	w.comment(d.Caveat)
	for _, warning := range d.Warnings {
		w.comment("Warning: " + warning + ".")
	}

	var paths object.List
	for _, base := range d.Bases {
		paths = append(paths, base+d.Dialect.DefaultPath())
	}
	w.line(0, "version: 1", "")
	w.field(0, "dialect", object.Text(d.Dialect), "")
	w.field(0, "scope", object.Text(""), "the built-in roles have no prefix: rest for the API, admin and read for the console")
	if w.hasViews {
		w.field(0, "paths", paths, "where a request names the table, as Envoy receives it")
	}
	if d.Schema != "" {
		w.field(0, "schema", object.Text(d.Schema), "")
	}
	if slices.ContainsFunc(d.Tables, func(t api.Table) bool { return t.Routes != nil }) {
		w.WriteString("\nroutes:\n")
	}
	for _, t := range d.Tables {
		for _, route := range t.Routes {
			w.field(1, route, object.Text(t.Name), "")
		}
	}
	w.WriteString("\ncustom:")
}

func (w *draftWriter) table(t api.Table) {
	w.WriteString("\n")
	w.line(1, object.Text(t.Name).Inline(object.Block)+":", "")
	if description := oneLine(t.Description); description != "" {
		w.field(2, "description", object.Text(description), "")
	}
	w.field(2, "roles", object.List{policy.NoRole}, "")
	if t.Methods != nil {
		w.field(2, "methods", object.List(t.Methods), "")
	}
	if t.IsFunction {
		arguments := object.Mapping{}
		for _, name := range t.Arguments {
			arguments = append(arguments, object.Field{Key: name, Value: object.Quoted("*")})
		}
		w.field(2, "arguments", object.Literal(arguments.Inline(object.Flow)), "")
	}
	if t.Columns != nil {
		w.view(t)
	}
}

// view writes the relations last, since they are long and need no edit.
func (w *draftWriter) view(t api.Table) {
	if t.ResourceType != "" {
		note := ""
		if t.TypeIsGuess {
			note = `a guess: it must be the "type" in the server's answers`
		}
		w.field(2, "resourceType", object.Text(t.ResourceType), note)
	}

	columns := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		columns[i] = object.Text(column).Inline(object.Flow) + ","
	}
	columns[len(columns)-1] = strings.TrimSuffix(columns[len(columns)-1], ",") + "]"
	w.wrap("    columns: [", "      ", columns)

	if t.NoCountColumn {
		w.field(2, "noCountColumn", object.Literal("true"), "")
	}
	w.field(2, "relationsRestricted", object.Literal("true"), "")
	w.field(2, "allowedRelations", object.List{}, "")
	if slices.ContainsFunc(t.Relations, func(r api.Relation) bool { return len(r.OtherNames) > 0 }) {
		w.spellings(t.Relations)
	} else {
		w.relations(t.Relations)
	}
}

// spellings writes each relation on one line, with all its names.
func (w *draftWriter) spellings(relations []api.Relation) {
	w.line(2, "relations: {", "")
	for _, r := range relations {
		var items []string
		for _, name := range append([]string{r.Name}, r.OtherNames...) {
			items = append(items, object.Field{Key: name, Value: object.Text(r.Target)}.Inline(object.Flow)+",")
		}
		w.line(3, "# "+oneLine(r.Name+": "+r.Note), "")
		w.line(3, strings.Join(items, " "), "")
	}
	w.line(3, "}", "")
}

// relations comments out those whose target is unknown, and the key if all are.
func (w *draftWriter) relations(relations []api.Relation) {
	switch {
	case slices.ContainsFunc(relations, func(r api.Relation) bool { return r.Target != "" }):
		w.line(2, "relations:", "")
	case len(relations) > 0:
		w.line(2, "# relations:", "")
	}
	for _, r := range relations {
		if r.Target != "" {
			w.field(3, r.Name, leadsTo(r.Target, r.Many), r.Note)
		} else {
			w.line(2, "#   "+object.Field{Key: r.Name, Value: leadsTo(unknownTarget, r.Many)}.Inline(object.Block), r.Note)
		}
	}
}

func leadsTo(target string, many bool) object.Value {
	if many {
		return object.Literal("{to: " + object.Text(target).Inline(object.Flow) + ", many: true}")
	}
	return object.Text(target)
}

func (w *draftWriter) field(depth int, key string, value object.Value, comment string) {
	w.line(depth, object.Field{Key: key, Value: value}.Inline(object.Block), comment)
}

func (w *draftWriter) line(depth int, text, comment string) {
	w.WriteString(strings.Repeat("  ", depth) + text)
	if comment != "" {
		w.WriteString("   # " + oneLine(comment))
	}
	w.WriteString("\n")
}

func (w *draftWriter) comment(text string) {
	w.WriteString("#\n")
	w.wrap("# ", "# ", strings.Fields(oneLine(text)))
}

// wrap writes words after first, and starts each further line with indent.
func (w *draftWriter) wrap(first, indent string, words []string) {
	line := first + words[0]
	for _, word := range words[1:] {
		if len(line)+1+len(word) > lineWidth {
			w.WriteString(line + "\n")
			line = indent + word
		} else {
			line += " " + word
		}
	}
	w.WriteString(line + "\n")
}

// oneLine makes text from the API fit for a comment: a line break in a name would
// otherwise start a line of the policy.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
}
