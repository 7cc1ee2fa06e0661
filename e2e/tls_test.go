package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/internal/testkit/certtest"
)

// keyPair is a self-signed certificate, and so its own authority.
type keyPair struct{ certificate, key string }

func newKeyPair(t *testing.T, dir, name string) keyPair {
	made, path := certtest.New(t, certtest.Options{}), filepath.Join(dir, name)
	return keyPair{rig.WriteFile(t, path+".crt", certtest.PEM(made)), rig.WriteFile(t, path+".key", certtest.KeyPEM(t, made))}
}

// asOnWindows saves a file again with a byte-order mark and CRLF.
func asOnWindows(t *testing.T, file string) string {
	return rig.WriteFile(t, file, "\ufeff"+strings.ReplaceAll(rig.ReadFile(t, file), "\n", "\r\n"))
}

func TestPEMFilesSavedOnWindowsLoad(t *testing.T) {
	pair, issuer := newKeyPair(t, t.TempDir(), "server"), rig.StartIssuer(t, "ES256")
	keys := rig.NewDependency(t, issuer.ServeHTTP)
	keys.StartTLS()
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{
		"TLS_CERT": asOnWindows(t, pair.certificate), "TLS_KEY": asOnWindows(t, pair.key), "TLS_CLIENT_CA": pair.certificate,
		"JWT_JWKS": keys.URL + "/keys", "JWT_CA_FILE": asOnWindows(t, authorityOf(t, keys.Server)),
	}))
	gate.Stderr.Await(t, "certificate loaded")
	if got := gate.Metric(t, "squidgate_jwks_keys"); got != 1 {
		t.Errorf("%v keys came over https", got)
	}
}

func TestHTTPChecksOverTLSWithAPlainHealthCheck(t *testing.T) {
	pair, issuer := newKeyPair(t, t.TempDir(), "server"), rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"TLS_CERT": pair.certificate, "TLS_KEY": pair.key, "HTTP_ADDR": rig.FreeAddr(t)}))
	envoy := rig.NewConfig(t, "envoy-http.yaml", gate).Careless().Replace("  - name: squidgate\n", `  - name: squidgate
    transport_socket:
      name: envoy.transport_sockets.tls
      typed_config:
        "@type": type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
        common_tls_context:
          validation_context: {trusted_ca: {filename: `+pair.certificate+`}}
    transport_socket_matches:
    - name: plain
      match: {plain: true}
      transport_socket:
        name: envoy.transport_sockets.raw_buffer
        typed_config: {"@type": type.googleapis.com/envoy.extensions.transport_sockets.raw_buffer.v3.RawBuffer}
`).Replace("{path: /readyz}\n", "{path: /readyz}\n      transport_socket_match_criteria: {plain: true}\n").Start()

	rig.Eventually(t, "Envoy finds the gate healthy", func() bool {
		clusters := rig.Send(envoy.Admin, rig.Request{Target: "/clusters"}).Body
		return strings.Contains(clusters, gate.Env["HTTP_ADDR"]+"::health_flags::healthy")
	})
	token := monitoring(issuer.Issuer)
	envoy.Expect(t, token, servers, "200")
	envoy.Expect(t, "", servers, "401 token_missing")
	envoy.Expect(t, token, servers+"%zz", "400 path_malformed")
	if plain := rig.Send(gate.Env["HTTP_ADDR"], rig.Request{Target: "/status"}); plain.Status == http.StatusOK {
		t.Error("a check without TLS was allowed")
	}
}

func TestMutualTLSAndItsReload(t *testing.T) {
	dir := t.TempDir()
	server, client, stranger := newKeyPair(t, dir, "server"), newKeyPair(t, dir, "client"), newKeyPair(t, dir, "stranger")
	env := trusting.With(rig.Env{"TLS_CERT": server.certificate, "TLS_KEY": server.key, "RELOAD_INTERVAL": "50ms"})
	gate := rig.StartGate(t, env.With(rig.Env{"TLS_CLIENT_CA": client.certificate, "HTTP_ADDR": rig.FreeAddr(t)}))

	// Each new Envoy reads the files as they are now.
	envoyFor := func(file string, gate *rig.Gate, presenting *keyPair) *rig.Envoy {
		own, protocol := "", "h2"
		if presenting != nil {
			own = fmt.Sprintf("{certificate_chain: {filename: %s}, private_key: {filename: %s}}", presenting.certificate, presenting.key)
		}
		if file == "envoy-http.yaml" {
			protocol = "http/1.1"
		}
		return rig.NewConfig(t, file, gate).Cut("    health_checks:", "    common_lb_config:").Replace("  - name: squidgate\n", fmt.Sprintf(`  - name: squidgate
    transport_socket:
      name: envoy.transport_sockets.tls
      typed_config:
        "@type": type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
        common_tls_context:
          alpn_protocols: [%s]
          tls_certificates: [%s]
          validation_context: {trusted_ca: {filename: %s}}
`, protocol, own, server.certificate)).Start()
	}
	envoyFor("envoy.yaml", rig.StartGate(t, env), nil).Expect(t, "", "/status", "200")
	for _, file := range []string{"envoy.yaml", "envoy-http.yaml"} {
		envoyFor(file, gate, &client).Expect(t, "", "/status", "200")
		envoyFor(file, gate, &stranger).Expect(t, "", "/status", "503")
		envoyFor(file, gate, nil).Expect(t, "", "/status", "503")
	}

	rig.WriteFile(t, server.key, "half written")
	gate.Stderr.Await(t, "certificate reload failed")
	envoyFor("envoy.yaml", gate, &client).Expect(t, "", "/status", "200")

	newKeyPair(t, dir, "server")
	newKeyPair(t, dir, "client")
	envoyFor("envoy.yaml", gate, &client).AwaitOutcome(t, "", "/status", "200")
}
