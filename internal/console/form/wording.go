package form

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// Wording is what the console calls a key.
type Wording struct {
	Label string
	// Hint explains the field, with backticks around code.
	Hint string
	// Empty says what an empty field means.
	Empty string
	// Example is a value as YAML text.
	Example string

	section string
}

// The sections of the form, in order. The first has no heading.
const (
	aboutSection   = "About"
	accessSection  = "Who may ask for it"
	viewSection    = "Columns and rows"
	linksSection   = "Linked data"
	requestSection = "Requests"
	byRoleSection  = "For some roles"
)

var sectionOrder = []string{aboutSection, accessSection, viewSection, linksSection, requestSection, byRoleSection}

// wordings improve on the table of keys, which speaks of files. A key that is
// missing here gets its name and its meaning from that table.
var wordings = map[string]Wording{
	"description": {section: aboutSection, Label: "Description"},
	"roles":       {section: accessSection, Label: "Roles", Hint: "Separated by commas or lines. Put a role that holds a comma in double quotes."},
	"columns": {section: viewSection, Label: "Columns",
		Hint: "What may be returned, filtered on or sorted by, separated by commas or lines. `*` is all columns."},
	"rows": {section: viewSection, Label: "Rows", Empty: "All",
		Hint:    "A row comes back only if every condition holds. `5` and `true` are a number and a boolean; `\"5\"` is text.",
		Example: "{tenant: {claim: tenant}, env: [prod, staging]}"},
	"view":       {section: viewSection, Label: "View"},
	"viewFilter": {section: viewSection, Label: "View filter", Hint: "The gate hands the view and its filter to the backend, which applies them."},
	"relations": {section: linksSection, Label: "Relations",
		Hint:    "Any other relation is refused. The view of the configuration that a relation leads to applies, but its roles are not checked.",
		Example: "comments: {to: comments, many: true}"},
	"noCountColumn":       {section: viewSection, Label: "No column is called count", Hint: "Lets callers ask for `comments(count)` where the backend has aggregates off."},
	"relationsRestricted": {section: linksSection, Label: "Restrict relations", Hint: "Allow only those below. With none there, no relation is allowed."},
	"allowedRelations":    {section: linksSection, Label: "Allowed relations"},
	"references":          {section: linksSection, Label: "References", Hint: "These configurations come with it, with no role check of their own."},
	"methods":             {section: requestSection, Label: "Methods", Hint: "Such as `GET, POST`. GET includes HEAD, and `[]` allows none."},
	"writes": {section: requestSection, Label: "Writes", Empty: "The view’s columns and rows",
		Hint: "For POST, PATCH and DELETE, the columns that may be written, and rows that must hold as well as the view’s.", Example: "PATCH: {columns: [title], rows: {author: {claim: sub}}}"},
	"arguments": {section: requestSection, Label: "Arguments",
		Hint: "These make it a function, and `{}` makes it one with no arguments. The caller chooses those that are `\"*\"`.", Example: `{words: "*", who: {claim: sub}}`},
	"segments":     {section: requestSection, Label: "Segments", Hint: "Conditions on the named segments of the routes that lead here.", Example: "user: {claim: sub}"},
	"resourceType": {section: requestSection, Label: "Resource type", Empty: "The configuration’s name", Hint: "The type’s name in `fields[…]`."},
	"byRole": {section: byRoleSection, Label: "By role",
		Hint: "For each caller, the first item with a role that the caller holds replaces what is ticked in it. Items never merge, and they admit nobody."},
}

var itemRolesWording = Wording{Label: "Callers with any of these roles"}

// formWords puts the form's terms into the messages that were written for files.
var formWords = strings.NewReplacer(
	`a byRole item with that method, columns: "*" and rows: {}`, "an item under “For some roles” with that method, all columns and all rows",
	"leave methods at [GET]", "leave Methods at GET", "or use byRole", "or add an item under “For some roles”",
	"view and viewFilter", "View and View filter", "noCountColumn", "“No column is called count”",
	"which is not defined; add it under the top-level key lookups", "which the policy’s files do not define",
	"which is not defined", "and no configuration has that name",
)

// elementIDs are the ids that are not made from the input's name.
var elementIDs = map[string]string{"allowedRelations": "relations", "relations": "links", "viewFilter": "filter"}

func wordingOf(key policyfile.Key, dialect policy.Dialect) Wording {
	w, known := wordings[key.Name]
	if !known {
		w = Wording{section: requestSection, Label: key.Name, Hint: key.Meaning, Empty: key.Default}
	}
	w.Empty = cmp.Or(w.Empty, "None")

	switch traits := model.TraitsOf(dialect); key.Name {
	case methodsKey:
		w.Empty = cmp.Or(JoinNames(traits.DefaultMethods), "Any")
		if traits.Rewrites && !traits.CheckedWrites {
			w.Hint += " A write method needs a view that hides no column and no row."
		}
	case "rows":
		if traits.Expressions {
			w.Hint += " Alternatives and comparisons are written as YAML."
			w.Example = "anyOf: [{author: {claim: sub}}, {rank: {gte: 90}}]"
		}
	case "allowedRelations":
		if traits.Rewrites {
			w.Hint = "A path such as `users.groups` needs `users` on the list too."
		}
	}
	return w
}

// Section is a group of fields under one heading.
type Section struct {
	Title  string
	Fields []*Field
}

// Sections groups the fields of the keys that the dialect has.
func (f *Form) Sections() []Section {
	var sections []Section
	for _, title := range sectionOrder {
		fields := slices.DeleteFunc(slices.Clone(f.Fields), func(field *Field) bool { return !field.InDialect || field.section != title })
		if len(fields) > 0 {
			sections = append(sections, Section{title, fields})
		}
	}
	return sections
}
