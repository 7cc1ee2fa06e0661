package jsonapi

import (
	"path"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/document"
)

// shape is what a description says about one JSON value, or about the items of a
// list. Generators differ: some write schemas, and some only an example.
type shape struct {
	schemas, examples []document.Node
	// isList is set if the value may be a list.
	isList bool
}

// add takes in a schema with all its parts and alternatives. seen ends a schema
// that contains itself.
func (s *shape) add(schema document.Node, seen map[document.Node]bool) {
	if schema = schema.Resolve(); !schema.Exists() || seen[schema] {
		return
	}
	seen[schema], s.schemas = true, append(s.schemas, schema)
	s.addExample(schema.Get("example"))

	if items := schema.Get("items"); items.Exists() {
		s.isList = true
		s.add(items, seen)
	}
	for _, keyword := range []string{"allOf", "oneOf", "anyOf"} {
		for _, part := range schema.Get(keyword).Items() {
			s.add(part, seen)
		}
	}
}

func (s *shape) addExample(example document.Node) {
	if items := example.Items(); len(items) > 0 {
		s.isList, s.examples = true, append(s.examples, items...)
	} else if example.Exists() {
		s.examples = append(s.examples, example)
	}
}

// member gives the shape of an object's member.
func (s shape) member(name string) (member shape) {
	seen := map[document.Node]bool{}
	for _, schema := range s.schemas {
		member.add(schema.Get("properties", name), seen)
	}
	for _, example := range s.examples {
		member.addExample(example.Get(name))
	}
	return member
}

// names lists the members of an object that can be read, by its schemas or else
// by its examples.
func (s shape) names() (names []string) {
	for _, schema := range s.schemas {
		for _, property := range schema.Get("properties").Members() {
			if property.Get("writeOnly").Text() != "true" && isField(property.Name) {
				names = append(names, property.Name)
			}
		}
	}
	if names != nil {
		return names
	}
	for _, example := range s.examples {
		for _, member := range example.Members() {
			if isField(member.Name) {
				names = append(names, member.Name)
			}
		}
	}
	return names
}

// isField is false for the member of an extension, such as openapi:discriminator,
// and for an @-member. JSON:API keeps both marks out of the names of fields.
func isField(name string) bool { return !strings.Contains(name, ":") && !strings.HasPrefix(name, "@") }

// types lists the types that a resource may have. Where all resources share a base
// schema, its type allows every one, and its discriminator says which schema has which.
func (s shape) types() []string {
	var mapped []string
	for _, schema := range s.schemas {
		for _, item := range mappingOf(schema) {
			if own := slices.IndexFunc(s.schemas, func(own document.Node) bool { return own.Name == path.Base(item.Text()) }); own >= 0 {
				mapped = append(mapped, item.Name)
				for _, subtype := range mappingOf(s.schemas[own]) {
					mapped = append(mapped, subtype.Name)
				}
			}
		}
	}
	if mapped == nil {
		return s.member("type").constants()
	}
	slices.Sort(mapped)
	return slices.Compact(mapped)
}

// mappingOf gives the types that a schema, or a part written inside it, tells apart.
func mappingOf(schema document.Node) (mapping []document.Node) {
	for _, part := range append(schema.Get("allOf").Items(), schema) {
		if part.Get("discriminator", "propertyName").Text() == "type" {
			mapping = append(mapping, part.Get("discriminator", "mapping").Members()...)
		}
	}
	return mapping
}

// constants lists the values that a string may have, by its schemas or else by
// its examples.
func (s shape) constants() []string {
	var values []document.Node
	for _, schema := range s.schemas {
		values = append(append(values, schema.Get("enum").Items()...), schema.Get("const"))
	}
	if texts := distinctTexts(values); texts != nil {
		return texts
	}
	// "string" is what tools write where they know no example.
	return slices.DeleteFunc(distinctTexts(s.examples), func(text string) bool { return text == "string" })
}

func distinctTexts(values []document.Node) (texts []string) {
	for _, value := range values {
		if value.Text() != "" {
			texts = append(texts, value.Text())
		}
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}

// schemaName is the name of the first shared schema that describes a resource.
func (s shape) schemaName() string {
	for _, schema := range s.schemas {
		if schema.Name != "" && schema.Name != "items" && schema.Name != "data" && !schema.Get("items").Exists() {
			return schema.Name
		}
	}
	return ""
}
