package dev

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"

	"github.com/squidgate/squidgate/envoy"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
)

const howToGetEnvoy = `Install Envoy and put it on PATH, or set ENVOY_BIN to the binary:
  on macOS:  brew install envoy
  on Linux:  see https://www.envoyproxy.io/docs/envoy/latest/start/install
In a clone of squidgate, "make demo" installs one under .tools.`

// authorityFiles are where systems keep the public certificate authorities.
var authorityFiles = []string{"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem", "/etc/ssl/cert.pem"}

func findEnvoy(named string) (string, error) {
	path, err := exec.LookPath(cmp.Or(named, "envoy"))
	switch {
	case err == nil:
		return path, nil
	case named != "":
		return "", fmt.Errorf("ENVOY_BIN is %q, which is no program.\n%s", named, howToGetEnvoy)
	default:
		return "", fmt.Errorf("there is no envoy on PATH.\n%s", howToGetEnvoy)
	}
}

// buffering is the line by which envoy-postgrest.yaml shows the gate a request's body.
const buffering = "              with_request_body: {max_request_bytes: 1048577, allow_partial_message: true, pack_as_bytes: true}\n"

// strippingFilter takes a prefix off the path before the gate sees it.
const strippingFilter = `          - name: squidgate.strip_prefix
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
              default_source_code:
                inline_string: |
                  function envoy_on_request(request)
                    local prefix, path = %q, request:headers():get(":path") or ""
                    if path:sub(1, #prefix) == prefix then request:headers():replace(":path", path:sub(#prefix)) end
                  end
`

// envoyConfig is the shipped envoy.yaml, fitted to the policy and the backend.
// authorities names a PEM file, or is empty for the system's.
func envoyConfig(p *policy.Policy, api *backend, authorities string) (string, error) {
	const (
		catchAll = "              - match: {prefix: /}\n                route: {cluster: backend, timeout: 1200s}\n"
		filters  = "          http_filters:\n"
		asking   = "              encode_raw_headers: true\n"
		router   = "router.v3.Router\n"
	)
	routes := api.route("/", "grpc: {}", "cluster: grpc_backend, timeout: 0s")
	// The router would repeat a target whose prefix it changes in a header, too long for some backends.
	edits := map[string]string{router: router + "              suppress_envoy_headers: true\n"}
	// The policy may be written for the paths that clients send, or for those that the backend serves.
	if hasPathUnder(p, api.strip) {
		routes += api.route(api.strip+"/", "", "cluster: backend, timeout: 1200s")
	} else if api.strip != "" {
		edits[filters] = filters + fmt.Sprintf(strippingFilter, api.strip+"/")
	}
	edits[catchAll] = routes + api.route("/", "", "cluster: backend, timeout: 1200s")
	if model.TraitsOf(p.Dialect()).CheckedWrites {
		edits[asking] = asking + buffering
	}

	const cluster = "  - name: backend\n"
	_, shipped, _ := strings.Cut(envoy.Config, cluster)
	plain := "    dns_lookup_family: V4_PREFERRED\n" + strings.Replace(shipped, "address: 127.0.0.1, port_value: 8080", socketAddress(net.JoinHostPort(api.host, api.port)), 1)
	grpc := strings.Replace(plain, "cluster_name: backend", "cluster_name: grpc_backend", 1) + `    typed_extension_protocol_options:
      envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
        "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
        explicit_http_config: {http2_protocol_options: {}}
`
	var socket string
	if api.tls {
		var err error
		if socket, err = tlsSocket(api.name, authorities); err != nil {
			return "", err
		}
	}
	edits[cluster+shipped] = cluster + plain + socket + "  - name: grpc_backend\n" + grpc + socket
	return edit(envoy.Config, edits)
}

// route sends the requests whose path starts with prefix to the backend, less that prefix.
func (b *backend) route(prefix, match, action string) string {
	if prefix != b.prefix+"/" {
		action += fmt.Sprintf(", prefix_rewrite: %q", b.prefix+"/")
	}
	// A local backend keeps the client's Host, so that its links lead through the gate.
	if !b.isLocal() {
		action += fmt.Sprintf(", host_rewrite_literal: %q", b.authority)
	}
	return fmt.Sprintf("              - match: {prefix: %q, %s}\n                route: {%s}\n", prefix, match, action)
}

// moveEnvoy gives a configuration the addresses of this run, and takes its admin port away.
func moveEnvoy(config string, at addresses) (string, error) {
	return edit(config, map[string]string{
		"admin:\n  address: {socket_address: {address: 127.0.0.1, port_value: 9901}}\n": "",
		"address: 0.0.0.0, port_value: 10000":                                           socketAddress(at.envoy),
		"address: 127.0.0.1, port_value: 9001":                                          socketAddress(at.grpc),
	})
}

// edit replaces pieces of a configuration, each of which must be there once.
func edit(config string, edits map[string]string) (string, error) {
	var pairs []string
	for old, replacement := range edits {
		if strings.Count(config, old) != 1 {
			return "", fmt.Errorf("the configuration for Envoy does not have %q exactly once", old)
		}
		pairs = append(pairs, old, replacement)
	}
	return strings.NewReplacer(pairs...).Replace(config), nil
}

func socketAddress(address string) string {
	host, port, _ := net.SplitHostPort(address)
	return fmt.Sprintf("address: %q, port_value: %s", host, port)
}

// tlsSocket makes Envoy check the backend's certificate and name, which by default it does not.
func tlsSocket(name, authorities string) (string, error) {
	for _, file := range authorityFiles {
		if _, err := os.Stat(file); err == nil && authorities == "" {
			authorities = file
		}
	}
	if authorities == "" {
		return "", errors.New("no certificate authorities were found for the https backend; set SSL_CERT_FILE to a PEM file of them")
	}

	kind, serverName := "DNS", name
	if _, err := netip.ParseAddr(name); err == nil {
		kind, serverName = "IP_ADDRESS", ""
	}
	return fmt.Sprintf(`    transport_socket:
      name: envoy.transport_sockets.tls
      typed_config:
        "@type": type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
        sni: %q
        common_tls_context:
          tls_params: {tls_maximum_protocol_version: TLSv1_3}
          validation_context:
            trusted_ca: {filename: %q}
            match_typed_subject_alt_names: [{san_type: %s, matcher: {exact: %q}}]
`, serverName, authorities, kind, name), nil
}
