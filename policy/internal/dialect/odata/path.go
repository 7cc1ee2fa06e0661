package odata

import (
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

const countSegment = "$count"

var (
	errPath = &query.Error{
		Fault: query.UnknownPath, Cause: "the path is not that of an entity set, an entity or a count",
		Detail: "The path is not that of an entity set, of one entity, or of an entity set's /$count.",
		Hint:   "Put a key in parentheses, as in /Servers(3). Ask for a property with $select and for related rows with $expand, one request at a time.",
	}
	errKey = &query.Error{
		Fault: query.UnknownPath, Cause: "the key in the path cannot be read", Detail: "The key in the path cannot be read.",
		Hint: "Write it as plain values: (3), ('text') or (Order=1,Line=2).",
	}
)

// Locate accepts /Servers, /Servers/$count and /Servers(key).
func (Dialect) Locate(path *query.Path) (string, error) {
	name, key, keyed := strings.Cut(path.Segments[path.NameAt], "(")
	switch rest := path.Rest(); {
	case strings.HasPrefix(name, "$"), len(rest) > 1, len(rest) == 1 && (keyed || rest[0] != countSegment):
		return "", errPath
	case keyed && !readKey(key, nil):
		return "", errKey
	}
	return name, nil
}

// readPath notes what a key means for the root, and reports whether the path asks for a count.
func (p *parser) readPath() (counts bool, err error) {
	path, root := &p.tree.Path, p.tree.Root
	if len(path.Segments) == 0 {
		return false, nil
	}
	if _, key, keyed := strings.Cut(path.Segments[path.NameAt], "("); keyed {
		root.Filtering, root.Instead = query.OnItems, "Ask the entity set with a filter on the key, as in ?$filter=ID eq 3."
		if !readKey(key, root) {
			return false, errKey
		}
	}
	return len(path.Rest()) > 0, nil
}

// readKey reads what follows the opening parenthesis. A name in it counts as a
// column of n, if n is given, since an alternate key can be on any column.
func readKey(text string, n *query.Node) bool {
	var s scanner
	s.start(text)
	if _, ok := s.literal(); ok {
		return s.rest == ")"
	}
	for {
		name := s.identifier()
		if name == "" || !s.take("=") {
			return false
		}
		if _, ok := s.literal(); !ok {
			return false
		}
		if n != nil {
			n.Reads = append(n.Reads, query.Read{Name: name})
		}
		if !s.take(",") {
			return s.rest == ")"
		}
	}
}
