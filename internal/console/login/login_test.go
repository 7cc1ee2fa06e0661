package login_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/console/login"
	"github.com/squidgate/squidgate/internal/testkit/logintest"
)

// inProcess hands every request to the provider, so that no test can dial
// anything, whichever guard is missing.
type inProcess struct{ http.Handler }

func (p inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	answer := httptest.NewRecorder()
	p.ServeHTTP(answer, r)
	return answer.Result(), nil
}

func newFlow(p *logintest.Provider, secretFile string) *login.Flow {
	return login.New(login.Options{
		Issuer: p.Name(), ConsoleURL: "https://console.test", ClientID: logintest.ClientID, SecretFile: secretFile,
		Scopes: []string{"profile", "openid"}, Leeway: time.Minute, Client: &http.Client{Transport: inProcess{p}},
		CheckURL: func(address string) error {
			if !strings.HasPrefix(address, p.Name()) {
				return errors.New("refused address")
			}
			return nil
		},
	})
}

// authorize plays the browser as far as the callback.
func authorize(t *testing.T, p *logintest.Provider, flow *login.Flow) (login.Attempt, url.Values) {
	t.Helper()
	address, attempt, err := flow.Start(t.Context(), false)
	if err != nil {
		t.Fatal(err)
	}
	answer := httptest.NewRecorder()
	p.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, address, nil))
	callback, err := answer.Result().Location()
	if err != nil || !strings.HasPrefix(callback.String(), "https://console.test/login/callback?") || !strings.Contains(address, "scope=openid+profile&") {
		t.Fatalf("%s led to %v: %v", address, callback, err)
	}
	return attempt, callback.Query()
}

func TestAnotherReplicaFinishesASignIn(t *testing.T) {
	p := logintest.Start(t)
	p.Set(logintest.Behavior{ID: issuertest.Claims{"name": " ", "preferred_username": "operator", "email": "operator@example.com"}})
	attempt, answer := authorize(t, p, newFlow(p, ""))

	tokens, err := newFlow(p, "").Finish(t.Context(), attempt, answer)
	if err != nil || tokens.Name != "operator" || tokens.Access == "" {
		t.Fatalf("got %+v and %v", tokens, err)
	}
	if _, err := newFlow(p, "").Finish(t.Context(), attempt, answer); err == nil {
		t.Error("the code was good twice")
	}
	if other, _ := authorize(t, p, newFlow(p, "")); other.State == attempt.State || other.Nonce == attempt.Nonce || other.Verifier == attempt.Verifier {
		t.Errorf("%v repeats some of %v", other, attempt)
	}
}

func TestAnAnswerThatDoesNotFitIsRefused(t *testing.T) {
	id := func(name string, value any) logintest.Behavior {
		return logintest.Behavior{ID: issuertest.Claims{name: value}}
	}
	for name, c := range map[string]struct {
		behavior logintest.Behavior
		change   func(*login.Attempt, url.Values)
		want     string
	}{
		"another state":    {change: func(_ *login.Attempt, q url.Values) { q.Set("state", "other") }, want: "another sign-in"},
		"no state":         {change: func(a *login.Attempt, q url.Values) { a.State = ""; q.Del("state") }, want: "another sign-in"},
		"another issuer":   {change: func(_ *login.Attempt, q url.Values) { q.Set("iss", "https://other.test") }, want: "another sign-in"},
		"cancelled":        {change: func(_ *login.Attempt, q url.Values) { q.Set("error", "access_denied") }, want: "access_denied"},
		"another verifier": {change: func(a *login.Attempt, _ url.Values) { a.Verifier += "x" }, want: "invalid_grant"},
		"another nonce":    {behavior: id("nonce", "other"), want: "nonce"},
		"no nonce":         {behavior: id("nonce", nil), change: func(a *login.Attempt, _ url.Values) { a.Nonce = "" }, want: "nonce"},
		"another audience": {behavior: id("aud", "other"), want: "audience"},
		"another party":    {behavior: id("azp", "other"), want: "another client"},
		"another iss":      {behavior: id("iss", "https://other.test"), want: "different provider"},
		"another at_hash":  {behavior: id("at_hash", "AAAA"), want: "another access token"},
		"expired":          {behavior: id("exp", time.Now().Add(-time.Hour).Unix()), want: "expired"},
		"no ID token":      {behavior: logintest.Behavior{Answer: map[string]string{"id_token": ""}}, want: "sent none"},
		"an unknown key":   {behavior: logintest.Behavior{Answer: map[string]string{"id_token": issuertest.New("x", "ES256").Token("x")}}, want: "signature"},
		"a redirect":       {behavior: logintest.Behavior{TokenEndpoint: http.RedirectHandler("/elsewhere", http.StatusTemporaryRedirect)}, want: "status 307"},
	} {
		t.Run(name, func(t *testing.T) {
			p := logintest.Start(t)
			p.Set(c.behavior)
			flow := newFlow(p, "")
			attempt, answer := authorize(t, p, flow)
			if c.change != nil {
				c.change(&attempt, answer)
			}

			tokens, err := flow.Finish(t.Context(), attempt, answer)
			if err == nil || !strings.Contains(err.Error(), c.want) || tokens != (login.Tokens{}) {
				t.Errorf("got %+v and %v, want an error with %q", tokens, err, c.want)
			}
		})
	}
}

