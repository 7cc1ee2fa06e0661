package policyfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
)

// An operand is what a column is compared with: a value, a list, a claim or a lookup.

const valuesSchema = `{` + scalarSchema + `}, {"type": "array", "minItems": 1, "items": {` + scalarSchema + `}}`

var operandSchema = `"anyOf": [` + valuesSchema + `, {` + operandKeys.schema() +
	`, "oneOf": [{"required": ["claim"]}, {"required": ["value"]}, {"required": ["lookup"]}]}]`

// operandKeys are the keys of an operand in braces.
var operandKeys = table[rows.Condition]{
	plainRow(Key{Name: "claim", Meaning: "A claim of the caller's token: a name, a dotted path or a JSON Pointer. If it is a list, the column may equal any item."},
		wordCodec, func(c *rows.Condition) *string { return &c.Claim }),
	plainRow(Key{Name: "issuer", Meaning: "The only issuer whose tokens may supply the claim."},
		wordCodec, func(c *rows.Condition) *string { return &c.Issuer }),
	plainRow(Key{Name: "lookup", Meaning: "The name of a lookup. The column equals one of its values."},
		wordCodec, func(c *rows.Condition) *string { return &c.Lookup }),
	{
		Key:    Key{Name: "value", Meaning: "A value or a list, to which `type` gives a type."},
		schema: `"anyOf": [` + valuesSchema + `]`,
		read:   func(r *reader, field yamldoc.Field, c *rows.Condition) { c.Values = readValues(r, field, c) },
		write: func(c *rows.Condition) object.Value {
			if len(c.Values) == 0 {
				return nil
			}
			return writeValues(c.Values)
		},
	},
	plainRow(Key{Name: "type", Meaning: "The type of the claim or value: `string`, `number`, `boolean`, `guid`, `date`, `datetime` or `enum`."},
		wordCodec.with(`"enum": ["string", "number", "boolean", "guid", "date", "datetime", "enum"]`, readWord),
		func(c *rows.Condition) *string { return (*string)(&c.Type) }),
}

// readOperand gives a test what stands under a key that is not null.
func readOperand(r *reader, field yamldoc.Field, test *rows.Condition) {
	if field.Value.Kind != yaml.MappingNode {
		test.Values = readValues(r, field, test)
		return
	}
	fields := r.Fields(field.Value, "a condition")
	for _, inner := range fields {
		switch {
		case isOperator(inner.Name()):
			r.Report(inner.Key, fmt.Sprintf("%s cannot stand inside %.140s, which takes a value or a claim%s", inner.Name(), field.Name(), adviseOnOpposite(field.Name(), inner.Name())))
			return
		case !operandKeys.has(inner.Name()):
			reportUnknownTest(r, test.Column, inner)
			return
		}
	}
	readOperandKeys(r, field.Value, fields, test)
}

func readOperandKeys(r *reader, mapping *yaml.Node, fields []yamldoc.Field, test *rows.Condition) {
	faults := len(r.Problems)
	// Backwards, so that the type is known when the value is read.
	slices.SortFunc(fields, func(a, b yamldoc.Field) int { return operandKeys.compare(b, a) })
	operandKeys.read(r, fields, test)
	if test.IsBound() && test.Values == nil && len(r.Problems) == faults {
		r.Report(mapping, "a condition in braces needs a claim, a value or a lookup, as in {claim: tenant}")
	}
}

// readValues reads one value or a list, with the type of the test if it has one.
func readValues(r *reader, field yamldoc.Field, test *rows.Condition) []rows.Value {
	items := []*yaml.Node{field.Value}
	if field.Value.Kind == yaml.SequenceNode {
		if items = r.Sequence(field); len(items) == 0 {
			r.Report(field.Value, fmt.Sprintf("the list for the column %.140q is empty; give it a value, or remove the condition", test.Column))
		}
	}
	values := make([]rows.Value, 0, len(items))
	for _, item := range items {
		switch one := (yamldoc.Field{Key: field.Key, Value: item}); {
		case yamldoc.IsNull(item) && test.Op == rows.NotIn:
			r.Report(item, "leave null out of this list: a null column passes no not of a value")
		case yamldoc.IsNull(item):
			r.Report(item, fmt.Sprintf("each item of a list in rows must be a string, a number or a boolean; for a value or null, write anyOf: [{%.140s: VALUE}, {%.140[1]s: null}]", test.Column))
		case item.Kind != yaml.ScalarNode:
			r.Report(item, "each item of a list in rows must be a string, a number or a boolean")
		case test.Type.Known():
			values = append(values, rows.Value{Type: test.Type, Text: readText(r, one)})
		default:
			values = append(values, readValue(r, one))
		}
	}
	return values
}

var (
	// otherBooleans and sexagesimal are what YAML 1.1 reads as a boolean and as a number.
	otherBooleans = []string{"yes", "no", "on", "off"}
	sexagesimal   = regexp.MustCompile(`^\d+(:[0-5]?\d)+$`)
)

// readValue keeps a value as it was typed. It is a number or a boolean only if
// JSON would write it so, which leaves 007, 0x1F and no as text. Where YAML
// tools disagree on the type, there is a warning.
func readValue(r *reader, field yamldoc.Field) rows.Value {
	n, text := field.Value, readText(r, field)
	if n.Style != 0 {
		return rows.Value{Type: rows.String, Text: text}
	}
	readAs := func(what string) {
		r.Warn(n, fmt.Sprintf("%.140s is read as %s; to compare with exactly this text, put it in quotes", text, what))
	}

	lower := strings.ToLower(text)
	switch number := (rows.Value{Type: rows.Number, Text: text}); {
	case number.Valid():
		if strings.Contains(lower, "e") {
			readAs("a number with an exponent")
		}
		return number
	case n.Tag == "!!bool":
		if text != lower {
			readAs("the boolean " + lower)
		}
		return rows.Value{Type: rows.Boolean, Text: lower}
	case n.Tag != "!!str", slices.Contains(otherBooleans, lower), sexagesimal.MatchString(text):
		r.Warn(n, fmt.Sprintf("%.140s is read as text, though other YAML tools take it for a number, a boolean or a date; put it in quotes", text))
	case strings.Contains(text, ","):
		r.Warn(n, fmt.Sprintf("%.140q is one value; write a list in [ ] for several, or put it in quotes", text))
	}
	return rows.Value{Type: rows.String, Text: text}
}

func writeOperand(test *rows.Condition) object.Value {
	typed := *test
	if len(test.Values) > 0 && !isJSONType(test.Values[0].Type) {
		typed.Type = cmp.Or(test.Type, test.Values[0].Type)
	}
	if typed.IsBound() && typed.Type == "" {
		return writeValues(test.Values)
	}
	return operandKeys.write(&typed)
}

func isJSONType(t rows.ValueType) bool {
	return t == rows.String || t == rows.Number || t == rows.Boolean
}

func writeValues(values []rows.Value) object.Value {
	written := make(object.Sequence, len(values))
	for i, v := range values {
		switch {
		case (v.Type == rows.Number || v.Type == rows.Boolean) && v.Valid():
			written[i] = object.Literal(v.Text)
		case strings.Contains(v.Text, ","):
			written[i] = object.Quoted(v.Text)
		default:
			written[i] = object.Text(v.Text)
		}
	}
	if len(written) == 1 {
		return written[0]
	}
	return written
}
