package console

import (
	"net/http"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/model/limits"
)

// leastRole is written apart from the routes, so that a route that is added or
// opened up fails the test.
var leastRole = map[string]string{
	"GET /v1/configurations": "read", "GET /v1/predefined/{name}": "read", "GET /v1/custom/{name}": "read",
	"/v1/configurations": "read", "/v1/predefined/{name}": "read", "/v1/custom/{name}": "read", "/": "read",
	"GET /{$}": "read", "GET /configurations/{name}": "read", "GET /matrix": "read", "GET /try": "read", "GET /accounts": "read",

	"PUT /v1/custom/{name}": "admin", "DELETE /v1/custom/{name}": "admin", "GET /new": "admin", "POST /edit": "admin",
	"GET /configurations/{name}/edit": "admin", "GET /configurations/{name}/delete": "admin", "POST /configurations/{name}/delete": "admin",

	"GET /sign-in": "anyone", "POST /sign-in": "anyone", "POST /sign-out": "anyone", "GET /static/{file}": "anyone",
	"GET /login": "anyone", "GET /login/callback": "anyone",
}

func requestFor(pattern string) string {
	if strings.HasPrefix(pattern, "/") {
		pattern = "PATCH " + pattern
	}
	return strings.NewReplacer("{name}", "mine", "{$}", "", "{file}", "base.css").Replace(pattern)
}

func TestEveryRouteNeedsItsRole(t *testing.T) {
	s := newSite(t, smallPolicy)
	for _, route := range new(console).routes() {
		request, least := requestFor(route.pattern), leastRole[route.pattern]
		switch least {
		case "anyone":
			s.send(request, "").lacks("secret_role")
			continue
		case "admin":
			s.send(request, "", s.bearer("read")).expect(403, "role admin")
		case "":
			t.Fatalf("%s has no role in this test", route.pattern)
		}

		s.send(request, "").expect(401).lacks("secret_role")
		s.send(request, "", s.bearer("rest", "defaultAccess")).expect(403).lacks("secret_role", s.revision())
		for _, role := range []string{least, "admin"} {
			if got := s.send(request, "", s.bearer(role)).StatusCode; got == 401 || got == 403 {
				t.Errorf("%s answers %s with %d", request, role, got)
			}
		}
	}
}

func TestOnlyAVerifiedTokenWithARoleStartsASession(t *testing.T) {
	s := newSite(t, smallPolicy)
	foreign := issuertest.New(s.provider.Name(), "ES256").Token("someone", "admin")
	for token, status := range map[string]int{"": 401, foreign: 401, s.provider.Token("someone", "rest"): 403} {
		if cookies := s.paste(token).expect(status).Cookies(); len(cookies) > 0 {
			t.Errorf("%d came with %v", status, cookies)
		}
	}
	s.get("/", "Cookie: squidgate_token_0="+foreign).expect(401)
}

func TestTheCookieServesPagesOnlyAndNeverBacksUpAHeader(t *testing.T) {
	s := newSite(t, smallPolicy)
	s.paste(s.provider.Token("someone", "admin")).expect(303)
	s.get("/").expect(200)

	s.get("/v1/configurations").expect(401)
	s.get("/", "Authorization: Bearer bad").expect(401)
	s.get("/", s.bearer("admin"), s.bearer("admin")).expect(401)
	s.get("/new", s.bearer("read")).expect(403)

	s.send("POST /sign-out", "").expect(303)
	s.get("/").expect(401)
}

func TestCookiesAreSecureWheneverTheBrowserUsesHTTPS(t *testing.T) {
	s := newSite(t, smallPolicy)
	form := "token=" + s.provider.Token("someone", "read")
	if !s.send("POST /sign-in", form).Cookies()[0].Secure {
		t.Error("the cookie is not Secure at an https console URL")
	}

	s.options.Login = nil
	s.handler = New(s.options)
	for header, want := range map[string]bool{"X-Forwarded-Proto: https": true, "Origin: " + consoleURL: true, "X-Forwarded-Proto: http": false} {
		if cookie := s.send("POST /sign-in", form, header).Cookies()[0]; cookie.Secure != want {
			t.Errorf("%s: got %v", header, cookie)
		}
	}
}

