package policyfile

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// EntryKeys are the keys of a configuration, in the order in which they are written.
var EntryKeys = append(slices.Clone(ownKeys), byRoleKey)

// ownKeys are all but byRole, whose items take their keys from this table.
var ownKeys = []EntryKey{
	entryKey(Key{Name: "description", Default: "none",
		Meaning: "Free text, for people."},
		proseCodec, func(e *policy.Entry) *string { return &e.Description }, nil).orNull(),

	rolesKey(Key{Name: "roles", Default: "`defaultAccess`",
		Meaning: "Any one of these roles gives access, and `defaultAccess` then does not. `[]` admits every caller with API access."}),

	entryKey(Key{Name: "methods", Default: "any in `squid`, else `[GET]`",
		Meaning: "The HTTP methods allowed. GET includes HEAD. Only `postgrest` can write through a view that hides something."},
		methodsCodec, func(e *policy.Entry) *[]string { return &e.Methods },
		func(o *policy.Override) **[]string { return &o.Methods }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Methods }),

	entryKey(Key{Name: "resourceType", Default: "its name", Dialects: model.Dialects(func(t model.Traits) bool { return t.ResourceTypes }),
		Meaning: "The type's name in `fields[…]`."},
		wordCodec, func(e *policy.Entry) *string { return &e.ResourceType }, nil),

	entryKey(Key{Name: "columns", Default: "`\"*\"`, all", Dialects: viewDialects,
		Meaning: "The columns that may be returned, filtered on or sorted by."},
		columnsCodec, func(e *policy.Entry) *[]string { return &e.Columns },
		func(o *policy.Override) **[]string { return &o.Columns }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Columns }),

	entryKey(Key{Name: "rows", Default: "`{}`, all", Dialects: viewDialects,
		Meaning: "Conditions that all hold for each row."},
		rowsCodec, func(e *policy.Entry) *[]policy.Condition { return &e.Rows },
		func(o *policy.Override) **[]policy.Condition { return &o.Rows }),

	entryKey(Key{Name: "writes", Default: "the view", Dialects: writeDialects,
		Meaning: "For POST, PATCH and DELETE, the `columns` that may be written and further `rows`."},
		writesCodec, func(e *policy.Entry) *[]model.Write { return &e.Writes },
		func(o *policy.Override) **[]model.Write { return &o.Writes }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Writes }),

	entryKey(Key{Name: "arguments", Default: "a table", Dialects: writeDialects,
		Meaning: "Makes this a function. Each argument is `\"*\"` for the caller to choose, a value or a claim."},
		argumentsCodec, func(e *policy.Entry) *[]model.Argument { return &e.Arguments },
		func(o *policy.Override) **[]model.Argument { return &o.Arguments }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Arguments }),

	entryKey(Key{Name: "segments", Default: "none",
		Meaning: "Conditions on the named segments of a route."},
		segmentsCodec, func(e *policy.Entry) *[]policy.Condition { return &e.Segments },
		func(o *policy.Override) **[]policy.Condition { return &o.Segments }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Segments }),

	entryKey(Key{Name: "noCountColumn", Default: "`false`", Dialects: model.Dialects(func(t model.Traits) bool { return t.Hints }),
		Meaning: "`true` says that no column is called `count`, so `comments(count)` works with aggregates off."},
		boolCodec, func(e *policy.Entry) *bool { return &e.NoCountColumn }, nil),

	entryKey(Key{Name: "relations", Default: "none", Dialects: viewDialects,
		Meaning: "Each relation's name in a request, and the configuration that it leads to."},
		relationsCodec, func(e *policy.Entry) *[]policy.Link { return &e.Relations }, nil),

	entryKey(Key{Name: "relationsRestricted", Default: "`false`", Dialects: withRelations,
		Meaning: "`true` allows only `allowedRelations`."},
		boolCodec, func(e *policy.Entry) *bool { return &e.RelationsRestricted },
		func(o *policy.Override) **bool { return &o.RelationsRestricted }).
		withPosition(restrictionPosition),

	entryKey(Key{Name: "allowedRelations", Default: "none", Dialects: withRelations,
		Meaning: "Relations or, with views, paths such as `users.groups`, whose prefixes must be listed too."},
		namesCodec, func(e *policy.Entry) *[]string { return &e.AllowedRelations },
		func(o *policy.Override) **[]string { return &o.AllowedRelations }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Relations }).orNull(),

	entryKey(Key{Name: "references", Default: "none", Dialects: withRelations,
		Meaning: "Configurations whose data comes along unchecked, for `who-can` and `diff` to report."},
		configurationsCodec, func(e *policy.Entry) *[]string { return &e.References }, nil).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.References }).orNull(),

	entryKey(Key{Name: "view", Default: "none", Dialects: passingViews,
		Meaning: "The columns that come back. The backend must apply it."},
		textCodec, func(e *policy.Entry) *string { return &e.View },
		func(o *policy.Override) **string { return &o.View }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.View }).warnIfBlank(),

	entryKey(Key{Name: "viewFilter", Default: "none", Dialects: passingViews,
		Meaning: "The rows that come back. The backend must apply it."},
		textCodec, func(e *policy.Entry) *string { return &e.ViewFilter },
		func(o *policy.Override) **string { return &o.ViewFilter }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.View }).warnIfBlank(),
}

