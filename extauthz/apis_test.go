package extauthz_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// apiWith has the one open configuration of that name.
func apiWith(t *testing.T, name, configuration string, service store.ServiceOptions) extauthz.API {
	t.Helper()
	text := fmt.Sprintf("version: 1\nscope: \"\"\npaths: [\"/{configuration}\"]\ncustom: {%s: {roles: []}}\n", configuration)
	policies, err := store.Open(store.Options{Path: tempFile(t, []byte(text)), Service: service})
	check(t, err)
	t.Cleanup(policies.Close)
	return extauthz.API{Name: name, Policies: func() *store.Store { return policies }}
}

func serviceFor(t *testing.T, o extauthz.Options, apis ...extauthz.API) *extauthz.Service {
	t.Helper()
	o.Identity = extauthz.Trust{}.Header("x-jwt-payload")
	s, err := extauthz.NewForAPIs(o, apis...)
	check(t, err)
	return s
}

const noExtension = "(none)"

func askAPI(ctx context.Context, s *extauthz.Service, api, target string, headers ...string) *authv3.CheckResponse {
	payload := base64.RawURLEncoding.EncodeToString([]byte(`{"sub":"ann","roles":"rest"}`))
	r := request("GET", target, append(headers, "x-jwt-payload", payload, "host", "a")...)
	if api != noExtension {
		r.Attributes.ContextExtensions = map[string]string{"api": api}
	}
	response, _ := s.Check(ctx, r) // it never fails
	return response
}

func TestWhichAPIARequestIsFor(t *testing.T) {
	var none store.ServiceOptions
	a, b, unnamed := apiWith(t, "a", "of_a", none), apiWith(t, "b", "of_b", none), apiWith(t, "", "of_default", none)
	broken := extauthz.API{Name: "broken", Policies: func() *store.Store { return nil }}
	picky := apiWith(t, "picky", "of_a", none)
	picky.Accepts = func(*extauthz.Caller) *extauthz.TokenError { return &extauthz.TokenError{Reason: policy.TokenInvalid} }
	named, mixed, alone := serviceFor(t, extauthz.Options{}, a, b, broken, picky), serviceFor(t, extauthz.Options{}, unnamed, a), serviceFor(t, extauthz.Options{}, unnamed)

	for i, c := range []struct {
		service           *extauthz.Service
		api, target, want string
	}{
		{named, "a", "/of_a", "allow allowed in a"},
		{named, "b", "/of_b", "allow allowed in b"},
		{named, "b", "/of_a", "404 configuration_unknown in b"},
		{named, "A", "/of_a", "503 api_unknown in "},
		{named, noExtension, "/of_a", "503 api_unknown in "},
		{named, "broken", "/of_a", "503 unavailable in broken"},
		{named, "picky", "/of_a", "401 token_invalid in picky"},
		{named.Only("a"), noExtension, "/of_a", "allow allowed in a"},
		{named.Only("a"), "a", "/of_a", "allow allowed in a"},
		{named.Only("a"), "b", "/of_b", "503 api_unknown in "},
		{named.Only("a"), "b", "/of_a", "503 api_unknown in "},
		{mixed.Only("absent"), noExtension, "/of_default", "503 api_unknown in "},
		{mixed, noExtension, "/of_default", "allow allowed in "},
		{mixed, "typo", "/of_default", "503 api_unknown in "},
		{mixed, "", "/of_default", "503 api_unknown in "},
		{alone, "anything", "/of_default", "allow allowed in "},
	} {
		r := askAPI(t.Context(), c.service, c.api, c.target)
		expect(t, fmt.Sprint(i, ": ", outcome(r), " in ", metadata(r, "api")), fmt.Sprint(i, ": ", c.want))
	}

	if _, err := extauthz.NewForAPIs(extauthz.Options{Identity: extauthz.Trust{}.Header("x")}, a, a); err == nil {
		t.Error("two APIs have one name")
	}
}

func TestARequestOfNoKnownAPIPassesOnlyIfAllAreInShadow(t *testing.T) {
	shadow := extauthz.Options{Shadow: true}
	unnamed, a := apiWith(t, "", "x", store.ServiceOptions{}), apiWith(t, "a", "x", store.ServiceOptions{})
	unnamed.Options = shadow
	for _, s := range []*extauthz.Service{serviceFor(t, shadow, unnamed, a), serviceFor(t, shadow, a)} {
		expect(t, outcome(askAPI(t.Context(), s, "typo", "/x")), "503 api_unknown")
		unreadable, _ := s.Check(t.Context(), &authv3.CheckRequest{})
		expect(t, outcome(unreadable), "403 not_http")
	}

	a.Options = shadow
	r := askAPI(t.Context(), serviceFor(t, extauthz.Options{}, a), "typo", "/x")
	expect(t, outcome(r)+" "+header(r, "x-squidgate-view"), "allow api_unknown removed")
}

func TestEachAPIForwardsAsItsOwnOptionsSay(t *testing.T) {
	a, b := apiWith(t, "a", "x", store.ServiceOptions{}), apiWith(t, "b", "x", store.ServiceOptions{})
	b.Options = extauthz.Options{RemoveToken: true, ForwardClaims: []extauthz.ClaimHeader{{Claim: "sub", Header: "x-user"}}}
	s := serviceFor(t, extauthz.Options{}, a, b)
	for api, want := range map[string]string{"a": "||", "b": "=ann|removed|removed"} {
		r := askAPI(t.Context(), s, api, "/x", "x.user", "forged")
		expect(t, header(r, "x-user")+"|"+header(r, "x.user")+"|"+header(r, "x-jwt-payload"), want)
	}
}

func TestPastTheLimitCallsAreTurnedAwayButOtherAPIsServe(t *testing.T) {
	const limit = 8
	arrived, release := make(chan struct{}, limit), make(chan struct{})
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/waits") {
			arrived <- struct{}{}
			<-release
		}
		http.NotFound(w, r)
	}))
	defer service.Close()
	slow := apiWith(t, "slow", "x", store.ServiceOptions{URL: service.URL + "/{name}", TTL: time.Hour, Timeout: time.Hour})
	s := serviceFor(t, extauthz.Options{MaxCalls: limit}, slow, apiWith(t, "other", "x", store.ServiceOptions{}))
	ask := func(api, target string) string { return outcome(askAPI(t.Context(), s, api, target)) }

	var waiting sync.WaitGroup
	wait := func(target string) {
		waiting.Go(func() { expect(t, ask("slow", target), "404 configuration_unknown") })
		<-arrived
	}
	for i := range limit - 2 {
		wait(fmt.Sprint("/waits", i))
	}
	expect(t, ask("slow", "/x"), "allow allowed")

	wait("/waits?" + strings.Repeat("a", 32<<10)) // counts as two
	expect(t, ask("slow", "/x"), "503 unavailable")
	expect(t, ask("other", "/x"), "allow allowed")

	close(release)
	waiting.Wait()
	for range 2 * limit {
		expect(t, ask("slow", "/x"), "allow allowed")
	}
}
