package console

import (
	"bytes"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/console/login"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/identity/keyset"
	"github.com/squidgate/squidgate/internal/testkit/logintest"
	"github.com/squidgate/squidgate/policy/store"
)

// consoleURL is never dialled: requests are handed straight to the handler.
const consoleURL = "https://console.test"

// site is a console on one real policy file, with a provider on loopback and a
// browser's cookies.
type site struct {
	t        testing.TB
	options  Options
	handler  http.Handler
	provider *logintest.Provider
	cookies  *cookiejar.Jar
	log      bytes.Buffer
}

const smallPolicy = "version: 1\nscope: \"\"\npredefined: {fixed: {}}\ncustom: {mine: {roles: [secret_role]}}\n"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newSite(t testing.TB, policyText string) *site {
	t.Helper()
	s := &site{t: t, provider: logintest.Start(t), cookies: must(cookiejar.New(nil))}
	dir := t.TempDir()
	s.options = Options{Path: filepath.Join(dir, "policy.yaml"), Logger: slog.New(slog.NewJSONHandler(&s.log, nil))}
	s.writePolicy(policyText)

	backend := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("the console asked the backend for %s", r.URL) }))
	t.Cleanup(backend.Close)
	s.options.Policies = must(store.Open(store.Options{Path: s.options.Path, Backend: store.BackendOptions{URL: backend.URL}}))
	t.Cleanup(s.options.Policies.Close)
	verifier := must(identity.NewVerifier(identity.VerifierOptions{
		Issuers: []identity.Issuer{{Name: s.provider.Name(), Audiences: []string{"squidgate"}}},
	}))
	t.Cleanup(verifier.Close)
	s.options.Verifier = verifier
	s.restart()
	return s
}

// restart stands for another replica: nothing in memory carries over.
func (s *site) restart() {
	s.options.Login = login.New(login.Options{
		Issuer: s.provider.Name(), ConsoleURL: consoleURL, ClientID: logintest.ClientID, Client: http.DefaultClient,
		CheckURL: func(address string) error { return keyset.CheckURL(address, false) },
	})
	s.handler = New(s.options)
}

func (s *site) writePolicy(text string) {
	if err := os.WriteFile(s.options.Path, []byte(text), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) policyText() string { return string(must(os.ReadFile(s.options.Path))) }

func (s *site) revision() string { return s.options.Policies.Snapshot().Revision() }

// bearer is the header of a caller with roles.
func (s *site) bearer(roles ...string) string {
	return "Authorization: Bearer " + s.provider.Token("someone", roles...)
}

// answer is a response, read whole.
type answer struct {
	t testing.TB
	*http.Response
	body string
}

// send makes a request such as "GET /", with the browser's cookies.
func (s *site) send(request, body string, headers ...string) answer {
	method, target, _ := strings.Cut(request, " ")
	address := must(url.Parse(consoleURL + strings.TrimPrefix(target, consoleURL)))
	r := httptest.NewRequest(method, address.RequestURI(), strings.NewReader(body)) // plain http, as from a proxy
	r.Host = address.Host
	if method == http.MethodPost {
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for _, cookie := range s.cookies.Cookies(address) {
		r.AddCookie(cookie)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Add(name, value)
	}

	recorder := httptest.NewRecorder()
	s.handler.ServeHTTP(recorder, r)
	response := recorder.Result()
	s.cookies.SetCookies(address, response.Cookies())
	return answer{s.t, response, string(must(io.ReadAll(response.Body)))}
}

func (s *site) get(target string, headers ...string) answer {
	return s.send("GET "+target, "", headers...)
}

func (s *site) paste(token string) answer {
	return s.send("POST /sign-in", url.Values{"token": {token}}.Encode())
}

func (a answer) expect(status int, texts ...string) answer {
	a.t.Helper()
	if a.StatusCode != status {
		a.t.Fatalf("got %d, want %d\n%.6000s", a.StatusCode, status, a.body)
	}
	for _, text := range texts {
		if !strings.Contains(a.body, text) {
			a.t.Errorf("the answer lacks %q\n%.6000s", text, a.body)
		}
	}
	return a
}

func (a answer) lacks(texts ...string) {
	a.t.Helper()
	for _, text := range texts {
		if strings.Contains(a.body, text) {
			a.t.Errorf("the answer holds %q\n%.6000s", text, a.body)
		}
	}
}

// alert is what a form's page says went wrong.
func (a answer) alert() string {
	_, text, _ := strings.Cut(a.body, `role="alert"`)
	text, _, _ = strings.Cut(text, "</div>")
	return text
}

func (a answer) location() string { return a.Header.Get("Location") }
