package claims

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

// Separator says how a roles claim that is one string is split. The items of
// a list are never split.
type Separator string

// The separators. The empty one is Auto.
const (
	Auto  Separator = "auto"
	Space Separator = "space"
	Comma Separator = "comma"
	None  Separator = "none"
)

// Valid reports whether s is one of the separators.
func (s Separator) Valid() bool { return slices.Contains([]Separator{"", Auto, Space, Comma, None}, s) }

// For turns Auto into the separator for the claim at a location. A scope is a
// list of words, but a lone group is often sent as a bare string, and "Printer
// Admins" must not grant the role Admins.
func (s Separator) For(location string) Separator {
	switch {
	case s != "" && s != Auto:
		return s
	case holdsOneName.MatchString(wordsOf(location)), holdsOneName.MatchString(wordsOf(strings.ToLower(location))):
		return None
	}
	return Space
}

var (
	// holdsOneName goes by the last word, passing over "name" and a list index.
	holdsOneName = regexp.MustCompile(` (groups?|member ?of|role|sub|email)( (display )?name| \d+)* $`)
	wordBoundary = regexp.MustCompile(`([a-z]{2})([A-Z][a-z]|[A-Z]{2})`)
	notAWord     = regexp.MustCompile(`[^\pL\pN]+`)
)

// wordsOf gives the words of a location in lower case, each between spaces.
// "cognito:userGroups" is " cognito user groups ".
func wordsOf(location string) string {
	return strings.ToLower(notAWord.ReplaceAllString(" "+wordBoundary.ReplaceAllString(location, "$1 $2")+" ", " "))
}

// AppendRoles appends the roles in a value: the strings of a list, the keys of
// an object less those set to false or null, or the parts of a string. The
// separator has been through [Separator.For].
func AppendRoles(roles []string, raw json.RawMessage, separator Separator) []string {
	add := func(role string) {
		if role != "" {
			roles = append(roles, role)
		}
	}

	switch kind(raw) {
	case '[':
		for item := range items(raw) {
			if kind(item) == '"' {
				add(string(unquote(item)))
			}
		}
	case '{':
		granted := map[string]bool{}
		for role, value := range members(raw) {
			granted[string(role)] = kind(value) != 'f' && kind(value) != 'n'
		}
		for role, ok := range granted {
			if ok {
				add(role)
			}
		}
	case '"':
		for _, role := range separator.split(string(unquote(raw))) {
			add(role)
		}
	}
	return roles
}

func (s Separator) split(text string) []string {
	switch s {
	case Space:
		return strings.Split(text, " ")
	case Comma:
		parts := strings.Split(text, ",")
		for i, part := range parts {
			parts[i] = strings.TrimSpace(part)
		}
		return parts
	default:
		return []string{text}
	}
}
