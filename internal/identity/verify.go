package identity

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/identity/jws"
	"github.com/squidgate/squidgate/internal/identity/keyset"
	"github.com/squidgate/squidgate/internal/model/claims"
)

const (
	// maxTokenBytes is well above the 70 KB of the largest tokens in the wild.
	maxTokenBytes = 128 << 10
	// maxTokenHeaderBytes has room for a certificate chain. The header is parsed
	// again for each key that is tried, so a forged token that is all header
	// could outlast the timeout of a proxy that fails open.
	maxTokenHeaderBytes = 12 << 10
)

// Verify checks a token, given without "Bearer ": a JWT, or an opaque one if an
// issuer answers for those. It knows no API key. The error is a [*TokenError].
func (v *Verifier) Verify(ctx context.Context, token string) (*Caller, error) {
	caller, err := v.verify(ctx, token)
	if err != nil {
		return nil, err
	}
	return caller, nil
}

func (v *Verifier) verify(ctx context.Context, token string) (caller *Caller, refusal *TokenError) {
	switch {
	case token == "":
		return nil, errNoToken
	case v.introspector != nil && isOpaque(token):
		caller, refusal = v.introspector.verify(ctx, token)
	default:
		caller, refusal = v.verifyJWT(ctx, token)
	}
	if refusal != nil {
		return nil, refusal
	}
	return unlessRevoked(v.revocations, caller, caller.details.claims)
}

func (v *Verifier) verifyJWT(ctx context.Context, token string) (*Caller, *TokenError) {
	if refusal := checkSize(token); refusal != nil {
		return nil, refusal
	}
	if caller := v.cache.get(token); caller != nil {
		return caller, nil
	}
	if strings.Contains(token, ",") {
		return nil, errTwoTokens
	}

	caller, key, refusal := v.verifyUncached(ctx, token)
	if refusal == nil {
		v.cache.add(token, caller, key)
	}
	return caller, refusal
}

func checkSize(token string) *TokenError {
	switch {
	case len(token) > maxTokenBytes:
		return errTooLarge
	case strings.IndexByte(token, '.') > maxTokenHeaderBytes:
		return errLargeHeader
	}
	return nil
}

func (v *Verifier) verifyUncached(ctx context.Context, compact string) (*Caller, *keyset.Key, *TokenError) {
	token, err := v.parser.Parse(compact)
	if err != nil {
		return nil, nil, notJWT(compact, err)
	}

	// Until the signature holds, the claims only choose whose keys to try.
	set, err := claims.Parse(token.Payload)
	if err != nil {
		return nil, nil, errPayload
	}
	name, _ := set.Text("iss")
	from := v.issuer(name)
	if from == nil {
		return nil, nil, errIssuer.mismatch("iss", describe(set.Get("iss")), quote(" or ", v.issuerNames()...))
	}
	key, err := from.keys.Signer(ctx, token)
	if err != nil {
		return nil, nil, from.notSigned(token, err)
	}
	v.parser.Remember(token)

	if refusal := from.checkAudience(set); refusal != nil {
		return nil, nil, refusal
	}
	if set.Get("exp") == nil {
		return nil, nil, errNoExpiry
	}
	caller, refusal := from.newCaller(trustedToken{token.Type, from.Name, token.Payload, set}, v.leeway)
	return caller, key, refusal
}

func (from *issuer) checkAudience(set claims.Set) *TokenError {
	if set.HasAny(from.AudienceClaim, from.Audiences) {
		return nil
	}
	return errAudience.mismatch(from.AudienceClaim, describe(set.Get(from.AudienceClaim)), quote(" or ", from.Audiences...))
}

// notJWT says what was sent in place of a token, but shows none of it: it may
// be a password or an API key.
func notJWT(compact string, err error) *TokenError {
	if unexpected, ok := errors.AsType[*jose.ErrUnexpectedSignatureAlgorithm](err); ok {
		return errNotJWT.mismatch("The header's alg", describeText(string(unexpected.Got)), "one that uses a public key, such as RS256")
	}
	switch strings.Count(compact, ".") {
	case 2:
		return errNotJWT.because("Its three parts are not base64url without padding, or its header is malformed.")
	case 4:
		return errNotJWT.because("It has five parts, as an encrypted token does; wanted a signed one.")
	}
	return errNotJWT.because("It is not three parts with dots between them. An issuer may give an opaque token when no audience is asked for.")
}

func (from *issuer) notSigned(token *jws.Token, err error) *TokenError {
	switch ids := from.keys.IDs(); {
	case errors.Is(err, keyset.ErrUnavailable):
		return errNoKeys.because("For %q, %v.", from.Name, err)
	case errors.Is(err, keyset.ErrSignature):
		return errSignature.because("The key with the kid %s does not verify it as %s.", describeText(token.KeyID), token.Algorithm)
	case token.KeyID == "" || len(ids) == 0:
		return errUnknownKey.because("None of the issuer's keys verifies it as %s.", token.Algorithm)
	default:
		return errUnknownKey.mismatch("The header's kid", describeText(token.KeyID), quote(" or ", ids...))
	}
}

// cacheBudget bounds a cache of callers by size as well as by count, so that
// 10,000 tokens of 70 KB do not take gigabytes.
func cacheBudget(entries int) int { return max(entries*(8<<10), 8*maxTokenBytes) }

// footprint estimates what a cached caller holds on to: its payload and its
// roles, which can outweigh the token that carries them.
func footprint(caller *Caller) int {
	const bytesPerRole = 24 // a string's header and its padding
	size := len(caller.details.payload) + 2*len(caller.Subject)
	for _, role := range caller.Roles.Names() {
		size += len(role) + bytesPerRole
	}
	return size
}

// tokenCache holds verified tokens, keyed on the whole token. It holds who
// they are and never what they may do, so a policy change does not touch it.
type tokenCache struct {
	*fetch.Cache[verified]
	hits, misses atomic.Uint64
}

type verified struct {
	caller *Caller
	key    *keyset.Key
}

// usable reports whether a cached token still holds. That ends at exp itself: within
// the leeway a token is verified each time.
func (v verified) usable() bool { return !v.key.Withdrawn() && time.Now().Before(v.caller.Expiry) }

func (c *tokenCache) get(token string) *Caller {
	if known, ok := c.Get(token); ok && known.usable() {
		c.hits.Add(1)
		return known.caller
	} else if ok {
		c.Remove(token)
	}
	c.misses.Add(1)
	return nil
}

func (c *tokenCache) add(token string, caller *Caller, key *keyset.Key) {
	if known := (verified{caller, key}); known.usable() {
		c.Put(token, known, footprint(caller))
	}
}
