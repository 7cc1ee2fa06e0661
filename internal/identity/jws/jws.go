// Package jws takes a signed token apart and checks its signature with one key.
//
// go-jose does both, and is the reference. An issuer sends the same header
// with every token, so once go-jose has verified one under a plain RS256
// header, later ones take a short path straight to crypto/rsa.
package jws

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"strings"

	"github.com/go-jose/go-jose/v4"
	lru "github.com/hashicorp/golang-lru/v2"
)

// knownHeaders is room for several issuers with several keys each.
const knownHeaders = 64

// Ed25519 is the name that RFC 9864 gives to EdDSA on that curve. go-jose lacks it.
const Ed25519 jose.SignatureAlgorithm = "Ed25519"

// Algorithms are all that a token may use. None is symmetric.
var Algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA, Ed25519,
}

// Header is what a token's header says.
type Header struct {
	Algorithm   jose.SignatureAlgorithm
	KeyID, Type string
}

// Token is a token in its parts. Nothing in it can be trusted before
// [Token.SignedBy] has said yes.
type Token struct {
	Header
	Payload []byte

	encodedHeader string
	parsed        *jose.JSONWebSignature // nil on the short path, which has the two below
	digest        [sha256.Size]byte
	signature     []byte
}

// Parser parses compact tokens. It is safe for concurrent use.
type Parser struct {
	headers *lru.Cache[string, Header]
}

// NewParser returns a parser that knows no header yet.
func NewParser() *Parser {
	headers, _ := lru.New[string, Header](knownHeaders) // it fails only for a size that is not positive
	return &Parser{headers}
}

// Parse takes a compact token apart.
func (p *Parser) Parse(compact string) (*Token, error) {
	if token := p.parseKnown(compact); token != nil {
		return token, nil
	}

	parsed, err := jose.ParseSignedCompact(compact, Algorithms)
	if err != nil {
		return nil, err
	}
	header := parsed.Signatures[0].Header
	token := &Token{Payload: parsed.UnsafePayloadWithoutVerification(), parsed: parsed}
	token.Algorithm, token.KeyID = jose.SignatureAlgorithm(header.Algorithm), header.KeyID
	token.Type, _ = header.ExtraHeaders[jose.HeaderType].(string)
	token.encodedHeader, _, _ = strings.Cut(compact, ".")
	return token, nil
}

// parseKnown is the short path. It returns nil for anything out of the ordinary.
func (p *Parser) parseKnown(compact string) *Token {
	encodedHeader, rest, _ := strings.Cut(compact, ".")
	header, known := p.headers.Peek(encodedHeader)
	encodedPayload, encodedSignature, whole := strings.Cut(rest, ".")
	if !known || !whole {
		return nil
	}

	payload, payloadOK := decode(encodedPayload)
	signature, signatureOK := decode(encodedSignature)
	if !payloadOK || !signatureOK {
		return nil
	}
	signed := compact[:len(encodedHeader)+1+len(encodedPayload)]
	return &Token{Header: header, Payload: payload, signature: signature, digest: sha256.Sum256([]byte(signed))}
}

// Remember opens the short path to later tokens with the header of this one.
// Call it only for a token whose signature held, so that strangers cannot push
// out the issuers' headers.
func (p *Parser) Remember(t *Token) {
	if t.parsed == nil || t.Algorithm != jose.RS256 {
		return
	}
	_, unencodedPayload := t.parsed.Signatures[0].Header.ExtraHeaders["b64"] // RFC 7797 changes what is signed
	if _, canonical := decode(t.encodedHeader); canonical && !unencodedPayload {
		p.headers.Add(strings.Clone(t.encodedHeader), t.Header)
	}
}

// SignedBy reports whether the signature holds under a public key.
func (t *Token) SignedBy(key crypto.PublicKey) bool {
	if t.parsed != nil {
		if public, ok := key.(ed25519.PublicKey); ok && t.Algorithm == Ed25519 {
			key = ed25519Verifier(public)
		}
		_, err := t.parsed.Verify(key)
		return err == nil
	}
	public, ok := key.(*rsa.PublicKey)
	return ok && rsa.VerifyPKCS1v15(public, crypto.SHA256, t.digest[:], t.signature) == nil
}

// ed25519Verifier is a [jose.OpaqueVerifier], so go-jose still judges the header.
type ed25519Verifier ed25519.PublicKey

func (key ed25519Verifier) VerifyPayload(signed, signature []byte, _ jose.SignatureAlgorithm) error {
	if !ed25519.Verify(ed25519.PublicKey(key), signed, signature) {
		return jose.ErrCryptoFailure
	}
	return nil
}

var strictBase64 = base64.RawURLEncoding.Strict()

// decode accepts only the one way to write some bytes in base64url. go-jose
// verifies that form, whichever it was given.
func decode(encoded string) (decoded []byte, ok bool) {
	decoded, err := strictBase64.DecodeString(encoded)
	return decoded, err == nil && strictBase64.EncodedLen(len(decoded)) == len(encoded)
}
