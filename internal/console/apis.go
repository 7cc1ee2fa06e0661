package console

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// apisPath and a name stand before each address of a named API.
const apisPath = "/apis/"

// gate is the consoles of all APIs, which share a listener, a session and one core.
type gate struct {
	apis []*api
	// lobby has no policy. It answers where an address names no API that has one.
	lobby func() *console
	// turn is held by the one reader whose page is being worked out.
	turn chan struct{}
}

// api builds its console when someone first asks for it, so that an idle API costs nothing.
type api struct {
	Options
	console func() *console
}

// New returns the handler of the console's listener, for one API or more.
func New(apis ...Options) http.Handler {
	g := &gate{turn: make(chan struct{}, 1)}
	for _, options := range apis {
		editor.Tidy(options.Path)
		g.apis = append(g.apis, &api{options, sync.OnceValue(func() *console {
			options.Policies = options.store()
			return newConsole(g, options)
		})})
	}
	g.lobby = sync.OnceValue(func() *console { return newConsole(g, Options{Login: apis[0].Login, Logger: apis[0].Logger}) })
	return g
}

func (g *gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	setSafeHeaders(w.Header())
	g.consoleAt(r.URL.Path).handler.ServeHTTP(w, r)
}

func (o Options) store() *store.Store {
	if o.Policies == nil && o.Loaded != nil {
		return o.Loaded()
	}
	return o.Policies
}

// rootOf is what stands before the addresses of an API. That of SQUIDGATE_POLICY has no name.
func rootOf(name string) string {
	if name == "" {
		return ""
	}
	return apisPath + name
}

// splitPath gives the API that a path names, if any, and the rest of the path.
func splitPath(path string) (name, rest string) {
	if named, found := strings.CutPrefix(path, apisPath); found {
		name, rest, _ = strings.Cut(named, "/")
		return name, "/" + rest
	}
	return "", path
}

func (g *gate) apiAt(path string) *api {
	name, _ := splitPath(path)
	if at := slices.IndexFunc(g.apis, func(a *api) bool { return a.Name == name }); at >= 0 {
		return g.apis[at]
	}
	return nil
}

func (g *gate) consoleAt(path string) *console {
	if a := g.apiAt(path); a != nil && a.store() != nil {
		return a.console()
	}
	return g.lobby()
}

// refuseInLobby says why there is no policy at an address, but only to someone whom an API
// knows, so that outsiders learn no names.
func (g *gate) refuseInLobby(v *visit, token, path string) (err error) {
	for _, a := range g.apis {
		if v.caller, err = a.Verifier.Verify(v.Context(), token); err == nil {
			break
		}
	}
	switch {
	case err != nil:
		return err
	case g.apiAt(path) != nil:
		return errNotLoaded
	case path == "/":
		return errNoRoleAnywhere
	}
	return errNoAPI
}

// readableBy lists the APIs in which a token counts and gives read or admin.
func (g *gate) readableBy(v *visit, token string) (names []string) {
	if len(g.apis) == 1 && g.apis[0].Name == "" || g.isKey(token) {
		return nil
	}
	for _, a := range g.apis {
		policies := a.store()
		if policies == nil {
			continue
		}
		caller, err := a.Verifier.Verify(v.Context(), token)
		if there := (visit{snapshot: policies.Snapshot(), caller: caller}); err == nil && there.may(policy.Read) {
			names = append(names, a.Name)
		}
	}
	return names
}

// isKey reports whether a token is a key of any API. It must not even be shown to an issuer.
func (g *gate) isKey(token string) bool {
	digest := claims.KeyDigest(token)
	return slices.ContainsFunc(g.apis, func(a *api) bool {
		policies := a.store()
		return policies != nil && policies.Snapshot().Policy().KeyAccount(digest) != nil
	})
}
