package browser

import (
	"net/http/httptest"
	"net/http/httputil"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/testkit/logintest"
)

func TestSignInAtTheProviderBehindALoadBalancer(t *testing.T) {
	// The sign-in starts at the first replica, and the provider's answer goes to the second.
	var replicas [2]*rig.Gate
	var requests atomic.Int64
	balancer := httptest.NewUnstartedServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		next, fixed := map[string]int64{"/login": 0, "/login/callback": 1}[r.In.URL.Path]
		if !fixed {
			next = requests.Add(1) % 2
		}
		r.Out.URL.Scheme, r.Out.URL.Host = "http", replicas[next].Env["CONSOLE_ADDR"]
	}})
	address, provider := "http://"+balancer.Listener.Addr().String(), logintest.Start(t)
	for i := range replicas {
		replicas[i] = rig.StartGate(t, rig.Env{
			"POLICY": rig.Path("examples/policy"), "JWT_ISSUER": provider.Name(), "JWT_AUDIENCE": issuertest.Audience,
			"CONSOLE_ADDR": rig.FreeAddr(t), "CONSOLE_URL": address, "CONSOLE_CLIENT_ID": logintest.ClientID,
		})
	}
	balancer.Start()
	t.Cleanup(balancer.Close)
	person := func(name, role string) {
		provider.Set(logintest.Behavior{Access: issuertest.Claims{"roles": []string{role}}, ID: issuertest.Claims{"name": name}})
	}

	b := startBrowser(t)
	person("Visitor", rig.Rest)
	b.load(401, chromedp.Navigate(address+"/matrix?q=server"))
	b.checkLooks("sign-in-provider")
	b.awaitFocus("#login")
	b.load(403, chromedp.KeyEvent(kb.Enter))
	b.shows("[role=alert]", "Visitor, who has neither the role")

	person("Platform Team", read)
	b.follow("#login")
	b.shows(".who", "Platform Team read")
	b.holds(`location.pathname + location.search === "/matrix?q=server" && document.cookie === ""`)

	b.follow("#sign-out")
	b.shows("[role=status]", "You are signed out")
	b.load(401, chromedp.Navigate(address+"/"))
}
