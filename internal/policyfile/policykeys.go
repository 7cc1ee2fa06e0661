package policyfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// policyKeys are the top-level keys of a policy file.
var policyKeys = table[policy.Definition]{
	{
		Key:      Key{Name: "version", Default: "required", Meaning: "Always `1`."},
		schema:   `"enum": [1, "1"]`,
		nulls:    nullJudgedByReader,
		required: true,
		read:     readVersion,
		write:    func(*policy.Definition) object.Value { return object.Literal("1") },
	},

	setOnce("", plainRow(Key{Name: "dialect", Default: "`squid`",
		Meaning: "The syntax of the API's requests: `squid`, `http`, `postgrest`, `odata` or `jsonapi`."},
		wordCodec.with(`"enum": `+dialectNames().Inline(object.JSON), readDialect),
		func(d *policy.Definition) *string { return (*string)(&d.Dialect) }).
		withPosition(func(d *policy.Definition) *policy.Position { return &d.At.Dialect })),

	setOnce(`"" for bare role names`, plainRow(Key{Name: "scope", Default: "`" + policy.DefaultScope + "`",
		Meaning: "The prefix of the built-in roles, or `\"\"` for none."},
		scopeCodec, func(d *policy.Definition) *string { return &d.Scope })),

	setOnce("[] for no templates", row[policy.Definition]{
		Key: Key{Name: "paths", Default: "`" + policy.DefaultPath + "` in `squid`, none in `http`, else `" + policy.PostgREST.DefaultPath() + "`",
			Meaning: "The path templates. One segment is `{configuration}`, and `*` is any one segment."},
		schema: `"type": ["array", "string"], "items": {"type": "string",
			"pattern": "^\\s*(/([^/{}*?#;\\\\]+|\\*))*/\\{configuration\\}(/([^/{}*?#;\\\\]+|\\*))*(/\\*\\*)?/?\\s*$"}`,
		read:  func(r *reader, field yamldoc.Field, d *policy.Definition) { d.Paths = readPaths(r, field) },
		write: func(d *policy.Definition) object.Value { return pathList(d.Paths) },
	}),

	mergedRow(Key{Name: "routes", Default: "none",
		Meaning: "Paths, each with the configuration that it leads to."},
		routesCodec, func(d *policy.Definition) *[]model.Route { return &d.Routes }),

	mergedRow(Key{Name: "publicPaths", Default: "none",
		Meaning: "Paths that pass with no token and no view. They match byte for byte, unless they end in `/**`."},
		pathsCodec, func(d *policy.Definition) *[]policy.Path { return &d.PublicPaths }).orNull(),

	setOnce("", plainRow(Key{Name: "schema", Default: "the backend's", Dialects: model.Dialects(func(t model.Traits) bool { return t.Profiles }),
		Meaning: "The one schema that requests and lookups use."},
		wordCodec, func(d *policy.Definition) *string { return &d.Schema }).
		withPosition(func(d *policy.Definition) *policy.Position { return &d.At.Schema })),

	setOnce("", plainRow(Key{Name: "parameters", Default: "none in a dialect with views, else any",
		Meaning: "Further query keys that are accepted unjudged. `postgrest` removes them, unless they read as filters."},
		exactListCodec, func(d *policy.Definition) *[]string { return &d.Parameters }).
		withPosition(func(d *policy.Definition) *policy.Position { return &d.At.Parameters })),

	setOnce("", plainRow(Key{Name: "backendFilters", Default: "neither", Dialects: model.Dialects(func(t model.Traits) bool { return t.UncertainFilters }),
		Meaning: "Where the backend is known to apply filters: `items` for a request for one item, `toOne` for a relation to one."},
		exactListCodec, func(d *policy.Definition) *[]string { return &d.BackendFilters }).
		withPosition(func(d *policy.Definition) *policy.Position { return &d.At.BackendFilters })),

	setOnce("", plainRow(Key{Name: "opaqueSkipTokens", Default: "`false`", Dialects: model.Dialects(func(t model.Traits) bool { return t.SkipTokens }),
		Meaning: "`true` passes any `$skiptoken`, for a server that builds no filter from one."},
		boolCodec, func(d *policy.Definition) *bool { return &d.OpaqueSkipTokens }).
		withPosition(func(d *policy.Definition) *policy.Position { return &d.At.OpaqueSkipTokens })),

	mergedRow(Key{Name: "roles", Default: "none",
		Meaning: "Which roles contain which, transitively, as `name: {contains: [others]}`."},
		rolesCodec, func(d *policy.Definition) *[]policy.Role { return &d.Roles }).orNull(),

	mergedRow(Key{Name: "accounts", Default: "none",
		Meaning: "The accounts, by name."},
		accountsCodec, func(d *policy.Definition) *[]policy.Account { return &d.Accounts }),

	mergedRow(Key{Name: "lookups", Default: "none", Dialects: model.Dialects(func(t model.Traits) bool { return t.Lookups }),
		Meaning: "Lists of values from the backend, by name."},
		lookupsCodec, func(d *policy.Definition) *[]model.Lookup { return &d.Lookups }),

	layerRow(Key{Name: "predefined", Default: "none",
		Meaning: "The configurations that the API ships with. They cannot have `roles`."}, true),

	layerRow(Key{Name: "custom", Default: "none",
		Meaning: "Your own configurations. One replaces a predefined one of its name whole."}, false),
}