func TestNoOtherSiteCanWriteOrSignIn(t *testing.T) {
	s := newSite(t, smallPolicy)
	for _, header := range []string{"Origin: https://other.test", "Origin: null", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
		for _, route := range new(console).routes() {
			if request := requestFor(route.pattern); !strings.HasPrefix(request, http.MethodGet) {
				s.send(request, "name=planted&access=open&revision="+s.revision(), s.bearer("admin"), header).expect(403, "another site")
			}
		}
	}
}

func TestPagesRunNoScriptAndAreNeitherFramedNorStored(t *testing.T) {
	s := newSite(t, smallPolicy)
	header := s.get("/", s.bearer("read")).expect(200).Header
	for _, want := range [][2]string{
		{"Content-Security-Policy", "default-src 'none'"}, {"Content-Security-Policy", "frame-ancestors 'none'"}, {"Content-Security-Policy", "form-action 'self'"},
		{"X-Content-Type-Options", "nosniff"}, {"Cache-Control", "no-store"}, {"Referrer-Policy", "same-origin"},
	} {
		if !strings.Contains(header.Get(want[0]), want[1]) {
			t.Errorf("%s is %q, and lacks %s", want[0], header.Get(want[0]), want[1])
		}
	}
	s.get("/static/..%2Ftemplates%2Flist.html").expect(400)
}

func TestSizeLimits(t *testing.T) {
	s := newSite(t, smallPolicy)
	admin, large := s.bearer("admin"), strings.Repeat("x", limits.EntryBytes)

	s.send("PUT /v1/custom/fresh", "{} #"+large, admin).expect(413, "body_too_large")
	s.send("POST /sign-in", "token="+strings.Repeat(large, 6)).expect(413)
	s.send("POST /edit", "name=fresh&access=open&description="+large, admin).expect(422, "1 MiB")
	s.get("/?q="+large[:513], admin).expect(400, "512 bytes")

	kept := compressToken("a." + strings.Repeat("AAAA", 2*maxPayloadBytes) + ".c")
	if size := len(expandToken(kept)); size > 2*maxPayloadBytes {
		t.Errorf("a cookie of %d bytes expands to %d", len(kept), size)
	}
}

func TestAWriteThroughTheAPINeedsTheCurrentETag(t *testing.T) {
	s := newSite(t, smallPolicy)
	admin := s.bearer("admin")
	etag := s.get("/v1/custom/mine", admin).expect(200).Header.Get("ETag")
	s.get("/v1/custom/mine", admin, "If-None-Match: W/"+etag).expect(304)

	for _, request := range []string{"PUT /v1/custom/mine", "DELETE /v1/custom/mine"} {
		s.send(request, "{}", admin).expect(428)
		s.send(request, "{}", admin, `If-Match: "other"`).expect(412)
	}
	s.send("POST /edit", "name=mine&access=open&etag=other&revision="+s.revision(), admin).expect(412)
	if s.policyText() != smallPolicy {
		t.Fatalf("a refused write changed the file:\n%s", s.policyText())
	}
	s.send("PUT /v1/custom/mine", "{}", admin, "If-Match: "+etag).expect(200)
}

func TestOnlyAnUndefinedNameGetsTheStatusThatAFollowerBelieves(t *testing.T) {
	s := newSite(t, smallPolicy)
	reader := s.bearer("read")
	s.get("/v1/custom/fixed", reader).expect(404)
	for _, target := range []string{"/mine", "/v1/custom/mine.json", "/v1/custom/mine/", "/v1/configurations/mine"} {
		s.get(target, reader).expect(400)
	}
	// The manual warns of these: the console cannot tell them from a right address.
	for _, target := range []string{"/v1/custom/prefix_mine", "/v1/predefined/mine", "/configurations/undefined"} {
		s.get(target, reader).expect(404)
	}

	s.options.Follower = true
	s.restart()
	s.get("/v1/custom/fixed", reader).expect(409, "follower")
	s.send("PUT /v1/custom/fresh", "{}", s.bearer("admin")).expect(409, "read_only")
}
