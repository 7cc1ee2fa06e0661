package identity

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/squidgate/squidgate/internal/identity/revocation"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/policy"
)

// maxSubjectBytes keeps the subject header from overflowing the request.
const maxSubjectBytes = 2048

// Caller is who a token says is calling. It is shared, and must not be changed.
type Caller struct {
	Subject, Issuer string
	Roles           *policy.Roles
	// Expiry is zero for a trusted payload that has none.
	Expiry time.Time
	// Claims are for the accounts and the row conditions of a policy.
	Claims *policy.Claims

	details *details
}

// details is what a caller holds for this module alone.
type details struct {
	payload                           []byte
	warning                           string
	tokenID, keyDigest, audienceClaim string
	clearance                         revocation.Clearance
	subjectFromSub                    bool
	memos                             atomic.Pointer[memoized]
}

// ClaimValues returns the claim at a location as text: a string as it is, a
// number or boolean as written, or each of those in a list. It is nil for a
// claim that is absent or of another kind. It reads the payload again, so keep
// the result in a [Memo].
func ClaimValues(c *Caller, location string) (values []string, isList bool) {
	if c.details == nil {
		return nil, false
	}
	raw := c.details.claims().Find(location)
	values, _ = claims.Values(raw)
	return values, values != nil && raw[0] == '['
}

// ClaimText is [ClaimValues] joined by commas, for people to read.
func ClaimText(c *Caller, location string) (text string, ok bool) {
	values, _ := ClaimValues(c, location)
	return strings.Join(values, ","), values != nil
}

// Warning is a sentence for the operator about a token that passed, such as
// that its issuer left its groups out. It is usually empty.
func Warning(c *Caller) string {
	if c == nil || c.details == nil {
		return ""
	}
	return c.details.warning
}

// SubjectFromSub reports whether the caller's subject was read from the claim sub.
func SubjectFromSub(c *Caller) bool { return c.details != nil && c.details.subjectFromSub }

// TokenID is the jti of a token that passed or was found revoked. It may be empty.
func TokenID(c *Caller, refusal *TokenError) string {
	if refusal != nil {
		return refusal.tokenID
	}
	if c == nil || c.details == nil {
		return ""
	}
	return c.details.tokenID
}

// KeyDigest is the key of the account whose API key the caller sent, or empty.
func KeyDigest(c *Caller) string {
	if c == nil || c.details == nil {
		return ""
	}
	return c.details.keyDigest
}

var audiences = NewMemo(func(c *Caller) []string {
	if c.details == nil || c.details.audienceClaim == "" {
		return nil
	}
	// An odd item must not hide the rest of a list, by which the token may have passed.
	return c.details.claims().Scalars(c.details.audienceClaim)
})

// Audiences lists those that the caller's token is meant for. An API key has none.
func Audiences(c *Caller) []string { return audiences.Of(c) }

func (d *details) claims() claims.Set {
	set, _ := claims.Parse(d.payload) // it has been parsed before
	return set
}

func unlessRevoked(list *revocation.List, c *Caller, read func() claims.Set) (*Caller, *TokenError) {
	if !revocation.Revokes(list, c.Issuer, read, &c.details.clearance) {
		return c, nil
	}
	refusal := errRevoked.because("Its subject was %s.", describeText(c.Subject))
	refusal.tokenID = c.details.tokenID
	return nil, refusal
}

// trustedToken is a token whose signature has held, here or in the proxy.
type trustedToken struct {
	typ, issuer string
	payload     []byte
	claims      claims.Set
}

// newCaller holds a trusted token to its dates and to its issuer's rules.
func (r *rules) newCaller(token trustedToken, leeway time.Duration) (*Caller, *TokenError) {
	expiry, refusal := checkDates(token.claims, leeway)
	if refusal != nil {
		return nil, refusal
	}
	if refusal := r.checkKind(token.typ, token.claims); refusal != nil {
		return nil, refusal
	}
	subject, location, refusal := r.subject(token.claims)
	if refusal != nil {
		return nil, refusal
	}

	id, _ := token.claims.Text("jti")
	if len(id) > maxSubjectBytes {
		id = ""
	}
	return &Caller{
		Subject: subject,
		Issuer:  token.issuer,
		Roles:   r.roles(token.claims),
		Expiry:  expiry,
		Claims:  policy.NewClaims(token.payload),
		details: &details{
			payload: token.payload, warning: r.omittedRoles(token.claims), subjectFromSub: location == "sub", tokenID: id, audienceClaim: r.AudienceClaim,
		},
	}, nil
}

