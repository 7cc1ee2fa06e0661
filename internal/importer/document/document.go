// Package document walks a JSON or YAML description of an API. It keeps the order
// of keys and follows references, and what is absent reads as empty.
package document

import (
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
)

// maxReferences ends a chain of references that leads back to itself.
const maxReferences = 32

// Node is one value of a document. The zero Node is an absent value.
type Node struct {
	// Name is the key under which the value stands, if it stands in a mapping.
	Name  string
	value *yaml.Node
	in    *file
}

type file struct {
	*yamldoc.File
	mappings map[*yaml.Node]*mapping
}

type mapping struct {
	members []Node
	byName  map[string]Node
}

// Parse reads one document, and gives its root. name is for messages.
func Parse(name string, data []byte) (Node, error) {
	f := &file{yamldoc.Parse(name, data), map[*yaml.Node]*mapping{}}
	if len(f.Documents) > 1 {
		f.Report(f.Documents[1], "a second document starts here; import one at a time")
	}
	if len(f.Problems) > 0 {
		return Node{}, f.Problems
	}
	return Node{value: f.Documents[0], in: f}, nil
}

// Err gives the faults in the parts of the document that were walked so far,
// such as a key that stands twice.
func (n Node) Err() error {
	if n.in == nil || len(n.in.Problems) == 0 {
		return nil
	}
	return n.in.Problems.Sorted()
}

// Exists reports whether there is such a value.
func (n Node) Exists() bool { return n.value != nil }

// Text gives a scalar as it was written, and "" for anything else.
func (n Node) Text() string {
	if !n.is(yaml.ScalarNode) || yamldoc.IsNull(n.value) {
		return ""
	}
	return n.value.Value
}

// Get gives the value under each key in turn.
func (n Node) Get(keys ...string) Node {
	for _, key := range keys {
		n = n.mapping().byName[key]
	}
	return n
}

// Members lists the values of a mapping in order.
func (n Node) Members() []Node { return n.mapping().members }

// Items lists the values of a list.
func (n Node) Items() []Node {
	if !n.is(yaml.SequenceNode) {
		return nil
	}
	var items []Node
	for _, item := range n.in.Sequence(yamldoc.Field{Key: n.value, Value: n.value}) {
		items = append(items, Node{value: item, in: n.in})
	}
	return items
}

// Resolve follows $ref within the document. One that leads elsewhere is a fault
// for [Node.Err]: no other file or address is read.
func (n Node) Resolve() Node {
	for range maxReferences {
		ref := n.Get("$ref")
		if ref.Text() == "" {
			return n
		}
		if n = n.in.find(ref.Text()); !n.Exists() {
			ref.in.Report(ref.value, "the reference "+strconv.Quote(ref.Text())+" leads to nothing in this file; if the description has several files, join them into one")
		}
	}
	return Node{}
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

func (f *file) find(reference string) Node {
	pointer, local := strings.CutPrefix(reference, "#/")
	if !local {
		return Node{}
	}
	n := Node{value: f.Documents[0], in: f}
	for step := range strings.SplitSeq(pointer, "/") {
		if decoded, err := url.PathUnescape(step); err == nil {
			step = decoded
		}
		items := n.Items()
		if at, err := strconv.Atoi(step); err == nil && at >= 0 && at < len(items) {
			n = items[at]
		} else {
			n = n.Get(pointerEscapes.Replace(step))
		}
	}
	return n
}

func (n Node) is(kind yaml.Kind) bool { return n.value != nil && n.value.Kind == kind }

// mapping reads each mapping once, so that looking up all its keys is linear.
func (n Node) mapping() mapping {
	if !n.is(yaml.MappingNode) {
		return mapping{}
	}
	m := n.in.mappings[n.value]
	if m == nil {
		m = &mapping{byName: map[string]Node{}}
		for _, field := range n.in.Fields(n.value, "this") {
			member := Node{field.Name(), field.Value, n.in}
			m.members, m.byName[member.Name] = append(m.members, member), member
		}
		n.in.mappings[n.value] = m
	}
	return *m
}

// BasePath gives the path of the first server that the root of an OpenAPI document
// names, or one of its path items. It has no final slash.
func (n Node) BasePath() string {
	address := n.Get("basePath").Text()
	if servers := n.Get("servers").Items(); len(servers) > 0 {
		address = servers[0].Get("url").Text()
		for _, variable := range servers[0].Get("variables").Members() {
			address = strings.ReplaceAll(address, "{"+variable.Name+"}", variable.Get("default").Text())
		}
	}
	address = host.ReplaceAllString(address, "")
	if parsed, err := url.Parse(address); err == nil {
		address = parsed.Path
	}
	return strings.TrimRight(path.Join("/", address), "/")
}

// host matches the start of an address up to its path, also where it lacks a scheme or has a {variable} left.
var host = regexp.MustCompile(`^([^/]*//[^/]*|[^/]*:[^/]*|[\w.-]+\.[A-Za-z]{2,}\b)`)
