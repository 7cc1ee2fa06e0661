package input

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// Caller is a caller as a person describes it. The zero value has no token.
type Caller struct {
	// Roles and Claims are those of its token.
	Roles  *policy.Roles
	Claims Claims
	// Account names an account of the policy, which the caller is made to match.
	Account string
}

// Apply makes r a request from the caller. An account gets the claims or the peer
// that it asks for, so the policy finds it as it would a real one.
func (c Caller) Apply(r *policy.Request, p *policy.Policy) error {
	hasToken, claims := c.Roles != nil || c.Claims != nil, Claims{}
	if c.Account != "" {
		account := p.Account(c.Account)
		switch {
		case account == nil:
			return unknownAccount(p, c.Account)
		case account.Peer != "" && (len(c.Claims) > 0 || c.Roles != nil && len(c.Roles.Names()) > 0):
			return fmt.Errorf("the account %s is a client certificate, which counts only with no token; leave out the roles and claims", c.Account)
		case account.Peer != "":
			r.Peer = account.Peer
			return nil
		}
		hasToken, claims["iss"] = true, JSONString(account.Issuer)
		for _, match := range account.Claims {
			claims[match.Claim] = JSONString(match.Value) // a prefix matches itself, * and all
		}
	}
	if !hasToken {
		return nil
	}

	maps.Copy(claims, c.Claims)
	if r.Roles, r.Claims = c.Roles, policy.NewClaims(claims.Payload()); r.Roles == nil {
		r.Roles = policy.NewRoles()
	}
	if c.Account != "" && !slices.Contains(p.Identify(*r).Accounts, c.Account) {
		return fmt.Errorf("the claims that were given do not match the account %s", c.Account)
	}
	return nil
}

// Misspellings has a sentence for each of the caller's roles and claims that the
// policy does not name, and that is close to one it does.
func (c Caller) Misspellings(p *policy.Policy) (sentences []string) {
	check := func(kind string, given, known []string) {
		for _, name := range given {
			if slices.Contains(known, name) {
				continue
			}
			if meant := text.Nearest(name, known); meant != "" && !slices.Contains(given, meant) {
				sentences = append(sentences, fmt.Sprintf("the policy names no %s %.140q; did you mean %s?", kind, name, meant))
			}
		}
	}
	if c.Roles != nil {
		check("role", c.Roles.Names(), policynames.Roles(p))
	}
	check("claim", slices.DeleteFunc(slices.Sorted(maps.Keys(c.Claims)), func(name string) bool { return name == "iss" }), policynames.Claims(p))
	return sentences
}

func unknownAccount(p *policy.Policy, name string) error {
	message, names := fmt.Sprintf("the policy has no account named %.140q", name), policynames.Accounts(p)
	if nearest := text.Nearest(name, names); nearest != "" {
		return errors.New(message + "; did you mean " + nearest + "?")
	}
	return errors.New(message + "; define it under accounts")
}
