package policy

import (
	"slices"
	"strings"
)

// accountIndex finds the accounts that could match a caller, at a cost that does
// not grow with the number of accounts.
type accountIndex struct {
	byName map[string]*Account
	// byIssuer has each account under one of its claims: the one whose value the
	// fewest accounts share.
	byIssuer  map[string]map[string]*patternIndex
	peers     patternIndex
	anonymous []*Account
}

func newAccountIndex(accounts []Account) accountIndex {
	type claimValue struct{ claim, value string }
	shared := map[claimValue]int{}
	for i := range accounts {
		for _, match := range accounts[i].Claims {
			shared[claimValue{match.Claim, match.Value}]++
		}
	}
	byRarity := func(a, b ClaimMatch) int {
		return shared[claimValue{a.Claim, a.Value}] - shared[claimValue{b.Claim, b.Value}]
	}

	index := accountIndex{byName: make(map[string]*Account, len(accounts)), byIssuer: map[string]map[string]*patternIndex{}}
	for i := range accounts {
		a := &accounts[i]
		if index.byName[a.Name] = a; a.Anonymous {
			index.anonymous = append(index.anonymous, a)
		} else if a.Peer != "" {
			index.peers.add(a.Peer, a)
		} else if len(a.Claims) > 0 { // one with none is reported as a problem
			rarest := slices.MinFunc(a.Claims, byRarity)
			index.patternsOf(a.Issuer, rarest.Claim).add(rarest.Value, a)
		}
	}
	return index
}

func (index *accountIndex) patternsOf(issuer, claim string) *patternIndex {
	if index.byIssuer[issuer] == nil {
		index.byIssuer[issuer] = map[string]*patternIndex{}
	}
	if index.byIssuer[issuer][claim] == nil {
		index.byIssuer[issuer][claim] = &patternIndex{}
	}
	return index.byIssuer[issuer][claim]
}

// matching lists the accounts that a token matches, in no order and with repeats.
func (index *accountIndex) matching(c *Claims) []*Account {
	var found []*Account
	for claim, patterns := range index.byIssuer[c.issuer()] {
		for _, value := range c.values(claim, "") {
			found = patterns.appendMatching(found, value.Text)
		}
	}
	return slices.DeleteFunc(found, func(a *Account) bool { return !c.match(a) })
}

// patternIndex holds accounts under patterns: whole texts, or prefixes that end in *.
type patternIndex struct {
	whole, prefixes map[string][]*Account
	// lengths are those of the prefixes, each once.
	lengths []int
}

func (index *patternIndex) add(pattern string, a *Account) {
	if index.whole == nil {
		index.whole, index.prefixes = map[string][]*Account{}, map[string][]*Account{}
	}
	prefix, open := strings.CutSuffix(pattern, "*")
	if !open {
		index.whole[pattern] = append(index.whole[pattern], a)
		return
	}
	index.prefixes[prefix] = append(index.prefixes[prefix], a)
	if !slices.Contains(index.lengths, len(prefix)) {
		index.lengths = append(index.lengths, len(prefix))
	}
}

func (index *patternIndex) appendMatching(found []*Account, text string) []*Account {
	found = append(found, index.whole[text]...)
	for _, length := range index.lengths {
		if length <= len(text) {
			found = append(found, index.prefixes[text[:length]]...)
		}
	}
	return found
}
