package policy_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/policy"
)

func TestEveryMatchingAccountIsFoundOnce(t *testing.T) {
	p := mustLoad(t, `
accounts:
  whole: {issuer: i, claims: {sub: "job:a"}, roles: [r]}
  short: {issuer: i, claims: {sub: "j*"}, roles: [r]}
  long: {issuer: i, claims: {sub: "job:a*"}, roles: [r]}
  both: {issuer: i, claims: {sub: "j*", team: "red*"}, roles: [r]}
  elsewhere: {issuer: other, claims: {sub: "j*"}, roles: [r]}
  peer: {peer: "spiffe://a", roles: [r]}
  peers: {peer: "spiffe://*", roles: [r]}
`)
	token := func(claims string) policy.Request {
		return policy.Request{Roles: policy.NewRoles(), Claims: policy.NewClaims([]byte(`{"iss":"i",` + claims + `}`))}
	}
	for want, r := range map[string]policy.Request{
		"[long short whole]": token(`"sub":"job:a"`),
		"[long short]":       token(`"sub":"job:ab"`),
		"[both short]":       token(`"sub":"j","team":["red1","red2"]`),
		"[]":                 token(`"sub":"x","team":"red"`),
		"[peer peers]":       {Peer: "spiffe://a"},
		"[peers]":            {Peer: "spiffe://ab"},
	} {
		if got := fmt.Sprint(p.Identify(r).Accounts); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

const aKey = "sha256:2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b"

func TestAnAccountEndsAtItsTimeForCachedCallersToo(t *testing.T) {
	p := mustLoad(t, `
accounts:
  early: {issuer: i, claims: {sub: s}, roles: [a], expires: 2030-01-01}
  late: {issuer: i, claims: {sub: s}, roles: [b], expires: "2030-01-02T01:00:00+01:00"}
  peer: {peer: p, roles: [a], expires: 2030-01-01}
  key: {key: "`+aKey+`", roles: [a], expires: 2030-01-01}
  visitors: {anonymous: true, roles: [a], expires: 2030-01-01}
`)
	callers := []policy.Request{
		{Roles: policy.NewRoles(), Claims: policy.NewClaims([]byte(`{"iss":"i","sub":"s"}`))}, {Peer: "p"}, {Key: aKey}, {Anonymous: true},
	}
	end := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, step := range []struct {
		now  time.Time
		want string
	}{
		{end.Add(-1), "[early late peer key visitors]"},
		{end, "[late]"},
		{end.AddDate(0, 0, 1), "[]"},
		{end.Add(-1), "[early late peer key visitors]"},
		{time.Time{}, "[]"},
	} {
		var got []string
		for _, r := range callers {
			r.Now = step.now
			got = append(got, p.Identify(r).Accounts...)
		}
		if fmt.Sprint(got) != step.want {
			t.Errorf("at %v: got %v, want %s", step.now, got, step.want)
		}
	}
}

func TestAKeyStandsForItsAccountAlone(t *testing.T) {
	p := mustLoad(t, `
dialect: postgrest
accounts:
  partner: {key: "`+strings.ToUpper(aKey)+`", claims: {tenant: acme, /org/id: "7", roles: boss}, roles: [rest]}
  other: {issuer: i, claims: {tenant: acme}, roles: [boss]}
custom:
  notes: {roles: [], rows: {tenant: {claim: tenant}, org: {claim: org.id}, by: {claim: sub}}}
  secrets: {roles: [boss]}
`)
	r := policy.Request{Key: aKey, Roles: policy.NewRoles("boss"), Claims: policy.NewClaims([]byte(`{"iss":"i","tenant":"x"}`)), Target: "/notes", CanRewrite: true}
	d := p.Decide(r, p)
	for _, filter := range []string{"tenant=eq.acme", "org=eq.7", "by=eq.partner"} {
		if !d.Allowed() || !strings.Contains(d.Forward.Target, filter) {
			t.Fatalf("got %s, %+v; want %s", d.Reason, d.Forward, filter)
		}
	}
	if r.Target = "/secrets"; p.Decide(r, p).Reason != policy.ConfigurationRoleMissing {
		t.Error("the key got a role from elsewhere than its account")
	}
	if r.Key = "sha256:00"; p.Decide(r, p).Reason != policy.TokenMissing {
		t.Error("an unknown key is someone")
	}
}

func TestFaultyAccountsAreRefused(t *testing.T) {
	const empty = "sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	for account, want := range map[string]string{
		"{anonymous: true, claims: {sub: s}}":  "make two accounts",
		"{anonymous: true, peer: p}":           "make two accounts",
		"{anonymous: true, key: KEY}":          "make two accounts",
		"{anonymous: true, roles: [read]}":     "may not hold read",
		"{anonymous: true, roles: [lead]}":     "may not hold admin",
		"{key: KEY, issuer: i}":                "make two accounts",
		"{key: KEY, peer: p}":                  "make two accounts",
		"{key: s3cret}":                        "never the key itself",
		"{key: 'sha256:s3cret'}":               "never the key itself",
		"{key: '" + empty + "'}":               "an empty key",
		"{key: KEY, claims: {iss: i}}":         "no issuer",
		"{key: KEY, claims: {/iss: i}}":        "no issuer",
		"{key: KEY, claims: {tenant: 'a*'}}":   "given and not matched",
		"{key: KEY}, b: {key: KEY, roles: []}": "the same key",
	} {
		_, err := load("roles: {lead: {contains: [admin]}}\naccounts: {a: " + strings.ReplaceAll(account, "KEY", "'"+aKey+"'") + "}")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v, want %q", account, err, want)
		}
	}
}
