package splice

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/object"
)

// Each edit parses the file again. A value is written anew if more than fewEdits of
// its members differ, and editing them in place would parse more than maxParsedBytes.
const (
	fewEdits       = 8
	maxParsedBytes = 16 << 20
)

func (d *document) affords(edits int) bool {
	return edits <= fewEdits || edits*len(d.text) <= maxParsedBytes
}

func same(a, b object.Value) bool {
	return a != nil && b != nil && a.Inline(object.JSON) == b.Inline(object.JSON)
}

// change turns the value under a key from was into is. It goes as deep as it
// can, so that the parts that stay keep their style and their comments.
func (d *document) change(at locator, was, is object.Value, origins []int) {
	s, p := d.locate(at)
	if s == nil {
		return
	}
	from, _ := was.(object.Mapping)
	to, _ := is.(object.Mapping)
	names, _ := is.(object.List)
	old, items := itemsOf(was, is), itemsOf(is, was)
	switch n := p.value; {
	case len(from) > 0 && len(to) > 0:
		d.changeKeys(at, from, to, isOrdered(to), nil)
	case n.Kind == yaml.SequenceNode && len(items) > 0 && len(old) > 0 && len(old) == len(n.Content):
		if !d.changeItems(at, old, items, origins) {
			d.text = s.replace(p, is)
		}
	case n.Kind == yaml.ScalarNode && len(old) > 1 && len(names) > 0 && !slices.ContainsFunc(names, needsList):
		d.text = s.replace(p, object.Text(strings.Join(names, ", "))) // names in one string stay so
	default:
		if len(n.Content) > 0 {
			d.text = s.arrange(p, nil) // all of its members go, and their comments with them
		}
		if s, p = d.locate(at); s != nil {
			d.text = s.replace(p, is)
		}
	}
}

func needsList(name string) bool {
	return strings.Contains(name, ",") || name != strings.TrimSpace(name)
}

// isOrdered reports whether the order of a mapping's keys may matter, as that of rows
// does. One that starts with a list of names is an item of byRole or of writes.
func isOrdered(m object.Mapping) bool {
	_, startsWithNames := m[0].Value.(object.List)
	return !startsWithNames
}

// changeKeys touches only the keys of a mapping that differ. Unless it is ordered,
// new keys go at its end. origins are those of the items under its key byRole.
func (d *document) changeKeys(at locator, was, is object.Mapping, ordered bool, origins []int) {
	s, p := d.locate(at)
	if s == nil {
		return
	}
	before, after := valuesOf(was), valuesOf(is)
	// Nothing can be written that takes a merged key away, so then the merge goes, and the
	// keys that it gave are spelled out.
	_, merges := find(p.value, "<<")
	unmerges := merges && slices.ContainsFunc(was, func(f object.Field) bool { return after[f.Key] == nil })
	written := map[string]int{}
	var members []member
	for i := 0; p.value.Kind == yaml.MappingNode && i < len(p.value.Content); i += 2 {
		key := p.value.Content[i].Value
		// A file that has its own order, or spells out a default, shows that the order is free.
		ordered = ordered && i/2 < len(was) && was[i/2].Key == key
		if written[key] = i / 2; after[key] != nil || before[key] == nil && (key != "<<" || !unmerges) {
			members = append(members, member{origin: i / 2})
		}
	}
	if ordered {
		members = nil
	}
	var edited object.Mapping
	for _, field := range is {
		origin, isWritten := written[field.Key]
		differs := !same(before[field.Key], field.Value)
		if isWritten && differs {
			edited = append(edited, field)
		}
		if isWritten && ordered {
			members = append(members, member{origin: origin})
		} else if !isWritten && (differs || unmerges) {
			members = append(members, member{noOrigin, field})
		}
	}

	// Null, {} and an alias have no keys to edit, and a key may be spelled in another way.
	if len(written) == 0 || !d.affords(len(edited)) || slices.ContainsFunc(was, func(f object.Field) bool {
		_, isWritten := written[f.Key]
		return !merges && !isWritten
	}) {
		if !same(was, is) {
			d.text = s.replace(p, is)
		}
		return
	}
	if !inPlace(members, len(written)) {
		d.text = s.arrange(p, members)
	}
	for _, field := range edited {
		if field.Key == byRoleKey {
			d.change(at.key(field.Key), before[field.Key], field.Value, origins)
		} else {
			d.change(at.key(field.Key), before[field.Key], field.Value, nil)
		}
	}
}

func inPlace(members []member, old int) bool {
	for i, m := range members {
		if m.origin != i {
			return false
		}
	}
	return len(members) == old
}

