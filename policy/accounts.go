package policy

import (
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/model/problem"
)

// Identity is who a caller is under one policy.
type Identity struct {
	// Roles are the token's and those of every matching account. They are nil for
	// a caller with no token that no account matches.
	Roles *Roles
	// Accounts are the names of the matching accounts, in order.
	Accounts []string
	// Anonymous is set if the roles are those of the anonymous accounts.
	Anonymous bool
	// Claims are those that the caller of an API key is given. They are nil for any other.
	Claims *Claims
}

// identified is an identity, and what it was worked out from.
type identified struct {
	Identity
	from *Roles
	// expiring are the matching accounts that have an end, and ended is how many of
	// them had reached it. They end in a fixed order, so the number says which.
	expiring []*Account
	ended    int
}

// accountIndex finds the accounts that match a caller, at a cost that does not
// grow with the number of accounts.
type accountIndex struct {
	byName    map[string]*Account
	byKey     map[string]keyAccount
	byClaims  claims.Index[*Account]
	byPeer    claims.Patterns[*Account]
	anonymous []*Account
	// lastAnonymous saves working out the same roles for each such request.
	lastAnonymous *atomic.Pointer[identified]
}

type keyAccount struct {
	*Account
	identity Identity
}

func newAccountIndex(accounts []Account) accountIndex {
	index := accountIndex{byName: make(map[string]*Account, len(accounts)), byKey: map[string]keyAccount{}, lastAnonymous: new(atomic.Pointer[identified])}
	var rules []claims.Rule[*Account]
	for i := range accounts {
		a := &accounts[i]
		switch index.byName[a.Name] = a; {
		case a.Anonymous:
			index.anonymous = append(index.anonymous, a)
		case a.Key != "":
			given := NewClaims(claims.Given(a.Name, matchesOf(a)))
			index.byKey[strings.ToLower(a.Key)] = keyAccount{a, Identity{Roles: NewRoles(a.Roles...), Accounts: []string{a.Name}, Claims: given}}
		case a.Peer != "":
			index.byPeer.Add(a.Peer, a)
		case len(a.Claims) > 0: // one with none is reported as a problem
			rules = append(rules, claims.Rule[*Account]{Issuer: a.Issuer, Claims: matchesOf(a), Value: a})
		}
	}
	index.byClaims = claims.NewIndex(rules)
	return index
}

func matchesOf(a *Account) (matches []claims.Match) {
	for _, match := range a.Claims {
		matches = append(matches, claims.Match(match))
	}
	return matches
}

// Account returns the account of that name, or nil.
func (p *Policy) Account(name string) *Account { return p.accounts.byName[name] }

// HasKeys reports whether any account has an API key.
func (p *Policy) HasKeys() bool { return len(p.accounts.byKey) > 0 }

// KeyAccount returns the account that holds a [Request.Key], expired or not, or nil.
func (p *Policy) KeyAccount(key string) *Account {
	return p.accounts.byKey[strings.ToLower(key)].Account
}

// Identify adds the roles of the policy's accounts to those of a request. It is
// the first thing that Decide does.
func (p *Policy) Identify(r Request) Identity {
	switch {
	case r.Key != "":
		if holder, found := p.accounts.byKey[strings.ToLower(r.Key)]; found && !hasEnded(holder.Account, r.Now) {
			return holder.identity
		}
		return Identity{}
	case r.Roles == nil:
		return p.accounts.withoutToken(&r)
	case r.Claims == nil || len(p.accounts.byClaims) == 0:
		return Identity{Roles: r.Roles}
	}

	known, found := r.Claims.identified.load(p)
	if !found || known.from != r.Roles || !known.holdsAt(r.Now) {
		known = identify(r.Roles, p.accounts.byClaims.Matching(r.Claims.issuer(), r.Claims.Texts), r.Now)
		r.Claims.identified.store(p, known)
	}
	return known.Identity
}

// withoutToken goes by the certificate, and else by the anonymous accounts.
func (index *accountIndex) withoutToken(r *Request) Identity {
	if named := index.byPeer.AppendMatching(nil, r.Peer); len(named) > 0 {
		if peer := identify(nil, named, r.Now); peer.Roles != nil {
			return peer.Identity
		}
	}
	if !r.Anonymous || len(index.anonymous) == 0 {
		return Identity{}
	}

	known := index.lastAnonymous.Load()
	if known == nil || !known.holdsAt(r.Now) {
		known = identify(nil, index.anonymous, r.Now)
		known.Anonymous = known.Roles != nil
		index.lastAnonymous.Store(known)
	}
	return known.Identity
}

