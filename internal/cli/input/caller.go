package input

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/model/claims"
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

// Apply makes r a request from the caller, at the present time unless r has another.
// An account gets what it asks for, so the policy finds it as it would a real one.
func (c Caller) Apply(r *policy.Request, p *policy.Policy) error {
	if r.Now.IsZero() {
		r.Now = time.Now()
	}
	claims, account := Claims{}, p.Account(c.Account)
	switch {
	case c.Account == "" && c.Roles == nil && c.Claims == nil:
		r.Anonymous = true
		return nil
	case c.Account == "":
	case account == nil:
		return unknownName("account", c.Account, policynames.Accounts(p))
	case account.Issuer != "":
		claims["iss"] = JSONString(account.Issuer)
		for _, match := range account.Claims {
			claims[match.Claim] = JSONString(match.Value) // a prefix matches itself, * and all
		}
	case len(c.Claims) > 0 || c.Roles != nil && len(c.Roles.Names()) > 0:
		return fmt.Errorf("the account %s is %s, which counts only with no token; leave out the roles and claims", c.Account, credentialOf(account))
	default:
		r.Peer, r.Key, r.Anonymous = account.Peer, account.Key, account.Anonymous
		return nil
	}

	maps.Copy(claims, c.Claims)
	r.Roles, r.Claims = c.Roles, policy.NewClaims(claims.Payload())
	if r.Roles == nil {
		r.Roles = policy.NewRoles()
	}
	if c.Account != "" && !slices.Contains(AccountsEver(p, *r), c.Account) {
		return fmt.Errorf("the claims that were given do not match the account %s", c.Account)
	}
	return nil
}

func credentialOf(a *policy.Account) string {
	switch {
	case a.Peer != "":
		return "a client certificate"
	case a.Key != "":
		return "an API key"
	}
	return "anonymous"
}

// AccountsEver lists the accounts that r would match if none of them had an end.
func AccountsEver(p *policy.Policy, r policy.Request) []string {
	r.Now = time.Time{}.Add(time.Nanosecond)
	return p.Identify(r).Accounts
}

// ParseTime reads a time as expires has it: with a zone, or a date for its start in UTC.
func ParseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if at, err := time.Parse(layout, strings.TrimSpace(text)); err == nil {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.60q is not a date such as 2027-01-31, or a time with a zone such as 2027-01-31T09:00:00Z", text)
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

// Claims are those of a token that is described rather than signed. Each name is
// one that a policy could give: a plain name, a dotted path or a JSON Pointer.
type Claims map[string]json.RawMessage

// ParseClaims reads NAME=VALUE pairs. A value that is JSON, such as 42, true or
// ["a","b"], has that type, and any other is a string. A repeated name gives a
// list, and no pairs give nil.
func ParseClaims(pairs []string) (Claims, error) {
	if len(pairs) == 0 {
		return nil, nil
	}
	values := map[string][]json.RawMessage{}
	for _, pair := range pairs {
		name, value, found := strings.Cut(pair, "=")
		if name = strings.TrimSpace(name); !found || name == "" {
			return nil, fmt.Errorf("--claim %.60q: write NAME=VALUE, such as tenant=acme", pair)
		}
		raw := json.RawMessage(value)
		if !json.Valid(raw) {
			raw = JSONString(value)
		}
		values[name] = append(values[name], raw)
	}

	parsed := Claims{}
	for name, list := range values {
		parsed[name] = list[0]
		if len(list) > 1 {
			parsed[name], _ = json.Marshal(list) // each item is valid
		}
	}
	return parsed, nil
}

// JSONString gives text as a claim's value.
func JSONString(s string) json.RawMessage { return text.AppendJSON(nil, s) }

// Payload gives a JWT payload in which each claim is found under its name. A
// dotted name stands both whole and as a path, since a policy may mean either.
func (c Claims) Payload() []byte {
	payload := claimTree{}
	for _, name := range slices.Sorted(maps.Keys(c)) {
		payload.put(claims.Steps(name), c[name])
		if !strings.HasPrefix(name, "/") {
			payload.put([]string{name}, c[name])
		}
	}
	return payload.encode()
}

// claimTree is a JSON object whose members are kept encoded.
type claimTree map[string]json.RawMessage

// put sets the value at a path, unless a value that is no object is in the way.
func (t claimTree) put(steps []string, value json.RawMessage) {
	if len(steps) > 1 {
		inner := claimTree{}
		if existing, found := t[steps[0]]; found && (json.Unmarshal(existing, &inner) != nil || inner == nil) {
			return
		}
		inner.put(steps[1:], value)
		value = inner.encode()
	}
	t[steps[0]] = value
}

func (t claimTree) encode() json.RawMessage {
	encoded, _ := json.Marshal(t) // each member is valid
	return encoded
}
