package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// keyPair is a self-signed certificate, and so its own authority.
type keyPair struct{ certificate, key string }

func newKeyPair(t *testing.T, dir, name string) keyPair {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	write := func(suffix, kind string, der []byte) string {
		return rig.WriteFile(t, filepath.Join(dir, name+suffix), string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return keyPair{write(".crt", "CERTIFICATE", certificate), write(".key", "PRIVATE KEY", private)}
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
