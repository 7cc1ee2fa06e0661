package dev

import (
	"crypto/ed25519"
	"encoding/json"
	"maps"
	"strconv"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/squidgate/squidgate/internal/cli/input"
)

const (
	// issuerName is the iss of dev's tokens. No host can have this name.
	issuerName = "https://dev.squidgate.invalid"

	audience      = "squidgate-dev"
	tokenLifetime = 12 * time.Hour
)

// Issuer signs throwaway tokens. It has no port: only someone who can read the
// user's own files can get a token from it.
type Issuer struct {
	key        *sharedKey
	keySetFile string
}

// startIssuer joins the issuer of the user's other running stacks, or makes one.
func startIssuer() (*Issuer, error) {
	key, err := openSharedKey(true)
	if err != nil {
		return nil, err
	}
	return &Issuer{key, key.keySetFile()}, nil
}

// RunningIssuer returns the issuer that the user's running stacks trust.
func RunningIssuer() (*Issuer, error) {
	key, err := openSharedKey(false)
	if err != nil {
		return nil, err
	}
	return &Issuer{key, key.keySetFile()}, nil
}

// Close lets go of the key. The last to do so destroys it.
func (i *Issuer) Close() { i.key.release() }

// Token signs a token with these roles. claims may be nil, and win over the
// standard ones.
func (i *Issuer) Token(subject string, roles []string, claims input.Claims) (string, error) {
	encodedRoles, err := json.Marshal(append([]string{}, roles...))
	if err != nil {
		return "", err
	}
	all := input.Claims{
		"iss":   input.JSONString(issuerName),
		"aud":   input.JSONString(audience),
		"sub":   input.JSONString(subject),
		"exp":   strconv.AppendInt(nil, time.Now().Add(tokenLifetime).Unix(), 10),
		"roles": encodedRoles,
	}
	maps.Copy(all, claims)

	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: i.key.private}, (&jose.SignerOptions{}).WithType("JWT"))
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign(all.Payload())
	if err != nil {
		return "", err
	}
	return signed.CompactSerialize()
}

func encodeKeySet(private ed25519.PrivateKey) ([]byte, error) {
	return json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: private.Public(), Algorithm: string(jose.EdDSA), Use: "sig"}}})
}
