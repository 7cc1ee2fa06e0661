package settings

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Unknown is a variable that looks meant for the gate, and means nothing.
type Unknown struct {
	Name, Nearest string
	// NearMiss is set if it has a value and can only be a slip for Nearest. That
	// stops the start: TLS_CLIENTCA would otherwise turn mutual TLS off in silence.
	NearMiss bool
}

var (
	// serviceLink matches what Kubernetes injects for a Service, as NAME=VALUE.
	serviceLink = regexp.MustCompile(`^\w*(_SERVICE_(HOST|PORT(_\w+)?)=|_PORT_\d+_(TCP|UDP|SCTP)|_PORT=(tcp|udp|sctp)://)`)
	nameWord    = regexp.MustCompile(`[A-Z]+|[0-9]+`)
	// fillerWords are what people add to a name without meaning another thing.
	fillerWords = strings.Fields("FILE PATH DIR URL URI PEM NAME LIST MODE ENABLED SECONDS JWT")
)

// FindUnknown lists such variables, by name.
func FindUnknown(environment map[string]string) []Unknown {
	var unknown []Unknown
	for _, name := range slices.Sorted(maps.Keys(environment)) {
		words, ours := wordsAfterPrefix(name)
		if !ours || serviceLink.MatchString(name+"="+environment[name]) {
			continue
		}
		known := namesLike(words)
		if slices.Contains(known, name) {
			continue
		}

		// An API that was meant to have a setting of its own must not run without it.
		nearest, slip := findNearest(words, known)
		slip = slip || anyOfAPI.MatchString(name)
		if slip || strings.HasPrefix(name, Prefix) {
			unknown = append(unknown, Unknown{name, nearest, slip && strings.TrimSpace(environment[name]) != ""})
		}
	}
	return unknown
}

// nearMisses has a line for each unknown variable that stops the start.
func nearMisses(environment map[string]string) error {
	var errs []error
	for _, u := range FindUnknown(environment) {
		if name := u.Name; u.NearMiss {
			if quoted := strconv.QuoteToASCII(name); quoted[1:len(quoted)-1] != name || strings.Contains(name, " ") {
				name = quoted
			}
			errs = append(errs, fmt.Errorf("%s: there is no such setting; did you mean %s?", name, u.Nearest))
		}
	}
	return errors.Join(errs...)
}

// wordsAfterPrefix splits a name into words, in upper case, and takes off the
// prefix, even if that is misspelt, split, joined to the next word or doubled.
func wordsAfterPrefix(name string) (words []string, found bool) {
	product := strings.TrimSuffix(Prefix, "_")
	words = nameWord.FindAllString(strings.ReplaceAll(strings.ToUpper(name), product, product+"_"), -1)
	for {
		switch {
		case len(words) > 0 && isTypo(words[0], product, 1):
			words = words[1:]
		case len(words) > 1 && words[0]+words[1] == product:
			words = words[2:]
		default:
			return words, found
		}
		found = true
	}
}

// namesLike lists the real names, with those of the issuer and the API whose number is among words.
func namesLike(words []string) []string {
	numbered := map[string]string{}
	for _, word := range words {
		numbered[Prefix+"JWT_"+word+"_ISSUER"] = word
		numbered[Prefix+"API_"+word+"_NAME"] = word
	}
	var names []string
	for _, v := range Variables(numbered) {
		names = append(names, v.Name)
	}
	return names
}

// findNearest returns the name most like words, and whether they are a slip for it.
func findNearest(words, names []string) (nearest string, slip bool) {
	least := 0
	for _, name := range names {
		wanted, _ := wordsAfterPrefix(name)
		distance := levenshtein.ComputeDistance(strings.Join(words, ""), strings.Join(wanted, ""))
		if slices.Equal(slices.Sorted(slices.Values(words)), slices.Sorted(slices.Values(wanted))) {
			distance = 0
		}
		if isSlip := isSlipFor(words, wanted); nearest == "" || isSlip && !slip || isSlip == slip && distance < least {
			nearest, slip, least = name, isSlip, distance
		}
	}
	return nearest, slip
}

// isSlipFor allows a typo, another order, one filler word too many, or one word
// too few where at least two are left.
func isSlipFor(words, wanted []string) bool {
	typed, meant := strings.Join(words, ""), strings.Join(wanted, "")
	edits := 2
	if len(meant) <= 6 {
		edits = 1
	}
	if isTypo(typed, meant, edits) {
		return true
	}

	for i, word := range words {
		if slices.Contains(fillerWords, word) && joinWithout(words, i) == meant {
			return true
		}
	}
	for i := range wanted {
		if len(words) >= 2 && joinWithout(wanted, i) == typed {
			return true
		}
	}
	return false
}

// isTypo reports whether typed is within some edits of meant, or has the same
// letters in another order.
func isTypo(typed, meant string, edits int) bool {
	return levenshtein.ComputeDistance(typed, meant) <= edits ||
		slices.Equal(slices.Sorted(slices.Values([]byte(typed))), slices.Sorted(slices.Values([]byte(meant))))
}

func joinWithout(words []string, i int) string {
	return strings.Join(words[:i], "") + strings.Join(words[i+1:], "")
}
