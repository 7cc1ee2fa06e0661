// Package console serves the pages and the management API through which people
// read configurations and admins change the custom ones.
package console

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/squidgate/squidgate/internal/console/editor"
	"github.com/squidgate/squidgate/internal/console/login"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Options describe the console of one API.
type Options struct {
	// Name is empty for the API of SQUIDGATE_POLICY.
	Name string
	// Path is where Policies reads its files.
	Path string
	// Policies is nil if the policy did not load at the start. Loaded then gives it, once it has.
	Policies *store.Store
	Loaded   func() *store.Store
	Verifier Verifier
	// Login signs people in at the identity provider, for all APIs. Without it they paste a token.
	Login *login.Flow
	// Logger gets a record of each change, whatever its level.
	Logger *slog.Logger
	// Follower is set if a configuration service comes before the files.
	Follower bool
	// Shadow is set if the gate enforces nothing. The console only says so.
	Shadow bool
	// Redirect is set if the gate narrows by redirecting the client, and so passes no checked write.
	Redirect bool
}

// Verifier says whose token it is, and refuses one that is not meant for this API.
type Verifier interface {
	Verify(ctx context.Context, token string) (*identity.Caller, error)
}

// console serves one API.
type console struct {
	Options
	gate *gate
	// root stands before each of its addresses.
	root       string
	handler    http.Handler
	editor     *editor.Editor
	pages      pages
	catalog    atomic.Pointer[catalog]    // of the latest snapshot that was asked for
	truncation atomic.Pointer[truncation] // likewise
}

func newConsole(g *gate, options Options) *console {
	c := &console{Options: options, gate: g, root: rootOf(options.Name)}
	if c.Policies != nil {
		c.editor = editor.New(c.Path, c.Policies, c.Follower, c.Logger)
	}
	c.pages = parsePages(c.root, c.editor.Relative)
	mux := http.NewServeMux()
	for _, r := range c.routes() {
		if r.pattern != "/" {
			r.pattern = strings.Replace(r.pattern, "/", c.root+"/", 1)
		}
		mux.Handle(r.pattern, c.guard(r.role, r.handle))
	}
	if c.root != "" {
		mux.Handle(c.root, http.RedirectHandler(c.root+"/", http.StatusSeeOther))
	}

	// This judges by headers that no page can set. It covers a token that a
	// proxy adds, and signing in, which SameSite does not.
	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(c.guard(anyone, func(*visit) error { return errCrossSite }))
	c.handler = sameOrigin.Handler(mux)
	return c
}

// anyone is the role of a route that needs no token.
const anyone policy.Builtin = ""

type route struct {
	pattern string
	role    policy.Builtin // admin can do all that read can
	handle  func(*visit) error
}

func (c *console) routes() []route {
	return []route{
		{"GET /v1/configurations", policy.Read, c.inTurn(c.listConfigurations)},
		{"GET /v1/predefined/{name}", policy.Read, c.getPredefined},
		{"GET /v1/custom/{name}", policy.Read, c.getCustom},
		{"PUT /v1/custom/{name}", policy.Admin, c.putCustom},
		{"DELETE /v1/custom/{name}", policy.Admin, c.deleteCustom},
		{"/v1/configurations", policy.Read, allowOnly("GET, HEAD")},
		{"/v1/predefined/{name}", policy.Read, allowOnly("GET, HEAD")},
		{"/v1/custom/{name}", policy.Read, allowOnly("GET, HEAD, PUT, DELETE")},

		{"GET /{$}", policy.Read, c.inTurn(c.showList)},
		{"GET /configurations/{name}", policy.Read, c.inTurn(c.showConfiguration)},
		{"GET /matrix", policy.Read, c.inTurn(c.showMatrix)},
		{"GET /try", policy.Read, c.inTurn(c.showDecision)},
		{"GET /accounts", policy.Read, c.inTurn(c.showAccounts)},
		{"GET /new", policy.Admin, c.showNew},
		{"GET /configurations/{name}/edit", policy.Admin, c.showEdit},
		{"POST /edit", policy.Admin, c.submitEdit},
		{"GET /configurations/{name}/delete", policy.Admin, c.showDelete},
		{"POST /configurations/{name}/delete", policy.Admin, c.submitDelete},

		{"GET /sign-in", anyone, c.showSignIn},
		{"POST /sign-in", anyone, c.signInWithToken},
		{"GET /login", anyone, c.startLogin},
		{"GET " + login.CallbackPath, anyone, c.finishLogin},
		{"POST /sign-out", anyone, c.signOut},
		{"GET /static/{file}", anyone, serveStatic},
		{"/", policy.Read, func(*visit) error { return errNoRoute }},
	}
}

// setSafeHeaders allows no script at all, and nothing from elsewhere.
func setSafeHeaders(h http.Header) {
	h.Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "same-origin") // no-referrer would blank the Origin of our own forms
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
}
