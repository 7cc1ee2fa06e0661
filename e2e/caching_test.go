package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// keepForTenMinutes is each way in which a backend can ask a shared cache to keep its answer.
var keepForTenMinutes = map[string]string{
	"Cache-Control": "public, s-maxage=600", "X-Accel-Expires": "600", "CDN-Cache-Control": "max-age=600", "Surrogate-Control": "max-age=600",
	"Edge-Control": "max-age=600", "Akamai-Cache-Control": "max-age=600", "Cloudflare-CDN-Cache-Control": "max-age=600",
	"Netlify-CDN-Cache-Control": "max-age=600", "Vercel-CDN-Cache-Control": "max-age=600",
}

func TestNoSharedCacheMayKeepAnAnswerThatNeededAToken(t *testing.T) {
	const policy = `version: 1
scope: ""
paths: ["/{configuration}"]
publicPaths: [/status]
custom:
  same_for_all: {roles: []}
  by_role: {roles: [], byRole: [{roles: [guest], view: narrow}]}
`
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{"POLICY": rig.TempFile(t, "policy.yaml", policy), "HTTP_ADDR": rig.FreeAddr(t)}))
	backend := rig.NewDependency(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.RawQuery != "plain" {
			for name, value := range keepForTenMinutes {
				w.Header().Set(name, value)
			}
		}
		rig.Echo(w, r)
	})
	backend.Start()
	token := issuer.Token("ann", "rest")

	for _, file := range []string{"envoy.yaml", "envoy-http.yaml"} {
		// As in a sidecar, Envoy believes the client's x-envoy headers.
		envoy := rig.NewConfig(t, file, gate).Replace("use_remote_address: true", "use_remote_address: false").Backend(backend.Listener.Addr().String()).Start()
		for target, cacheControl := range map[string]string{"/same_for_all": "public, s-maxage=600,private", "/by_role": "private, no-store", "/status": ""} {
			response := envoy.Send(rig.Request{Target: target, Token: token, Headers: []string{
				"X-Envoy-Original-Path: /forged", "X-Envoy-Original-Url: /forged", "X-Envoy-Original-Method: forged", "X-Envoy-Original-Host: forged", "X.Envoy.Original.Path: /forged",
			}})
			if seen := response.Seen(t); strings.Contains(response.Body, "forged") || strings.Contains(response.Body, "Cache-") {
				t.Errorf("%s, %s: the backend got %v", file, target, seen.Header)
			}
			for name, want := range keepForTenMinutes {
				switch {
				case target == "/status":
				case name == "Cache-Control":
					want = cacheControl
				case name == "X-Accel-Expires":
					want = "0"
				default:
					want = "no-store"
				}
				if got := strings.Join(response.Header.Values(name), ","); got != want {
					t.Errorf("%s, %s: %s is %q, want %q", file, target, name, got, want)
				}
			}
		}

		plain := envoy.Send(rig.Request{Target: "/same_for_all?plain", Token: token}).Header
		if plain.Get("Cache-Control") != "private" || plain.Get("X-Accel-Expires")+plain.Get("Surrogate-Control") != "" {
			t.Errorf("%s: an answer that says nothing of caches became %v", file, plain)
		}
		if denial := envoy.Send(rig.Request{Target: "/absent", Token: token}); denial.Header.Get("Cache-Control") != "no-store" {
			t.Errorf("%s: a denial has %v", file, denial.Header)
		}
	}
}