// setOnce makes a key that one place alone may set, in however many files. If
// the key's empty value differs from its default, empty says how to write it.
func setOnce(empty string, key row[policy.Definition]) row[policy.Definition] {
	if empty != "" {
		key.nulls = nullJudgedByReader
	}
	read := key.read
	key.read = func(r *reader, field yamldoc.Field, d *policy.Definition) {
		if first, set := r.setAt[key.Name]; set {
			r.Report(field.Key, fmt.Sprintf("%s may be set in one place only, and is already set at %s", key.Name, first))
			return
		}
		r.setAt[key.Name] = r.At(field.Key)
		if yamldoc.IsNull(field.Value) {
			r.Report(field.Key, fmt.Sprintf("%s has no value: leave it out for the default, or write %s", key.Name, empty))
		}
		read(r, field, d)
	}
	return key
}

// mergedRow is the row of a key to which each file may add.
func mergedRow[V any](key Key, c codec[[]V], field func(*policy.Definition) *[]V) row[policy.Definition] {
	merged := plainRow(key, c, field)
	merged.read = func(r *reader, from yamldoc.Field, d *policy.Definition) {
		*field(d) = append(*field(d), c.read(r, from)...)
	}
	return merged
}

// layerRow is the row of the predefined or of the custom configurations.
func layerRow(key Key, predefined bool) row[policy.Definition] {
	entry := `"$ref": "#/definitions/configuration"`
	if predefined {
		entry = `"allOf": [{` + entry + `}], "properties": {"roles": false}`
	}
	return row[policy.Definition]{
		Key:    key,
		schema: `"type": "object", "propertyNames": {"pattern": "^` + namePattern + `$"}, "additionalProperties": {` + entry + `}`,
		nulls:  nullIsDefault,
		read: func(r *reader, field yamldoc.Field, d *policy.Definition) {
			entries := r.Fields(field.Value, key.Name)
			if len(d.Entries)+len(entries) > maxConfigurations {
				r.Abandon(field.Key, "the policy has more than the limit of 500,000 configurations")
				return
			}
			d.Entries = slices.Grow(d.Entries, len(entries))
			for _, entry := range entries {
				d.Entries = append(d.Entries, readEntry(r, entry, predefined))
			}
		},
		write: func(d *policy.Definition) object.Value {
			var layer object.Mapping
			for i := range d.Entries {
				if e := &d.Entries[i]; e.Predefined == predefined {
					layer = append(layer, object.Field{Key: e.Name, Value: Object(e)})
				}
			}
			if layer == nil {
				return nil
			}
			return layer
		},
	}
}

func readVersion(r *reader, field yamldoc.Field, _ *policy.Definition) {
	if version := r.Text(field); version != "1" {
		r.Report(field.Value, fmt.Sprintf("unknown version %.20q: this squidgate reads version 1", version))
	}
}

func dialectNames() (names object.List) {
	for _, dialect := range dialects {
		names = append(names, string(dialect))
	}
	return names
}

// readDialect reads a dialect's name, also as its makers write it: PostgREST, OData,
// JSON:API.
func readDialect(r *reader, field yamldoc.Field) string {
	name := readWord(r, field)
	if plain := strings.Replace(strings.ToLower(strings.TrimSpace(name)), "json:api", "jsonapi", 1); slices.Contains(dialects, policy.Dialect(plain)) {
		return plain
	}
	return name // policy.New refuses it as it was typed
}

var scopeCodec = codec[string]{
	schema: `"type": "string", "pattern": "^\\s*([^\\s,]*[^\\s,.])?\\s*$"`,
	read: func(r *reader, field yamldoc.Field) string {
		scope := strings.TrimSpace(readText(r, field))
		if strings.HasSuffix(scope, ".") || strings.ContainsFunc(scope, func(c rune) bool { return c == ',' || c == ' ' || !unicode.IsPrint(c) }) {
			r.Report(field.Value, "scope must be one word, without the dot that joins it to a role")
		}
		return scope
	},
	write:     textCodec.write,
	isDefault: func(scope string) bool { return scope == policy.DefaultScope },
}

var pathsCodec = codec[[]policy.Path]{
	schema:    `"type": ["array", "string"], "items": {"type": "string", "pattern": "^\\s*/[^?#;\\\\]*$"}`,
	read:      readPaths,
	write:     pathList,
	isDefault: isEmpty[policy.Path],
}

func readPaths(r *reader, field yamldoc.Field) []policy.Path {
	var paths []policy.Path
	for _, item := range r.Items(field) {
		r.WarnOfTypography(item.Node)
		paths = append(paths, policy.Path{Text: item.Text, At: r.At(item.Node)})
	}
	return paths
}

func pathList(paths []policy.Path) object.Value {
	list := make(object.List, len(paths))
	for i, path := range paths {
		list[i] = path.Text
	}
	return list
}
