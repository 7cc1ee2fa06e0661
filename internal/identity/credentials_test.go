package identity_test

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/identity/revocation"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/policy/store"
)

const active = `"active":true,"token_type":"bearer","aud":"api","sub":"ann"`

// opaqueIssuer answers for the tokens in answers.
type opaqueIssuer struct {
	answers  sync.Map // token to the members of its answer
	requests atomic.Int64
}

func (o *opaqueIssuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if id, secret, _ := r.BasicAuth(); id != "gate" || secret != "a%3Ab+c" {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	o.requests.Add(1)
	members, _ := o.answers.Load(r.PostFormValue("token"))
	fmt.Fprintf(w, "{%s}", cmp.Or[any](members, `"active":false`))
}

// introspecting gives a verifier of the tokens of [signed], and of opaque ones.
func introspecting(t *testing.T, options identity.VerifierOptions, changes ...func(*identity.Issuer)) (*identity.Verifier, *opaqueIssuer) {
	issuer := &opaqueIssuer{}
	server := httptest.NewServer(issuer)
	t.Cleanup(server.Close)
	from := identity.Issuer{
		Name: issuerName, Audiences: []string{"api"}, IntrospectionURL: server.URL, IntrospectionClientID: "gate", IntrospectionSecretFile: tempFile(t, []byte("a:b c\n")),
		KeySet: tempFile(t, fmt.Appendf(nil, `{"kty":"OKP","crv":"Ed25519","x":%q}`, encode(signingKey[32:]))),
	}
	for _, change := range changes {
		change(&from)
	}
	options.Issuers, options.CacheSize, options.Timeout = []identity.Issuer{from}, 2, time.Minute
	return newVerifier(t, options), issuer
}

func TestAnIntrospectedTokenIsHeldToItsIssuersSettings(t *testing.T) {
	v, issuer := introspecting(t, identity.VerifierOptions{Leeway: time.Hour})
	for members, want := range map[string]string{
		active:                                 "ok",
		active + `,"active":false`:             "not active",
		active + `,"active":"true"`:            "unavailable",
		`"error":"x"`:                          "unavailable",
		`"active":true,"aud":"api"`:            "not of the type",
		active + `,"token_type":"ID"`:          "not of the type",
		active + `,"aud":"other"`:              "another audience",
		active + `,"iss":"other"`:              "not trusted",
		active + `,"cnf":{"jkt":"x"}`:          "bound to a key",
		active + `,"nbf":99999999999`:          "not valid yet",
		active + `,"iss":"` + issuerName + `"`: "ok",

		fmt.Sprint(active, `,"exp":`, time.Now().Unix()-1): "token_expired",
	} {
		token := "a.b." + encode([]byte(members))
		issuer.answers.Store(token, members)
		expectVerdict(t, v, token, want)
	}

	issuer.answers.Store("t0ken", active+`,"jti":"t0ken"`)
	caller, err := v.Verify(t.Context(), "t0ken")
	check(t, err)
	if caller.Claims.Texts("iss")[0] != issuerName || identity.TokenID(caller, nil) != "" {
		t.Errorf("iss is %v, and the token's id %q", caller.Claims.Texts("iss"), identity.TokenID(caller, nil))
	}
}

func TestAnAnswerIsSharedAndEndsWithItsTTLOrExpiry(t *testing.T) {
	for _, ttl := range []time.Duration{time.Hour, time.Nanosecond} {
		v, issuer := introspecting(t, identity.VerifierOptions{IntrospectionTTL: ttl})
		issuer.answers.Store("a", active)
		var callers sync.WaitGroup
		for range 50 {
			callers.Go(func() { expectVerdict(t, v, "a", "ok") })
		}
		callers.Wait()
		issuer.answers.Delete("a")
		if ttl < time.Hour {
			expectVerdict(t, v, "a", "not active")
			continue
		}
		if expectVerdict(t, v, "a", "ok"); issuer.requests.Load() != 1 {
			t.Errorf("%d requests for one token", issuer.requests.Load())
		}

		end := time.Now().Add(300 * time.Millisecond)
		issuer.answers.Store("b", fmt.Sprintf(`%s,"exp":%.3f`, active, float64(end.UnixMilli())/1000))
		_, _ = v.Verify(t.Context(), "b")
		time.Sleep(time.Until(end))
		expectVerdict(t, v, "b", "token_expired")
	}
}

func TestMadeUpTokensNeitherFloodTheIssuerNorPushOutRealOnes(t *testing.T) {
	v, issuer := introspecting(t, identity.VerifierOptions{IntrospectionTTL: time.Nanosecond})
	issuer.answers.Store("real", active)
	expectVerdict(t, v, "real", "ok")

	start, sent := time.Now(), 2000
	for i := range sent {
		expectVerdict(t, v, fmt.Sprint("junk", i), ": ")
	}
	if asked, allowed := issuer.requests.Load(), 52+int64(time.Since(start).Seconds()*20+1); asked > allowed {
		t.Errorf("the issuer was asked %d times, and %d are allowed", asked, allowed)
	}
	for i := range 20 {
		expectVerdict(t, v, fmt.Sprint("more", i), ": ")
		expectVerdict(t, v, "real", "ok")
	}
}

func TestAnIssuerWithNoKeysIsReadyOnceItIntrospects(t *testing.T) {
	v, _ := introspecting(t, identity.VerifierOptions{}, func(from *identity.Issuer) { from.KeySet = from.IntrospectionURL })
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		if ready, _ := v.Ready(); ready {
			return
		} else if time.Now().After(deadline) {
			t.Fatal("it is never ready")
		}
	}
}

