// Package splice changes one custom configuration in the text of a policy file
// and leaves every other byte alone. A YAML encoder would not: it drops blank
// lines, moves comments and requotes.
//
// Anchors let one place in a file speak for several entries, so the caller must
// parse the result to see what it means.
package splice

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

var errIndirect = errors.New("it comes from an alias or a merge key, and has no text of its own under custom")

const byRoleKey = "byRole"

// Apply turns the entry from into the entry to. With no from it adds an entry,
// and with no to it removes one. If the names differ, it renames the entry too.
// origins may give, for each item of to's byRole, the index of the item of from's
// that it was made from, or -1.
func Apply(data []byte, from, to *policy.Entry, origins ...int) ([]byte, error) {
	return edit(data, func(d *document) {
		switch {
		case from == nil:
			d.addEntry(object.Field{Key: to.Name, Value: policyfile.Object(to)})
		case to == nil:
			d.removeEntry(from.Name)
		default:
			d.changeKeys(customOf(from.Name).key(from.Name), policyfile.Object(from), policyfile.Object(to), false, origins)
			d.rename(from.Name, to.Name)
		}
	})
}

// Retarget puts one configuration's name in the place of another's in each route, and
// in the relations and references of each custom configuration.
func Retarget(data []byte, from, to string) ([]byte, error) {
	return edit(data, func(d *document) {
		s := d.source()
		if s == nil {
			return
		}
		var patches []patch
		var visit func(n, in *yaml.Node, path ...string)
		visit = func(n, in *yaml.Node, path ...string) {
			for i, child := range n.Content {
				switch {
				case n.Kind == yaml.SequenceNode && len(path) == 0:
					visit(child, n)
				case n.Kind == yaml.MappingNode && i%2 == 0:
				case n.Kind == yaml.MappingNode && len(path) == 0 && n.Content[i-1].Value == "to":
					visit(child, n)
				case n.Kind == yaml.MappingNode && len(path) > 0 && (path[0] == "*" || path[0] == n.Content[i-1].Value):
					visit(child, n, path[1:]...)
				}
			}
			names := strings.Split(n.Value, ",") // references may be one string
			for i, name := range names {
				if strings.TrimSpace(name) == from {
					names[i] = strings.Replace(name, from, to, 1)
				}
			}
			if value := strings.Join(names, ","); n.Kind == yaml.ScalarNode && len(path) == 0 && value != n.Value {
				patches = append(patches, patch{span{s.body(n), s.end(n)}, object.Text(value).Inline(s.syntaxIn(in))})
			}
		}
		for _, root := range s.roots {
			visit(root, nil, "routes", "*")
			visit(root, nil, "custom", "*", "relations", "*")
			visit(root, nil, "custom", "*", "references")
		}
		slices.SortFunc(patches, func(a, b patch) int { return a.from - b.from })
		d.text = s.with(patches...)
	})
}

func edit(data []byte, change func(*document)) ([]byte, error) {
	content, encode, err := decode(data)
	if err != nil {
		return nil, err
	}
	d := &document{text: content}
	if change(d); d.err != nil {
		return nil, d.err
	}
	return encode(markEnd(content, d.text))
}

var encodings = []encoding.Encoding{
	unicode.UTF8,
	unicode.UTF8BOM,
	unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
}

// decode reads data as the store does. The way back is whichever encoding
// turns the text into exactly data again.
func decode(data []byte) (content string, encode func(string) ([]byte, error), err error) {
	decoded := text.Decode(data)
	for _, e := range encodings {
		if again, err := e.NewEncoder().Bytes(decoded); err == nil && bytes.Equal(again, data) {
			return string(decoded), func(text string) ([]byte, error) { return e.NewEncoder().Bytes([]byte(text)) }, nil
		}
	}
	return "", nil, errors.New("its encoding cannot be written back unchanged; save it as UTF-8")
}

// markEnd adds YAML's end marker to an edit that would look like a truncated
// file, which the store would hold in doubt.
func markEnd(before, after string) string {
	if !policyfile.LooksCut([]byte(before), []byte(after)) {
		return after
	}
	newline := newlineOf(before)
	if !strings.HasSuffix(after, "\n") {
		after += newline
	}
	return after + "..." + newline
}

