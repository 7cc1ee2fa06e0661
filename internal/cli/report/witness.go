package report

import (
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/analysis"
)

// witness gives the arguments with which explain confirms a change.
func witness(c analysis.Change) string {
	var arguments []string
	add := func(flag, value string) {
		if value != "" {
			arguments = append(arguments, flag, ShellWord(value))
		}
	}

	add("--account", c.Account)
	switch {
	case slices.ContainsFunc(c.Roles, func(role string) bool { return strings.Contains(role, ",") }):
		for _, role := range c.Roles {
			add("--role", role)
		}
	case c.Account == "" || len(c.Roles) > 0:
		arguments = append(arguments, "--roles", ShellWord(strings.Join(c.Roles, ",")))
	}
	for _, claim := range claimsOf(c) {
		add("--claim", claim)
	}
	add("--method", c.RequestMethod)
	add("--route-configuration", c.Route)
	return strings.Join(append(arguments, ShellWord(c.Target)), " ")
}

// claimsOf lists the claims of a witness as NAME=VALUE.
func claimsOf(c analysis.Change) []string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(c.Claims)) {
		pairs = append(pairs, name+"="+c.Claims[name])
	}
	return pairs
}

// markdownChange gives the cells of one change: where, what, and its witness.
func markdownChange(c analysis.Change) []string {
	var caller []string
	if c.Account != "" {
		caller = append(caller, "the account "+code(c.Account))
	}
	for _, role := range c.Roles {
		caller = append(caller, code(role))
	}
	for _, claim := range claimsOf(c) {
		caller = append(caller, "the claim "+code(claim))
	}

	target := code(c.Target)
	if c.Target != "" && c.RequestMethod != "" {
		target = code(c.RequestMethod) + " " + target
	}
	if c.Route != "" {
		target += " on a route that names " + code(c.Route)
	}
	return []string{code(c.Configuration), prose(c.Summary), list(caller), target}
}
