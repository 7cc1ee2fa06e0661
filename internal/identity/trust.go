package identity

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"math"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/squidgate/squidgate/internal/identity/revocation"
	"github.com/squidgate/squidgate/internal/model/claims"
)

// Trust says how to read the claims of a token that something else has verified.
type Trust struct {
	RoleClaims  []string
	Issuers     []Issuer
	Default     Issuer
	Leeway      time.Duration
	Revocations *revocation.List
}

// Reader reads such claims. It is safe for concurrent use.
type Reader struct {
	issuers     map[string]*rules
	fallback    *rules
	leeway      time.Duration
	revocations *revocation.List
	keys        *keyring
}

// Reader prepares the rules of each issuer once.
func (t Trust) Reader() *Reader {
	if len(t.RoleClaims) > 0 {
		t.Default.RoleClaims = t.RoleClaims
	}
	r := &Reader{issuers: map[string]*rules{}, fallback: newRules(t.Default), leeway: t.Leeway, revocations: t.Revocations, keys: newKeyring(t.Revocations)}
	for _, from := range t.Issuers {
		if r.issuers[from.Name] == nil {
			r.issuers[from.Name] = newRules(from)
		}
	}
	return r
}

// Read reads a JSON payload that came without its token, so no type is required of it.
func (t Trust) Read(payload []byte) (*Caller, *TokenError) {
	return t.Reader().read(bytes.Clone(payload), func(r *rules) string { return r.Type })
}

// OrKey gives the caller of the API key in the header name, if the proxy passed on no
// token. Else it gives what it was given. The gate checks a key itself in every mode.
func (r *Reader) OrKey(caller *Caller, refusal *TokenError, name, value string, in Accounts) (*Caller, *TokenError) {
	if refusal == errNoPayload {
		if caller, refusal, isKey := r.keys.verify(name, value, in); isKey {
			return caller, refusal
		}
	}
	return caller, refusal
}

// FromHeader reads a base64url payload. tokenHeader is the value of the header
// that the proxy found the token in, if it forwarded that too.
func (r *Reader) FromHeader(encoded, tokenHeader string) (*Caller, *TokenError) {
	switch {
	case encoded == "":
		return nil, errNoPayload
	case len(encoded) > maxTokenBytes:
		return nil, errTooLarge
	case strings.Contains(encoded, ","):
		return nil, errTwoTokens
	}
	payload, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil {
		return nil, errPayload
	}
	return r.readBeside(payload, tokenHeader)
}

// FromMetadata reads the claims that jwt_authn left in metadata. tokenHeader is
// as in [Reader.FromHeader].
func (r *Reader) FromMetadata(found *structpb.Value, tokenHeader string) (*Caller, *TokenError) {
	switch {
	case strings.Contains(tokenHeader, ","):
		return nil, errTwoTokens
	case found == nil:
		return nil, errNoPayload
	}

	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if encoder.Encode(withoutRoundedNumbers("", found.AsInterface())) != nil {
		return nil, errPayload
	}
	if base64.RawURLEncoding.EncodedLen(encoded.Len()) > maxTokenBytes {
		return nil, errTooLarge
	}
	return r.readBeside(encoded.Bytes(), tokenHeader)
}

// withoutRoundedNumbers puts null for each number that metadata, which holds
// only floats, may have rounded. Tenant 9007199254740993 must not become its
// neighbour. A date that far off needs no such precision.
func withoutRoundedNumbers(name string, value any) any {
	switch v := value.(type) {
	case float64:
		if math.Abs(v) >= 1<<53 && name != "exp" && name != "nbf" {
			return nil
		}
	case []any:
		for i, item := range v {
			v[i] = withoutRoundedNumbers("", item)
		}
	case map[string]any:
		for name, member := range v {
			v[name] = withoutRoundedNumbers(name, member)
		}
	}
	return value
}

// readBeside reads a payload, and takes its size and type from the token itself.
// jwt_authn finds its prefix anywhere in a header's value, so every word is
// looked at: a made-up token before the real one must not lend it a type.
func (r *Reader) readBeside(payload []byte, tokenHeader string) (*Caller, *TokenError) {
	var header claims.Set
	for word := range strings.FieldsFuncSeq(tokenHeader, isNotInToken) {
		if refusal := checkSize(word); refusal != nil {
			return nil, refusal
		}
		switch found := headerOf(word); {
		case found != nil && header != nil:
			return nil, errTwoTokens
		case found != nil:
			header = found
		}
	}
	typ, _ := header.Text("typ")
	return r.read(payload, func(*rules) string { return typ })
}

func (r *Reader) read(payload []byte, typ func(*rules) string) (*Caller, *TokenError) {
	set, err := claims.Parse(payload)
	if err != nil {
		return nil, errPayload
	}
	name, ok := set.Text("iss")
	if !ok {
		return nil, errPayload.mismatch("iss", describe(set.Get("iss")), "a string")
	}

	from := r.issuers[name]
	if from == nil {
		from = r.fallback
	}
	caller, refusal := from.newCaller(trustedToken{typ(from), name, payload, set}, r.leeway)
	if refusal != nil {
		return nil, refusal
	}
	return unlessRevoked(r.revocations, caller, func() claims.Set { return set })
}

func isNotInToken(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_' && r != '.' && r != '='
}

// headerOf returns the header of a compact token, or nil for any other word.
func headerOf(word string) claims.Set {
	encoded, _, found := strings.Cut(word, ".")
	if !found {
		return nil
	}
	decoded, _ := base64.RawURLEncoding.DecodeString(strings.TrimRight(encoded, "="))
	header, _ := claims.Parse(decoded)
	return header
}
