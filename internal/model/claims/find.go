package claims

import (
	"encoding/json"
	"strconv"
	"strings"
)

var (
	pointerUnescapes = strings.NewReplacer("~1", "/", "~0", "~")
	pointerEscapes   = strings.NewReplacer("/", "~1", "~", "~0")
)

// Find returns the JSON at a location, or nil. A location is a top-level
// claim's name, else a dotted path, or with a leading slash a JSON Pointer.
//
// In a list, a number picks one item. Any other step is taken in each of its
// objects and gives a list: "groups.name" is the name of every group.
func (s Set) Find(location string) json.RawMessage {
	if raw := s.Get(location); raw != nil && !strings.HasPrefix(location, "/") {
		return raw
	}

	steps := Steps(location)
	raw := s.Get(steps[0])
	for _, step := range steps[1:] {
		raw = child(raw, step)
	}
	return raw
}

// Steps splits a JSON Pointer, or else a dotted path, into the keys that it follows.
func Steps(location string) []string {
	pointer, ok := strings.CutPrefix(location, "/")
	if !ok {
		return strings.Split(location, ".")
	}
	steps := strings.Split(pointer, "/")
	for i, step := range steps {
		steps[i] = pointerUnescapes.Replace(step)
	}
	return steps
}

func child(raw json.RawMessage, step string) json.RawMessage {
	if kind(raw) != '[' {
		return member(raw, step)
	}
	index, err := strconv.Atoi(step)
	if err != nil {
		return memberOfEach(raw, step)
	}
	for item := range items(raw) {
		if index == 0 {
			return item
		}
		index--
	}
	return nil
}

func member(object json.RawMessage, wanted string) (found json.RawMessage) {
	for name, value := range members(object) {
		if string(name) == wanted {
			found = value
		}
	}
	return found
}

// memberOfEach gathers one member of a list's objects into one flat list.
func memberOfEach(list json.RawMessage, name string) json.RawMessage {
	var gathered json.RawMessage
	add := func(value json.RawMessage) { gathered = append(append(gathered, ','), value...) }
	for object := range items(list) {
		switch value := member(object, name); kind(value) {
		case 0:
		case '[':
			for item := range items(value) {
				add(item)
			}
		default:
			add(value)
		}
	}

	if gathered == nil {
		return nil
	}
	gathered[0] = '['
	return append(gathered, ']')
}
