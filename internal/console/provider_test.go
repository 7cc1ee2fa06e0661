package console

import (
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/testkit/logintest"
)

// person makes the provider sign in someone with roles.
func (s *site) person(roles ...string) {
	s.provider.Set(logintest.Behavior{Access: issuertest.Claims{"roles": roles, "preferred_username": "op1"}, ID: issuertest.Claims{"name": "Operator Ünë"}})
}

// goToProvider starts a sign-in, and returns where the provider sends the browser.
func (s *site) goToProvider(next string) (callback string) {
	s.t.Helper()
	started := s.get("/login?next=" + url.QueryEscape(next)).expect(302)
	recorder := httptest.NewRecorder()
	s.provider.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, started.location(), nil))
	return recorder.Header().Get("Location")
}

func (s *site) login(next string) answer { return s.get(s.goToProvider(next)) }

func TestSignInAtTheProviderWorksAcrossReplicas(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.person("admin")
	s.get("/matrix?q=a").expect(401, `href="https://console.test/login?next=%2Fmatrix%3Fq%3Da"`, `name="token"`)

	first, second := s.goToProvider("/matrix?q=a"), s.goToProvider("/try") // two tabs
	s.restart()
	done := s.get(first).expect(303)
	if done.location() != "/matrix?q=a" || s.get(second).location() != "/try" {
		t.Errorf("the sign-in ended at %s", done.location())
	}
	for _, cookie := range done.Cookies() {
		if !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteLaxMode {
			t.Errorf("unguarded cookie: %v", cookie)
		}
	}
	s.restart()
	s.get("/").expect(200, "Operator Ünë", "Sign out")
	s.get("/", s.bearer("read")).expect(200, "someone").lacks("Operator")

	s.send("POST /edit", "name=fresh&access=open&revision="+s.revision()).expect(303)
	if log := s.log.String(); !strings.Contains(log, `"subject":"person"`) || !strings.Contains(log, `"name":"op1"`) || strings.Contains(log, "Operator") {
		t.Errorf("the log must name the author from the verified token alone: %s", log)
	}
}

func TestSignInNeverEndsOnAnotherSite(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.person("read")
	token := s.provider.Token("someone", "read")
	for _, next := range []string{"//other.test", "///other.test", `/\other.test`, "https://other.test", "/\t/other.test", "javascript:x", "other.test", ""} {
		pasted := s.send("POST /sign-in", url.Values{"token": {token}, "next": {next}}.Encode())
		if got := s.login(next).location(); got != "/" || pasted.location() != "/" {
			t.Errorf("%q led to %q, and with a pasted token to %q", next, got, pasted.location())
		}
	}

	// The cookie that holds the page is checked again when it comes back.
	callback := s.goToProvider("/try")
	for _, cookie := range s.cookies.Cookies(must(url.Parse(consoleURL))) {
		cookie.Value, cookie.Path = strings.Replace(cookie.Value, "next=%2Ftry", "next=%2F%2Fother.test", 1), "/"
		s.cookies.SetCookies(must(url.Parse(consoleURL)), []*http.Cookie{cookie})
	}
	if got := s.get(callback).expect(303).location(); got != "/" {
		t.Errorf("an edited cookie led to %q", got)
	}
}

func TestACallbackIsGoodOnceAndOnlyInItsBrowser(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.person("admin")
	callback, mine := s.goToProvider("/"), s.cookies

	s.cookies = must(cookiejar.New(nil))
	s.get(callback).expect(400, "another browser")
	s.get("/").expect(401)

	s.cookies = mine
	s.get(callback).expect(303)
	s.get(callback).expect(400, "has been used")
}

func TestUnfinishedSignInsDoNotPileUp(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.person("read")
	var callback string
	for range 20 {
		callback = s.goToProvider("/try?target=" + strings.Repeat("x", 5000))
	}
	cookies := s.cookies.Cookies(must(url.Parse(consoleURL)))
	if len(cookies) != maxAttempts || len(cookies[0].String()) > 4096 {
		t.Errorf("%d cookies, the first of %d bytes", len(cookies), len(cookies[0].String()))
	}
	s.get(callback).expect(303)
}