// document is a file's text while it is being edited. It is parsed again after
// each edit, so no position is ever stale. After an error, edits do nothing.
type document struct {
	text   string
	parsed *source // may be of an earlier text
	err    error
}

// source returns the parsed text, or nil after an error.
func (d *document) source() *source {
	if d.err == nil && (d.parsed == nil || d.parsed.text != d.text) {
		d.parsed, d.err = parse(d.text)
	}
	if d.err != nil {
		return nil
	}
	return d.parsed
}

// A locator finds the same place again in each parse of a document.
type locator func(*source) (pair, bool)

// locate finds a place that must exist. After an error, the source is nil.
func (d *document) locate(at locator) (*source, pair) {
	if s := d.source(); s != nil {
		if p, found := at(s); found {
			return s, p
		}
		d.err = errIndirect
	}
	return nil, pair{}
}

// customOf locates the key "custom" under which the entry name stands.
func customOf(name string) locator {
	return func(s *source) (pair, bool) {
		for _, root := range s.roots {
			if custom, found := find(root, "custom"); found {
				if _, found := find(custom.value, name); found {
					return custom, true
				}
			}
		}
		return pair{}, false
	}
}

// key locates a key of the mapping that parent locates.
func (parent locator) key(name string) locator {
	return func(s *source) (pair, bool) {
		if p, found := parent(s); found {
			return find(p.value, name)
		}
		return pair{}, false
	}
}

// item locates an item of the list that parent locates. The pair has no key.
func (parent locator) item(index int) locator {
	return func(s *source) (pair, bool) {
		if p, found := parent(s); found && index < len(p.value.Content) {
			return pair{in: p.value, value: p.value.Content[index]}, true
		}
		return pair{}, false
	}
}

func (d *document) addEntry(entry object.Field) {
	s := d.source()
	if s == nil {
		return
	}
	for _, root := range slices.Backward(s.roots) {
		switch custom, found := find(root, "custom"); {
		case !found:
			continue
		case custom.value.Kind == yaml.AliasNode:
			d.err = errors.New("custom is an alias there")
		case len(custom.value.Content) == 0:
			d.text = s.replace(custom, object.Mapping{entry})
		default:
			d.text = s.add(custom, entry)
		}
		return
	}
	d.text = s.add(pair{value: s.roots[len(s.roots)-1]}, object.Field{Key: "custom", Value: object.Mapping{entry}})
}

// rename gives an entry another key, where it stands.
func (d *document) rename(from, to string) {
	if from == to {
		return
	}
	if s, p := d.locate(customOf(from).key(from)); s != nil {
		d.text = s.with(patch{span{s.body(p.key), s.end(p.key)}, object.Text(to).Inline(s.syntaxIn(p.in))})
	}
}

func (d *document) removeEntry(name string) {
	if s, custom := d.locate(customOf(name)); s != nil {
		d.text = s.arrange(custom, slices.DeleteFunc(keysOf(custom.value), func(m member) bool { return m.Key == name }))
	}
}

// add appends a field to a mapping that is not empty.
func (s *source) add(mapping pair, field object.Field) string {
	return s.arrange(mapping, append(keysOf(mapping.value), member{noOrigin, field}))
}

// keysOf gives the members of a mapping as they stand.
func keysOf(mapping *yaml.Node) (members []member) {
	for nodes := range slices.Chunk(mapping.Content, 2) {
		members = append(members, member{len(members), object.Field{Key: nodes[0].Value}})
	}
	return members
}

// pair is a key and its value, and the mapping in which they stand.
type pair struct{ in, key, value *yaml.Node }

func find(mapping *yaml.Node, key string) (pair, bool) {
	if mapping.Kind == yaml.MappingNode {
		for nodes := range slices.Chunk(mapping.Content, 2) {
			if nodes[0].Kind == yaml.ScalarNode && nodes[0].Value == key {
				return pair{mapping, nodes[0], nodes[1]}, true
			}
		}
	}
	return pair{}, false
}
