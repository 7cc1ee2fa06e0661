package extauthz_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"go.uber.org/goleak"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/policy"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const issuerName = "https://login.example"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func tempFile(t testing.TB, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

func trusting(name, keySet string) []extauthz.Issuer {
	return []extauthz.Issuer{{Name: name, Audiences: []string{"other", issuertest.Audience}, KeySet: keySet}}
}

func newVerifier(t testing.TB, o extauthz.VerifierOptions) *extauthz.Verifier {
	t.Helper()
	v, err := extauthz.NewVerifier(o)
	check(t, err)
	t.Cleanup(v.Close)
	return v
}

func verifierOn(t testing.TB, keySet []byte) *extauthz.Verifier {
	return newVerifier(t, extauthz.VerifierOptions{Issuers: trusting(issuerName, tempFile(t, keySet)), CacheSize: 10, Leeway: 30 * time.Second})
}

// expectVerdict wants "ok", or a refusal whose reason and detail hold want.
func expectVerdict(t *testing.T, v *extauthz.Verifier, token, want string) {
	t.Helper()
	got := "ok"
	if _, err := v.Verify(t.Context(), token); err != nil {
		refusal, _ := errors.AsType[*extauthz.TokenError](err)
		got = fmt.Sprint(refusal.Reason, ": ", refusal.Detail)
	}
	if (got == "ok") != (want == "ok") || !strings.Contains(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryAsymmetricAlgorithm(t *testing.T) {
	for _, algorithm := range []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"} {
		issuer := issuertest.New(issuerName, algorithm)
		caller, err := verifierOn(t, issuer.KeySet()).Verify(t.Context(), issuer.Token("svc", "b", "a"))
		if err != nil || caller.Subject != "svc" || caller.Issuer != issuerName || !slices.Equal(caller.Roles.Names(), []string{"a", "b"}) {
			t.Errorf("%s: got %+v, %v", algorithm, caller, err)
		}
	}
}

func TestClaims(t *testing.T) {
	issuer := issuertest.New(issuerName, "ES256")
	v, now := verifierOn(t, issuer.KeySet()), time.Now().Unix()
	for _, c := range []struct {
		claims issuertest.Claims
		want   string
	}{
		{issuertest.Claims{"aud": []string{"x", "other"}, "sub": 42, "exp": float64(now) + 600.5}, "ok"},
		{issuertest.Claims{"padding": strings.Repeat("x", 70_000)}, "ok"},
		{issuertest.Claims{"padding": strings.Repeat("x", 100_000)}, "token_invalid: The token is larger"},
		{issuertest.Claims{"exp": now - 60}, "token_expired"},
		{issuertest.Claims{"exp": 0}, "token_expired"},
		{issuertest.Claims{"exp": -62135596800}, "token_expired"}, // Go's zero time
		{issuertest.Claims{"exp": nil, "EXP": now + 600}, "no expiry"},
		{issuertest.Claims{"exp": json.RawMessage("null")}, "token_invalid"},
		{issuertest.Claims{"exp": "9999999999"}, "token_invalid"},
		{issuertest.Claims{"nbf": now + 600}, "not valid yet"},
		{issuertest.Claims{"nbf": 1e300}, "not valid yet"},
		{issuertest.Claims{"aud": "squidgate2"}, "another audience"},
		{issuertest.Claims{"aud": "x squidgate"}, "another audience"},
		{issuertest.Claims{"aud": nil}, "another audience"},
		{issuertest.Claims{"iss": issuerName + "/"}, "issuer is not trusted"},
		{issuertest.Claims{"iss": nil}, "issuer is not trusted"},
		{issuertest.Claims{"sub": []string{"a"}}, "token_invalid"},
		{issuertest.Claims{"sub": strings.Repeat("x", 2049)}, "subject is longer"},
	} {
		expectVerdict(t, v, issuer.Sign(c.claims), c.want)
	}

	cognito := trusting(issuerName, tempFile(t, issuer.KeySet()))
	cognito[0].AudienceClaim = "client_id"
	v = newVerifier(t, extauthz.VerifierOptions{Issuers: cognito})
	expectVerdict(t, v, issuer.Sign(issuertest.Claims{"aud": nil, "client_id": "other"}), "ok")
	expectVerdict(t, v, issuer.Token("svc"), "another audience")
}

func TestForgeries(t *testing.T) {
	issuer := issuertest.New(issuerName, "RS256")
	v, good := verifierOn(t, issuer.KeySet()), issuer.Token("svc")
	expectVerdict(t, v, good, "ok") // so that its parts are in the cache
	parts, wider := strings.Split(good, "."), strings.Split(issuer.Token("svc", "admin"), ".")
	payload, err := base64.RawURLEncoding.DecodeString(wider[1])
	check(t, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.HS256, Key: issuer.KeySet()}, nil)
	check(t, err)
	signed, err := signer.Sign(payload)
	check(t, err)
	symmetric, err := signed.CompactSerialize()
	check(t, err)

	for token, want := range map[string]string{
		parts[0] + "." + wider[1] + "." + parts[2]:                                            "signature is wrong",
		parts[0] + "." + parts[1] + "." + wider[2]:                                            "signature is wrong",
		parts[0] + "." + parts[1] + ".":                                                       "signature is wrong",
		base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + wider[1] + ".": "not a JWT",
		symmetric:              "not a JWT",
		signed.FullSerialize(): "token_invalid",
		issuertest.New(issuerName, "RS256").Sign(issuertest.Claims{"exp": 1}): "not signed with a key",
		good + "," + good: "more than one",
		"":                "token_missing",
	} {
		expectVerdict(t, v, token, want)
	}
}

