package yamldoc

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"go.yaml.in/yaml/v3"
)

// maxMergeDepth ends a mapping that merges itself.
const maxMergeDepth = 16

// Field is one key of a mapping and its value, with aliases followed.
type Field struct{ Key, Value *yaml.Node }

// Name is the key's text.
func (f Field) Name() string { return f.Key.Value }

// IsNull reports whether n is null or was left blank.
func IsNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// Resolve follows an alias.
func Resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// Fields lists a mapping's fields, merged ones (<<) included. Null counts as
// an empty mapping. what names the mapping in a message.
func (f *File) Fields(n *yaml.Node, what string) []Field { return f.fields(Resolve(n), what, 0) }

func (f *File) fields(n *yaml.Node, what string, depth int) []Field {
	switch {
	case IsNull(n) || !f.visit(n):
		return nil
	case n.Kind != yaml.MappingNode:
		f.Report(n, what+" must be a mapping of keys to values")
		return nil
	case depth > maxMergeDepth:
		f.Report(n, "merge keys (<<) are nested too deeply")
		return nil
	}
	fields := make([]Field, 0, len(n.Content)/2)
	seen := map[string]*yaml.Node{}
	var merged []Field
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := Resolve(pair[0]), Resolve(pair[1])
		if !f.visitText(key) {
			return nil
		}
		switch first := seen[key.Value]; {
		case key.Kind != yaml.ScalarNode:
			f.Report(key, "a key must be plain text")
		case first != nil:
			f.Report(pair[0], fmt.Sprintf("duplicate key %.140q: it is already defined at line %d", key.Value, first.Line))
		case key.Tag == "!!merge":
			seen[key.Value], merged = key, f.merge(value, depth+1)
		default:
			seen[key.Value], fields = key, append(fields, Field{key, value})
		}
	}
	for _, field := range merged {
		if seen[field.Name()] == nil {
			seen[field.Name()], fields = field.Key, append(fields, field)
		}
	}
	return fields
}

func (f *File) merge(from *yaml.Node, depth int) []Field {
	sources := from.Content
	if from.Kind != yaml.SequenceNode {
		sources = []*yaml.Node{from}
	}
	var fields []Field
	if !f.visitItems(from, len(sources)) {
		return nil
	}
	for _, source := range sources {
		fields = append(fields, f.fields(Resolve(source), "what << merges", depth)...)
	}
	return fields
}

// Unknown reports a key that is none of known, and suggests the nearest.
func (f *File) Unknown(field Field, known ...string) {
	name := fmt.Sprintf("%.140s", field.Name())
	distance := func(key string) int { return levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(key)) }
	nearest := slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) })
	hint := fmt.Sprintf("did you mean %q?", nearest)
	if distance(nearest) > max(len(name), len(nearest))/2 {
		hint = "the keys here are " + strings.Join(known, ", ")
	}
	f.Report(field.Key, fmt.Sprintf("unknown key %q; %s", name, hint))
}

// Text reads a scalar as it was written, so 007 and true stay what they look
// like. Null is empty. It warns if YAML has probably changed the value.
func (f *File) Text(field Field) string {
	text := f.Prose(field)
	f.warnIfChanged(field)
	return text
}

// Prose is [File.Text] for text that only people read, and gives no warning.
func (f *File) Prose(field Field) string {
	switch n := field.Value; {
	case IsNull(n) || !f.visitText(n):
	case !isText(n):
		f.Report(n, field.Name()+" must be text; put it in quotes")
	default:
		return n.Value
	}
	return ""
}

// isText reports whether n is a scalar that is not null and has no tag but !!str.
// YAML would swallow the first word of "!a b" as a tag.
func isText(n *yaml.Node) bool {
	return n.Kind == yaml.ScalarNode && !IsNull(n) && (n.Style&yaml.TaggedStyle == 0 || n.Tag == "!!str")
}

// Literal is a scalar's text whatever its tag, for a caller that reads it as a
// number or a boolean. It is empty once the file is over a limit.
func (f *File) Literal(n *yaml.Node) string {
	if !f.visitText(n) {
		return ""
	}
	return n.Value
}

// Bool reads true, yes, on and their opposites, in any letter case.
func (f *File) Bool(field Field) bool {
	switch strings.ToLower(strings.TrimSpace(f.Literal(field.Value))) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		f.Report(field.Key, field.Name()+" must be true or false")
	}
	return false
}

// Item is one name in a list and the node that holds it.
type Item struct {
	Text string
	Node *yaml.Node
}

// Items reads a list of names, or one comma-separated string. Null is empty.
func (f *File) Items(field Field) []Item {
	n := field.Value
	if IsNull(n) {
		f.warnOfComment(field)
		return nil
	}
	if !f.visit(n) || !f.visitText(n) {
		return nil
	}

	var items []Item
	switch {
	case isText(n):
		if !f.visitItems(n, strings.Count(n.Value, ",")+1) {
			return nil
		}
		f.warnIfChanged(field)
		for text := range strings.SplitSeq(n.Value, ",") {
			if text = strings.TrimSpace(text); text != "" {
				items = append(items, Item{f.intern(text), n})
			}
		}
	case n.Kind == yaml.SequenceNode:
		items = make([]Item, 0, len(n.Content))
		for _, item := range n.Content {
			if item = Resolve(item); !f.visitText(item) {
				return nil
			}
			f.warnIfChanged(Field{field.Key, item})
			if text := strings.TrimSpace(item.Value); isText(item) && text != "" {
				items = append(items, Item{f.intern(text), item})
			} else {
				f.Report(item, "each item of "+field.Name()+" must be text that is not empty")
			}
		}
	default:
		f.Report(n, field.Name()+" must be a list, or one comma-separated string")
	}
	f.warnIfSplit(items)
	return items
}

// intern holds each name once. Thousands of entries repeat the same few roles
// and relations, and a check is quicker on text that the CPU has just seen.
func (f *File) intern(name string) string {
	if known, ok := f.names[name]; ok {
		return known
	}
	f.names[name] = name
	return name
}

// Names is Items without the positions.
func (f *File) Names(field Field) []string {
	var names []string
	for _, item := range f.Items(field) {
		names = append(names, item.Text)
	}
	return names
}

// Sequence lists the elements of a list. Null is empty.
func (f *File) Sequence(field Field) []*yaml.Node {
	n := field.Value
	if IsNull(n) || !f.visit(n) {
		return nil
	}
	if n.Kind != yaml.SequenceNode {
		f.Report(n, field.Name()+" must be a list")
		return nil
	}
	elements := make([]*yaml.Node, len(n.Content))
	for i, element := range n.Content {
		elements[i] = Resolve(element)
	}
	return elements
}
