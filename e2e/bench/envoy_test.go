//go:build linux

package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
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

// envoyConfig is envoy/envoy.yaml without its access log, which costs the same
// whoever authorizes.
func envoyConfig(b *testing.B, gates ...*rig.Gate) *rig.Config {
	return rig.NewConfig(b, "envoy.yaml", gates...).Cut("          access_log:", "          route_config:")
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
	client := &http.Client{Timeout: rig.Timeout, Transport: &http.Transport{MaxIdleConnsPerHost: callers}}
	b.Cleanup(client.CloseIdleConnections)
	return &proxy{config.Backend(backend.Listener.Addr().String()).Start(), authorizer, client}
}

// get sends one request with further headers, and fails on a wrong answer.
func (p *proxy) get(c *call, headers http.Header) error {
	request, err := http.NewRequest(http.MethodGet, "http://"+p.Addr+c.target, http.NoBody)
	if err != nil {
		return err
	}
	request.Header = headers.Clone()
	request.Header.Set("Authorization", "Bearer "+c.token)

	response := rig.ReadResponse(p.client.Do(request)) //nolint:bodyclose // ReadResponse does
	if response.Status == 0 {
		return fmt.Errorf("%s: %s", c.target, response.Outcome())
	}
	seen := response.Header.Get
	got := answer{response.Status, seen(seenTarget), seen(httpheader.Subject), seen(httpheader.Configuration)}
	return c.judge(got, p.authorizer != nil && !p.authorizer.allowsAll)
}