func TestAHeaderHasRoomForACertificateChainAndNoMore(t *testing.T) {
	issuer := issuertest.New(issuerName, "RS256")
	v := verifierOn(t, issuer.KeySet())
	_, rest, _ := strings.Cut(issuer.Token("svc"), ".")
	for size, want := range map[int]string{9000: "not signed with a key", 9300: "token_invalid: The token's header is larger"} {
		header := `{"alg":"RS256","padding":"` + strings.Repeat("x", size) + `"}`
		expectVerdict(t, v, base64.RawURLEncoding.EncodeToString([]byte(header))+"."+rest, want)
	}
}

func TestOddKeysAreSkippedOneByOne(t *testing.T) {
	issuer, stranger := issuertest.New(issuerName, "RS256"), issuertest.New(issuerName, "ES256")
	type members map[string]json.RawMessage
	keyOf := func(i *issuertest.Issuer) members {
		var set struct{ Keys []members }
		check(t, json.Unmarshal(i.KeySet(), &set))
		return set.Keys[0]
	}
	twin := keyOf(stranger)
	twin["kid"] = keyOf(issuer)["kid"]
	for change, want := range map[string]string{
		`{"alg":null,"use":null,"kid":null}`:       "ok",
		`{"use":null,"key_ops":["verify"]}`:        "ok",
		`{"x5c":["!"],"x5t":"!","x5u":"%"}`:        "ok",
		`{"use":"enc"}`:                            "token_invalid",
		`{"use":null,"key_ops":["encrypt"]}`:       "token_invalid",
		`{"alg":"PS256"}`:                          "token_invalid",
		`{"alg":"RSA-OAEP","use":null}`:            "token_invalid",
		`{"kid":"not the one named in the token"}`: "token_invalid",
	} {
		key := keyOf(issuer)
		check(t, json.Unmarshal([]byte(change), &key))
		listed, err := json.Marshal([]members{twin, key})
		check(t, err)
		odd := `7, null, {}, {"kty":"oct","k":"c2VjcmV0"}, {"kty":"EC","crv":"secp256k1","x":"AA","y":"AA"}, {"kty":"AKP"}, {"kty":"RSA","n":"AQAB","e":"AQAB"},`
		expectVerdict(t, verifierOn(t, []byte("\ufeff"+`{"keys":[`+odd+string(listed[1:])+`}`)), issuer.Token("svc"), want)
	}
}

func TestACachedTokenEndsWithItsExpiryAndItsKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		issuer, registry := issuertest.New(issuerName, "EdDSA"), prometheus.NewRegistry()
		keys := tempFile(t, issuer.KeySet())
		v := newVerifier(t, extauthz.VerifierOptions{Issuers: trusting(issuerName, keys), CacheSize: 10, Leeway: 30 * time.Second, Metrics: registry})
		brief, lasting := issuer.Sign(issuertest.Claims{"exp": time.Now().Unix() + 10}), issuer.Token("svc")
		for _, step := range []struct {
			wait time.Duration
			want string
		}{{0, "ok"}, {9 * time.Second, "ok"}, {time.Second, "ok"}, {29 * time.Second, "ok"}, {time.Second, "token_expired"}} {
			time.Sleep(step.wait)
			expectVerdict(t, v, brief, step.want)
		}
		check(t, testutil.GatherAndCompare(registry, strings.NewReader(`
# HELP squidgate_token_cache_lookups_total Lookups in the cache of verified tokens.
# TYPE squidgate_token_cache_lookups_total counter
squidgate_token_cache_lookups_total{result="hit"} 1
squidgate_token_cache_lookups_total{result="miss"} 4
`), "squidgate_token_cache_lookups_total"))

		expectVerdict(t, v, lasting, "ok")
		for _, step := range []struct{ file, want string }{{"", "ok"}, {"{}", "ok"}, {`{"keys":[]}`, "unavailable"}, {string(issuer.KeySet()), "ok"}} {
			check(t, os.WriteFile(keys, []byte(step.file), 0o600))
			time.Sleep(15 * time.Second)
			expectVerdict(t, v, lasting, step.want)
		}
	})
}

