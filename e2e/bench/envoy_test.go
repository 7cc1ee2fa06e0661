//go:build linux

package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/server/httpheader"
)

// proxy is a running Envoy, and the server that it calls, if any.
type proxy struct {
	*rig.Envoy
	authorizer *server
	client     *http.Client
}

// withoutAccessLog leaves out what costs the same whoever authorizes.
func withoutAccessLog(config *rig.Config) *rig.Config {
	return config.Cut("          access_log:", "          route_config:")
}

func envoyConfig(b *testing.B, gates ...*rig.Gate) *rig.Config {
	return withoutAccessLog(rig.NewConfig(b, "envoy.yaml", gates...))
}

// configForOthers suits a server that is not the gate. It leaves no answer for the
// rewrite guard, and may have no health service.
func configForOthers(b *testing.B, s *server) *rig.Config {
	return envoyConfig(b, s.Gate).WithoutRewriteGuard().Cut("    health_checks:", "    common_lb_config:").Replace("interval: 30s", "interval: 3600s")
}

const routerFilter = "          - name: envoy.filters.http.router"

func configAlone(b *testing.B) *rig.Config {
	return envoyConfig(b).Cut("          - name: envoy.filters.http.ext_authz", routerFilter).Cut("  - name: squidgate\n", "  - name: backend")
}

// configWithOwnFilters has Envoy verify the token and look for the API role
// itself. Its cache holds every token.
func configWithOwnFilters(b *testing.B) *rig.Config {
	return configAlone(b).Replace(routerFilter, fmt.Sprintf(`          - name: envoy.filters.http.jwt_authn
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication
              providers:
                issuer:
                  issuer: %q
                  audiences: [%q]
                  local_jwks: {inline_string: %q}
                  forward: true
                  payload_in_metadata: claims
                  jwt_cache_config: {jwt_cache_size: 10000}
              rules: [{match: {prefix: /}, requires: {provider_name: issuer}}]
          - name: envoy.filters.http.rbac
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.rbac.v3.RBAC
              rules:
                policies:
                  api:
                    permissions: [{any: true}]
                    principals:
                    - sourced_metadata:
                        metadata_matcher:
                          filter: envoy.filters.http.jwt_authn
                          path: [{key: claims}, {key: roles}]
                          value: {list_match: {one_of: {string_match: {exact: %q}}}}
`, issuer().Name(), issuertest.Audience, issuer().KeySet(), rig.Rest)+routerFilter)
}

const seenTarget = "Seen-Target"

// startProxy puts Envoy before a backend that has no body to send, and says in
// three headers what it got. authorizer may be nil.
func startProxy(b *testing.B, config *rig.Config, authorizer *server) *proxy {
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(seenTarget, r.RequestURI)
		w.Header().Set(httpheader.Subject, r.Header.Get(httpheader.Subject))
		w.Header().Set(httpheader.Configuration, r.Header.Get(httpheader.Configuration))
	}))
	b.Cleanup(backend.Close)
	return &proxy{config.Backend(backend.Listener.Addr().String()).Start(), authorizer, newClient(b)}
}

func newClient(b *testing.B) *http.Client {
	client := &http.Client{Timeout: rig.Timeout, Transport: &http.Transport{MaxIdleConnsPerHost: callers}}
	b.Cleanup(client.CloseIdleConnections)
	return client
}

// get sends one request, with a token unless that is empty.
func get(client *http.Client, address, target, token string) (rig.Response, error) {
	request, err := http.NewRequest(http.MethodGet, "http://"+address+target, http.NoBody)
	if err != nil {
		return rig.Response{}, err
	}
	request.Header = fromProgram.Clone()
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response := rig.ReadResponse(client.Do(request)) //nolint:bodyclose // ReadResponse does
	if response.Status == 0 {
		return response, fmt.Errorf("%s: %s", target, response.Outcome())
	}
	return response, nil
}

// get sends one request, and fails on a wrong answer.
func (p *proxy) get(c *call) error {
	response, err := get(p.client, p.Addr, c.target, c.token)
	if err != nil {
		return err
	}
	seen := response.Header.Get
	got := answer{response.Status, seen(seenTarget), seen(httpheader.Subject), seen(httpheader.Configuration)}
	return c.judge(got, p.authorizer != nil && !p.authorizer.allowsAll)
}

// fromProgram is what a client sends beside its token.
var fromProgram = http.Header{"Accept": {"application/json"}, "Accept-Encoding": {"gzip"}, "User-Agent": {"export-client/2.4"}}

// asked is the entrant that counts the CPU time of Envoy and of the server that it calls.
func (p *proxy) asked(name string, calls []call) entrant {
	pids := []int{p.PID()}
	if p.authorizer != nil {
		pids = append(pids, p.authorizer.PID())
	}
	return entrant{name: name, pids: pids, perRound: slow, request: func(i int) error { return p.get(&calls[i%len(calls)]) }}
}

// BenchmarkEnvoy measures what an operator pays: Envoy and the gate together,
// against Envoy alone.
func BenchmarkEnvoy(b *testing.B) {
	env, calls := gateEnv(b, 1000), standard.calls(b)
	empty, gate, views := startBaseline(b), startGate(b, env), startGate(b, postgrestRead.env(b))
	own := startProxy(b, configWithOwnFilters(b), nil)
	own.Expect(b, "", calls[0].target, "401")
	own.Expect(b, issuer().Sign(issuertest.Claims{"roles": []string{"other"}}), calls[0].target, "403")

	entrants := []entrant{
		startProxy(b, configAlone(b), nil).asked("Envoy alone", calls),
		own.asked("With its own `jwt_authn` and `rbac`", calls),
		startProxy(b, configForOthers(b, empty), empty).asked("With the empty server", calls),
		startProxy(b, envoyConfig(b, gate.Gate), gate).asked("With squidgate", calls),
		startProxy(b, envoyConfig(b, views.Gate), views).asked("With squidgate, `postgrest`", postgrestRead.calls(b)),
	}
	if binary := os.Getenv("BEFORE"); binary != "" {
		before := startBinary(b, binary, env)
		entrants = append(entrants, startProxy(b, envoyConfig(b, before.Gate).WithReleasedGuard(), before).asked("With BEFORE and its guard", calls))
	}
	if peer := startPeer(b); peer != nil {
		config := configForOthers(b, peer).Replace("encode_raw_headers: true", "encode_raw_headers: false") // it cannot read those
		entrants = append(entrants, startProxy(b, config, peer).asked("With opa-envoy-plugin", calls))
	}
	compareWithLatency(b, entrants...)
}
