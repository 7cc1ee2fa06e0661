package policyfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
)

// Write returns a policy file that holds the entries, in their order within
// each layer, and sets nothing else.
func Write(entries []policy.Entry) string {
	def := NewDefinition("")
	def.Entries = entries
	return Document(&def).YAML()
}

// NewDefinition gives what a file means that sets the dialect and nothing else.
func NewDefinition(dialect policy.Dialect) policy.Definition {
	def := policy.Definition{Dialect: dialect, Scope: policy.DefaultScope}
	if path := dialect.DefaultPath(); path != "" {
		def.Paths = []policy.Path{{Text: path}}
	}
	return def
}

// Document gives the mapping of one policy file that means def. It leaves out
// the keys that have their default.
func Document(def *policy.Definition) object.Mapping {
	document := policyKeys.write(def)
	if slices.EqualFunc(def.Paths, NewDefinition(def.Dialect).Paths, func(a, b policy.Path) bool { return a.Text == b.Text }) {
		document = slices.DeleteFunc(document, func(field object.Field) bool { return field.Key == "paths" })
	}
	return document
}

// Bundle writes a policy as one UTF-8 file with the same meaning. The file ends
// with YAML's end marker, so that [LooksCut] notices any loss at its end.
func Bundle(p *policy.Policy) (string, error) {
	write := func(p *policy.Policy) string { return Document(new(p.Definition())).YAML() + "...\n" }
	bundle := write(p)

	// Aliases are written out, which can take a policy past a limit.
	again, err := Parse([]File{{Name: "the bundle", Data: []byte(bundle)}})
	if err != nil {
		return "", fmt.Errorf("the policy would not load as one file: %w", err)
	}
	if write(again) != bundle {
		return "", errors.New("the policy would mean something else as one file")
	}
	return bundle, nil
}
