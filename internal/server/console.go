package server

import (
	"context"
	"net/http"
	"sync"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/internal/console"
)

// consoleServer serves the first API. It gets the verifier itself, never the gate's
// identity, which may trust a header.
func (l *listeners) consoleServer() serveFunc {
	g := l.gate
	a := g.apis[0]
	handler := sync.OnceValue(func() http.Handler {
		return console.New(console.Options{
			Path:     a.Policy,
			Policies: a.store.Load(),
			Verifier: verifierFor{a, g.verifier},
			Login:    g.settings.ConsoleLogin(g.logger),
			Logger:   a.logger,
			Follower: a.ConfigURL != "",
			Shadow:   a.Shadow(),
		})
	})
	return l.httpServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if a.store.Load() == nil {
			http.Error(w, "The policy does not load. The gate's log says why.", http.StatusServiceUnavailable)
			return
		}
		handler().ServeHTTP(w, r)
	})).Serve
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
