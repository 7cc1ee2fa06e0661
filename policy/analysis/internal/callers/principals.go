// Package callers reasons about all callers of a policy at once: who holds which
// roles, which view each gets, and by which relations it gets there.
package callers

import (
	"cmp"
	"maps"
	"slices"

	"golang.org/x/tools/container/intsets"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Set is a set of principals, by number. Sets are shared, so only the
// function that made one may change it.
type Set = *intsets.Sparse

// Principals numbers all that a caller can be or hold under some policies: each
// role, and then each account. A caller is any set of them, except that an account
// whose callers have no token stands alone.
//
// A role comes after those that it contains, so the lowest number in a set is
// its most basic role, which makes the plainest example.
type Principals struct {
	Names    []string
	RoleIDs  map[string]int
	accounts []*Account // from the number len(RoleIDs) on
	// AccountSet has every account, and Alone those of a certificate, a key or no credential.
	AccountSet, Alone Set
	// Anonymous is the first anonymous account, or Anyone.
	Anonymous int
}

// NewPrincipals numbers the roles and accounts of policies. An account is known by
// the callers that it matches, so that renaming one changes nothing. The last policy
// that matches them gives the names.
func NewPrincipals(policies ...*policy.Policy) *Principals {
	ps := &Principals{RoleIDs: map[string]int{}, AccountSet: EmptySet(), Alone: EmptySet(), Anonymous: Anyone}
	contains, accounts := map[string][]string{}, map[string][]*policy.Account{}
	var roles []string
	var indexes []AccountIndex
	for _, p := range policies {
		def := p.Definition()
		roles, indexes = append(roles, base.RolesAskedBy(p)...), append(indexes, IndexAccounts(p))
		for _, role := range def.Roles {
			roles = append(roles, role.Name)
			contains[role.Name] = append(contains[role.Name], role.Contains...)
		}
		own := map[string][]*policy.Account{}
		for i := range def.Accounts {
			key := MatcherKey(&def.Accounts[i])
			roles, own[key] = append(roles, def.Accounts[i].Roles...), append(own[key], &def.Accounts[i])
		}
		maps.Copy(accounts, own)
	}

	entered := map[string]bool{}
	var number func(roles []string)
	number = func(roles []string) {
		for _, role := range base.SortedSet(roles) {
			if !entered[role] {
				entered[role] = true
				number(contains[role])
				ps.RoleIDs[role], ps.Names = len(ps.Names), append(ps.Names, role)
			}
		}
	}
	number(roles)

	for _, key := range slices.Sorted(maps.Keys(accounts)) {
		for _, written := range accounts[key] {
			for _, account := range stagesOf(written, indexes) {
				ps.AccountSet.Insert(len(ps.Names))
				if written.Anonymous && ps.Anonymous == Anyone {
					ps.Anonymous = len(ps.Names)
				}
				if !HasToken(written) {
					ps.Alone.Insert(len(ps.Names))
				}
				ps.Names, ps.accounts = append(ps.Names, account.Name), append(ps.accounts, account)
			}
		}
	}
	return ps
}

// AccountOf returns the account that id stands for, or nil for a role.
func (ps *Principals) AccountOf(id int) *Account {
	if id < len(ps.RoleIDs) {
		return nil
	}
	return ps.accounts[id-len(ps.RoleIDs)]
}

// ByName lists the members of a set in the order of their names.
func (ps *Principals) ByName(set Set) []int {
	ids := set.AppendTo(nil)
	slices.SortFunc(ids, func(a, b int) int { return cmp.Or(cmp.Compare(ps.Names[a], ps.Names[b]), a-b) })
	return ids
}

// Intersection returns those in both sets.
func Intersection(a, b Set) Set {
	set := EmptySet()
	set.Intersection(a, b)
	return set
}

// Subtract returns those in a that are not in b.
func Subtract(a, b Set) Set {
	set := EmptySet()
	set.Difference(a, b)
	return set
}

// Union returns those in either set.
func Union(a, b Set) Set {
	set := EmptySet()
	set.Union(a, b)
	return set
}

// Clone returns a set that may be changed.
func Clone(a Set) Set {
	set := EmptySet()
	set.Copy(a)
	return set
}

// EmptySet returns a set with no member.
func EmptySet() Set { return new(intsets.Sparse) }
