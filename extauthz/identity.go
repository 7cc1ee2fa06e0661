package extauthz

import (
	"context"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/squidgate/squidgate/extauthz/internal/wire"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/identity/revocation"
)

type (
	// Caller is who a token says is calling. It is shared, and must not be changed.
	Caller = identity.Caller
	// TokenError says why a caller was not accepted.
	TokenError = identity.TokenError
	// Issuer is an identity provider whose tokens are accepted.
	Issuer = identity.Issuer
	// VerifierOptions configure a [Verifier]. Only Issuers is required.
	VerifierOptions = identity.VerifierOptions
	// Verifier checks tokens with their issuers. It is safe for concurrent use.
	Verifier = identity.Verifier
	// RevocationOptions say where [Revocations] come from. Only Path is required.
	RevocationOptions = revocation.Options
	// Revocations are the tokens that a file cuts off. Give them to a [Verifier] or a [Trust].
	Revocations = revocation.List
)

// NewVerifier starts fetching keys and returns without waiting for them.
func NewVerifier(o VerifierOptions) (*Verifier, error) { return identity.NewVerifier(o) }

// OpenRevocations reads a file of revocations and starts watching it.
func OpenRevocations(o RevocationOptions) (*Revocations, error) { return revocation.Open(o) }

// Identity is the one place where a [Service] looks for its caller's token. It
// never falls back to another.
type Identity struct {
	reader   wire.Reader
	identify func(ctx context.Context, credential credential) (*Caller, *TokenError)
}

// credential is what an authorization request holds in that place.
type credential struct {
	header, rawToken string
	claims           *structpb.Value
	// accounts hold the API keys that count for the request.
	accounts identity.Accounts
	// anyKey knows the keys of every API, so that none is shown to an issuer.
	anyKey func(digest string) bool
}

// BearerToken verifies the token or the API key in a header. In any header but Authorization
// the word "Bearer" may be left out.
func BearerToken(v *Verifier, header string) Identity {
	header = strings.ToLower(header)
	return Identity{wire.Reader{CredentialHeader: header}, func(ctx context.Context, c credential) (*Caller, *TokenError) {
		return identity.VerifyHeader(ctx, v, header, c.header, c.accounts, c.anyKey)
	}}
}

// Trust reads the claims of a token that something else has verified.
type Trust struct {
	// RoleClaims, if set, replace those of Default.
	RoleClaims []string
	// Issuers hold the rules for their own payloads, and Default those for any
	// other. Their audiences and keys are not used: those are the proxy's to check.
	Issuers []Issuer
	Default Issuer
	// Leeway is the clock skew allowed on exp and nbf, where they are present.
	Leeway time.Duration
	// Revocations, if set, cut off tokens and API keys that would otherwise pass.
	Revocations *Revocations
}

// Header trusts the base64url payload that Envoy's jwt_authn forwards in a
// header. Whoever can set that header can be anyone, so Envoy must remove a
// client's copy on every route.
func (t Trust) Header(header string) Identity {
	reader := identity.Trust(t).Reader()
	return Identity{wire.Reader{CredentialHeader: strings.ToLower(header), RawTokenHeader: "authorization"}, func(_ context.Context, c credential) (*Caller, *TokenError) {
		caller, refusal := reader.FromHeader(c.header, c.rawToken)
		return reader.OrKey(caller, refusal, "authorization", c.rawToken, c.accounts)
	}}
}

// Metadata trusts the claims that jwt_authn leaves under key, its
// payload_in_metadata. A client cannot forge them. tokenHeader is where the
// token was: jwt_authn reports on only one of two, so two are refused here.
func (t Trust) Metadata(key, tokenHeader string) Identity {
	reader, tokenHeader := identity.Trust(t).Reader(), strings.ToLower(tokenHeader)
	return Identity{wire.Reader{CredentialHeader: tokenHeader, MetadataKey: key}, func(_ context.Context, c credential) (*Caller, *TokenError) {
		caller, refusal := reader.FromMetadata(c.claims, c.header)
		return reader.OrKey(caller, refusal, tokenHeader, c.header, c.accounts)
	}}
}

// Read reads a JSON payload and verifies no signature, nor the type in the
// token's header. The error is a [*TokenError].
func (t Trust) Read(payload []byte) (*Caller, error) {
	caller, err := identity.Trust(t).Read(payload)
	if err != nil {
		return nil, err
	}
	return caller, nil
}