func TestKeysAndRevocations(t *testing.T) {
	ours, jwtShaped := identity.NewKey(), "eyJhbGciOiJIUzI1NiJ9.e30.c2ln"
	text := "version: 1\naccounts:\n"
	for name, key := range map[string]string{"ours": ours, "old": "a:b", "shaped": jwtShaped, "stolen": "taken"} {
		text += fmt.Sprintf("  %s: {key: %s, claims: {org: %[1]s}}\n", name, claims.KeyDigest(key))
	}
	policies, err := store.Open(store.Options{Path: tempFile(t, []byte(text+"  ended: {expires: 2001-01-01, key: "+claims.KeyDigest("late")+"}\n"))})
	check(t, err)
	t.Cleanup(policies.Close)
	path := tempFile(t, []byte("version: 1\nrevoked: []\n"))
	revoked, err := revocation.Open(revocation.Options{Path: path})
	check(t, err)

	v, issuer := introspecting(t, identity.VerifierOptions{Revocations: revoked})
	issuer.answers.Store("opaque", active+`,"org":"stolen"`)
	issuer.answers.Store("theirs", active)
	elsewhere := func(digest string) bool { return digest == claims.KeyDigest("theirs") }
	who := func(caller *identity.Caller, refusal *identity.TokenError) string {
		if refusal != nil {
			return string(refusal.Reason)
		}
		return caller.Subject
	}
	expect := func(value, want string) {
		t.Helper()
		if got := who(identity.VerifyHeader(t.Context(), v, "authorization", value, policies.Snapshot(), elsewhere)); got != want {
			t.Errorf("%.40s: got %s, want %s", value, got, want)
		}
	}
	basic := func(pair string) string { return "basic " + base64.StdEncoding.EncodeToString([]byte(pair)) }

	for value, want := range map[string]string{
		"Bearer " + ours:                        "ours",
		basic("anyone:" + ours):                 "ours",
		basic(":a:b"):                           "old",
		"Bearer " + jwtShaped:                   "shaped",
		ours:                                    "token_missing",
		basic(ours + ":"):                       "token_invalid",
		basic("u:opaque"):                       "token_invalid",
		basic("u:" + claims.KeyDigest(ours)):    "token_invalid",
		"Bearer " + claims.KeyDigest(ours):      "token_invalid",
		"Bearer " + ours + ",Bearer " + ours:    "token_invalid",
		"Bearer " + identity.NewKey():           "token_invalid",
		"Bearer theirs":                         "token_invalid",
		"Bearer late":                           "token_invalid",
		"Bearer " + jwtShaped + "x":             "token_invalid",
		"Bearer " + signed("", `"exp":1`):       "token_expired",
		"Bearer " + encode([]byte(" {}")) + ".": "token_invalid",
	} {
		expect(value, want)
	}
	expectVerdict(t, v, ours, "token_invalid") // as in the console
	if asked := issuer.requests.Load(); asked != 0 {
		t.Errorf("%d keys or JWTs went to the issuer", asked)
	}

	stolen := map[string]string{"Bearer taken": "stolen", "Bearer opaque": "ann", "Bearer " + signed("", `"sub":"bob","org":"stolen"`): "bob"}
	for value, subject := range stolen {
		expect(value, subject)
	}
	check(t, os.WriteFile(path, []byte("version: 1\nrevoked: [{claims: {org: stolen}}]\n"), 0o600))
	check(t, revoked.Reload())
	for value := range stolen {
		expect(value, "token_revoked")
	}
	expect("Bearer "+ours, "ours")

	reader := identity.Trust{Revocations: revoked}.Reader()
	for _, c := range []struct{ payload, header, want string }{
		{"", "Bearer " + ours, "ours"},
		{"", "Bearer taken", "token_revoked"},
		{`{"sub":"bob"}`, "Bearer " + ours, "bob"},
		{`{"org":"stolen"}`, "Bearer " + ours, "token_revoked"},
	} {
		caller, refusal := reader.FromHeader(encode([]byte(c.payload)), c.header)
		if got := who(reader.OrKey(caller, refusal, "authorization", c.header, policies.Snapshot())); got != c.want {
			t.Errorf("%s behind jwt_authn: got %s, want %s", c.payload, got, c.want)
		}
	}
}
