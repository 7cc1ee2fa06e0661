package policyfile

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/squidgate/squidgate/internal/policyfile/object"
)

// Schema gives the JSON Schema of one policy file. It cannot express the rules
// that depend on the dialect or span entries, so it accepts some policies that
// do not load.
func Schema() string {
	schema := `{"$schema": "http://json-schema.org/draft-07/schema#", "title": "squidgate policy, format version 1", ` +
		policyKeys.schema() + `, "definitions": {"configuration": {` + orNull(entryTable.schema()) + `}, "rows": {` + rowsSchema +
		`}, "condition": {` + conditionSchema + `}, "operand": {` + operandSchema + `}}}`

	var indented bytes.Buffer
	if err := json.Indent(&indented, []byte(schema), "", "  "); err != nil {
		panic("a key's schema is not JSON: " + err.Error())
	}
	return indented.String() + "\n"
}

// ref is a schema that stands for one of the definitions.
func ref(name string) string { return `{"$ref": "#/definitions/` + name + `"}` }

// schema gives the keywords of a mapping that has the table's keys and no other.
func (t table[T]) schema() string {
	var properties []string
	var required object.List
	for _, key := range t {
		keywords := key.schema
		if key.nulls == nullIsDefault {
			keywords = orNull(keywords)
		}
		if key.required {
			required = append(required, key.Name)
		}
		properties = append(properties, `"`+key.Name+`": {"description": `+object.Text(key.description()).Inline(object.JSON)+`, `+keywords+`}`)
	}

	keywords := `"type": "object", "additionalProperties": false, "properties": {` + strings.Join(properties, ", ") + `}`
	if required != nil {
		keywords += `, "required": ` + required.Inline(object.JSON)
	}
	return keywords
}

// description is the key's meaning and default as plain text, for an editor's tooltip.
func (k Key) description() string {
	text := k.Meaning
	if k.Default != "" {
		text += " Default: " + k.Default + "."
	}
	return strings.ReplaceAll(text, "`", "")
}

// orNull adds null to the type with which the keywords start.
func orNull(keywords string) string {
	if rest, ok := strings.CutPrefix(keywords, `"type": "object"`); ok {
		return `"type": ["object", "null"]` + rest
	}
	return strings.Replace(keywords, `]`, `, "null"]`, 1)
}
