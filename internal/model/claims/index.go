package claims

import (
	"slices"
	"strings"
)

// Match asks that a claim have a value, or be a list that holds it. A value that
// ends in * is a prefix.
type Match struct{ Claim, Value string }

// Rule stands for the tokens of one issuer that meet all of at least one match.
type Rule[T any] struct {
	Issuer string
	Claims []Match
	Value  T
}

// Index finds the rules that a token meets, at a cost that does not grow with
// their number. It has each rule under the one of its matches that the fewest share.
type Index[T any] map[string]map[string]*Patterns[*Rule[T]]

// NewIndex keeps rules, which must not change afterwards.
func NewIndex[T any](rules []Rule[T]) Index[T] {
	shared := map[Match]int{}
	for i := range rules {
		for _, match := range rules[i].Claims {
			shared[match]++
		}
	}

	index := Index[T]{}
	for i := range rules {
		rule := &rules[i]
		rarest := slices.MinFunc(rule.Claims, func(a, b Match) int { return shared[a] - shared[b] })
		if index[rule.Issuer] == nil {
			index[rule.Issuer] = map[string]*Patterns[*Rule[T]]{}
		}
		byClaim := index[rule.Issuer]
		if byClaim[rarest.Claim] == nil {
			byClaim[rarest.Claim] = &Patterns[*Rule[T]]{}
		}
		byClaim[rarest.Claim].Add(rarest.Value, rule)
	}
	return index
}

// Matching lists the values of the rules that a token meets, in no order and with repeats.
func (index Index[T]) Matching(issuer string, valuesOf func(claim string) []string) []T {
	var candidates []*Rule[T]
	for claim, patterns := range index[issuer] {
		for _, value := range valuesOf(claim) {
			candidates = patterns.AppendMatching(candidates, value)
		}
	}

	unmet := func(m Match) bool { return !slices.ContainsFunc(valuesOf(m.Claim), m.accepts) }
	var found []T
	for _, rule := range candidates {
		if !slices.ContainsFunc(rule.Claims, unmet) {
			found = append(found, rule.Value)
		}
	}
	return found
}

func (m Match) accepts(text string) bool {
	if prefix, open := strings.CutSuffix(m.Value, "*"); open {
		return strings.HasPrefix(text, prefix)
	}
	return m.Value == text
}

// Patterns holds values under whole texts, or under prefixes that end in *.
type Patterns[T any] struct {
	whole, prefixes map[string][]T
	// lengths are those of the prefixes, each once.
	lengths []int
}

// Add puts value under pattern.
func (p *Patterns[T]) Add(pattern string, value T) {
	if p.whole == nil {
		p.whole, p.prefixes = map[string][]T{}, map[string][]T{}
	}
	prefix, open := strings.CutSuffix(pattern, "*")
	if !open {
		p.whole[pattern] = append(p.whole[pattern], value)
		return
	}
	p.prefixes[prefix] = append(p.prefixes[prefix], value)
	if !slices.Contains(p.lengths, len(prefix)) {
		p.lengths = append(p.lengths, len(prefix))
	}
}

// AppendMatching appends the values whose patterns accept text.
func (p *Patterns[T]) AppendMatching(found []T, text string) []T {
	found = append(found, p.whole[text]...)
	for _, length := range p.lengths {
		if length <= len(text) {
			found = append(found, p.prefixes[text[:length]]...)
		}
	}
	return found
}

// Scalars is [Values] that passes over the items of a list that are not plain.
func (s Set) Scalars(location string) []string {
	raw := s.Find(location)
	if text, ok := scalarText(raw); ok {
		return []string{text}
	}
	var texts []string
	for item := range items(raw) {
		if text, ok := scalarText(item); ok {
			texts = append(texts, text)
		}
	}
	return texts
}
