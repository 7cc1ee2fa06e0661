package policy_test

import (
	"fmt"
	"testing"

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
