package identity_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/identity"
)

// Programs written against the first release compare these with ==, as a map does its keys.
var _, _ = map[identity.Caller]bool{}, map[identity.TokenError]bool{}

func TestClaimValues(t *testing.T) {
	caller, _ := identity.Trust{}.Read([]byte(`{"a":"x y","n":1.50,"b":false,"l":["p,q",2],"o":{"k":"v"},"z":null,"m":["p",{}],"e":[]}`))
	for location, want := range map[string]string{
		"a": `["x y"] false`, "n": `["1.50"] false`, "b": `["false"] false`, "l": `["p,q" "2"] true`, "o.k": `["v"] false`,
		"o": `[] false`, "z": `[] false`, "m": `[] false`, "e": `[] false`, "absent": `[] false`,
	} {
		values, isList := identity.ClaimValues(caller, location)
		if got := fmt.Sprintf("%q %v", values, isList); got != want {
			t.Errorf("%s: got %s, want %s", location, got, want)
		}
	}
}

func TestSubjectFromSub(t *testing.T) {
	trust := identity.Trust{Default: identity.Issuer{SubjectClaims: []string{"email", "sub"}}}
	for payload, want := range map[string]bool{`{"sub":"a"}`: true, `{"sub":"a","email":""}`: true, `{"sub":"a","email":"b"}`: false, `{}`: false} {
		caller, refusal := trust.Read([]byte(payload))
		if refusal != nil || identity.SubjectFromSub(caller) != want {
			t.Errorf("%s: want %v, got %+v, %v", payload, want, caller, refusal)
		}
	}
}

func TestAMemoIsBuiltOnceForEachCaller(t *testing.T) {
	builds := 0
	upper := identity.NewMemo(func(c *identity.Caller) string { builds++; return strings.ToUpper(c.Subject) })
	lower := identity.NewMemo(func(c *identity.Caller) string { builds++; return strings.ToLower(c.Subject) })
	a, _ := identity.Trust{}.Read([]byte(`{"sub":"Aa"}`))
	b, _ := identity.Trust{}.Read([]byte(`{"sub":"Bb"}`))

	if got := upper.Of(a) + lower.Of(a) + upper.Of(b) + upper.Of(a) + lower.Of(a); got != "AAaaBBAAaa" || builds != 3 {
		t.Errorf("got %s after %d builds", got, builds)
	}
}

func TestWhereTheWordBearerIsNeeded(t *testing.T) {
	v, token := verifierFor(t, identity.Issuer{}), signed("", "")
	for _, c := range []struct{ header, value, want string }{
		{"authorization", " bEARER \t " + token + " ", "ok "},
		{"authorization", token, "token_missing"},
		{"authorization", "Bearer" + token, "token_missing"},
		{"authorization", "Bearer", "token_missing"},
		{"authorization", "", "token_missing"},
		{"authorization", "Digest " + token, "token_missing"},
		{"authorization", "DPoP " + token, "token_missing"},
		{"authorization", "Basic eA==,Bearer " + token, "token_invalid: The request carries more than one"},
		{"authorization", "Bearer " + token + ",Bearer " + token, "token_invalid: The request carries more than one"},
		{"x-token", token, "ok "},
		{"x-token", "Bearer " + token, "ok "},
	} {
		if got := outcome(identity.VerifyHeader(t.Context(), v, c.header, c.value, nil, nil)); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: %.20s: got %q, want %q", c.header, c.value, got, c.want)
		}
	}
}

// A program may build a Caller of its own.
func TestACallerWithNoToken(t *testing.T) {
	made := &identity.Caller{Subject: "made"}
	subject := identity.NewMemo(func(c *identity.Caller) string { return c.Subject })
	if _, found := identity.ClaimText(made, "sub"); found || subject.Of(made) != "made" || identity.Warning(made)+identity.Warning(nil) != "" {
		t.Error("it has a claim or a warning, or lacks its memo")
	}
}

func TestNoWarningWhereNoGroupsAreMissing(t *testing.T) {
	for _, payload := range []string{
		`{}`, `{"hasgroups":false}`, `{"hasgroups":true,"groups":["a"]}`, `{"_claim_names":{"address":"s"}}`, `{"_claim_names":{"groups":"s"},"groups":["a"]}`,
	} {
		if got := outcome(identity.Trust{}.Read([]byte(payload))); got != `ok "" []` {
			t.Errorf("%s: got %s", payload, got)
		}
	}
}

func TestAnOddItemHidesNoAudience(t *testing.T) {
	for aud, want := range map[string]string{`"a"`: "[a]", `["a","b"]`: "[a b]", `[null,"a",{},["c"],"b"]`: "[a b]", `null`: "[]"} {
		caller, _ := identity.Trust{}.Read([]byte(`{"aud":` + aud + `}`))
		if got := fmt.Sprint(identity.Audiences(caller)); got != want {
			t.Errorf("%s: got %s, want %s", aud, got, want)
		}
	}
}
