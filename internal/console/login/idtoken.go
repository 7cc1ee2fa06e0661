package login

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/squidgate/squidgate/internal/model/claims"
)

// verifyIDToken checks that the ID token answers this very sign-in, and returns
// the person's name.
func (f *Flow) verifyIDToken(ctx context.Context, p *discovery, tokens Tokens, nonce string) (name string, err error) {
	if tokens.ID == "" {
		return "", errors.New("the provider sent none")
	}
	id, err := p.Verifier(&oidc.Config{
		ClientID: f.options.ClientID,
		Now:      func() time.Time { return time.Now().Add(-f.options.Leeway) },
	}).Verify(ctx, tokens.ID)
	if err != nil {
		return "", err
	}

	var payload json.RawMessage
	if err := id.Claims(&payload); err != nil {
		return "", err
	}
	set, err := claims.Parse(payload)
	if err != nil {
		return "", err
	}

	switch party, _ := set.Text("azp"); {
	case !matches(nonce, id.Nonce):
		return "", errors.New("its nonce is not that of this sign-in")
	case party != "" && party != f.options.ClientID:
		return "", errors.New("it was issued to another client")
	case id.AccessTokenHash != "" && id.VerifyAccessToken(tokens.Access) != nil:
		return "", errors.New("it was issued with another access token")
	}
	return NameIn(set.Text), nil
}

// maxNameRunes keeps a name fit for a cookie and a line of the log.
const maxNameRunes = 200

// NameIn returns what a token calls the person, or nothing. claimText reads one
// of the token's claims.
func NameIn(claimText func(claim string) (string, bool)) string {
	for _, claim := range []string{"name", "preferred_username", "email", "upn"} {
		text, _ := claimText(claim)
		if name := []rune(strings.TrimSpace(text)); len(name) > 0 {
			return string(name[:min(len(name), maxNameRunes)])
		}
	}
	return ""
}
