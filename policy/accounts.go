package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/problem"
)

// Identity is who a caller is under one policy.
type Identity struct {
	// Roles are the token's and those of every matching account. They are nil for
	// a caller with no token whose certificate no account names.
	Roles *Roles
	// Accounts are the names of the matching accounts, in order.
	Accounts []string
	// Anonymous is set if the roles are those of the anonymous accounts.
	Anonymous bool
}

// identified is an identity, and the token roles that it was worked out from.
type identified struct {
	Identity
	from *Roles
}

// Account returns the account of that name, or nil.
func (p *Policy) Account(name string) *Account { return p.accounts.byName[name] }

// Identify adds the roles of the policy's accounts to those of a request. It is
// the first thing that Decide does.
func (p *Policy) Identify(r Request) Identity {
	switch {
	case r.Roles == nil:
		return p.identifyWithoutToken(r)
	case r.Claims == nil || len(p.accounts.byIssuer) == 0:
		return Identity{Roles: r.Roles}
	}
	if known, ok := r.Claims.identified.load(p); ok && known.from == r.Roles {
		return known.Identity
	}
	identity := withAccounts(r.Roles, p.accounts.matching(r.Claims))
	r.Claims.identified.store(p, &identified{identity, r.Roles})
	return identity
}

// identifyWithoutToken goes by the certificate, and else by the anonymous accounts.
func (p *Policy) identifyWithoutToken(r Request) Identity {
	if known := p.accounts.peers.appendMatching(nil, r.Peer); len(known) > 0 || !r.Anonymous {
		return withAccounts(nil, known)
	}
	identity := withAccounts(nil, p.accounts.anonymous)
	identity.Anonymous = identity.Roles != nil
	return identity
}

func withAccounts(roles *Roles, accounts []*Account) Identity {
	var names, added []string
	for _, a := range accounts {
		names, added = append(names, a.Name), append(added, a.Roles...)
	}
	if names == nil {
		return Identity{Roles: roles}
	}
	if roles != nil {
		added = append(added, roles.names...)
	}
	return Identity{Roles: NewRoles(added...), Accounts: model.NewNameSet(names)}
}

// match reports whether each of the account's claims has a value that it names.
func (c *Claims) match(a *Account) bool {
	for _, wanted := range a.Claims {
		if !slices.ContainsFunc(c.values(wanted.Claim, ""), func(v Value) bool { return matches(wanted.Value, v.Text) }) {
			return false
		}
	}
	return true
}

// matches takes a pattern that ends in * for a prefix.
func matches(pattern, text string) bool {
	if prefix, open := strings.CutSuffix(pattern, "*"); open {
		return strings.HasPrefix(text, prefix)
	}
	return pattern == text
}

func checkAccounts(accounts []Account, problems *Problems) {
	first := make(map[string]Position, len(accounts))
	for i := range accounts {
		a := &accounts[i]
		fault := func(what string) { problem.Add(problems, a.At, fmt.Sprintf("the account %.140q %s", a.Name, what)) }
		if at, taken := first[a.Name]; taken {
			problem.Add(problems, a.At, definedTwice("account", a.Name, at))
		}
		first[a.Name] = a.At
		checkNames("account", []string{a.Name}, a.At, problems)
		checkRoleNames(a.Roles, a.At, problems)

		switch {
		case a.Anonymous:
		case a.Peer != "" && (a.Issuer != "" || len(a.Claims) > 0):
			fault("has a peer beside an issuer or claims; a certificate has no claims, so make two accounts")
		case a.Peer == "" && (a.Issuer == "" || len(a.Claims) == 0):
			fault("needs an issuer with at least one claim, or a peer")
		case strings.Contains(a.Issuer, "*"):
			fault("has a * in its issuer, which must be written exactly")
		case a.Peer != "" && strings.Trim(a.Peer, "* ") == "":
			fault("would match every certificate; put a prefix before the *")
		}
		for _, claim := range a.Claims {
			if claim.Claim == "" || strings.Trim(claim.Value, "* ") == "" {
				fault(fmt.Sprintf("has no value for the claim %.140q, or a bare * that would match every token", claim.Claim))
			}
		}
	}
}