func identify(roles *Roles, accounts []*Account, now time.Time) *identified {
	known := &identified{Identity: Identity{Roles: roles}, from: roles}
	var names, added []string
	for _, a := range accounts {
		if !a.Expires.IsZero() {
			known.expiring = append(known.expiring, a)
		}
		if hasEnded(a, now) {
			known.ended++
		} else {
			names, added = append(names, a.Name), append(added, a.Roles...)
		}
	}
	if names == nil {
		return known
	}
	if roles != nil {
		added = append(added, roles.names...)
	}
	known.Roles, known.Accounts = NewRoles(added...), model.NewNameSet(names)
	return known
}

func (known *identified) holdsAt(now time.Time) bool {
	ended := 0
	for _, a := range known.expiring {
		if hasEnded(a, now) {
			ended++
		}
	}
	return ended == known.ended
}

// hasEnded takes a time that is not known for a late one.
func hasEnded(a *Account, now time.Time) bool {
	return model.HasEnded(a, now) || now.IsZero() && !a.Expires.IsZero()
}

// checkAnonymousRoles keeps the console's roles from those who have not signed in.
func (p *Policy) checkAnonymousRoles(problems *Problems) {
	for _, a := range p.accounts.anonymous {
		for _, role := range []string{p.RoleName(Admin), p.RoleName(Read)} {
			if p.Holds(NewRoles(a.Roles...), role) {
				problem.Add(problems, a.At, fmt.Sprintf("the account %.140q is anonymous, so it may not hold %s, nor a role that contains it", a.Name, role))
			}
		}
	}
}

func checkAccounts(accounts []Account, problems *Problems) {
	first, holders := make(map[string]Position, len(accounts)), map[string]string{}
	for i := range accounts {
		a := &accounts[i]
		fault := func(what string) {
			if what != "" {
				problem.Add(problems, a.At, fmt.Sprintf("the account %.140q %s", a.Name, what))
			}
		}
		if at, taken := first[a.Name]; taken {
			problem.Add(problems, a.At, definedTwice("account", a.Name, at))
		}
		first[a.Name] = a.At
		checkNames("account", []string{a.Name}, a.At, problems)
		checkRoleNames(a.Roles, a.At, problems)

		fault(callerFault(a))
		for _, claim := range a.Claims {
			fault(claimFault(a, claim))
		}
		if key := strings.ToLower(a.Key); holders[key] != "" {
			fault(fmt.Sprintf("has the same key as %.140q; make a new one with \"squidgate key\"", holders[key]))
		} else if key != "" {
			holders[key] = a.Name
		}
	}
}

var keyDigest = regexp.MustCompile(`^(?i)sha256:[0-9a-f]{64}$`)

// callerFault says what is wrong with how an account names its callers. It never
// quotes a key, which may be the secret itself.
func callerFault(a *Account) string {
	switch {
	case a.Anonymous && (a.Issuer+a.Peer+a.Key != "" || len(a.Claims) > 0):
		return "is anonymous, and so can have no issuer, claims, peer or key; make two accounts"
	case a.Anonymous:
	case a.Key != "" && a.Issuer+a.Peer != "":
		return "has a key beside an issuer or a peer; make two accounts"
	case a.Key != "" && !keyDigest.MatchString(a.Key):
		return `has a key that is not "sha256:" and 64 hex digits; write the digest that "squidgate key" prints, never the key itself`
	case strings.EqualFold(a.Key, claims.KeyDigest("")), strings.EqualFold(a.Key, claims.KeyDigest("\n")):
		return `has the digest of an empty key; make one with "squidgate key"`
	case a.Key != "":
	case a.Peer != "" && (a.Issuer != "" || len(a.Claims) > 0):
		return "has a peer beside an issuer or claims; a certificate has no claims, so make two accounts"
	case a.Peer == "" && (a.Issuer == "" || len(a.Claims) == 0):
		return "needs an issuer with at least one claim, or a peer, a key or anonymous: true"
	case strings.Contains(a.Issuer, "*"):
		return "has a * in its issuer, which must be written exactly"
	case a.Peer != "" && strings.Trim(a.Peer, "* ") == "":
		return "would match every certificate; put a prefix before the *"
	}
	return ""
}

func claimFault(a *Account, claim ClaimMatch) string {
	switch {
	case claim.Claim == "" || strings.Trim(claim.Value, "* ") == "":
		return fmt.Sprintf("has no value for the claim %.140q, or a bare * that would match every token", claim.Claim)
	case a.Key == "":
	case claims.Steps(claim.Claim)[0] == "iss":
		return "has a key, whose caller has no issuer; remove the claim iss"
	case strings.HasSuffix(claim.Value, "*"):
		return fmt.Sprintf("has a key, so the claim %.140q is given and not matched; write its whole value, with no *", claim.Claim)
	}
	return ""
}
