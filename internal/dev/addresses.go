package dev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
)

const (
	// DefaultListen is where Envoy listens unless it is told otherwise.
	DefaultListen = "127.0.0.1:10000"
	// AnyPort asks for a free port on loopback.
	AnyPort = loopback + ":0"

	loopback = "127.0.0.1"
)

// addresses are where the parts listen, each as IP:PORT.
type addresses struct{ envoy, console, grpc, ops string }

// chooseAddresses holds every port until it has all, so that no two are the same.
// That also finds a port that another Envoy has, which Envoy itself would share.
func chooseAddresses(listen string) (addresses, error) {
	wanted, err := parseListen(listen)
	if err != nil {
		return addresses{}, err
	}

	var at addresses
	for _, address := range []*string{&at.envoy, &at.console, &at.grpc, &at.ops} {
		listener, err := net.Listen("tcp", wanted)
		if err != nil {
			return addresses{}, fmt.Errorf("%w; choose another address with --listen", err)
		}
		defer listener.Close()
		*address, wanted = listener.Addr().String(), AnyPort
	}
	return at, nil
}

// parseListen takes HOST:PORT, :PORT, PORT or an http URL, and refuses any host but loopback.
func parseListen(listen string) (string, error) {
	host, port, err := net.SplitHostPort(strings.TrimSuffix(strings.TrimPrefix(listen, "http://"), "/"))
	if err != nil {
		host, port = "", listen
	}
	if host == "" || strings.EqualFold(host, "localhost") {
		host = loopback
	}

	address, err := netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil || !address.Addr().IsLoopback() {
		return "", fmt.Errorf("--listen %q is not a loopback address such as %s; dev is for one machine, so to serve others use \"squidgate serve\"", listen, DefaultListen)
	}
	return address.String(), nil
}

// backend is the user's API.
type backend struct {
	tls bool
	// name is the URL's host, and authority that with the port as it was written.
	name, authority string
	// host and port are what Envoy connects to.
	host, port string
	// prefix goes before the path of every request. It has no final slash.
	prefix string
	// strip is taken off the path of a request that has it. It has no final slash either.
	strip string
}

func parseBackend(text string) (*backend, error) {
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || u.RawQuery+u.Fragment != "" {
		return nil, errors.New("--backend must be the http or https URL of your API, such as http://127.0.0.1:3000, with no user, query or fragment")
	}

	b := &backend{tls: u.Scheme == "https", name: u.Hostname(), authority: u.Host, host: u.Hostname(), prefix: strings.TrimRight(u.EscapedPath(), "/")}
	b.port = cmp.Or(u.Port(), "80")
	if b.tls {
		b.port = cmp.Or(u.Port(), "443")
	}
	if port, err := strconv.ParseUint(b.port, 10, 16); err != nil || port == 0 {
		return nil, fmt.Errorf("--backend has the port %s, which is not from 1 to 65535", b.port)
	}
	if strings.EqualFold(b.host, "localhost") {
		b.host = loopback
	}
	return b, nil
}

// parseStrip takes the value of --strip-prefix.
func parseStrip(text string) (string, error) {
	prefix := strings.TrimSuffix("/"+strings.TrimPrefix(text, "/"), "/")
	if !regexp.MustCompile(`^(/[\w~-][\w.~-]*)*$`).MatchString(prefix) {
		return "", fmt.Errorf("--strip-prefix %q is not a plain path such as /rest/v1", text)
	}
	return prefix, nil
}

func (b *backend) url() string {
	if b.tls {
		return "https://" + b.authority + b.prefix
	}
	return "http://" + b.authority + b.prefix
}

func (b *backend) isLocal() bool {
	ip, err := netip.ParseAddr(b.host)
	return err == nil && ip.IsLoopback()
}

// checkAgainst refuses a backend to which no request could get through.
func (b *backend) checkAgainst(p *policy.Policy, listen string) error {
	if net.JoinHostPort(b.host, b.port) == listen {
		return errors.New("--backend and --listen are the same address; --backend is where your API already runs")
	}
	if b.prefix != b.strip && hasPathUnder(p, b.prefix) {
		return fmt.Errorf("the policy's paths already start with %s, which would be put before them again; leave the path out of --backend", b.prefix)
	}
	return nil
}

// hasPathUnder reports whether a template or a route starts with a prefix that is not empty.
func hasPathUnder(p *policy.Policy, prefix string) bool {
	def := p.Definition()
	under := func(path string) bool { return prefix != "" && strings.HasPrefix(path, prefix+"/") }
	return slices.ContainsFunc(def.Paths, func(path policy.Path) bool { return under(path.Text) }) ||
		slices.ContainsFunc(def.Routes, func(route model.Route) bool { return under(route.Path) })
}

// locate makes sure that the backend takes connections. For localhost it also
// finds out on which of the two loopback addresses.
func (b *backend) locate(ctx context.Context) error {
	dialer := net.Dialer{Timeout: 3 * time.Second}
	conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(b.name, b.port))
	if err != nil {
		return fmt.Errorf("the backend does not answer, so allowed requests get 503 until it does: %w", fetch.Stable(err))
	}
	if b.isLocal() {
		b.host, _, _ = net.SplitHostPort(conn.RemoteAddr().String())
	}
	return conn.Close()
}
