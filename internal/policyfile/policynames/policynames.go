// Package policynames lists the names of each kind that a policy holds, and the
// paths that lead to them. Lists of names are new, in no order, and may have repeats.
package policynames

import (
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

// Claims lists the claims that conditions or accounts use.
func Claims(p *policy.Policy) []string {
	names := claimsIn(new(p.Definition()))
	for _, account := range p.Definition().Accounts {
		for _, match := range account.Claims {
			names = append(names, match.Claim)
		}
	}
	return names
}

// RowClaimsOf lists the claims that the conditions of an entry use. It need not be a policy's own.
func RowClaimsOf(e *policy.Entry) []string {
	return claimsIn(&policy.Definition{Entries: []policy.Entry{*e}})
}

func claimsIn(def *policy.Definition) (names []string) {
	for test := range model.EveryCondition(def).Tests() {
		if test.Claim != "" {
			names = append(names, test.Claim)
		}
	}
	return names
}

// Issuers lists the issuers that conditions or accounts name.
func Issuers(p *policy.Policy) (names []string) {
	for test := range model.EveryCondition(new(p.Definition())).Tests() {
		names = append(names, test.Issuer)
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
