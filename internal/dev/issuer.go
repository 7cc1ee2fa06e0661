package dev

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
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
//
// All of one user's running stacks share its key, so that "dev token" need not be
// told which one it is for. Each holds a shared lock on the key's file. Whoever can
// lock it alone is therefore the first or the last, even after a kill -9, and makes
// a new key or destroys the old one.
type Issuer struct {
	file    *os.File
	private ed25519.PrivateKey
}

// startIssuer joins the issuer of the user's other running stacks, or makes one.
func startIssuer() (*Issuer, error) { return openIssuer(true) }

// RunningIssuer returns the issuer that the user's running stacks trust.
func RunningIssuer() (*Issuer, error) { return openIssuer(false) }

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

	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: i.private}, (&jose.SignerOptions{}).WithType("JWT"))
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign(all.Payload())
	if err != nil {
		return "", err
	}
	return signed.CompactSerialize()
}

var errNotRunning = errors.New(`no "squidgate dev" is running for this user; start one first, with "squidgate dev --backend URL --policy FILE"`)

// openIssuer makes the key if nobody holds one and create is set.
func openIssuer(create bool) (*Issuer, error) {
	dir, err := keyDirectory()
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(dir, "dev-key"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}

	i := &Issuer{file: file}
	for err == nil && i.private == nil { // it is empty if the last holder has just left
		if alone := tryLockAlone(file); alone && create {
			err = i.generate()
		} else if alone {
			err = errNotRunning
		}
		if err == nil {
			err = i.join()
		}
	}
	if err != nil {
		i.Close()
		return nil, err
	}
	return i, nil
}

// keyDirectory is one that only the user can read.
func keyDirectory() (string, error) {
	dir := filepath.Join(os.TempDir(), fmt.Sprint("squidgate-", os.Getuid()))
	if cache, err := os.UserCacheDir(); err == nil {
		dir = filepath.Join(cache, "squidgate")
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}

	info, err := os.Lstat(dir)
	if err == nil && (!info.IsDir() || info.Mode().Perm()&0o077 != 0 || !isOwn(info)) {
		err = fmt.Errorf("%s would hold dev's signing key, but is not a directory that only you can use; remove it, or run chmod 700 on it", dir)
	}
	return dir, err
}

func (i *Issuer) keySetFile() string { return i.file.Name() + "-set.json" }

func (i *Issuer) generate() error {
	_, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	keySet, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: private.Public(), Algorithm: string(jose.EdDSA), Use: "sig"}}})
	if err != nil {
		return err
	}
	_, err = i.file.WriteAt(private.Seed(), 0)
	return errors.Join(err, os.WriteFile(i.keySetFile(), keySet, 0o600))
}

// join takes a shared lock, and reads the key if there is one.
func (i *Issuer) join() error {
	if err := lockShared(i.file); err != nil {
		return err
	}
	seed := make([]byte, ed25519.SeedSize)
	if _, err := i.file.ReadAt(seed, 0); errors.Is(err, io.EOF) {
		return unlock(i.file)
	} else if err != nil {
		return err
	}
	i.private = ed25519.NewKeyFromSeed(seed)
	return nil
}

// Close lets go of the key. The last to do so destroys it, by emptying the file rather
// than removing it, since another process may be about to lock it. What it fails to
// destroy is replaced at the next start.
func (i *Issuer) Close() {
	if tryLockAlone(i.file) {
		_ = i.file.Truncate(0)
		_ = os.Remove(i.keySetFile())
	}
	_ = i.file.Close()
}
