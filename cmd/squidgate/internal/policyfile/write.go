// Package policyfile is the policy format seen from outside the loader: it
// writes policy files, and describes them in a JSON Schema.
package policyfile

import (
	"bytes"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/policy"
)

// Write returns a policy file that holds the entries, in their order.
func Write(entries []policy.Entry) ([]byte, error) {
	document := &yaml.Node{Kind: yaml.MappingNode}
	set(document, "version", &yaml.Node{Kind: yaml.ScalarNode, Value: "1"})
	layers := map[string]*yaml.Node{}
	for _, e := range entries {
		layer := "custom"
		if e.Predefined {
			layer = "predefined"
		}
		if layers[layer] == nil {
			layers[layer] = &yaml.Node{Kind: yaml.MappingNode}
			set(document, layer, layers[layer])
		}
		set(layers[layer], e.Name, entryNode(e))
	}
	var file bytes.Buffer
	encoder := yaml.NewEncoder(&file)
	encoder.SetIndent(2)
	if err := encoder.Encode(document); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return file.Bytes(), err
}

func entryNode(e policy.Entry) *yaml.Node {
	node := &yaml.Node{Kind: yaml.MappingNode}
	setText := func(key, value string) {
		if value != "" {
			set(node, key, text(value))
		}
	}
	setList := func(key string, names []string, evenIfEmpty bool) {
		list := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
		for _, name := range names {
			list.Content = append(list.Content, text(name))
		}
		if len(names) > 0 || evenIfEmpty {
			set(node, key, list)
		}
	}
	setText("description", e.Description)
	setList("roles", e.Roles, e.Open)
	if e.RelationsRestricted {
		set(node, "relationsRestricted", &yaml.Node{Kind: yaml.ScalarNode, Value: "true"})
	}
	setList("allowedRelations", e.AllowedRelations, false)
	setList("references", e.References, false)
	setText("view", e.View)
	setText("viewFilter", e.ViewFilter)
	return node
}

func set(mapping *yaml.Node, key string, value *yaml.Node) {
	mapping.Content = append(mapping.Content, text(key), value)
}

// text is tagged, so that a name such as null or 007 gets its quotes.
func text(value string) *yaml.Node {
	node := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
	if value == "<<" || strings.ContainsFunc(value, func(r rune) bool { return !unicode.IsPrint(r) }) {
		node.Style = yaml.DoubleQuotedStyle
	}
	return node
}
