package console

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/identity"
	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// forAudience passes only the tokens that also have one audience.
type forAudience struct {
	Verifier
	audience string
}

func (f forAudience) Verify(ctx context.Context, token string) (*identity.Caller, error) {
	caller, err := f.Verifier.Verify(ctx, token)
	if err == nil && !slices.Contains(identity.Audiences(caller), f.audience) {
		return nil, &identity.TokenError{Reason: policy.TokenInvalid, Detail: "The token is meant for another audience."}
	}
	return caller, err
}

// newAPIs serves shop and billing, each with its own scope. Billing has an audience too.
func newAPIs(t *testing.T, more ...Options) (shop, billing *site) {
	text := "version: 1\nscope: NAME\ncustom: {users: {roles: [NAME_role]}}\n"
	shop, billing = newSite(t, strings.ReplaceAll(text, "NAME", "shop")), newSite(t, strings.ReplaceAll(text, "NAME", "billing"))
	shop.options.Name, billing.options.Name = "shop", "billing"
	billing.options.Verifier = forAudience{shop.options.Verifier, "billing"}
	for i := range more {
		more[i].Verifier = shop.options.Verifier
	}
	shop.handler = New(append([]Options{shop.options, billing.options}, more...)...)
	return shop, billing
}

func (s *site) billingToken(roles ...string) string {
	return s.provider.Sign(issuertest.Claims{"sub": "someone", "aud": []string{"squidgate", "billing"}, "roles": roles})
}

func TestARoleCountsOnlyInTheAPIThatGrantsItAndForItsAudience(t *testing.T) {
	s, _ := newAPIs(t)
	for _, route := range new(console).routes() {
		if route.role == anyone {
			continue
		}
		request := strings.Replace(requestFor(route.pattern), "/", "/apis/billing/", 1)
		s.send(request, "", "Authorization: Bearer "+s.billingToken("shop.admin")).expect(403).lacks("billing_role")
		s.send(request, "", s.bearer("billing.admin", "shop.admin")).expect(401, "another audience").lacks("billing_role")
	}
	s.get("/apis/billing/", "Authorization: Bearer "+s.billingToken("billing.read")).expect(200, "billing_role").lacks("shop")
}

func TestTheManagementAPIChangesOnlyTheAPIThatItNames(t *testing.T) {
	s, billing := newAPIs(t)
	admin := "Authorization: Bearer " + s.billingToken("shop.admin", "billing.admin")
	if got := s.send("PUT /apis/billing/v1/custom/fresh", "{}", admin).expect(201).location(); got != "/apis/billing/v1/custom/fresh" {
		t.Errorf("the new configuration is at %s", got)
	}
	// None of these is the 404 that a follower would believe.
	for _, target := range []string{"/v1/custom/fresh", "/apis/typo/v1/custom/fresh", "/apis/shop/v1/custom/fresh?api=billing"} {
		s.send("PUT "+target, "{}", admin).expect(400, "api_unknown")
		s.get(target, admin).expect(400, "api_unknown")
		s.get(target).expect(401)
	}
	s.get("/apis/shop%2Fv1/custom/fresh", admin).expect(400)
	if !strings.Contains(billing.policyText(), "fresh") || strings.Contains(s.policyText(), "fresh") {
		t.Errorf("billing has\n%s\nand shop has\n%s", billing.policyText(), s.policyText())
	}
}

func TestSigningInLeadsToAnAPIThatTheCallerMayRead(t *testing.T) {
	s, _ := newAPIs(t)
	s.get("/").expect(401).lacks("shop", "billing")
	s.paste(s.provider.Token("someone", "billing.admin")).expect(403)
	s.send("POST /sign-in", url.Values{"token": {s.provider.Token("someone", "shop.read")}, "next": {"/apis/billing/"}}.Encode()).expect(401, "another audience")

	s.paste(s.billingToken("billing.read")).expect(303)
	if got := s.get("/").expect(303).location(); got != "/apis/billing/" {
		t.Errorf("the front page leads to %s", got)
	}
	s.paste(s.billingToken("billing.read", "shop.read")).expect(303)
	s.get("/apis/billing/matrix").expect(200, `<a href="/apis/shop/">shop</a>`)
}

func TestAnAPIIsServedOnceItsPolicyLoads(t *testing.T) {
	var loaded *store.Store
	late := newSite(t, smallPolicy)
	s, _ := newAPIs(t, Options{Name: "late", Path: late.options.Path, Loaded: func() *store.Store { return loaded }})
	s.get("/apis/late/v1/custom/mine", s.bearer("read")).expect(503, "unavailable")
	s.get("/apis/late/", s.bearer("shop.read")).expect(503, "does not load", `href="/apis/shop/"`)

	loaded = late.options.Policies
	s.get("/apis/late/v1/custom/mine", s.bearer("read")).expect(200, "secret_role")
}

func TestAKeyNeverCountsInTheConsole(t *testing.T) {
	const key = "a-key-that-an-older-system-gave-out"
	s := newSite(t, smallPolicy+"accounts: {robot: {key: \""+claims.KeyDigest(key)+"\", claims: {sub: someone}, roles: [admin]}}\n")
	s.get("/v1/configurations", "Authorization: Bearer "+key).expect(401, "API key")
	s.paste(key).expect(401, "API key")
	s.get("/", s.bearer("rest")).expect(403) // a token with the claims that the key is given
}
