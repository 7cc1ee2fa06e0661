package claims

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

const (
	maxGuesses    = 8
	maxGuessDepth = 4
)

var (
	roleWord = regexp.MustCompile(` (roles?|groups?|member ?of|permissions|entitlements|authorities)( name)? $`)
	// notRoles are the lists that standard claims hold.
	notRoles = []string{"aud", "amr", "acrs", "allowed-origins"}
)

// LikelyRoleLocations lists where the roles seem to be: the claims named like
// roles or groups or, if there are none, the scopes and the lists of strings.
func (s Set) LikelyRoleLocations() []string {
	var g guesses
	for _, c := range s {
		if !strings.HasPrefix(string(c.name), "_claim_") {
			g.visit([]string{string(c.name)}, c.value)
		}
	}
	if len(g.named) > 0 {
		return g.named
	}
	return g.others
}

type guesses struct{ named, others []string }

func (g *guesses) visit(path []string, value json.RawMessage) {
	location := locationOf(path)
	holdsRoles := len(AppendRoles(nil, value, None)) > 0
	switch {
	case holdsRoles && roleWord.MatchString(wordsOf(location)):
		g.named = appendGuess(g.named, location)
		return
	case holdsRoles && !slices.Contains(notRoles, location) && (kind(value) == '[' || IsScope(location)):
		g.others = appendGuess(g.others, location)
	}
	if len(path) == maxGuessDepth {
		return
	}

	for name, inner := range members(value) {
		g.visit(append(slices.Clip(path), string(name)), inner)
	}
	for item := range items(value) {
		for name, inner := range members(item) {
			g.visit(append(slices.Clip(path), string(name)), inner)
		}
	}
}

// IsScope reports whether a location is OAuth's list of words in one string.
func IsScope(location string) bool { return location == "scope" || location == "scp" }

func appendGuess(list []string, location string) []string {
	if len(list) == maxGuesses || slices.Contains(list, location) {
		return list
	}
	return append(list, location)
}

// locationOf writes a path as [Set.Find] reads it.
func locationOf(path []string) string {
	dotted := len(path) > 1 && slices.ContainsFunc(path, func(step string) bool { return strings.Contains(step, ".") })
	if !dotted && !strings.HasPrefix(path[0], "/") {
		return strings.Join(path, ".")
	}

	var pointer strings.Builder
	for _, step := range path {
		pointer.WriteString("/" + pointerEscapes.Replace(step))
	}
	return pointer.String()
}
