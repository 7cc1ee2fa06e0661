package policyfile

import (
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// Kind is the shape of a key's value, from which a form picks its control.
type Kind string

// The kinds of value that a configuration's keys have.
const (
	KindText      Kind = "text"
	KindBool      Kind = "boolean"
	KindNames     Kind = "names"
	KindColumns   Kind = "columns"
	KindRows      Kind = "rows"
	KindRelations Kind = "relations"
	KindByRole    Kind = "byRole"
	// KindYAML is a mapping that has no control of its own.
	KindYAML Kind = "yaml"
)

// codec reads, writes and describes one shape of value.
type codec[V any] struct {
	kind   Kind
	schema string
	read   func(*reader, yamldoc.Field) V
	write  func(V) object.Value
	// isDefault reports whether leaving the key out gives this value.
	isDefault func(V) bool
}

func isZero[V comparable](value V) bool {
	var zero V
	return value == zero
}

func isEmpty[V any](list []V) bool { return len(list) == 0 }

func isNil(list []string) bool { return list == nil }

const (
	scalarSchema = `"type": ["string", "number", "boolean"]`
	wordSchema   = scalarSchema + `, "pattern": "\\S"`
	listSchema   = `"type": ["array", "string", "number", "boolean"], "items": {` + wordSchema + `}`
	filledSchema = listSchema + `, "pattern": "[^\\s,]"`
	namePattern  = `[A-Za-z0-9_-]{1,128}`
	nameSchema   = `"type": ["string", "integer", "boolean"], "pattern": "^` + namePattern + `$"`
)

// textCodec is any text, kept as it was typed.
var textCodec = codec[string]{
	kind:      KindText,
	schema:    scalarSchema,
	read:      readText,
	write:     func(text string) object.Value { return object.Text(text) },
	isDefault: isZero[string],
}

// proseCodec is text that only people read.
var proseCodec = textCodec.with(scalarSchema, func(r *reader, field yamldoc.Field) string { return r.Prose(field) })

// wordCodec is text that must not be empty, since empty would read as left out.
var wordCodec = textCodec.with(wordSchema, readWord)

var boolCodec = codec[bool]{
	kind:      KindBool,
	schema:    `"type": ["boolean", "string"], "pattern": "^\\s*([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]|[Yy][Ee][Ss]|[Nn][Oo]|[Oo][Nn]|[Oo][Ff][Ff])\\s*$"`,
	read:      func(r *reader, field yamldoc.Field) bool { return r.Bool(field) },
	write:     func(value bool) object.Value { return object.Literal(strconv.FormatBool(value)) },
	isDefault: isZero[bool],
}

// timeCodec writes the start of a day in UTC as its date.
var timeCodec = codec[time.Time]{
	schema: `"type": "string", "pattern": "^\\s*\\d{4}-\\d\\d-\\d\\d([Tt ]\\d\\d:\\d\\d(:\\d\\d(\\.\\d+)?)? ?([Zz]|[-+]\\d\\d(:?\\d\\d)?))?\\s*$"`,
	read: func(r *reader, field yamldoc.Field) time.Time {
		t, err := claims.ParseTime(r.Literal(field.Value))
		if err != nil {
			r.Report(field.Key, field.Name()+" "+err.Error())
		}
		return t
	},
	write: func(t time.Time) object.Value {
		return object.Text(strings.TrimSuffix(t.Format(time.RFC3339Nano), "T00:00:00Z"))
	},
	isDefault: time.Time.IsZero,
}

// namesCodec is a list in which empty means the same as left out.
var namesCodec = codec[[]string]{
	kind:      KindNames,
	schema:    listSchema,
	read:      (*reader).names,
	write:     func(names []string) object.Value { return object.List(names) },
	isDefault: isEmpty[string],
}

var configurationsCodec = namesCodec.with(`"type": ["array", "string", "integer", "boolean"],
	"pattern": "^\\s*(`+namePattern+`\\s*)?(,\\s*(`+namePattern+`\\s*)?)*$",
	"items": {"type": ["string", "integer", "boolean"], "pattern": "^\\s*`+namePattern+`\\s*$"}`, (*reader).names)

// exactListCodec is a list in which [] means none, and so differs from left out.
var exactListCodec = codec[[]string]{
	kind:      KindNames,
	schema:    filledSchema,
	read:      readExactList,
	write:     namesCodec.write,
	isDefault: isNil,
}

var methodsCodec = exactListCodec.with(filledSchema, func(r *reader, field yamldoc.Field) []string {
	methods := readExactList(r, field)
	for i, method := range methods {
		methods[i] = strings.ToUpper(method)
	}
	return methods
})

var columnsCodec = codec[[]string]{
	kind: KindColumns,
	schema: `"type": ["array", "string", "number", "boolean"], "pattern": "[^\\s,]", "minItems": 1,
		"items": {` + wordSchema + `, "not": {"const": "*"}}`,
	read: readColumns,
	write: func(columns []string) object.Value {
		if columns == nil {
			return object.Text("*")
		}
		return object.List(columns)
	},
	isDefault: isNil,
}

// with gives the codec another schema and another reader.
func (c codec[V]) with(schema string, read func(*reader, yamldoc.Field) V) codec[V] {
	c.schema, c.read = schema, read
	return c
}

func mappingOf[V any](items []V, field func(*V) (string, object.Value)) object.Mapping {
	mapping := make(object.Mapping, len(items))
	for i := range items {
		mapping[i].Key, mapping[i].Value = field(&items[i])
	}
	return mapping
}

// fieldsOf lists the fields under a key whose value must be a mapping. form says how it is written.
func (r *reader) fieldsOf(field yamldoc.Field, form string) []yamldoc.Field {
	if field.Value.Kind != yaml.MappingNode {
		r.Report(field.Value, form)
		return nil
	}
	return r.Fields(field.Value, field.Name())
}

// namedCodec is a mapping from names to mappings that have the table's keys. It leaves
// out an item with a fault, or policy.New would blame that item for what it lost.
func namedCodec[V any](keys table[V], what string, place func(*V) (name *string, at *policy.Position)) codec[[]V] {
	return codec[[]V]{
		schema: `"type": "object", "additionalProperties": {` + keys.schema() + `}`,
		read: func(r *reader, field yamldoc.Field) (items []V) {
			for _, named := range r.Fields(field.Value, field.Name()) {
				var item V
				faults := len(r.Problems)
				name, at := place(&item)
				*name, *at = named.Name(), r.At(named.Key)
				if keys.read(r, r.Fields(named.Value, what), &item); len(r.Problems) == faults {
					items = append(items, item)
				}
			}
			return items
		},
		write: func(items []V) object.Value {
			return mappingOf(items, func(item *V) (string, object.Value) {
				name, _ := place(item)
				return *name, keys.write(item)
			})
		},
		isDefault: isEmpty[V],
	}
}

func isEmptyList(n *yaml.Node) bool { return n.Kind == yaml.SequenceNode && len(n.Content) == 0 }

func readText(r *reader, field yamldoc.Field) string {
	r.WarnOfTypography(field.Value)
	return r.Text(field)
}

func readWord(r *reader, field yamldoc.Field) string {
	if field.Value.Kind == yaml.ScalarNode && (strings.TrimSpace(field.Value.Value) == "" || yamldoc.IsNull(field.Value)) {
		r.Report(field.Key, field.Name()+" has no value: give it one, or leave the key out")
	}
	return readText(r, field)
}

func readExactList(r *reader, field yamldoc.Field) []string {
	names := r.names(field)
	if len(names) > 0 {
		return names
	}
	if field.Value.Kind == yaml.ScalarNode {
		r.Report(field.Key, field.Name()+" is empty: leave it out for the default, or write [] for none")
	}
	return []string{}
}

// readColumns gives nil for "*". In a real list a name keeps the spaces at its
// ends, which a database may have too.
func readColumns(r *reader, field yamldoc.Field) []string {
	inList := field.Value.Kind == yaml.SequenceNode
	items := r.Items(field)
	if len(items) == 1 && items[0].Text == "*" && !inList {
		return nil
	}
	if len(items) == 0 {
		if field.Value.Kind == yaml.ScalarNode || isEmptyList(field.Value) {
			r.Report(field.Key, `columns is empty: name at least one column, or write "*" for all of them`)
		}
		return nil
	}

	columns := make([]string, 0, len(items))
	for _, item := range items {
		switch {
		case item.Text == "*":
			r.Report(item.Node, `"*" cannot be an item of columns: write columns: "*" for all of them`)
		case inList && item.Text != item.Node.Value:
			columns = append(columns, item.Node.Value)
		default:
			columns = append(columns, item.Text)
		}
	}
	return columns
}
