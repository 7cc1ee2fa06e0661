package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

// editedKeySet is an issuer's key set with one member of its key rewritten.
func editedKeySet(t *testing.T, issuer *issuertest.Issuer, member string, edit func(string) string) string {
	var set map[string][]map[string]string
	check(t, json.Unmarshal(issuer.KeySet(), &set))
	set["keys"][0][member] = edit(set["keys"][0][member])
	edited, err := json.Marshal(set)
	check(t, err)
	return string(edited)
}

func TestKeysAsIssuersPublishThem(t *testing.T) {
	withBytes := func(edit func([]byte) []byte) func(string) string {
		return func(encoded string) string {
			number, err := base64.RawURLEncoding.DecodeString(encoded)
			check(t, err)
			return base64.RawURLEncoding.EncodeToString(edit(number))
		}
	}
	publicKey := func(issuer *issuertest.Issuer) []byte {
		var set jose.JSONWebKeySet
		check(t, json.Unmarshal(issuer.KeySet(), &set))
		der, err := x509.MarshalPKIXPublicKey(set.Keys[0].Key)
		check(t, err)
		return der
	}
	padded, long, short := issuertest.New("padded", "RS256"), issuertest.New("long", "ES256"), issuertest.New("short", "ES256")
	spiffe, inPEM := issuertest.New("spiffe", "ES256"), issuertest.New("pem", "ES256")
	for der := publicKey(short); der[len(der)-32] != 0; der = publicKey(short) { // one y in 256 starts with a zero byte
		short = issuertest.New("short", "ES256")
	}

	keySets := map[*issuertest.Issuer]string{
		padded: editedKeySet(t, padded, "n", func(n string) string { return n + "==" }),
		long:   editedKeySet(t, long, "x", withBytes(func(x []byte) []byte { return append([]byte{0}, x...) })),
		short:  editedKeySet(t, short, "y", withBytes(func(y []byte) []byte { return y[1:] })),
		spiffe: editedKeySet(t, spiffe, "use", func(string) string { return "jwt-svid" }),
		inPEM:  string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: publicKey(inPEM)})),
	}
	unusable := rig.StartIssuer(t, "ES256")
	unusable.Break(rig.Answer(http.StatusOK, editedKeySet(t, unusable.Issuer, "use", func(string) string { return "enc" })))
	env := unusable.Env().With(rig.Env{"JWT_JWKS": unusable.URL + "/keys"})
	for issuer, keySet := range keySets {
		prefix := fmt.Sprintf("JWT_%d_", len(env))
		env = env.With(rig.Env{prefix + "ISSUER": issuer.Name(), prefix + "AUDIENCE": issuertest.Audience, prefix + "JWKS": rig.TempFile(t, "keys", keySet)})
	}

	gate := rig.StartGate(t, env)
	envoy := rig.StartEnvoy(t, gate)
	for issuer := range keySets {
		if got := envoy.Outcome(monitoring(issuer), servers); got != "200" {
			t.Errorf("%s: got %q", issuer.Name(), got)
		}
	}
	gate.Stderr.Await(t, "the key set holds no usable signing key")
}

func TestDiscoveryMovesTheKeySetWhileTrafficGoesOn(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	envoy := rig.StartEnvoy(t, rig.StartGate(t, issuer.Env().With(rig.Env{"JWKS_REFRESH": "100ms"})))
	old := monitoring(issuer.Issuer)
	envoy.Expect(t, old, servers, "200")

	// The old address goes on answering, with the old key.
	moved := issuertest.New(issuer.Name(), "ES256")
	issuer.Break(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/keys":
			issuer.ServeHTTP(w, r)
		case "/moved/keys":
			moved.ServeHTTP(w, r)
		default:
			fmt.Fprintf(w, `{"issuer": %q, "jwks_uri": %q}`, issuer.Name(), issuer.URL+"/moved/keys")
		}
	})
	envoy.AwaitOutcome(t, old, servers, "401 token_invalid")
	envoy.Expect(t, monitoring(moved), servers, "200")
}

