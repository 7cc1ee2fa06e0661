package rows

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// ValueType says how a dialect with typed literals prints a value.
type ValueType string

// The types of value.
const (
	String   ValueType = "string"
	Number   ValueType = "number"
	Boolean  ValueType = "boolean"
	GUID     ValueType = "guid"
	Date     ValueType = "date"
	DateTime ValueType = "datetime"
	// Enum is a member's name, alone or after its type, as in Shop.Color'Red'.
	Enum ValueType = "enum"
)

// Value is a plain value: a string, a number as JSON writes it, true or false,
// or text of one of the further types.
type Value struct {
	Type ValueType
	Text string
}

// valueTypes gives the text that each type may have, and a harmless example.
var valueTypes = map[ValueType]struct {
	syntax  *regexp.Regexp
	example string
}{
	String:   {nil, "0"},
	Number:   {regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$`), "0"},
	Boolean:  {regexp.MustCompile(`^(true|false)$`), "false"},
	GUID:     {regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`), "00000000-0000-0000-0000-000000000000"},
	Date:     {regexp.MustCompile(`^\d{4}-\d\d-\d\d$`), "2000-01-01"},
	DateTime: {regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,12})?)?(Z|[-+]\d\d:\d\d)$`), "2000-01-01T00:00:00Z"},
	Enum:     {regexp.MustCompile(`^(\w+|[A-Za-z_]\w*(\.[A-Za-z_]\w*)+'\w+')$`), "a"},
}

// Known reports whether t is one of the types above.
func (t ValueType) Known() bool {
	_, known := valueTypes[t]
	return known
}

// Example gives a value of the type that says nothing about anyone.
func (t ValueType) Example() Value { return Value{t, valueTypes[t].example} }

// Valid reports whether the text is of the value's type. Only a string is
// printed in quotes, so this is what keeps any other value from being syntax.
func (v Value) Valid() bool {
	if v.Type == String {
		return utf8.ValidString(v.Text) && !strings.Contains(v.Text, "\x00")
	}
	syntax := valueTypes[v.Type].syntax
	return syntax != nil && syntax.MatchString(v.Text)
}

// Guess gives text the type that JSON would: a number or a boolean if it reads as one, else a string.
func Guess(text string) Value {
	for _, t := range []ValueType{Number, Boolean} {
		if value := (Value{t, text}); value.Valid() {
			return value
		}
	}
	return Value{String, text}
}
