package extauthz_test

import (
	"strings"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

func fromPeer(peer string, r *authv3.CheckRequest) *authv3.CheckRequest {
	r.Attributes.Source = &authv3.AttributeContext_Peer{Principal: peer}
	return r
}

func TestAPeerCountsOnlyWhereNoTokenIsSent(t *testing.T) {
	const billing = "spiffe://example/billing"
	g := newGateOn(t, viewPolicy, extauthz.Options{})
	r := g.ask(t, fromPeer(billing, request("GET", "/notes")))
	expect(t, outcome(r)+header(r, "x-squidgate-subject")+" "+header(r, "x-squidgate-issuer"), "allow allowed="+billing+" removed")
	expect(t, outcome(g.ask(t, fromPeer(billing, request("GET", "/users")))), "403 claim_missing")
	expect(t, outcome(g.ask(t, fromPeer("spiffe://example/other", request("GET", "/notes")))), "401 token_missing")
	expect(t, outcome(g.ask(t, request("GET", "/notes", "x-forwarded-client-cert", "URI="+billing))), "401 token_missing")

	for value, want := range map[string]string{
		"": "401 token_missing", "Basic dTpw": "401 token_missing", "Bearer junk": "401 token_invalid",
		"Bearer " + g.issuer.Token("nobody"): "403 api_role_missing",
	} {
		expect(t, outcome(g.ask(t, fromPeer(billing, request("GET", "/notes", "authorization", value)))), want)
	}

	trusting := newGateOn(t, viewPolicy, extauthz.Options{Identity: extauthz.Trust{}.Header("x-jwt-payload")})
	expect(t, outcome(trusting.ask(t, fromPeer(billing, request("GET", "/notes")))), "allow allowed")
	expect(t, outcome(trusting.ask(t, fromPeer(billing, request("GET", "/notes", "authorization", "Bearer junk")))), "401 token_missing")

	// Envoy may have verified a token and then taken it off the request.
	verified := fromPeer(billing, request("GET", "/notes"))
	claims, err := structpb.NewStruct(map[string]any{"payload": map[string]any{"sub": "nobody"}})
	check(t, err)
	verified.Attributes.MetadataContext = &corev3.Metadata{FilterMetadata: map[string]*structpb.Struct{"envoy.filters.http.jwt_authn": claims}}
	trusting = newGateOn(t, viewPolicy, extauthz.Options{Identity: extauthz.Trust{}.Metadata("payload", "authorization")})
	expect(t, outcome(trusting.ask(t, verified)), "403 api_role_missing")

	anyService := newGateOn(t, strings.Replace(viewPolicy, billing, "spiffe://example/*", 1), extauthz.Options{})
	expect(t, header(anyService.ask(t, fromPeer("spiffe://example/a\r\nb", request("GET", "/notes"))), "x-squidgate-subject"), "=spiffe://example/a%0D%0Ab")

	shadow := newGateOn(t, viewPolicy, extauthz.Options{Shadow: true})
	expect(t, header(shadow.ask(t, fromPeer("spiffe://example/other", request("GET", "/notes"))), "x-squidgate-subject"), "removed")
}

func TestOnlyARequestWithNoCredentialIsAnonymous(t *testing.T) {
	text := strings.Replace(viewPolicy, "accounts:\n", "accounts:\n  visitors: {anonymous: true, roles: [rest]}\n", 1)
	payload := extauthz.Trust{}.Header("x-jwt-payload")
	inOwnHeader := extauthz.BearerToken(verifierOn(t, issuertest.New(issuerName, "ES256").KeySet()), "x-token")
	for _, o := range []extauthz.Options{{}, {Identity: payload}, {Identity: inOwnHeader}, {Identity: extauthz.Trust{}.Metadata("payload", "x-token")}} {
		g := newGateOn(t, text, o)
		for _, r := range []*authv3.CheckRequest{request("GET", "/notes"), fromPeer("spiffe://example/other", request("GET", "/notes"))} {
			answer := g.ask(t, r)
			expect(t, outcome(answer)+" "+header(answer, "x-squidgate-subject"), "allow allowed removed")
		}
		expect(t, header(g.ask(t, fromPeer("spiffe://example/billing", request("GET", "/notes"))), "x-squidgate-subject"), "=spiffe://example/billing")
		expect(t, outcome(g.ask(t, request("GET", "/absent"))), "401 token_missing")

		for _, value := range []string{"", "Bearer", "Bearer junk", "Basic dTpw", "Negotiate x"} {
			if got := outcome(g.ask(t, request("GET", "/notes", "Authorization", value))); !strings.HasPrefix(got, "401") {
				t.Errorf("Authorization: %s got %s", value, got)
			}
		}
	}
	expect(t, outcome(newGateOn(t, text, extauthz.Options{Identity: inOwnHeader}).ask(t, request("GET", "/notes", "x-token", "junk"))), "401 token_invalid")
}

func TestForwardedClaims(t *testing.T) {
	g := newGate(t, extauthz.Options{AllowPreflight: true, ForwardClaims: []extauthz.ClaimHeader{{Claim: "user.email", Header: "X-User-Email"}}})
	for want, email := range map[string]any{
		"=a@example":             "a@example",
		"=a%0D%0Ax-admin: 1":     "a\r\nx-admin: 1",
		"=12345678901234567890":  uint64(12345678901234567890),
		"=a%2Cb,c":               []string{"a,b", "c"},
		"removed":                nil,
		"removed, as an object":  map[string]int{"a": 1},
		"removed, being so long": strings.Repeat("a", 8193),
	} {
		token := g.issuer.Sign(issuertest.Claims{"roles": "rest", "user": map[string]any{"email": email}})
		want, _, _ = strings.Cut(want, ", ")
		expect(t, header(g.ask(t, request("GET", "/open", "authorization", "Bearer "+token)), "x-user-email"), want)
	}

	for _, r := range []*authv3.CheckRequest{
		request("GET", "/status"), request("OPTIONS", "/open", "origin", "o", "access-control-request-method", "GET"), g.as("svc", "/open", "rest"),
	} {
		r.Attributes.Request.Http.Headers["x.user.email"], r.Attributes.Request.Http.Headers["x.squidgate.issuer"] = "forged", "forged"
		answer := g.ask(t, r)
		for _, name := range strings.Fields("x-user-email x_user-email x_user_email x.user.email x_squidgate_issuer x.squidgate.issuer") {
			expect(t, name+" "+header(answer, name), name+" removed")
		}
	}
}

func TestTheTokenCanBeRemoved(t *testing.T) {
	g := newGate(t, extauthz.Options{RemoveToken: true})
	expect(t, header(g.ask(t, g.as("svc", "/open", "rest")), "authorization"), "removed")
	expect(t, header(g.ask(t, request("GET", "/status")), "authorization"), "removed")

	r := newGate(t, extauthz.Options{RemoveToken: true, Identity: extauthz.Trust{}.Header("x-jwt-payload")}).ask(t, request("GET", "/status"))
	expect(t, header(r, "authorization")+" "+header(r, "x-jwt-payload"), "removed removed")
}

func TestOnlyListedOriginsReadDenials(t *testing.T) {
	listed, open := newGate(t, extauthz.Options{CORSOrigins: []string{"https://App.example/"}}), newGate(t, extauthz.Options{CORSOrigins: []string{"*"}})
	for _, c := range []struct {
		gate         *gate
		origin, want string
	}{
		{listed, "https://app.example", "=Origin=https://app.example=true"},
		{listed, "https://app.example.evil", "=Origin"},
		{listed, "", "=Origin"},
		{open, "https://any.example", "=Origin=*"},
		{open, "*", "=Origin=*"},
		{newGate(t, extauthz.Options{}), "https://app.example", ""},
	} {
		r := c.gate.ask(t, request("GET", "/open", "origin", c.origin))
		expect(t, header(r, "vary")+header(r, "access-control-allow-origin")+header(r, "access-control-allow-credentials"), c.want)
	}
}

func TestUnsafeOptionsAreRefused(t *testing.T) {
	g := newGate(t, extauthz.Options{})
	for _, o := range []extauthz.Options{
		{ErrorFormat: "xml"},
		{CORSOrigins: []string{"app.example"}},
		{ForwardClaims: []extauthz.ClaimHeader{{Claim: "a", Header: ":path"}}},
		{ForwardClaims: []extauthz.ClaimHeader{{Claim: "a", Header: "x-jwt-payload"}}},
	} {
		o.Identity = extauthz.Trust{}.Header("x-jwt-payload")
		if _, err := extauthz.New(g.policies, o); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
}