func TestTheCAFileAndTheTokenFileAreReadForEachFetch(t *testing.T) {
	issuer := issuertest.New("https://private.example", "ES256")
	var certificate atomic.Pointer[tls.Certificate]
	var wanted atomic.Value
	keys := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != wanted.Load() || !strings.HasPrefix(r.UserAgent(), "squidgate/") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		issuer.ServeHTTP(w, r)
	})
	keys.Listener = tls.NewListener(keys.Listener, &tls.Config{
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return certificate.Load(), nil },
	})
	keys.Start()

	caFile, tokenFile := rig.TempFile(t, "ca.pem", ""), rig.TempFile(t, "token", "")
	renew := func(token string) {
		certificate.Store(rig.NewCertificate(t, "", nil))
		wanted.Store("Bearer " + token)
		rig.WriteFile(t, caFile, certtest.PEM(certificate.Load()))
		rig.WriteFile(t, tokenFile, token+"\n")
	}
	renew("first")
	envoy := rig.StartEnvoy(t, rig.StartGate(t, rig.Env{
		"JWT_ISSUER": issuer.Name(), "JWT_AUDIENCE": issuertest.Audience, "JWT_JWKS": "https://" + keys.Listener.Addr().String() + "/keys",
		"JWT_CA_FILE": caFile, "JWT_JWKS_TOKEN_FILE": tokenFile, "JWKS_REFRESH": "100ms",
	}))
	old := monitoring(issuer)
	envoy.Expect(t, old, servers, "200")

	renew("second")
	issuer.Rotate()
	issuer.Withdraw()
	envoy.AwaitOutcome(t, old, servers, "401 token_invalid")
	envoy.Expect(t, monitoring(issuer), servers, "200")
}

// Each reset connection has a port of its own, which its error names.
func TestANewKeyInAnOutageIs503AndTheOutageIsLoggedOnce(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"JWT_JWKS": issuer.URL + "/keys", "JWKS_REFRESH": "20ms", "JWKS_TIMEOUT": "1m"}))
	envoy, old := rig.StartEnvoy(t, gate), monitoring(issuer.Issuer)
	issuer.Break(func(w http.ResponseWriter, _ *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		if tcp, ok := conn.(*net.TCPConn); ok {
			_ = tcp.SetLinger(0)
			_ = tcp.Close()
		}
	})
	rig.Eventually(t, "five fetches have failed", func() bool {
		return gate.Metric(t, `squidgate_jwks_fetches_total{issuer="`+issuer.Name()+`",result="failure"}`) >= 5
	})
	if log := gate.Stderr.String(); strings.Count(log, "key set fetch failed") != 1 || !strings.Contains(log, "connection reset") {
		t.Errorf("the log says:\n%s", log)
	}

	issuer.Rotate()
	envoy.Expect(t, monitoring(issuer.Issuer), servers, "503 unavailable")
	envoy.Expect(t, old, servers, "200")
	issuer.Break(nil)
	envoy.AwaitOutcome(t, monitoring(issuer.Issuer), servers, "200")
}

func TestAKeyReplacedUnderItsOldID(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	successor := issuertest.New(issuer.Name(), "ES256")
	var next jose.JSONWebKeySet
	check(t, json.Unmarshal(successor.KeySet(), &next))
	issuer.Break(rig.Answer(http.StatusOK, editedKeySet(t, issuer.Issuer, "kid", func(string) string { return next.Keys[0].KeyID })))
	envoy := rig.StartEnvoy(t, rig.StartGate(t, issuer.Env().With(rig.Env{"JWT_JWKS": issuer.URL + "/keys"})))

	issuer.Break(successor.ServeHTTP)
	envoy.Expect(t, monitoring(successor), servers, "200")
}
