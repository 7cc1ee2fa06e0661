package console

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/squidgate/squidgate/internal/console/login"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// visit is one request, the one policy that it sees, and who sent it.
type visit struct {
	w http.ResponseWriter
	*http.Request
	root     string
	snapshot *store.Snapshot // nil in the lobby, like policy
	policy   *policy.Policy
	caller   *identity.Caller // nil until a token has passed
}

func (v *visit) isAPI() bool {
	_, path := splitPath(v.URL.Path)
	return strings.HasPrefix(path, "/v1/")
}

// enter makes a visit one to this API.
func (c *console) enter(v *visit) {
	*v = visit{w: v.w, Request: v.Request, root: c.root}
	if c.Policies != nil {
		v.snapshot = c.Policies.Snapshot()
		v.policy = v.snapshot.Policy()
	}
}

// guard wraps a handler in the check of its role. No handler is served without it.
func (c *console) guard(role policy.Builtin, handle func(*visit) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &visit{w: w, Request: r}
		c.enter(v)

		var err error
		if role != anyone {
			err = c.admit(v, tokenOf(v), r.URL.Path, role)
		}
		switch {
		case err != nil && r.URL.Path == "/":
			if names := c.gate.readableBy(v, tokenOf(v)); len(names) > 0 && names[0] != "" {
				err = v.leaveFor(rootOf(names[0]) + "/")
			}
		case err != nil:
		case v.isAPI() && len(c.gate.apis) > 1 && r.URL.Query().Has("api"):
			err = errNoAPI // or a change that was meant for one API would be made in another
		default:
			err = handle(v)
		}
		if err != nil {
			c.report(v, err)
		}
	})
}

// inTurn lets readers work out one answer at a time, and so take at most one core from
// the process that answers Envoy. A turn ends before its answer is sent, so a slow
// browser holds nobody up.
func (c *console) inTurn(handle func(*visit) error) func(*visit) error {
	return func(v *visit) error {
		select {
		case c.gate.turn <- struct{}{}:
		case <-v.Context().Done():
			return v.Context().Err()
		}
		start := time.Now()
		// The pause makes up for the garbage collector, which works on other cores.
		end := sync.OnceFunc(func() { time.AfterFunc(time.Since(start)/2, func() { <-c.gate.turn }) })
		defer end()
		v.w = turnWriter{v.w, end}
		return handle(v)
	}
}

type turnWriter struct {
	http.ResponseWriter
	endTurn func()
}

func (w turnWriter) WriteHeader(status int) {
	w.endTurn()
	w.ResponseWriter.WriteHeader(status)
}

// admit verifies a token, and requires role of its caller in the API that path names.
func (c *console) admit(v *visit, token, path string, role policy.Builtin) (err error) {
	if c.gate.isKey(token) {
		return errKey
	}
	if v.policy == nil {
		return c.gate.refuseInLobby(v, token, path)
	}
	if v.caller, err = c.Verifier.Verify(v.Context(), token); err != nil {
		return err
	}
	if v.may(role) {
		return nil
	}

	needed := v.policy.RoleName(policy.Admin)
	if role == policy.Read {
		needed = v.policy.RoleName(policy.Read) + " or " + needed
	}
	return &failure{http.StatusForbidden, roleMissing, fmt.Sprintf("This needs a token with the role %s.", needed), nil}
}

// may reports whether the caller holds role, or admin, which covers read. While
// a file looks cut there are two policies, and both must agree.
func (v *visit) may(role policy.Builtin) bool {
	if v.caller == nil || v.snapshot == nil {
		return false
	}
	for _, p := range v.snapshot.Policies() {
		roles := v.identityIn(p).Roles
		if !p.Holds(roles, p.RoleName(policy.Admin)) && !p.Holds(roles, p.RoleName(role)) {
			return false
		}
	}
	return true
}

// identityIn adds the roles of a policy's accounts to those of the caller's token.
func (v *visit) identityIn(p *policy.Policy) policy.Identity {
	return p.Identify(policy.Request{Roles: v.caller.Roles, Claims: v.caller.Claims, Now: time.Now()})
}

// verifiedName is what the caller's token calls the person. It may be empty.
func (v *visit) verifiedName() string {
	return login.NameIn(func(claim string) (string, bool) { return identity.ClaimText(v.caller, claim) })
}

// displayName gives the caller's name for the top of a page. It must not be logged:
// the name from the ID token is kept in a cookie, which its owner can edit.
func (v *visit) displayName() string {
	fromSignIn, _ := v.providerSession()
	return cmp.Or(fromSignIn, v.verifiedName(), v.caller.Subject, "no subject")
}

// tokenOf finds the request's token. It prefers the header, and never falls back
// from a bad one. The API ignores cookies, so nothing that a browser sends
// unasked reaches it.
func tokenOf(v *visit) string {
	if token, sent := bearerToken(v.Request); sent || v.isAPI() {
		return token
	}
	return tokenInCookies(v.Request)
}

// bearerToken joins repeated headers with a comma, which the verifier refuses.
func bearerToken(r *http.Request) (token string, sent bool) {
	return identity.CutBearer(strings.Join(r.Header.Values("Authorization"), ","))
}
