package identity

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

// tlsListener writes the files that the recipe names, and returns the recipe with their paths.
func tlsListener(t *testing.T, authority *tls.Certificate) string {
	t.Helper()
	dir, server := t.TempDir(), rig.NewCertificate(t, "spiffe://cluster.local/envoy", authority)
	rig.WriteFile(t, filepath.Join(dir, "server.key"), certtest.KeyPEM(t, server))
	rig.WriteFile(t, filepath.Join(dir, "server.crt"), certtest.PEM(server))
	rig.WriteFile(t, filepath.Join(dir, "clients-ca.crt"), certtest.PEM(authority))
	return strings.ReplaceAll(recipe(t, "peer-listener"), "/etc/envoy/tls", dir)
}

func TestClientCertificates(t *testing.T) {
	const name = "spiffe://cluster.local/ns/billing/sa/api"
	authority, issuer := rig.NewCertificate(t, "spiffe://cluster.local", nil), rig.StartIssuer(t, "ES256")
	billing, neighbour := rig.NewCertificate(t, name, authority), rig.NewCertificate(t, name+"-test", authority)
	selfSigned, none := rig.NewCertificate(t, name, nil), &tls.Certificate{}

	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", recipe(t, "accounts-policy"))}))
	start := func(listener string) *rig.Envoy {
		return rig.NewConfig(t, "envoy.yaml", gate).Replace("    - filters:\n", "    -\n"+indented(listener+"filters:\n", 6)).Start()
	}
	roots := x509.NewCertPool()
	roots.AddCert(authority.Leaf)
	get := func(envoy *rig.Envoy, presented *tls.Certificate, target string, header http.Header) rig.Response {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "https://"+envoy.Addr+target, nil)
		check(t, err)
		request.Header = header
		caller := http.Client{Timeout: rig.Timeout, Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{
			RootCAs:              roots,
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return presented, nil },
		}}}
		return rig.ReadResponse(caller.Do(request)) //nolint:bodyclose // ReadResponse closes it
	}
	bearer := func(token string) http.Header { return http.Header{"Authorization": {"Bearer " + token}} }
	listener := tlsListener(t, authority)
	envoy, engineer := start(listener), issuer.Token("engineer", rig.Rest, "infra_data_access")

	expectSubject(t, get(envoy, billing, assets, nil), name)
	for what, c := range map[string]struct {
		presented *tls.Certificate
		target    string
		header    http.Header
		want      string
	}{
		"beyond the account's roles": {billing, servers, nil, "403 configuration_role_missing"},
		"another certificate":        {neighbour, assets, nil, "401 token_missing"},
		"no certificate":             {none, assets, nil, "401 token_missing"},
		"a token and no certificate": {none, servers, bearer(engineer), "200"},
		"the name in a header":       {neighbour, assets, http.Header{"X-Forwarded-Client-Cert": {"URI=" + name}}, "401 token_missing"},
		"a bad token beside it":      {billing, assets, bearer("junk"), "401 token_invalid"},
		"a password beside it":       {billing, assets, http.Header{"Authorization": {"Basic YTpi"}}, "401 token_invalid"},
		"a token with other roles":   {billing, assets, bearer(engineer), "403 configuration_role_missing"},
		"the name, self-signed":      {selfSigned, assets, nil, "no answer"},
	} {
		if got := get(envoy, c.presented, c.target, c.header).Outcome(); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %q, want %q", what, got, c.want)
		}
	}

	// This is what the page warns of: Envoy reports a name that it has not verified.
	unverifying := start(listener + indented("trust_chain_verification: ACCEPT_UNTRUSTED\n", 8))
	expectSubject(t, get(unverifying, selfSigned, assets, nil), name)
}
