package console

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/squidgate/squidgate/internal/console/login"
	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/policy"
)

const (
	loginPath = "/login"

	// attemptCookie is followed by the state of one sign-in that is under way, so
	// that several tabs can sign in at once.
	attemptCookie  = "squidgate_login_"
	attemptSeconds = 30 * 60
	maxAttempts    = 4
)

// loginURL starts a sign-in that ends at next. It names the console's public
// address, because the provider comes back there, and so must the cookie.
func (c *console) loginURL(next string) string {
	return c.Login.ConsoleURL() + loginPath + "?" + url.Values{"next": {next}}.Encode()
}

// startLogin sends the browser to the identity provider.
func (c *console) startLogin(v *visit) error {
	if c.Login == nil {
		return c.showSignIn(v)
	}
	next := localPath(v.URL.Query().Get("next"))
	address, attempt, err := c.Login.Start(v.Context(), v.hasSignedOut())
	if err != nil {
		return c.loginFailed(v, next, err)
	}

	// Browsers send the oldest cookie first.
	var pending []string
	for _, cookie := range v.Cookies() {
		if strings.HasPrefix(cookie.Name, attemptCookie) {
			pending = append(pending, cookie.Name)
		}
	}
	for ; len(pending) >= maxAttempts; pending = pending[1:] {
		c.setCookie(v, pending[0], "", deleteCookie)
	}

	kept := url.Values{"verifier": {attempt.Verifier}, "nonce": {attempt.Nonce}, "next": {next}}
	if len(kept.Encode()) > cookieBytes {
		kept.Del("next")
	}
	c.setCookie(v, attemptCookie+attempt.State, kept.Encode(), attemptSeconds)
	http.Redirect(v.w, v.Request, address, http.StatusFound)
	return nil
}

// takeAttempt finds the sign-in that the provider is answering, and forgets it.
// One that this browser did not start comes back empty.
func (c *console) takeAttempt(v *visit) (attempt login.Attempt, next string) {
	state := v.URL.Query().Get("state")
	cookie, err := v.Cookie(attemptCookie + state)
	if err != nil {
		return login.Attempt{}, "/"
	}
	c.setCookie(v, cookie.Name, "", deleteCookie)
	kept, _ := url.ParseQuery(cookie.Value) // a part that is missing fails its check
	return login.Attempt{State: state, Verifier: kept.Get("verifier"), Nonce: kept.Get("nonce")}, localPath(kept.Get("next"))
}

// finishLogin takes the provider's answer, and starts a session.
func (c *console) finishLogin(v *visit) error {
	if c.Login == nil {
		return errNoLogin
	}
	attempt, next := c.takeAttempt(v)
	tokens, err := c.Login.Finish(v.Context(), attempt, v.URL.Query())
	if err != nil {
		return c.loginFailed(v, next, err)
	}

	// Some providers keep their access tokens to themselves, and there the gate
	// is set up to take ID tokens. Either token must pass as a pasted one would.
	token := tokens.Access
	if err = c.admitTo(v, token, next); v.caller == nil {
		if errID := c.admitTo(v, tokens.ID, next); v.caller != nil {
			token, err = tokens.ID, errID
		}
	}
	if err != nil {
		return c.loginRefused(v, next, tokens.Name, err)
	}
	if v.caller.Subject == "" && v.verifiedName() == "" {
		return c.loginRefused(v, next, tokens.Name, errAnonymous)
	}

	c.replaceSession(v, token, map[string]string{personCookie: tokens.Name})
	return v.leaveFor(next)
}

// loginRefused answers someone whom the provider knows and the console does not admit.
func (c *console) loginRefused(v *visit, next, name string, err error) error {
	f := c.failureOf(v, err)
	if refusal, ok := errors.AsType[*identity.TokenError](err); ok {
		c.Logger.Warn("console sign-in failed", "error", "the access token: "+identity.OperatorDetail(refusal))
		f.Detail = "The identity provider signed you in, but its access token is not accepted here. " + f.Detail + " The console’s log says more."
	} else if f.Reason == roleMissing && v.policy != nil {
		f.Detail = fmt.Sprintf("You are signed in at the identity provider as %s, who has neither the role %s nor %s. Ask for one of them, or sign in as someone else.",
			cmp.Or(name, v.verifiedName(), v.caller.Subject, "someone"), v.policy.RoleName(policy.Admin), v.policy.RoleName(policy.Read))
	}
	c.endSession(v)
	return c.writeSignIn(v, f.Status, signInPage{Problem: f.Detail, Next: next})
}

// loginFailed answers a sign-in that brought no tokens.
func (c *console) loginFailed(v *visit, next string, err error) error {
	if errors.Is(err, login.ErrOtherAttempt) {
		problem := "This sign-in has expired, has been used, or was started in another browser or at another address. Sign in again."
		return c.writeSignIn(v, http.StatusBadRequest, signInPage{Problem: problem, Next: next})
	}

	c.Logger.Warn("console sign-in failed", "error", fetch.Stable(err).Error())
	if refusal, ok := errors.AsType[*login.Refusal](err); ok {
		problem := "The identity provider refused the sign-in (" + refusal.Error() + ")."
		return c.writeSignIn(v, http.StatusForbidden, signInPage{Problem: problem, Next: next})
	}
	problem := "The identity provider could not be reached, or its answer was not valid. The console’s log says why."
	return c.writeSignIn(v, http.StatusBadGateway, signInPage{Problem: problem, Next: next})
}
