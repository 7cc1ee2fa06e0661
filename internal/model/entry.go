package model

import (
	"cmp"
	"slices"

	"github.com/squidgate/squidgate/internal/model/rows"
)

// Entry is one configuration as written.
type Entry struct {
	Name        string
	Description string
	// Predefined entries always need defaultAccess. A custom entry of the same
	// name replaces one whole.
	Predefined bool
	// Roles each give access. With none, the entry needs defaultAccess, unless
	// it is Open to every caller with API access.
	Roles []string
	Open  bool
	// AllowedRelations count only when RelationsRestricted is set. Outside the
	// squid dialect, an item may be a dotted path.
	RelationsRestricted bool
	AllowedRelations    []string
	// References come with the configuration, with no role check of their own.
	References []string
	// View and ViewFilter are handed to the backend, which applies them. They
	// are for the squid dialect only.
	View, ViewFilter string

	// Columns may be returned, filtered on and sorted by. Nil is all of them.
	// Columns, Rows and Relations are for every dialect but squid.
	Columns []string
	// Rows are conditions that all hold for each row that comes back.
	Rows []Condition
	// Relations are those that exist. They count as References.
	Relations []Link
	// ResourceType is the JSON:API type, if that is not Name.
	ResourceType string
	// NoCountColumn says that a PostgREST table has no column called count.
	NoCountColumn bool
	// Methods are the HTTP methods allowed. Nil is the dialect's default.
	Methods []string
	// Writes narrow or widen what each write method may do, beside the view.
	Writes []Write
	// Arguments, even an empty list, make the configuration a function. Nil is a table.
	Arguments []Argument
	// Segments are conditions on the named segments of the routes that lead here.
	Segments []Condition
	// ByRole changes the entry for some callers. The first item that applies is
	// the only one.
	ByRole []Override

	At EntryPositions
}

// EntryPositions say where an entry and its keys stand. A key that was left
// out has the position of the name. Relations is that of the restriction.
type EntryPositions struct {
	Name, Roles, Relations, References Position
	Columns, Methods, View             Position
	Writes, Arguments, Segments        Position
}

// Link is a relation: its name in a request, and where it leads.
type Link struct {
	Name, Configuration string
	// Many is set if the relation is known to lead to many rows.
	Many bool
	At   Position
}

// Write says what one method may write, where that is not just the view.
type Write struct {
	Method string
	// Columns replace the view's as what may be written. Nil leaves the view's, and a
	// pointer to nil gives all columns.
	Columns *[]string
	// Rows hold as well as the view's, before and after the write.
	Rows []Condition
	At   Position
}

// Argument is one argument of a function. The caller may choose it if it is Free.
// Otherwise it is fixed to Value, or to a claim that is named as in a [Condition].
type Argument struct {
	Name          string
	Free          bool
	Value         rows.Value
	Claim, Issuer string
	Type          rows.ValueType
	At            Position
}

// Override is one item of an entry's ByRole. A nil field leaves the entry's own
// in effect, and any other replaces it: a pointer to nil Columns gives all columns.
type Override struct {
	// Roles each make the item apply. They give no access by themselves.
	Roles               []string
	Columns             *[]string
	Rows                *[]Condition
	Methods             *[]string
	RelationsRestricted *bool
	AllowedRelations    *[]string
	View, ViewFilter    *string
	Writes              *[]Write
	Arguments           *[]Argument
	Segments            *[]Condition
	At                  Position
}

// With returns the entry as it is for the callers to whom o applies. The result
// has no ByRole, and a key that o sets has the position of o.
func (e *Entry) With(o *Override) *Entry {
	with := *e
	with.ByRole = nil
	replace(&with.Columns, o.Columns, &with.At.Columns, o.At)
	replace(&with.Methods, o.Methods, &with.At.Methods, o.At)
	replace(&with.RelationsRestricted, o.RelationsRestricted, &with.At.Relations, o.At)
	replace(&with.AllowedRelations, o.AllowedRelations, &with.At.Relations, o.At)
	replace(&with.View, o.View, &with.At.View, o.At)
	replace(&with.ViewFilter, o.ViewFilter, &with.At.View, o.At)
	replace(&with.Writes, o.Writes, &with.At.Writes, o.At)
	replace(&with.Arguments, o.Arguments, &with.At.Arguments, o.At)
	replace(&with.Segments, o.Segments, &with.At.Segments, o.At)
	if o.Rows != nil {
		with.Rows = *o.Rows
	}
	return &with
}

func replace[T bool | string | []string | []Write | []Argument | []Condition](field, value *T, fieldAt *Position, valueAt Position) {
	if value != nil {
		*field, *fieldAt = *value, valueAt
	}
}

// Referenced lists, in order, the configurations that can come along with this
// one and get no role check: its References, and where its Relations lead.
func (e *Entry) Referenced() []string {
	names := slices.Clone(e.References)
	for _, link := range e.Relations {
		names = append(names, link.Configuration)
	}
	return NewNameSet(names)
}

// ResourceType gives the name by which field sets know e.
func ResourceType(e *Entry) string { return cmp.Or(e.ResourceType, e.Name) }
