// Package logintest is an OpenID Connect provider for tests of the console's
// sign-in. It holds a client to the protocol as a real provider does, and signs
// in whoever the test names without asking.
package logintest

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"

	"golang.org/x/oauth2"

	"github.com/squidgate/squidgate/extauthz/issuertest"
)

// ClientID is the one client that the provider knows.
const ClientID = "console"

// Behavior says what the provider does next.
type Behavior struct {
	// Access and ID are claims on top of those that each token needs.
	Access, ID issuertest.Claims
	// Secret is the client's. With none, the client is public.
	Secret string
	// Metadata replaces members of the discovery document.
	Metadata map[string]any
	// Answer replaces members of the token endpoint's answer.
	Answer map[string]string
	// TokenEndpoint, if set, stands in for the token endpoint.
	TokenEndpoint http.Handler
}

// Provider serves on loopback until its test ends.
type Provider struct {
	*issuertest.Issuer

	mu       sync.Mutex
	behavior Behavior
	grants   map[string]url.Values // by code, the request that it answered
	requests map[string]int        // by path
}

// Start starts a provider.
func Start(t testing.TB) *Provider {
	p := &Provider{grants: map[string]url.Values{}, requests: map[string]int{}}
	server := httptest.NewUnstartedServer(p)
	p.Issuer = issuertest.New("http://"+server.Listener.Addr().String(), "ES256")
	server.Start()
	t.Cleanup(server.Close)
	return p
}

// Set replaces the provider's behavior.
func (p *Provider) Set(b Behavior) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.behavior = b
}

// Requests counts the requests for a path so far.
func (p *Provider) Requests(path string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.requests[path]
}

// ServeHTTP serves discovery, /authorize, /token, /logout and the keys.
func (p *Provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.requests[r.URL.Path]++

	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		document := map[string]any{
			"issuer": p.Name(), "jwks_uri": p.Name() + "/keys", "id_token_signing_alg_values_supported": []string{"ES256"},
			"authorization_endpoint": p.Name() + "/authorize", "token_endpoint": p.Name() + "/token", "end_session_endpoint": p.Name() + "/logout",
		}
		maps.Copy(document, p.behavior.Metadata)
		writeJSON(w, http.StatusOK, document)
	case "/authorize":
		p.authorize(w, r)
	case "/token":
		p.grant(w, r)
	case "/logout":
		writeJSON(w, http.StatusOK, map[string]string{"signed_out": r.FormValue("client_id")})
	default:
		p.Issuer.ServeHTTP(w, r)
	}
}

func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) {
	asked := r.URL.Query()
	if asked.Get("client_id") != ClientID || asked.Get("response_type") != "code" || asked.Get("code_challenge_method") != "S256" {
		http.Error(w, "not a code flow with PKCE for a known client", http.StatusBadRequest)
		return
	}
	code := rand.Text()
	p.grants[code] = asked
	answer := url.Values{"code": {code}, "state": {asked.Get("state")}, "iss": {p.Name()}}
	http.Redirect(w, r, asked.Get("redirect_uri")+"?"+answer.Encode(), http.StatusFound)
}

func (p *Provider) grant(w http.ResponseWriter, r *http.Request) {
	if p.behavior.TokenEndpoint != nil {
		p.behavior.TokenEndpoint.ServeHTTP(w, r)
		return
	}
	asked := p.grants[r.FormValue("code")]
	delete(p.grants, r.FormValue("code"))
	client, secret, inHeader := r.BasicAuth()
	if !inHeader {
		client, secret = r.FormValue("client_id"), r.FormValue("client_secret")
	}

	switch {
	case client != ClientID || secret != p.behavior.Secret:
		writeJSON(w, http.StatusUnauthorized, map[string]string{"error": "invalid_client"})
	case asked.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")), asked.Get("redirect_uri") != r.FormValue("redirect_uri"):
		writeJSON(w, http.StatusBadRequest, map[string]string{"error": "invalid_grant"})
	default:
		access, id := issuertest.Claims{"sub": "person"}, issuertest.Claims{"sub": "person", "aud": ClientID, "nonce": asked.Get("nonce")}
		maps.Copy(access, p.behavior.Access)
		maps.Copy(id, p.behavior.ID)
		answer := map[string]string{"token_type": "Bearer", "access_token": p.Sign(access), "id_token": p.Sign(id)}
		maps.Copy(answer, p.behavior.Answer)
		writeJSON(w, http.StatusOK, answer)
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, body map[string]T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has left
}
