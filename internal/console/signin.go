package console

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/policy"
)

type signInPage struct {
	frame
	Problem string
	// Next is where to go afterwards. Resend is set if a form was turned away.
	Next   string
	Resend bool
	// LoginURL starts a sign-in at the provider, and ProviderSignOutURL ends the
	// provider's own session. Either may be empty.
	LoginURL, ProviderSignOutURL string
}

func (c *console) writeSignIn(v *visit, status int, page signInPage) error {
	v.caller = nil
	page.frame = c.frame(v, "Sign in", "")
	if c.Login != nil {
		page.LoginURL = c.loginURL(page.Next)
	}
	return c.pages.signIn.write(v.w, status, page)
}

func (c *console) showSignIn(v *visit) error {
	page := signInPage{Next: localPath(v.URL.Query().Get("next"))}
	if c.Login != nil && v.hasSignedOut() {
		page.ProviderSignOutURL, _ = c.Login.SignOutURL(v.Context()) // without it the page has one link less
	}
	return c.writeSignIn(v, http.StatusOK, page)
}

// askToSignIn answers a request for a page that came with no good token.
func (c *console) askToSignIn(v *visit, f failure) error {
	page := signInPage{Next: c.root + "/", Resend: v.Method == http.MethodPost}
	if f.Reason != string(policy.TokenMissing) {
		page.Problem = f.Detail
	}
	if !page.Resend {
		page.Next = localPath(v.URL.RequestURI())
	}

	// Access tokens last minutes and the provider's session hours, so going by
	// the provider usually renews the token unseen. A redirect would not do: after
	// a search form, the content security policy lets none leave the site.
	if _, fromProvider := v.providerSession(); fromProvider && c.Login != nil && !page.Resend && f.Reason == string(policy.TokenExpired) {
		v.w.Header().Set("Refresh", "0; url="+c.loginURL(page.Next))
		page.Problem = ""
	}
	return c.writeSignIn(v, f.Status, page)
}

// signInWithToken starts a session with a token that was pasted.
func (c *console) signInWithToken(v *visit) error {
	if err := v.readForm(); err != nil {
		return err
	}
	pasted, next := v.PostForm.Get("token"), localPath(v.PostForm.Get("next"))
	if token, found := identity.CutBearer(input.PastedToken(pasted)); found {
		pasted = token
	}
	token := input.PastedToken(strings.Join(strings.Fields(pasted), ""))

	if err := c.admitTo(v, token, next); err != nil {
		f := c.failureOf(v, err)
		if token == "" {
			f.Detail = "Paste a token first."
		}
		return c.writeSignIn(v, f.Status, signInPage{Problem: f.Detail, Next: next})
	}
	c.replaceSession(v, token, nil)
	return v.leaveFor(next)
}

// admitTo requires read in the API of the page that a sign-in leads to. The front page leads on
// to any API that the caller may read, so there one of them will do.
func (c *console) admitTo(v *visit, token, next string) error {
	path, _, _ := strings.Cut(next, "?")
	if names := c.gate.readableBy(v, token); path == "/" && len(names) > 0 {
		path = rootOf(names[0]) + "/"
	}
	there := c.gate.consoleAt(path)
	there.enter(v)
	return there.admit(v, token, path, policy.Read)
}

func (c *console) signOut(v *visit) error {
	c.endSession(v)
	v.w.Header().Set("Clear-Site-Data", `"cache"`) // which holds the forms
	return v.leaveFor("/sign-in")
}

// endSession deletes the session. The provider may still remember the person,
// so the next sign-in there is told to ask again.
func (c *console) endSession(v *visit) {
	var more map[string]string
	if c.Login != nil {
		more = map[string]string{signedOutCookie: "1"}
	}
	c.replaceSession(v, "", more)
}

// localPath returns target if it is a page of this site, and else "/". Browsers
// read a backslash as a slash.
func localPath(target string) string {
	if _, err := url.ParseRequestURI(target); err != nil ||
		!strings.HasPrefix(target, "/") || strings.HasPrefix(target, "//") || strings.Contains(target, `\`) {
		return "/"
	}
	return target
}