func checkDates(set claims.Set, leeway time.Duration) (expiry time.Time, refusal *TokenError) {
	expiry, expiryOK := set.Time("exp")
	notBefore, notBeforeOK := set.Time("nbf")
	now := time.Now()
	clock := func(at time.Time) string { return at.UTC().Format(time.RFC3339) }

	const wanted, against = "a number of seconds", "%s was %s; the time here is %s, and the leeway %s."
	switch {
	case !expiryOK:
		refusal = errPayload.mismatch("exp", describe(set.Get("exp")), wanted)
	case !notBeforeOK:
		refusal = errPayload.mismatch("nbf", describe(set.Get("nbf")), wanted)
	case !expiry.IsZero() && !now.Before(expiry.Add(leeway)):
		refusal = errExpired.because(against, "exp", clock(expiry), clock(now), leeway)
	case now.Add(leeway).Before(notBefore):
		refusal = errNotYetValid.because(against, "nbf", clock(notBefore), clock(now), leeway)
	}
	return expiry, refusal
}

// subject gives the first of the subject claims that is not empty, and where it stands.
func (r *rules) subject(set claims.Set) (subject, location string, refusal *TokenError) {
	for _, location := range r.SubjectClaims {
		switch subject, ok := set.Text(location); {
		case !ok:
			return "", "", errPayload.because("%s was not a string or a number.", location)
		case len(subject) > maxSubjectBytes:
			return "", "", errSubject.because("%s had %d bytes.", location, len(subject))
		case subject != "":
			return subject, location, nil
		}
	}
	return "", "", nil
}

func (r *rules) roles(set claims.Set) *policy.Roles {
	const usualRoles = 16
	roles := make([]string, 0, usualRoles)
	for i, location := range r.RoleClaims {
		roles = claims.AppendRoles(roles, set.Find(location), r.separators[i])
	}
	for i, role := range roles {
		roles[i] = r.RolePrefix + role
	}
	return policy.NewRoles(roles...)
}

// omittedRoles explains a token whose issuer left out its groups or roles, and
// put a pointer to them (_claim_names) or a mere flag (hasgroups) in their place.
func (r *rules) omittedRoles(set claims.Set) string {
	const warning = "The issuer left the %s claim out of the token (see its %s), as it does when there are too many groups. " +
		"The gate does not fetch them: have the issuer send fewer groups, or use application roles."

	for _, name := range claims.Names(set.Get("_claim_names")) {
		holdsRoles := name == "groups" || slices.ContainsFunc(r.RoleClaims, func(location string) bool {
			return strings.TrimPrefix(location, "/") == name
		})
		if holdsRoles && set.Get(name) == nil {
			return fmt.Sprintf(warning, name, "_claim_names")
		}
	}
	if !claims.IsEmpty(set.Get("hasgroups")) && set.Get("groups") == nil {
		return fmt.Sprintf(warning, "groups", "hasgroups")
	}
	return ""
}

// Memo is a value worked out from a caller on first use and kept with it, so
// that a cached token pays for it once and a token that never needs it, not at all.
type Memo[T any] struct {
	build func(*Caller) T
}

// memoized is one item in a caller's list of such values.
type memoized struct {
	memo, value any // a *Memo[T] and its T
	next        *memoized
}

// NewMemo returns a memo of build, which may run more than once for a caller.
func NewMemo[T any](build func(*Caller) T) *Memo[T] { return &Memo[T]{build} }

// Of returns the value for c. It is safe for concurrent use.
func (m *Memo[T]) Of(c *Caller) T {
	if c.details == nil {
		return m.build(c)
	}

	first := c.details.memos.Load()
	for item := first; item != nil; item = item.next {
		if item.memo == m {
			value, _ := item.value.(T)
			return value
		}
	}

	value := m.build(c)
	c.details.memos.CompareAndSwap(first, &memoized{m, value, first}) // the loser of a race builds again next time
	return value
}