func TestASignInThatFailsSaysWhyAndStartsNoSession(t *testing.T) {
	admin := []string{"admin"}
	for name, c := range map[string]struct {
		behavior     logintest.Behavior
		status       int
		page, logged string
	}{
		"no role":        {logintest.Behavior{Access: issuertest.Claims{"roles": []string{"rest"}}, ID: issuertest.Claims{"name": "Guest"}}, 403, "as Guest, who has neither the role admin nor read", ""},
		"no audience":    {logintest.Behavior{Access: issuertest.Claims{"roles": admin, "aud": "account"}, ID: issuertest.Claims{"roles": admin}}, 401, "another audience", "the access token"},
		"nobody":         {logintest.Behavior{Access: issuertest.Claims{"roles": admin, "sub": nil}}, 403, "neither a subject nor a name", ""},
		"a wrong nonce":  {logintest.Behavior{Access: issuertest.Claims{"roles": admin}, ID: issuertest.Claims{"nonce": "other"}}, 502, "log says why", "nonce"},
		"a wrong secret": {logintest.Behavior{Secret: "needed"}, 403, "invalid_client", "invalid_client"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, smallPolicy)
			if c.status != 502 && c.behavior.Secret == "" {
				s.paste(s.provider.Token("earlier", "admin")) // someone who is refused must not inherit this session
			}
			s.provider.Set(c.behavior)
			s.login("/").expect(c.status, c.page).lacks("secret_role")
			s.get("/").expect(401)
			if log := s.log.String(); !strings.Contains(log, c.logged) || strings.Contains(log, "eyJ") {
				t.Errorf("the log must say %q, and hold no token: %s", c.logged, log)
			}
		})
	}
}

func TestAnIDTokenThatTheGateTakesStandsInForAnOpaqueAccessToken(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.provider.Set(logintest.Behavior{
		ID:     issuertest.Claims{"aud": []string{logintest.ClientID, issuertest.Audience}, "roles": []string{"read"}},
		Answer: map[string]string{"access_token": "opaque"},
	})
	s.login("/").expect(303)
	s.get("/").expect(200)
}

func TestATokenOf70KBFitsThroughAProxy(t *testing.T) {
	s := newSite(t, smallPolicy)
	roles := []string{"admin"}
	for i := range 1700 {
		roles = append(roles, fmt.Sprintf("directory-group-%04d-%08x", i, uint32(i)*2654435761))
	}
	s.person(roles...)

	total := 0
	for _, cookie := range s.login("/").expect(303).Header.Values("Set-Cookie") {
		if total += len(cookie); len(cookie) > 4096 {
			t.Errorf("a browser drops a cookie of %d bytes", len(cookie))
		}
	}
	if size := len(s.provider.Token("x", roles...)); size < 70_000 || total > 30_000 {
		t.Errorf("a token of %d bytes takes %d in cookies", size, total)
	}
	s.get("/new").expect(200)

	s.paste(s.provider.Token("short", "read")).expect(303) // nothing of the first may be left over
	s.get("/").expect(200, "short").lacks("Operator")
}

func TestAfterSignOutTheProviderAsksAgain(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.person("read")
	asksAgain := func() bool { return strings.Contains(s.get("/login").location(), "prompt=login") }

	s.login("/")
	s.get(s.send("POST /sign-out", "").location()).expect(200, s.provider.Name()+"/logout?client_id=console")
	if s.get("/").expect(401).Header.Get("Refresh") != "" || !asksAgain() {
		t.Error("the provider would sign the same person in again unasked")
	}
	if s.login("/").expect(303); asksAgain() {
		t.Error("signing out outlasts the next sign-in")
	}
}

func TestAnExpiredSessionIsRenewedAtTheProvider(t *testing.T) {
	s := newSite(t, smallPolicy)
	expired := "Cookie: squidgate_token_0=" + s.provider.Sign(issuertest.Claims{"exp": time.Now().Add(-time.Hour).Unix()})
	if got := s.get("/matrix", expired+"; squidgate_person=x").expect(401).Header.Get("Refresh"); got != "0; url=https://console.test/login?next=%2Fmatrix" {
		t.Errorf("Refresh is %q", got)
	}

	// Leaving would lose a form, and a pasted token has no provider to go back to.
	for _, a := range []answer{s.send("POST /edit", "", expired+"; squidgate_person=x"), s.get("/", expired)} {
		if a.expect(401, "expired").Header.Get("Refresh") != "" {
			t.Error("the page leaves by itself")
		}
	}
}
