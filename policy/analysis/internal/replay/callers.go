package replay

import (
	"slices"
	"time"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// loggedCallers works out who the callers of a log are under a policy, which
// need not be the one that the log was written under.
type loggedCallers struct {
	p *policy.Policy
	// now is the time at which accounts must not have ended.
	now time.Time
	// byDigest has the policy's names. It is filled when the first digest is met.
	byDigest map[string]string
	// matched has the accounts of each issuer and subject, or of a peer.
	matched map[[3]string][]string
}

func newLoggedCallers(p *policy.Policy) *loggedCallers {
	return &loggedCallers{p: p, now: time.Now(), matched: map[[3]string][]string{}}
}

// plain returns the name behind a digest if the policy has it. Any other digest
// stays, and is like a name that the policy does not know.
func (c *loggedCallers) plain(name string) string {
	if !decisionlog.IsDigest(name) {
		return name
	}
	if c.byDigest == nil {
		names := slices.Concat(policynames.Roles(c.p), policynames.Issuers(c.p))
		for _, account := range c.p.Definition().Accounts {
			for _, match := range account.Claims {
				names = append(names, match.Value)
			}
		}
		c.byDigest = map[string]string{}
		for _, known := range base.SortedSet(names) {
			c.byDigest[decisionlog.Digest(known)] = known
		}
	}
	if known, found := c.byDigest[name]; found {
		return known
	}
	return name
}

// identify gives a record's accounts, and its roles together with theirs.
func (c *loggedCallers) identify(r *decisionlog.Record) (roles, accounts []string) {
	for _, role := range r.Roles {
		roles = append(roles, c.plain(role))
	}
	if len(c.p.Definition().Accounts) > 0 {
		accounts = c.accounts(r)
	}
	for _, name := range accounts {
		roles = append(roles, c.p.Account(name).Roles...)
	}
	return roles, accounts
}

// accounts matches afresh what the record allows: a peer, an issuer and sub.
// An account that asks for other claims is known by its logged name.
func (c *loggedCallers) accounts(r *decisionlog.Record) []string {
	if r.APIKey || r.Anonymous {
		return c.p.Identify(policy.Request{Key: c.keyOf(r), Peer: r.Peer, Anonymous: r.Anonymous, Now: c.now}).Accounts
	}
	issuer, subject := c.plain(r.Issuer), c.plain(r.Subject)
	if r.SubjectNotSub || decisionlog.IsDigest(subject) {
		subject = ""
	}
	matched := base.Memoize(c.matched, [3]string{r.Peer, issuer, subject}, func() []string {
		request := policy.Request{Peer: r.Peer}
		if r.Peer == "" {
			claims := input.Claims{"iss": input.JSONString(issuer), "sub": input.JSONString(subject)}
			request = policy.Request{Roles: policy.NewRoles(), Claims: policy.NewClaims(claims.Payload())}
		}
		request.Now = c.now
		return c.p.Identify(request).Accounts
	})

	accounts := slices.Clone(matched)
	notShown := func(match policy.ClaimMatch) bool { return match.Claim != "sub" || subject == "" }
	for _, name := range r.Accounts {
		if a := c.p.Account(name); a != nil && r.Peer == "" && a.Issuer == issuer && a.Key == "" && !model.HasEnded(a, c.now) && slices.ContainsFunc(a.Claims, notShown) {
			accounts = append(accounts, name)
		}
	}
	return base.SortedSet(accounts)
}

// keyOf gives the key of the account that a record's caller had one for, or "". A log
// holds no key, so it cannot show that an account has got another.
func (c *loggedCallers) keyOf(r *decisionlog.Record) string {
	if r.APIKey && len(r.Accounts) == 1 && c.p.Account(r.Accounts[0]) != nil {
		return c.p.Account(r.Accounts[0]).Key
	}
	return ""
}
