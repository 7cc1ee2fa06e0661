package identity

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/identity/revocation"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/policy"
)

// keyPrefix starts the API keys that we make.
const keyPrefix = "sqg_"

// CutBearer returns what follows the word "Bearer", in any case, in a header's
// value or in pasted text.
func CutBearer(value string) (token string, found bool) { return cutScheme("bearer", value) }

func cutScheme(scheme, value string) (token string, found bool) {
	const blanks = " \t\r\n"
	value = strings.Trim(value, blanks)
	if len(value) < len(scheme) || !strings.EqualFold(value[:len(scheme)], scheme) {
		return "", false
	}

	rest := value[len(scheme):]
	token = strings.TrimLeft(rest, blanks)
	if rest != "" && token == rest { // a longer word, such as "Bearers"
		return "", false
	}
	return token, true
}

// VerifyHeader finds out whose token or API key is in the value of the header name,
// given in lower case. In any header but Authorization the word "Bearer" may be left
// out. in may be nil, and then no key is known. elsewhere, if set, knows the digests of
// other APIs' keys.
func VerifyHeader(ctx context.Context, v *Verifier, name, value string, in Accounts, elsewhere func(digest string) bool) (*Caller, *TokenError) {
	token, found := CutBearer(value)
	if !found && name != "authorization" {
		token, found = strings.Trim(value, " \t"), true
	}
	// Looking for a key takes a hash, which a good JWT is spared. Nothing else may
	// go to an issuer before it is known to be no key.
	jwt := found && isJWT(token)
	if !jwt {
		if caller, refusal, isKey := v.keys.verify(name, value, in); isKey {
			return caller, refusal
		}
	}

	switch {
	case !found && strings.Contains(value, ","):
		return nil, errTwoTokens
	case !found:
		return nil, errNoToken
	case !jwt && v.introspector != nil && elsewhere != nil && elsewhere(claims.KeyDigest(token)):
		return nil, errUnknownAPIKey
	}
	caller, refusal := v.verify(ctx, token)
	if refusal != nil && jwt {
		if caller, refusal, isKey := v.keys.verify(name, value, in); isKey {
			return caller, refusal
		}
	}
	return caller, refusal
}

// Accounts are those of the API that a request is for.
type Accounts interface {
	Policy() *policy.Policy
	Identify(policy.Request) policy.Identity
}

// NewKey makes an API key. Its prefix lets scanners for leaked secrets find it.
func NewKey() string { return keyPrefix + rand.Text() + rand.Text() }

var ourKey = regexp.MustCompile(keyPrefix + `[A-Z2-7]+`)

// MaskKeys hides any key of ours that someone has pasted into text.
func MaskKeys(text string) string {
	return ourKey.ReplaceAllStringFunc(text, func(key string) string { return keyPrefix + strings.Repeat("*", len(key)-len(keyPrefix)) })
}

// keyring turns API keys into callers.
type keyring struct {
	revocations *revocation.List
	callers     *fetch.Cache[keyCaller] // by digest
}

// keyCaller is a caller, and the revision of the account that it was made from.
type keyCaller struct {
	*Caller
	account *policy.Account
}

func newKeyring(revocations *revocation.List) *keyring {
	const keptCallers = 4096
	return &keyring{revocations, fetch.NewCache[keyCaller](keptCallers, cacheBudget(keptCallers))}
}

// verify looks for an API key in a header's value. isKey is false if it is none that
// is known, and may be a token. No refusal shows any of it.
func (k *keyring) verify(name, value string, in Accounts) (_ *Caller, _ *TokenError, isKey bool) {
	if in == nil || !in.Policy().HasKeys() || len(value) > maxOpaqueBytes {
		return nil, nil, false
	}
	key, basic := keyIn(name, value)
	digest := claims.KeyDigest(key)
	account := in.Policy().KeyAccount(digest)
	if account == nil {
		return nil, errUnknownAPIKey, basic || strings.HasPrefix(key, keyPrefix)
	}
	known := in.Identify(policy.Request{Key: digest, Now: time.Now()})
	if known.Roles == nil {
		return nil, errUnknownAPIKey.because("Its account %s has expired, or stands in a file that looks truncated.", account.Name), true
	}

	kept, _ := k.callers.Get(digest)
	if kept.account != account {
		kept = keyCaller{newKeyCaller(account, digest, known.Claims), account}
		k.callers.Put(digest, kept, footprint(kept.Caller))
	}
	caller, refusal := unlessRevoked(k.revocations, kept.Caller, kept.details.claims)
	return caller, refusal, true
}

// RevokedKey gives the refusal of a key of p that the list holds, or nil. It leaves the
// account's expiry to the decision, which may be for another time.
func RevokedKey(list *revocation.List, p *policy.Policy, digest string) *TokenError {
	caller := newKeyCaller(p.KeyAccount(digest), digest, p.Identify(policy.Request{Key: digest, Now: time.Unix(0, 0)}).Claims)
	_, refusal := unlessRevoked(list, caller, caller.details.claims)
	return refusal
}

// keyIn gives the bearer token or the password of Basic. No account has the empty key.
func keyIn(name, value string) (key string, basic bool) {
	if token, found := CutBearer(value); found {
		return token, false
	}
	encoded, basic := cutScheme("basic", value)
	switch {
	case !basic && name == "authorization":
		return "", false
	case !basic:
		return strings.Trim(value, " \t"), false
	}
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil {
		return "", true
	}
	_, key, _ = strings.Cut(string(decoded), ":")
	return key, true
}

// newKeyCaller gives a caller with no roles of its own: the policy adds its account's.
func newKeyCaller(account *policy.Account, digest string, given *policy.Claims) *Caller {
	var matches []claims.Match
	for _, claim := range account.Claims {
		matches = append(matches, claims.Match(claim))
	}
	return &Caller{Subject: account.Name, Roles: policy.NewRoles(), Expiry: account.Expires, Claims: given, details: &details{
		payload: claims.Given(account.Name, matches), keyDigest: digest, tokenID: strings.Join(given.Texts("jti"), ""),
		subjectFromSub: slices.Equal(given.Texts("sub"), []string{account.Name}),
	}}
}