var byRoleKey = entryKey(Key{Name: "byRole", Default: "none",
	Meaning: "Changes for some callers. The first item with a role that the caller holds applies."},
	byRoleCodec, func(e *policy.Entry) *[]policy.Override { return &e.ByRole }, nil)

// warnIfBlank lets a key be blank, which restricts nothing, and says so. In an item
// of byRole, "" is how to lift the restriction, and gets no warning.
func (k EntryKey) warnIfBlank() EntryKey {
	read := k.read
	k.read = func(r *reader, field yamldoc.Field, e *policy.Entry) {
		warnings := len(r.Warnings)
		read(r, field, e)
		if n := field.Value; len(r.Warnings) == warnings && n.Anchor == "" && (yamldoc.IsNull(n) || strings.TrimSpace(n.Value) == "") {
			r.Warn(field.Key, field.Name()+" is empty, so it hides nothing; give it a value, or leave the key out")
		}
	}
	return k.orNull()
}

// restrictionPosition gives the place to record where relationsRestricted stands. It
// shares that position with allowedRelations, which keeps it whichever comes first
// in the file.
func restrictionPosition(e *policy.Entry) *policy.Position {
	if e.At.Relations == e.At.Name {
		return &e.At.Relations
	}
	return new(policy.Position)
}

// rolesKey stands for two fields, Roles and Open.
func rolesKey(key Key) EntryKey {
	return EntryKey{
		Kind: KindNames,
		row: row[policy.Entry]{
			Key:    key,
			schema: filledSchema,
			nulls:  nullJudgedByReader,
			read:   readRoles,
			write: func(e *policy.Entry) object.Value {
				if e.Open || len(e.Roles) > 0 {
					return object.List(e.Roles)
				}
				return nil
			},
		},
		copy: func(to, from *policy.Entry) { to.Roles, to.Open = from.Roles, from.Open },
	}
}

// readRoles opens an entry for a literal [] and for nothing else.
func readRoles(r *reader, field yamldoc.Field, e *policy.Entry) {
	e.At.Roles = r.At(field.Key)
	if e.Predefined {
		e.Open = true // any value is a fault here, and policy.New says so
		return
	}
	e.Roles, e.Open = r.Names(field), isEmptyList(field.Value)
	if len(e.Roles) == 0 && field.Value.Kind == yaml.ScalarNode {
		r.Report(field.Key, "roles is null or empty, which could mean either of two things: leave it out to require defaultAccess, or write [] to admit anyone with API access")
	}
}

// linkKeys are the keys of a relation in braces.
var linkKeys = table[policy.Link]{
	plainRow(Key{Name: "to", Meaning: "The configuration that the relation leads to."},
		wordCodec.with(nameSchema, readWord), func(link *policy.Link) *string { return &link.Configuration }).asRequired(),
	plainRow(Key{Name: "many", Default: "`false`", Meaning: "`true` says that the relation leads to many rows."},
		boolCodec, func(link *policy.Link) *bool { return &link.Many }),
}

var relationsCodec = codec[[]policy.Link]{
	kind:   KindRelations,
	schema: `"type": "object", "additionalProperties": {"anyOf": [{` + nameSchema + `}, {` + linkKeys.schema() + `}]}`,
	read:   readRelations,
	write: func(links []policy.Link) object.Value {
		return mappingOf(links, func(link *policy.Link) (string, object.Value) {
			if link.Many {
				return link.Name, linkKeys.write(link)
			}
			return link.Name, object.Text(link.Configuration)
		})
	},
	isDefault: isEmpty[policy.Link],
}

func readRelations(r *reader, field yamldoc.Field) (links []policy.Link) {
	const form = "relations are written as {name_in_a_request: configuration}, or as {name: {to: configuration, many: true}}"
	for _, relation := range r.fieldsOf(field, form) {
		faults := len(r.Problems)
		link := policy.Link{Name: relation.Name(), At: r.At(relation.Key)}
		switch relation.Value.Kind {
		case yaml.MappingNode:
			linkKeys.read(r, r.Fields(relation.Value, "a relation"), &link)
		case yaml.ScalarNode:
			link.Configuration = r.Text(relation)
		default:
		}
		switch {
		case len(r.Problems) > faults:
		case link.Configuration == "":
			r.Report(relation.Key, fmt.Sprintf("the relation %.140q leads nowhere: %s", relation.Name(), form))
		default:
			links = append(links, link)
		}
	}
	return links
}
