package policyfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

var rowsCodec = codec[[]policy.Condition]{
	kind: KindRows,
	schema: `"type": "object", "additionalProperties": {"anyOf": [
		{"type": ["string", "number", "boolean", "null"]},
		{"type": "array", "minItems": 1, "items": {` + scalarSchema + `}},
		{` + claimKeys.schema() + `}]}`,
	read:      readRows,
	write:     func(rows []policy.Condition) object.Value { return mappingOf(rows, writeCondition) },
	isDefault: isEmpty[policy.Condition],
}

// claimKeys are the keys of a condition that compares a column with a claim.
var claimKeys = table[policy.Condition]{
	plainRow(Key{Name: "claim", Default: "required",
		Meaning: "The claim that holds the value: a name, a dotted path or a JSON Pointer. It is never split. If it is a list, the column may equal any item."},
		wordCodec, func(c *policy.Condition) *string { return &c.Claim }).asRequired(),
	plainRow(Key{Name: "issuer", Default: "any issuer",
		Meaning: "The only issuer whose tokens may supply the claim."},
		wordCodec, func(c *policy.Condition) *string { return &c.Issuer }),
	plainRow(Key{Name: "type", Default: "the claim's JSON type",
		Meaning: "How the value is printed in a dialect with typed values: `string`, `number`, `boolean`, `guid`, `date` or `datetime`."},
		wordCodec.with(`"enum": ["string", "number", "boolean", "guid", "date", "datetime"]`, readWord),
		func(c *policy.Condition) *string { return (*string)(&c.Type) }),
}

func readRows(r *reader, field yamldoc.Field) []policy.Condition {
	if field.Value.Kind != yaml.MappingNode {
		r.Report(field.Value, "rows are written as {column: value}, or as {} for all rows")
		return nil
	}

	columns := r.Fields(field.Value, "rows")
	rows := slices.Grow([]policy.Condition(nil), len(columns))
	for _, column := range columns {
		faults := len(r.Problems)
		if condition := readCondition(r, column); len(r.Problems) == faults {
			rows = append(rows, condition)
		}
	}
	return rows
}

func readCondition(r *reader, column yamldoc.Field) policy.Condition {
	c := policy.Condition{Column: column.Name(), At: r.At(column.Key)}
	switch n := column.Value; {
	case yamldoc.IsNull(n):
		if n.Value == "" {
			r.Report(column.Key, fmt.Sprintf("the column %.140q has no value: write null if it must be null", c.Column))
		}
	case isEmptyList(n):
		r.Report(n, fmt.Sprintf("the list for the column %.140q is empty, so no row could match", c.Column))
	case n.Kind == yaml.SequenceNode:
		for _, item := range r.Sequence(column) {
			if item.Kind != yaml.ScalarNode || yamldoc.IsNull(item) {
				r.Report(item, "each item of a list in rows must be a string, a number or a boolean")
				continue
			}
			c.Values = append(c.Values, readValue(r, yamldoc.Field{Key: column.Key, Value: item}))
		}
	case n.Kind == yaml.MappingNode:
		faults := len(r.Problems)
		claimKeys.read(r, r.Fields(n, "a condition"), &c)
		if c.Claim == "" && len(r.Problems) == faults {
			r.Report(n, "a condition in braces needs a claim, as in {claim: tenant}")
		}
	default:
		c.Values = []policy.Value{readValue(r, column)}
	}
	return c
}

var (
	// otherBooleans and sexagesimal are what YAML 1.1 reads as a boolean and as a number.
	otherBooleans = []string{"yes", "no", "on", "off"}
	sexagesimal   = regexp.MustCompile(`^\d+(:[0-5]?\d)+$`)
)

// readValue keeps a value as it was typed. It is a number or a boolean only if
// JSON would write it so, which leaves 007, 0x1F and no as text. Where YAML
// tools disagree on the type, there is a warning.
func readValue(r *reader, field yamldoc.Field) policy.Value {
	n, text := field.Value, readText(r, field)
	if n.Style != 0 {
		return policy.Value{Type: policy.StringValue, Text: text}
	}
	readAs := func(what string) {
		r.Warn(n, fmt.Sprintf("%.140s is read as %s; to compare with exactly this text, put it in quotes", text, what))
	}

	lower := strings.ToLower(text)
	switch number := (policy.Value{Type: policy.NumberValue, Text: text}); {
	case number.Valid():
		if strings.Contains(lower, "e") {
			readAs("a number with an exponent")
		}
		return number
	case n.Tag == "!!bool":
		if text != lower {
			readAs("the boolean " + lower)
		}
		return policy.Value{Type: policy.BooleanValue, Text: lower}
	case n.Tag != "!!str", slices.Contains(otherBooleans, lower), sexagesimal.MatchString(text):
		r.Warn(n, fmt.Sprintf("%.140s is read as text, though other YAML tools take it for a number, a boolean or a date; put it in quotes", text))
	case strings.Contains(text, ","):
		r.Warn(n, fmt.Sprintf("%.140q is one value; write a list in [ ] for several, or put it in quotes", text))
	}
	return policy.Value{Type: policy.StringValue, Text: text}
}

func writeCondition(c *policy.Condition) (string, object.Value) {
	switch {
	case c.Claim != "":
		return c.Column, claimKeys.write(c)
	case len(c.Values) == 0:
		return c.Column, object.Literal("null")
	case len(c.Values) == 1:
		return c.Column, writeValue(c.Values[0])
	}
	values := make(object.Sequence, len(c.Values))
	for i, value := range c.Values {
		values[i] = writeValue(value)
	}
	return c.Column, values
}

func writeValue(v policy.Value) object.Value {
	switch {
	case (v.Type == policy.NumberValue || v.Type == policy.BooleanValue) && v.Valid():
		return object.Literal(v.Text)
	case strings.Contains(v.Text, ","):
		return object.Quoted(v.Text)
	}
	return object.Text(v.Text)
}
