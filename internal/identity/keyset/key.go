package keyset

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/go-jose/go-jose/v4"

	"github.com/squidgate/squidgate/internal/identity/jws"
)

const (
	// minRSABits lets in a 2048-bit key from a generator that falls one bit short.
	minRSABits = 2047
	// maxRSABits bounds the time that one signature can take. go-jose reads no
	// larger JSON Web Key, and a key in PEM is held to the same.
	maxRSABits = 4096
)

var (
	rsaAlgorithms   = []jose.SignatureAlgorithm{jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512}
	curveAlgorithms = map[string]jose.SignatureAlgorithm{"P-256": jose.ES256, "P-384": jose.ES384, "P-521": jose.ES512}
)

// Key is one public signing key. It stays the same value across refreshes for
// as long as its issuer lists it.
type Key struct {
	id          string
	public      crypto.PublicKey
	algorithms  []jose.SignatureAlgorithm
	fingerprint string
	withdrawn   atomic.Bool
}

// Withdrawn reports whether the issuer has stopped listing the key.
func (k *Key) Withdrawn() bool { return k.withdrawn.Load() }

// newKey accepts a public key for one algorithm, or for all that suit it if
// algorithm is empty.
func newKey(public crypto.PublicKey, id, algorithm string) (*Key, error) {
	algorithms, err := algorithmsFor(public)
	if err != nil {
		return nil, err
	}
	if named := jose.SignatureAlgorithm(algorithm); named != "" {
		if !slices.Contains(algorithms, named) {
			return nil, fmt.Errorf("its algorithm %.40q is not accepted for a key of its type", algorithm)
		}
		if slices.Contains(rsaAlgorithms, named) { // any other key has one algorithm, under one name or two
			algorithms = []jose.SignatureAlgorithm{named}
		}
	}

	encoded, err := x509.MarshalPKIXPublicKey(public)
	if err != nil {
		return nil, err
	}
	return &Key{id: id, public: public, algorithms: algorithms, fingerprint: fmt.Sprintf("%q %q %x", id, algorithm, encoded)}, nil
}

func algorithmsFor(public crypto.PublicKey) ([]jose.SignatureAlgorithm, error) {
	switch key := public.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
			return nil, fmt.Errorf("it is an RSA key of %d bits, and 2048 to 4096 are accepted", bits)
		}
		return rsaAlgorithms, nil
	case *ecdsa.PublicKey:
		if algorithm, ok := curveAlgorithms[key.Params().Name]; ok {
			return []jose.SignatureAlgorithm{algorithm}, nil
		}
	case ed25519.PublicKey:
		return []jose.SignatureAlgorithm{jose.EdDSA, jws.Ed25519}, nil
	}
	return nil, errors.New("its type or curve is not accepted")
}

// signer returns the key that signed token. Failing that, named tells whether
// some key has the token's key id.
func signer(keys []*Key, token *jws.Token) (key *Key, named bool) {
	for _, key := range keys {
		if key.id != "" && token.KeyID != "" {
			if key.id != token.KeyID {
				continue
			}
			named = true
		}
		if slices.Contains(key.algorithms, token.Algorithm) && token.SignedBy(key.public) {
			return key, true
		}
	}
	return nil, named
}

// parsePEM reads public keys and certificates. They have no ids, so each is
// tried on every token.
func parsePEM(document []byte) (keys []*Key, skipped []error, err error) {
	var blocks []*pem.Block
	var issuers [][]byte // of the certificates that are not self-signed
	for block, rest := pem.Decode(document); block != nil; block, rest = pem.Decode(rest) {
		blocks = append(blocks, block)
		if c, err := x509.ParseCertificate(block.Bytes); err == nil && !bytes.Equal(c.RawIssuer, c.RawSubject) {
			issuers = append(issuers, c.RawIssuer)
		}
	}
	if len(blocks) != bytes.Count(document, []byte("-----BEGIN ")) {
		return nil, nil, errors.New("it holds a PEM block that is damaged or cut short")
	}

	keys, skipped = parseEach(blocks, func(block *pem.Block) (*Key, error) {
		c, err := x509.ParseCertificate(block.Bytes)
		if err == nil && slices.ContainsFunc(issuers, func(name []byte) bool { return bytes.Equal(name, c.RawSubject) }) {
			return nil, errors.New("it is the authority of another certificate in the file, and signs no tokens")
		}
		return blockKey(block)
	})
	return keys, skipped, nil
}

func blockKey(block *pem.Block) (*Key, error) {
	var public crypto.PublicKey
	var err error
	switch {
	case block.Type == "CERTIFICATE":
		return certificateKey(block.Bytes, "", "")
	case block.Type == "PUBLIC KEY":
		public, err = x509.ParsePKIXPublicKey(block.Bytes)
	case block.Type == "RSA PUBLIC KEY":
		public, err = x509.ParsePKCS1PublicKey(block.Bytes)
	case strings.Contains(block.Type, "PRIVATE"):
		err = errors.New("it is a private key; give the public one, as from openssl pkey -pubout")
	default:
		err = fmt.Errorf("a PEM block of type %.40q is not a public key or a certificate", block.Type)
	}
	if err != nil {
		return nil, err
	}
	return newKey(public, "", "")
}

// certificateKey takes the key from a certificate. Its dates and its signature
// are not looked at: it is trusted for where it was found.
func certificateKey(der []byte, id, algorithm string) (*Key, error) {
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	return newKey(certificate.PublicKey, id, algorithm)
}
