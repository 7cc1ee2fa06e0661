package console

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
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
	snapshot *store.Snapshot
	policy   *policy.Policy
	caller   *identity.Caller // nil until a token has passed
}

func (v *visit) isAPI() bool { return strings.HasPrefix(v.URL.Path, "/v1/") }

// guard wraps a handler in the check of its role. No handler is served without it.
func (c *console) guard(role policy.Builtin, handle func(*visit) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		snapshot := c.Policies.Snapshot()
		v := &visit{w: w, Request: r, snapshot: snapshot, policy: snapshot.Policy()}

		var err error
		if role != anyone {
			err = c.admit(v, tokenOf(v), role)
		}
		if err == nil {
			err = handle(v)
		}
		if err != nil {
			c.report(v, err)
		}
	})
}

// admit verifies a token, and requires role of its caller.
func (c *console) admit(v *visit, token string, role policy.Builtin) (err error) {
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
	if v.caller == nil {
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
