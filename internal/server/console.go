package server

import (
	"context"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/console"
)

// consoleServer gives the console the verifier itself, never the gate's identity, which may
// trust a header.
func (l *listeners) consoleServer() serveFunc {
	g := l.gate
	login := g.settings.ConsoleLogin(g.logger)
	var apis []console.Options
	for _, a := range g.apis {
		apis = append(apis, console.Options{
			Name:     a.Name,
			Path:     a.Policy,
			Policies: a.store.Load(),
			Loaded:   a.store.Load,
			Verifier: verifierFor{a, g.verifier},
			Login:    login,
			Logger:   a.logger,
			Follower: a.ConfigURL != "",
			Shadow:   a.Shadow(),
			Redirect: a.Rewrite == "redirect",
		})
	}
	return l.httpServer(console.New(apis...)).Serve
}

// verifierFor passes only the tokens that count for one API.
type verifierFor struct {
	api    *api
	shared *extauthz.Verifier
}

func (v verifierFor) Verify(ctx context.Context, token string) (*extauthz.Caller, error) {
	caller, err := v.shared.Verify(ctx, token)
	if err != nil || v.api.accepts == nil {
		return caller, err
	}
	if refusal := v.api.accepts(caller); refusal != nil {
		return nil, refusal
	}
	return caller, nil
}
