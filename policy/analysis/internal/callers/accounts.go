package callers

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// accountTest is one thing that an account asks of a caller. That of a peer
// has no issuer and no claim.
type accountTest struct{ issuer, claim, value string }

func testsOf(a *policy.Account) []accountTest {
	if a.Peer != "" {
		return []accountTest{{value: a.Peer}}
	}
	var tests []accountTest
	for _, match := range a.Claims {
		tests = append(tests, accountTest{a.Issuer, match.Claim, match.Value})
	}
	return tests
}

// implied lists t and each test for a prefix that whoever passes t passes too.
func (t accountTest) implied() []accountTest {
	tests, stem := []accountTest{t}, strings.TrimSuffix(t.value, "*")
	for end := range len(stem) {
		tests = append(tests, accountTest{t.issuer, t.claim, stem[:end+1] + "*"})
	}
	return tests
}

// MatcherKey is the same for accounts that ask the same of a caller.
func MatcherKey(a *policy.Account) string {
	var tests []string
	for _, t := range testsOf(a) {
		tests = append(tests, fmt.Sprintf("%q %q %q", t.issuer, t.claim, t.value))
	}
	return strings.Join(base.SortedSet(tests), " ")
}

// DescribeMatcher words what an account asks of a caller.
func DescribeMatcher(a *policy.Account) string {
	if a.Peer != "" {
		return "peer " + a.Peer
	}
	var claims []string
	for _, match := range a.Claims {
		claims = append(claims, match.Claim+"="+match.Value)
	}
	return strings.Join(base.SortedSet(claims), " and ") + " from " + a.Issuer
}

// accountIndex has each account of a policy under its rarest test, which keeps
// the lists short where many accounts share a claim.
type accountIndex map[accountTest][]*policy.Account

func IndexAccounts(p *policy.Policy) accountIndex {
	accounts, uses := p.Definition().Accounts, map[accountTest]int{}
	for i := range accounts {
		for _, t := range testsOf(&accounts[i]) {
			uses[t]++
		}
	}

	index := accountIndex{}
	for i := range accounts {
		rarest := slices.MinFunc(testsOf(&accounts[i]), func(a, b accountTest) int { return uses[a] - uses[b] })
		index[rarest] = append(index[rarest], &accounts[i])
	}
	return index
}

// Covering lists, by name, the accounts that match every caller that a matches.
// It need not be one of the policy's own.
func (index accountIndex) Covering(a *policy.Account) []*policy.Account {
	passed := map[accountTest]bool{}
	for _, t := range testsOf(a) {
		for _, implied := range t.implied() {
			passed[implied] = true
		}
	}

	var found []*policy.Account
	for t := range passed {
		for _, candidate := range index[t] {
			if !slices.ContainsFunc(testsOf(candidate), func(t accountTest) bool { return !passed[t] }) {
				found = append(found, candidate)
			}
		}
	}
	slices.SortFunc(found, func(a, b *policy.Account) int { return cmp.Compare(a.Name, b.Name) })
	return found
}

func RolesOfAccounts(accounts []*policy.Account) []string {
	var roles []string
	for _, account := range accounts {
		roles = append(roles, account.Roles...)
	}
	return base.SortedSet(roles)
}