func TestTheSecretIsReadForEachSignIn(t *testing.T) {
	p, file := logintest.Start(t), filepath.Join(t.TempDir(), "secret")
	flow := newFlow(p, file)
	for _, c := range []struct{ inFile, atProvider, want string }{
		{"first\n", "first", ""},
		{"first\n", "second", "invalid_client"},
		{"\ufeffsecond\r\n", "second", ""},
		{"\n", "", "is empty"},
	} {
		if err := os.WriteFile(file, []byte(c.inFile), 0o600); err != nil {
			t.Fatal(err)
		}
		p.Set(logintest.Behavior{Secret: c.atProvider})
		attempt, answer := authorize(t, p, flow)
		if _, err := flow.Finish(t.Context(), attempt, answer); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestEveryAddressFromDiscoveryIsChecked(t *testing.T) {
	p := logintest.Start(t)
	for _, member := range []string{"authorization_endpoint", "token_endpoint", "jwks_uri"} {
		p.Set(logintest.Behavior{Metadata: map[string]any{member: "http://other.test/"}})
		if _, _, err := newFlow(p, "").Start(t.Context(), false); err == nil || !strings.Contains(err.Error(), member+": refused address") {
			t.Errorf("%s: got %v", member, err)
		}
	}

	refusing := login.New(login.Options{Issuer: p.Name(), Client: &http.Client{Transport: inProcess{p}}, CheckURL: func(string) error { return errors.New("refused") }})
	const document = "/.well-known/openid-configuration"
	before := p.Requests(document)
	if _, _, err := refusing.Start(t.Context(), false); err == nil || p.Requests(document) != before {
		t.Errorf("an issuer whose own address is refused was asked, and gave %v", err)
	}

	p.Set(logintest.Behavior{Metadata: map[string]any{"end_session_endpoint": "http://other.test/"}})
	if address, err := newFlow(p, "").SignOutURL(t.Context()); !errors.Is(err, login.ErrNoSignOutPage) {
		t.Errorf("got %q and %v", address, err)
	}
}

func TestALongNameIsCutToFitACookie(t *testing.T) {
	if name := login.NameIn(func(string) (string, bool) { return strings.Repeat("é", 5000), true }); name != strings.Repeat("é", 200) {
		t.Errorf("got %d bytes", len(name))
	}
}

func TestDiscoveryIsKeptBrieflyAndReadAgain(t *testing.T) {
	p := logintest.Start(t)
	synctest.Test(t, func(t *testing.T) {
		flow := newFlow(p, "")
		start := func() string {
			address, _, _ := flow.Start(t.Context(), false)
			return address
		}
		start()
		p.Set(logintest.Behavior{Metadata: map[string]any{"authorization_endpoint": p.Name() + "/moved"}})
		if address := start(); !strings.Contains(address, "/authorize?") {
			t.Errorf("discovery was not kept: %s", address)
		}

		time.Sleep(time.Minute)
		if address := start(); !strings.Contains(address, "/moved?") {
			t.Errorf("discovery was not read again: %s", address)
		}
	})
}
