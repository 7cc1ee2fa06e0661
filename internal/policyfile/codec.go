package policyfile

import (
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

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

var relationsCodec = codec[[]policy.Link]{
	kind:   KindRelations,
	schema: `"type": "object", "additionalProperties": {"type": ["string", "integer", "boolean"], "pattern": "^` + namePattern + `$"}`,
	read:   readRelations,
	write: func(links []policy.Link) object.Value {
		return mappingOf(links, func(link *policy.Link) (string, object.Value) { return link.Name, object.Text(link.Configuration) })
	},
	isDefault: isEmpty[policy.Link],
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

func readRelations(r *reader, field yamldoc.Field) []policy.Link {
	const form = "relations are written as {name_in_a_request: configuration}"
	if field.Value.Kind != yaml.MappingNode {
		r.Report(field.Value, form)
		return nil
	}

	var links []policy.Link
	for _, relation := range r.Fields(field.Value, "relations") {
		if yamldoc.IsNull(relation.Value) {
			r.Report(relation.Key, fmt.Sprintf("the relation %.140q leads nowhere: %s", relation.Name(), form))
			continue
		}
		links = append(links, policy.Link{Name: relation.Name(), Configuration: r.Text(relation), At: r.At(relation.Key)})
	}
	return links
}
