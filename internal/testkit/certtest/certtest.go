// Package certtest makes throwaway TLS certificates for tests.
package certtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/url"
	"testing"
	"time"
)

// Options say what a certificate is good for. All may be left out.
type Options struct {
	// Host is a DNS name or an IP address, and URI a name such as a SPIFFE ID.
	Host, URI string
	// Authority signs the certificate. With none, it is its own authority.
	Authority *tls.Certificate
}

// New makes a certificate that is good for an hour, with a key of its own.
func New(t testing.TB, o Options) *tls.Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)

	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		BasicConstraintsValid: true, KeyUsage: x509.KeyUsageDigitalSignature,
	}
	if ip := net.ParseIP(o.Host); ip != nil {
		template.IPAddresses = []net.IP{ip}
	} else if o.Host != "" {
		template.DNSNames = []string{o.Host}
	}
	if o.URI != "" {
		uri, err := url.Parse(o.URI)
		check(t, err)
		template.URIs = []*url.URL{uri}
	}
	if o.Authority == nil {
		template.IsCA, template.KeyUsage = true, template.KeyUsage|x509.KeyUsageCertSign
		o.Authority = &tls.Certificate{Leaf: template, PrivateKey: key}
	}

	der, err := x509.CreateCertificate(rand.Reader, template, o.Authority.Leaf, key.Public(), o.Authority.PrivateKey)
	check(t, err)
	leaf, err := x509.ParseCertificate(der)
	check(t, err)
	return &tls.Certificate{Certificate: [][]byte{der}, Leaf: leaf, PrivateKey: key}
}

// PEM writes a certificate without its key.
func PEM(certificate *tls.Certificate) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}))
}

// KeyPEM writes a certificate's private key.
func KeyPEM(t testing.TB, certificate *tls.Certificate) string {
	t.Helper()
	der, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	check(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