func TestLargeTokensAreCachedWithinABudget(t *testing.T) {
	issuer := issuertest.New(issuerName, "ES256")
	roles := make([]string, 5000)
	for i := range roles {
		roles[i] = fmt.Sprintf("group_%04d", i)
	}
	// The second token is the shorter, and takes more memory once it is parsed.
	for kept, claims := range map[string]issuertest.Claims{"8": {"padding": strings.Repeat("x", 90_000)}, "3": {"roles": roles}} {
		registry := prometheus.NewRegistry()
		v := newVerifier(t, extauthz.VerifierOptions{Issuers: trusting(issuerName, tempFile(t, issuer.KeySet())), CacheSize: 100, Metrics: registry})
		for i := range 12 {
			claims["sub"] = i
			expectVerdict(t, v, issuer.Sign(claims), "ok")
		}
		check(t, testutil.GatherAndCompare(registry, strings.NewReader(`
# HELP squidgate_token_cache_entries Verified tokens in the cache.
# TYPE squidgate_token_cache_entries gauge
squidgate_token_cache_entries `+kept+"\n"), "squidgate_token_cache_entries"))
	}
}

func TestDiscoveryMustDescribeTheIssuer(t *testing.T) {
	for _, c := range []struct{ suffix, claimed, want string }{{"/realm/", "/realm/", "ok"}, {"/realm", "/other", "unavailable"}} {
		server := httptest.NewUnstartedServer(nil)
		base := "http://" + server.Listener.Addr().String()
		issuer := issuertest.New(base+c.claimed, "ES256")
		server.Config.Handler = http.Handler(issuer)
		server.Start()
		t.Cleanup(server.Close)
		v := newVerifier(t, extauthz.VerifierOptions{Issuers: trusting(base+c.suffix, "")})
		expectVerdict(t, v, issuer.Sign(issuertest.Claims{"iss": base + c.suffix}), c.want)
	}
}

func TestKeySetsThatCannotWorkAreRefusedAtOnce(t *testing.T) {
	for want, issuers := range map[string][]extauthz.Issuer{
		"plain http to login.invalid":    trusting(issuerName, "http://login.invalid/keys"),
		"used for discovery":             trusting("just-a-name", ""),
		"no such file":                   trusting(issuerName, filepath.Join(t.TempDir(), "none")),
		"not a JSON key set":             trusting(issuerName, tempFile(t, []byte("{}"))),
		"no usable signing key":          trusting(issuerName, tempFile(t, []byte(`{"keys":[{"kty":"oct","k":"c2VjcmV0"}]}`))),
		"key 1: it is not for verifying": trusting(issuerName, tempFile(t, []byte(`{"keys":[{"kty":"RSA","use":"enc"}]}`))),
		"the list is empty":              trusting(issuerName, tempFile(t, []byte(`{"keys":[]}`))),
		"line 1: unexpected end":         trusting(issuerName, tempFile(t, nil)),
		"line 3: invalid character ']'":  trusting(issuerName, tempFile(t, []byte("{\"keys\":[\n{},\n]}"))),
		"a name and an audience":         {{Name: issuerName}},
	} {
		if _, err := extauthz.NewVerifier(extauthz.VerifierOptions{Issuers: issuers}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzToken has no key to sign with, so only the one genuine identity may come out.
func FuzzToken(f *testing.F) {
	issuer := issuertest.New(issuerName, "EdDSA")
	v, genuine := verifierOn(f, issuer.KeySet()), issuer.Token("svc", "a")
	for _, seed := range []string{genuine, genuine + "=", genuine[1:], "..", "e30.e30.", "eyJhbGciOiJFZERTQSIsImNyaXQiOlsiYjY0Il0sImI2NCI6ZmFsc2V9.e30.AA", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, token string) {
		caller, err := v.Verify(t.Context(), token)
		if refusal, ok := errors.AsType[*extauthz.TokenError](err); ok && refusal.Reason.Status() == http.StatusUnauthorized {
			return
		}
		if err != nil || caller.Subject != "svc" || !slices.Equal(caller.Roles.Names(), []string{"a"}) {
			t.Fatalf("got %+v, %v", caller, err)
		}
	})
}

// FuzzPayload reaches the claims, which FuzzToken's signatures keep it from.
func FuzzPayload(f *testing.F) {
	for _, seed := range []string{`{"sub":"a","roles":["b"],"x":{"y":[{"z":1}]}}`, `{"exp":1e999}`, `{"sub":"\ud800","roles":"a b"}`, "null", `{"exp":5}`} {
		f.Add([]byte(seed))
	}
	trust := extauthz.Trust{RoleClaims: []string{"roles", "x.y", "/x/y/0"}}
	f.Fuzz(func(t *testing.T, payload []byte) {
		caller, err := trust.Read(payload)
		if refusal, ok := errors.AsType[*extauthz.TokenError](err); ok && (refusal.Reason == policy.TokenInvalid || refusal.Reason == policy.TokenExpired) {
			return
		}
		if err != nil || !json.Valid(payload) || !caller.Expiry.IsZero() && time.Since(caller.Expiry) > time.Minute {
			t.Fatalf("got %+v, %v", caller, err)
		}
	})
}