// changeItems edits a list item by item, and reports whether it could.
func (d *document) changeItems(at locator, was, is []object.Value, known []int) bool {
	s, p := d.locate(at)
	members := matchItems(was, is, known)
	var edited []int
	for i, m := range members {
		switch {
		case m.origin == noOrigin || same(was[m.origin], is[i]):
		case isPlainMapping(p.value.Content[m.origin]):
			edited = append(edited, i)
		default:
			members[i].origin = noOrigin
		}
	}
	if !d.affords(len(edited)) {
		return false
	}
	if !inPlace(members, len(was)) {
		d.text = s.arrange(p, members)
	}
	for _, i := range edited {
		from, _ := was[members[i].origin].(object.Mapping)
		to, _ := is[i].(object.Mapping)
		d.changeKeys(at.item(i), from, to, isOrdered(to), nil)
	}
	return true
}

// matchItems finds the old item that each new one comes from: the one that is known, or
// else an equal one, or else a mapping that is about the same thing. An item never comes
// from another just because it takes its place, since the comments would then be wrong.
func matchItems(was, is []object.Value, known []int) []member {
	members, taken := make([]member, len(is)), make([]bool, len(was))
	take := func(i, origin int) {
		if members[i].origin == noOrigin && origin >= 0 && origin < len(was) && !taken[origin] {
			members[i].origin, taken[origin] = origin, true
		}
	}
	for i, item := range is {
		if members[i] = (member{noOrigin, object.Field{Value: item}}); i < len(known) {
			take(i, known[i])
		}
	}
	for _, identity := range []func(object.Value) object.Value{func(v object.Value) object.Value { return v }, firstField} {
		alike := map[string][]int{}
		for j, item := range was {
			text := identity(item).Inline(object.JSON)
			alike[text] = append(alike[text], j)
		}
		for i, item := range is {
			text := identity(item).Inline(object.JSON)
			for ; len(alike[text]) > 0 && members[i].origin == noOrigin; alike[text] = alike[text][1:] {
				take(i, alike[text][0])
			}
		}
	}
	for i, item := range is {
		to, _ := item.(object.Mapping)
		for j := 0; j < len(was) && len(to) > 0 && members[i].origin == noOrigin; j++ {
			if from, _ := was[j].(object.Mapping); !taken[j] && len(from) > 0 && related(from[0], to[0]) {
				take(i, j)
			}
		}
	}
	return members
}

func firstField(item object.Value) object.Value {
	if mapping, _ := item.(object.Mapping); len(mapping) > 0 {
		return mapping[:1]
	}
	return item
}

// related reports whether two fields have one key and, if they list roles, whether one
// list only adds to the other.
func related(a, b object.Field) bool {
	fewer, _ := a.Value.(object.List)
	more, _ := b.Value.(object.List)
	if len(fewer) > len(more) {
		fewer, more = more, fewer
	}
	return a.Key == b.Key && !slices.ContainsFunc(fewer, func(name string) bool { return !slices.Contains(more, name) })
}

// isPlainMapping reports whether a node has keys, and all of them in its own text.
func isPlainMapping(n *yaml.Node) bool {
	_, merges := find(n, "<<")
	return n.Kind == yaml.MappingNode && len(n.Content) > 0 && !merges
}

func valuesOf(m object.Mapping) map[string]object.Value {
	values := make(map[string]object.Value, len(m))
	for _, field := range m {
		values[field.Key] = field.Value
	}
	return values
}

// itemsOf gives the items of a list. One value of a condition is a list of one, but
// the "*" that replaces a list of names, which other then is, is none.
func itemsOf(value, other object.Value) (items []object.Value) {
	switch value := value.(type) {
	case object.Sequence:
		return value
	case object.List:
		for _, name := range value {
			items = append(items, object.Text(name))
		}
	case object.Text, object.Quoted, object.Literal:
		if _, isNames := other.(object.List); !isNames && value != object.Literal("null") {
			return []object.Value{value}
		}
	}
	return items
}

// replace gives a key another value. Comments inside the old one move above the key.
func (s *source) replace(p pair, value object.Value) string {
	if p.key == nil {
		return s.text
	}
	key, syntax := s.start(p.key), s.syntaxIn(p.in)
	indentation, ownLine := s.indentation(key)
	moved := patch{span: span{s.lineStart(key), s.lineStart(key)}}
	for _, text := range s.comments(p) {
		moved.text += indentation + text + s.newline
	}

	old := span{s.end(p.key), s.pairEnd(p)}
	lines := object.Mapping{{Key: p.key.Value, Value: value}}.Lines(syntax, s.step())[1:] // the key stays as it is
	below := func(indentation string) string {
		return s.newline + indentation + strings.Join(lines, s.newline+indentation)
	}
	switch end := s.lineEnd(old.to); {
	case len(lines) > 0 && syntax == object.Block:
		return s.with(moved, patch{old, ":"}, patch{span{end, end}, below(strings.Repeat(" ", s.column(key)))})
	case len(lines) > 0 && ownLine:
		return s.with(moved, patch{old, ": {" + below(indentation)})
	}
	return s.with(moved, patch{old, ": " + value.Inline(syntax)})
}
