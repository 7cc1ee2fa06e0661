// Package claims reads a JWT payload. It verifies nothing.
package claims

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Set is a payload's claims. Names match exactly, and of two claims with one
// name the last counts. It points into the payload, which must not change.
type Set []claim

type claim struct {
	name  []byte
	value json.RawMessage
}

// Parse reads a payload, which must be one JSON object.
func Parse(payload []byte) (Set, error) {
	if !json.Valid(payload) || kind(bytes.TrimSpace(payload)) != '{' {
		return nil, errors.New("the payload is not a JSON object")
	}
	const usualClaims = 16
	set := make(Set, 0, usualClaims)
	for name, value := range members(bytes.TrimSpace(payload)) {
		set = append(set, claim{name, value})
	}
	return set, nil
}

// Get returns the JSON of a top-level claim, or nil.
func (s Set) Get(name string) json.RawMessage {
	for i := len(s) - 1; i >= 0; i-- {
		if string(s[i].name) == name {
			return s[i].value
		}
	}
	return nil
}

// Text returns the string at a location, or the digits of a number, as some
// providers give for a subject. A claim that is absent or null is empty; ok is
// false for any other type.
func (s Set) Text(location string) (text string, ok bool) {
	switch raw := s.Find(location); kind(raw) {
	case 0, 'n':
		return "", true
	case 't', 'f':
		return "", false
	default:
		return scalarText(raw)
	}
}

// Time returns a date claim, or the zero time if it is absent. ok is false if
// it is not a number.
func (s Set) Time(name string) (at time.Time, ok bool) {
	raw := s.Get(name)
	if raw == nil {
		return time.Time{}, true
	}
	seconds, err := strconv.ParseFloat(string(raw), 64)
	const year9999 = 253402300799
	return time.UnixMilli(int64(min(max(seconds, 0), year9999) * 1000)), err == nil
}

// HasAny reports whether a claim is one of the wanted strings, or a list that
// holds one.
func (s Set) HasAny(name string, wanted []string) bool {
	isWanted := func(raw json.RawMessage) bool {
		if kind(raw) != '"' {
			return false
		}
		text := unquote(raw)
		return len(text) > 0 && slices.ContainsFunc(wanted, func(w string) bool { return w == string(text) })
	}

	raw := s.Get(name)
	for item := range items(raw) {
		if isWanted(item) {
			return true
		}
	}
	return isWanted(raw)
}

// Values returns a string, number or boolean as text, or each of those in a
// list. ok is false for any other value.
func Values(raw json.RawMessage) (values []string, ok bool) {
	if kind(raw) != '[' {
		text, ok := scalarText(raw)
		if !ok {
			return nil, false
		}
		return []string{text}, true
	}

	for item := range items(raw) {
		text, ok := scalarText(item)
		if !ok {
			return nil, false
		}
		values = append(values, text)
	}
	return values, true
}

// Names lists the member names of an object.
func Names(raw json.RawMessage) []string {
	var names []string
	for name := range members(raw) {
		names = append(names, string(name))
	}
	return names
}

// IsEmpty reports whether a value is absent, null, false, "", [] or {}. Some
// issuers put every attribute in a string, so "false" counts as false.
func IsEmpty(raw json.RawMessage) bool {
	switch kind(raw) {
	case 0, 'n', 'f':
		return true
	case '"':
		text := unquote(raw)
		return len(text) == 0 || bytes.EqualFold(text, []byte("false"))
	case '{', '[':
		first, _ := next(raw[1:])
		return first == nil
	}
	return false
}

func scalarText(raw json.RawMessage) (text string, ok bool) {
	switch kind(raw) {
	case 0, 'n', '{', '[':
		return "", false
	case '"':
		return string(unquote(raw)), true
	}
	return string(raw), true
}

// ParseTime reads a time as people write it in a file: with a zone, or a date
// alone, which means its start in UTC.
func ParseTime(text string) (time.Time, error) {
	for _, layout := range []string{
		time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00", time.DateOnly,
		"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05 Z07:00", "2006-01-02 15:04:05 Z0700",
	} {
		if at, err := time.Parse(layout, strings.ToUpper(strings.TrimSpace(text))); err == nil && !at.IsZero() {
			return at, nil
		}
	}
	return time.Time{}, errors.New("must be a time with a zone, such as 2026-12-01T10:00:00Z, or a date, such as 2026-12-01")
}
