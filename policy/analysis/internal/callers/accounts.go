package callers

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Account is the callers of an account at some time.
type Account struct {
	*policy.Account
	// From is zero before any account has expired, and else the time at which one does.
	From time.Time
	// claims are those that a key gives.
	claims *policy.Claims
}

// stagesOf gives an account as it is at first, and from each later time at which
// expiry leaves its callers with roles that differ between the policies.
func stagesOf(a *policy.Account, policies []AccountIndex) []*Account {
	stages := []*Account{{Account: a, claims: ClaimsOfKey(a)}}
	if len(policies) < 2 {
		return stages
	}
	before, after := policies[0].Covering(a), policies[1].Covering(a)
	var ends []time.Time
	for _, covering := range slices.Concat(before, after) {
		if !covering.Expires.IsZero() {
			ends = append(ends, covering.Expires)
		}
	}
	slices.SortFunc(ends, time.Time.Compare)
	for _, end := range ends {
		last := stages[len(stages)-1].From
		was, is := RolesOfAccounts(before, end), RolesOfAccounts(after, end)
		if !slices.Equal(was, is) && (!slices.Equal(was, RolesOfAccounts(before, last)) || !slices.Equal(is, RolesOfAccounts(after, last))) {
			stages = append(stages, &Account{a, end, stages[0].claims})
		}
	}
	return stages
}

// HasToken reports whether an account's callers send a token, which may carry further roles and claims.
func HasToken(a *policy.Account) bool { return a.Issuer != "" }

// ClaimsOfKey gives the claims that the caller of a key gets, or nil for any other account.
func ClaimsOfKey(a *policy.Account) *policy.Claims {
	if a.Key == "" {
		return nil
	}
	var given []claims.Match
	for _, match := range a.Claims {
		given = append(given, claims.Match(match))
	}
	return policy.NewClaims(claims.Given(a.Name, given))
}

// accountTest is one thing that an account asks of a caller. Only that of a token has an issuer.
type accountTest struct{ issuer, claim, value string }

func testsOf(a *policy.Account) []accountTest {
	switch {
	case a.Peer != "":
		return []accountTest{{value: a.Peer}}
	case !HasToken(a): // a key with another subject or other claims is another caller
		return []accountTest{{claim: strings.ToLower(a.Key) + " " + DescribeMatcher(a)}}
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
	var pairs []string
	for _, match := range a.Claims {
		pairs = append(pairs, match.Claim+"="+match.Value)
	}
	switch {
	case a.Anonymous:
		return "anyone with no token"
	case a.Peer != "":
		return "peer " + a.Peer
	case a.Key != "":
		if !slices.ContainsFunc(a.Claims, func(match policy.ClaimMatch) bool { return match.Claim == "sub" }) {
			pairs = append(pairs, "sub="+a.Name)
		}
		return fmt.Sprintf("the key %.15s… with %s", strings.ToLower(a.Key), strings.Join(base.SortedSet(pairs), " and "))
	}
	return strings.Join(base.SortedSet(pairs), " and ") + " from " + a.Issuer
}

// DescribeTime writes the time at which an account expires, as a date if it is the start of one.
func DescribeTime(t time.Time) string {
	return strings.TrimSuffix(t.UTC().Format(time.RFC3339Nano), "T00:00:00Z")
}

// AccountIndex has each account of a policy under its rarest test, which keeps
// the lists short where many accounts share a claim.
type AccountIndex map[accountTest][]*policy.Account

// IndexAccounts indexes the accounts of p.
func IndexAccounts(p *policy.Policy) AccountIndex {
	accounts, uses := p.Definition().Accounts, map[accountTest]int{}
	for i := range accounts {
		for _, t := range testsOf(&accounts[i]) {
			uses[t]++
		}
	}

	index := AccountIndex{}
	for i := range accounts {
		rarest := slices.MinFunc(testsOf(&accounts[i]), func(a, b accountTest) int { return uses[a] - uses[b] })
		index[rarest] = append(index[rarest], &accounts[i])
	}
	return index
}

// Covering lists, by name, the accounts that match every caller that a matches.
// It need not be one of the policy's own.
func (index AccountIndex) Covering(a *policy.Account) []*policy.Account {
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

// RolesOfAccounts lists the roles of the accounts that have not expired at a time.
func RolesOfAccounts(accounts []*policy.Account, at time.Time) []string {
	var roles []string
	for _, account := range accounts {
		if !model.HasEnded(account, at) {
			roles = append(roles, account.Roles...)
		}
	}
	return base.SortedSet(roles)
}
