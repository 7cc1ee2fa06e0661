package policyfile

import (
	"slices"

	"go.yaml.in/yaml/v3"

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
		Meaning: "Any one of these roles gives access. `[]` admits every caller with API access. Only a custom configuration may have this key."}),

	entryKey(Key{Name: "methods", Default: "any method in `squid`, else `[GET]`",
		Meaning: "The HTTP methods that are allowed. GET includes HEAD. A write method is an error where the view hides a column or a row."},
		methodsCodec, func(e *policy.Entry) *[]string { return &e.Methods },
		func(o *policy.Override) **[]string { return &o.Methods }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Methods }),

	entryKey(Key{Name: "resourceType", Default: "the configuration's name", Dialects: []policy.Dialect{policy.JSONAPI},
		Meaning: "The name of the resource type in `fields[…]`."},
		wordCodec, func(e *policy.Entry) *string { return &e.ResourceType }, nil),

	entryKey(Key{Name: "columns", Default: "`\"*\"`, all columns", Dialects: viewDialects,
		Meaning: "The view: the columns that may be returned, filtered on or sorted by."},
		columnsCodec, func(e *policy.Entry) *[]string { return &e.Columns },
		func(o *policy.Override) **[]string { return &o.Columns }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Columns }),

	entryKey(Key{Name: "rows", Default: "`{}`, all rows", Dialects: viewDialects,
		Meaning: "The view filter: conditions that all hold for each row. A column equals a value, is `null`, is in a list, or equals `{claim: NAME}`."},
		rowsCodec, func(e *policy.Entry) *[]policy.Condition { return &e.Rows },
		func(o *policy.Override) **[]policy.Condition { return &o.Rows }),

	entryKey(Key{Name: "relations", Default: "none", Dialects: viewDialects,
		Meaning: "The relations that exist, each as its name in a request and the configuration that it leads to. That configuration's view applies there, but its roles are not checked."},
		relationsCodec, func(e *policy.Entry) *[]policy.Link { return &e.Relations }, nil),

	entryKey(Key{Name: "relationsRestricted", Default: "`false`",
		Meaning: "`true` allows only the relations in `allowedRelations`."},
		boolCodec, func(e *policy.Entry) *bool { return &e.RelationsRestricted },
		func(o *policy.Override) **bool { return &o.RelationsRestricted }).
		withPosition(restrictionPosition),

	entryKey(Key{Name: "allowedRelations", Default: "none",
		Meaning: "The relations that may be asked for when `relationsRestricted` is true. Outside `squid`, an item may be a path such as `users.groups`, and each of its prefixes must be listed too."},
		namesCodec, func(e *policy.Entry) *[]string { return &e.AllowedRelations },
		func(o *policy.Override) **[]string { return &o.AllowedRelations }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.Relations }).orNull(),

	entryKey(Key{Name: "references", Default: "none",
		Meaning: "The configurations whose data comes along with this one, with no role check of their own. The list lets `who-can`, `access` and `diff` report that."},
		configurationsCodec, func(e *policy.Entry) *[]string { return &e.References }, nil).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.References }).orNull(),

	entryKey(Key{Name: "view", Default: "none", Dialects: squidOnly,
		Meaning: "The view that decides which columns come back. The gate hands it to the backend, which must apply it."},
		textCodec, func(e *policy.Entry) *string { return &e.View },
		func(o *policy.Override) **string { return &o.View }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.View }).orNull(),

	entryKey(Key{Name: "viewFilter", Default: "none", Dialects: squidOnly,
		Meaning: "The filter that decides which rows come back. The gate hands it to the backend, which must apply it."},
		textCodec, func(e *policy.Entry) *string { return &e.ViewFilter },
		func(o *policy.Override) **string { return &o.ViewFilter }).
		withPosition(func(e *policy.Entry) *policy.Position { return &e.At.View }).orNull(),
}

var byRoleKey = entryKey(Key{Name: "byRole", Default: "none",
	Meaning: "A list of changes for some callers. The first item with a role that the caller holds replaces the keys that it sets. Items never merge, and they admit nobody."},
	byRoleCodec, func(e *policy.Entry) *[]policy.Override { return &e.ByRole }, nil)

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
