package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/e2e/internal/rig"
	"github.com/squidgate/squidgate/extauthz/issuertest"
)

func TestSettingsReachTheAnswer(t *testing.T) {
	issuer := rig.StartIssuer(t, "ES256")
	gate := rig.StartGate(t, issuer.Env().With(rig.Env{
		"IDENTITY_HEADER": "X-Access-Token", "JWT_AUDIENCE_CLAIM": "client_id", "JWT_LEEWAY": "1h", "ERROR_FORMAT": "problem", "LOG_FORMAT": "text",
	}))
	envoy := rig.StartEnvoy(t, gate)
	expiredFor := func(d time.Duration) string {
		return issuer.Sign(issuertest.Claims{
			"aud": nil, "client_id": issuertest.Audience, "roles": []string{rig.Rest, rig.DefaultAccess}, "exp": time.Now().Add(-d).Unix(),
		})
	}
	for header, want := range map[string]string{
		"X-Access-Token: " + expiredFor(30*time.Minute):       "200",
		"X-Access-Token: " + expiredFor(2*time.Hour):          "401 token_expired",
		"X-Access-Token: " + monitoring(issuer.Issuer):        "401 token_invalid",
		"Authorization: Bearer " + expiredFor(30*time.Minute): "401 token_missing",
	} {
		r := envoy.Send(rig.Request{Target: locations, Headers: []string{header}})
		if r.Outcome() != want || want != "200" && r.Header.Get("Content-Type") != "application/problem+json" {
			t.Errorf("got %s as %s, want %s", r.Outcome(), r.Header.Get("Content-Type"), want)
		}
	}
	if log := gate.Stderr.String(); !strings.Contains(log, `level=INFO msg="policy loaded"`) {
		t.Errorf("the log is not text: %s", log)
	}
}
