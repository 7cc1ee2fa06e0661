// Package policynames lists the names of each kind that a policy holds, and the
// paths that lead to them. Lists of names are new, in no order, and may have repeats.
package policynames

import (
	"cmp"
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
)

// Configurations lists the configurations.
func Configurations(p *policy.Policy) (names []string) {
	for _, e := range p.Entries() {
		names = append(names, e.Name)
	}
	return names
}

// ResourceType gives the JSON:API type of a configuration.
func ResourceType(e *policy.Entry) string { return cmp.Or(e.ResourceType, e.Name) }

// Accounts lists the accounts.
func Accounts(p *policy.Policy) (names []string) {
	for _, account := range p.Definition().Accounts {
		names = append(names, account.Name)
	}
	return names
}

// Roles lists every role that can make a difference to a decision.
func Roles(p *policy.Policy) []string {
	names := []string{p.RoleName(policy.Rest), p.RoleName(policy.DefaultAccess)}
	for _, role := range p.Definition().Roles {
		names = append(append(names, role.Name), role.Contains...)
	}
	for _, account := range p.Definition().Accounts {
		names = append(names, account.Roles...)
	}
	for _, e := range p.Definition().Entries {
		names = append(names, e.Roles...)
		for _, override := range e.ByRole {
			names = append(names, override.Roles...)
		}
	}
	return names
}

// AdmitsNobody reports whether e asks only for the role that nobody can hold.
func AdmitsNobody(p *policy.Policy, e *policy.Entry) bool {
	required := p.Required(e)
	return len(required) > 0 && !p.Holdable(required[0])
}

// Relations lists the relations that are defined or allowed.
func Relations(p *policy.Policy) []string {
	return inEveryView(p, func(e *policy.Entry) []string {
		names := slices.Clone(e.AllowedRelations)
		for _, link := range e.Relations {
			names = append(names, link.Name)
		}
		return names
	})
}

// Columns lists the columns that some view has.
func Columns(p *policy.Policy) []string {
	return inEveryView(p, func(e *policy.Entry) []string { return e.Columns })
}

// RowClaims lists the claims that rows use.
func RowClaims(p *policy.Policy) []string { return inEveryView(p, claimsIn) }

// Claims lists the claims that rows or accounts use.
func Claims(p *policy.Policy) []string {
	names := RowClaims(p)
	for _, account := range p.Definition().Accounts {
		for _, match := range account.Claims {
			names = append(names, match.Claim)
		}
	}
	return names
}

// RowClaimsOf is RowClaims for one entry, which need not be a policy's own.
func RowClaimsOf(e *policy.Entry) []string { return inViewsOf(e, claimsIn) }

func claimsIn(e *policy.Entry) (names []string) {
	for _, condition := range e.Rows {
		if condition.Claim != "" {
			names = append(names, condition.Claim)
		}
	}
	return names
}

// Issuers lists the issuers that rows or accounts name.
func Issuers(p *policy.Policy) []string {
	issuersIn := func(conditions []policy.Condition) (issuers []string) {
		for test := range model.Rows(conditions).Tests() {
			issuers = append(issuers, test.Issuer)
		}
		return issuers
	}
	names := inEveryView(p, func(e *policy.Entry) []string {
		issuers := issuersIn(slices.Concat(e.Rows, e.Segments))
		for _, write := range e.Writes {
			issuers = append(issuers, issuersIn(write.Rows)...)
		}
		for _, argument := range e.Arguments {
			issuers = append(issuers, argument.Issuer)
		}
		return issuers
	})
	for _, lookup := range p.Definition().Lookups {
		names = append(names, issuersIn(lookup.Rows)...)
	}
	for _, account := range p.Definition().Accounts {
		names = append(names, account.Issuer)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

func inEveryView(p *policy.Policy, namesIn func(*policy.Entry) []string) (names []string) {
	for _, e := range p.Entries() {
		names = append(names, inViewsOf(e, namesIn)...)
	}
	return names
}

// inViewsOf gathers names from an entry, as written and under each byRole item.
func inViewsOf(e *policy.Entry, namesIn func(*policy.Entry) []string) []string {
	names := slices.Clone(namesIn(e))
	for i := range e.ByRole {
		names = append(names, namesIn(e.With(&e.ByRole[i]))...)
	}
	return names
}
