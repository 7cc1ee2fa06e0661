package identity_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/squidgate/squidgate/internal/identity"
)

var (
	encode     = base64.RawURLEncoding.EncodeToString
	signingKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
)

// signed returns a token with exactly this typ, and these members after the usual claims.
func signed(typ, members string) string {
	header := `{"alg":"EdDSA","kid":"k"}`
	if typ != "" {
		header = fmt.Sprintf(`{"alg":"EdDSA","kid":"k","typ":%q}`, typ)
	}
	payload := strings.TrimSuffix(`{"iss":"`+issuerName+`","aud":"api","exp":99999999999,`+members, ",") + "}"
	text := encode([]byte(header)) + "." + encode([]byte(payload))
	return text + "." + encode(ed25519.Sign(signingKey, []byte(text)))
}

func verifierFor(t *testing.T, from identity.Issuer) *identity.Verifier {
	key, err := json.Marshal(jose.JSONWebKey{Key: signingKey.Public(), KeyID: "k"})
	check(t, err)
	from.Name, from.Audiences, from.KeySet = issuerName, []string{"api"}, tempFile(t, key)
	return newVerifier(t, identity.VerifierOptions{Issuers: []identity.Issuer{from}, CacheSize: 10})
}

func metadataOf(t *testing.T, token string) *structpb.Value {
	payload, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[1])
	check(t, err)
	var members map[string]any
	check(t, json.Unmarshal(payload, &members))
	value, err := structpb.NewValue(members)
	check(t, err)
	return value
}

// outcome is the subject, roles and warning of a caller, or all of a refusal.
func outcome(caller *identity.Caller, refusal *identity.TokenError) string {
	if refusal != nil {
		return fmt.Sprint(refusal.Reason, ": ", identity.OperatorDetail(refusal))
	}
	return fmt.Sprintf("ok %q %q%s", caller.Subject, caller.Roles.Names(), identity.Warning(caller))
}

func TestAnIssuersRulesHoldInEveryMode(t *testing.T) {
	type issuer = identity.Issuer
	groups := []string{"groups"}
	for _, c := range []struct {
		from               issuer
		typ, members, want string
	}{
		{issuer{RoleClaims: groups}, "", `"groups":"Printer Admins"`, `["Printer Admins"]`},
		{issuer{RoleClaims: []string{"groups", "scope"}}, "", `"groups":"a b","scope":"c d"`, `["a b" "c" "d"]`},
		{issuer{RoleClaims: groups, RoleSeparator: "comma"}, "", `"groups":"a b, c"`, `["a b" "c"]`},
		{issuer{RoleClaims: []string{"groups.name"}}, "", `"groups":[{"name":"a b"},{"name":"c"}]`, `["a b" "c"]`},
		{issuer{RolePrefix: "partner:"}, "", `"roles":["admin",""]`, `["partner:admin"]`},

		{issuer{SubjectClaims: []string{"email", "user.id", "sub"}}, "", `"email":null,"user":{"id":7},"sub":"s"`, `ok "7"`},
		{issuer{SubjectClaims: []string{"email", "sub"}}, "", `"email":["a"],"sub":"s"`, "email was not a string"},

		{issuer{}, "logout+jwt", ``, `token_invalid: The token is not of the type that is accepted here. The header's typ was "logout+jwt"`},
		{issuer{Type: "secevent+jwt"}, "application/SecEvent+JWT", ``, "wanted an access token"},
		{issuer{}, "dpop+jwt", ``, "wanted an access token"},
		{issuer{}, "JWT", `"events":{"http://schemas.openid.net/event/backchannel-logout":{}}`, "It has an events claim"},
		{issuer{}, "JWT", `"events":{"attended":3},"cnf":null`, "ok"},
		{issuer{Type: "at+jwt"}, "application/AT+JWT", ``, "ok"},
		{issuer{Type: "at+jwt"}, "other-thing/at+jwt", ``, `wanted "at+jwt"`},
		{issuer{Type: "at+jwt"}, "JWT", ``, `typ was "JWT"; wanted "at+jwt"`},
		{issuer{Type: "at+jwt"}, "", `"typ":"at+jwt"`, `typ was absent`},

		{issuer{}, "", `"cnf":{"jkt":"x"}`, "token_invalid: The token is bound"},
		{issuer{TrustBoundTokens: true}, "", `"cnf":{"x5t#S256":"x"}`, "ok"},

		{issuer{Require: []string{"typ=Bearer", "org.id = 7", "verified=true", "amr=mfa", "scp=b", "azp"}}, "",
			`"typ":"Bearer","org":{"id":7},"verified":true,"amr":["pwd","mfa"],"scp":"a b","azp":"x"`, "ok"},
		{issuer{Require: []string{"sub", "typ=Bearer"}}, "", `"sub":"s","typ":"ID"`, `token_invalid: The token lacks a claim that is required here. typ was "ID"; wanted "Bearer".`},
		{issuer{Require: []string{"team=Admins"}}, "", `"team":"Printer Admins"`, "token_invalid"},
		{issuer{Require: []string{"tenant"}}, "", ``, "tenant was absent"},
		{issuer{Require: []string{"tenant"}}, "", `"tenant":""`, "token_invalid"},
		{issuer{Require: []string{"tenant"}}, "", `"tenant":[ ]`, "token_invalid"},
		{issuer{Require: []string{"verified"}}, "", `"verified":false`, "token_invalid"},
		{issuer{Require: []string{"verified"}}, "", `"verified":"false"`, "token_invalid"},
		{issuer{Require: []string{"verified"}}, "", `"verified":"False"`, "token_invalid"},
		{issuer{Require: []string{"verified"}}, "", `"verified":"true"`, "ok"},

		{issuer{RoleClaims: groups}, "", `"_claim_names":{"groups":"src1"}`, "[]The issuer left the groups claim out"},
		{issuer{}, "", `"_claim_names":{"roles":"src1"}`, "left the roles claim out"},
		{issuer{}, "", `"hasgroups":true`, "too many groups"},

		{issuer{}, "", `"exp":1`, "token_expired: The token has expired. Get a new one. exp was 1970-01-01T00:00:01Z; the time here is"},
		{issuer{}, "", `"nbf":"soon"`, `nbf was "soon"`},
		{issuer{}, "", `"padding":"` + strings.Repeat("x", 99_000) + `"`, "larger than the limit of 128 KiB"},
		{issuer{}, strings.Repeat("x", 10_000), ``, "header is larger"},
	} {
		token := signed(c.typ, c.members)
		named := c.from
		named.Name = issuerName
		proxied := identity.Trust{Issuers: []issuer{named}, Default: issuer{Require: []string{"never"}}}.Reader()

		for mode, got := range map[string]string{
			"jwt":      outcome(identity.VerifyHeader(t.Context(), verifierFor(t, c.from), "authorization", "Bearer "+token, nil, nil)),
			"header":   outcome(identity.Trust{Default: c.from}.Reader().FromHeader(strings.Split(token, ".")[1], "Bearer "+token)),
			"metadata": outcome(proxied.FromMetadata(metadataOf(t, token), "Bearer "+token)),
		} {
			if !strings.Contains(got, c.want) || c.want == "ok" && !strings.HasPrefix(got, "ok") {
				t.Errorf("%s, %.80s: got %q, want %q", mode, c.members, got, c.want)
			}
		}
	}
}

func TestOnlyTheOperatorIsToldTheValues(t *testing.T) {
	v := verifierFor(t, identity.Issuer{})
	_, rest, _ := strings.Cut(signed("", ""), ".")
	for token, want := range map[string]string{
		signed("", `"aud":"account"`):                              `aud was "account"; wanted "api".`,
		signed("", `"aud":[`+strings.Repeat(`"a",`, 20)+`"b"]`):    `"a", 13 more; wanted`,
		signed("", `"iss":"x\n`+strings.Repeat("y", 900)+`"`):      `iss was "x\n` + strings.Repeat("y", 198) + `"; wanted "` + issuerName,
		encode([]byte(`{"alg":"EdDSA","kid":"old"}`)) + "." + rest: `kid was "old"; wanted "k".`,
		encode([]byte(`{"alg":"HS256"}`)) + "." + rest:             `alg was "HS256"`,
		signed("", `"aud":[]`):                                     "aud was an empty list",
		signed("", `"aud":{"a":1}`):                                `aud was "{\"a\":1}"`,
		encode([]byte(`{"alg":"EdDSA"}`)) + "." + rest:             "None of the issuer's keys",
		"an-api-key": "opaque token",
		"a.b.c.d.e":  "encrypted",
	} {
		_, err := v.Verify(t.Context(), token)
		refusal, _ := errors.AsType[*identity.TokenError](err)
		if !strings.Contains(refusal.Diagnosis, want) || strings.Contains(refusal.Diagnosis, token) {
			t.Errorf("got %q, want %q", refusal.Diagnosis, want)
		}
		if encoded, _ := json.Marshal(refusal); strings.Contains(err.Error(), `"`) || strings.Contains(string(encoded), "wanted") {
			t.Errorf("the caller is told %s", encoded)
		}
	}
}

func TestEd25519IsAcceptedUnderBothItsNames(t *testing.T) {
	_, rest, _ := strings.Cut(signed("", ""), ".")
	payload, _, _ := strings.Cut(rest, ".")
	for _, keyAlgorithm := range []string{"", "EdDSA", "Ed25519"} {
		key, err := json.Marshal(jose.JSONWebKey{Key: signingKey.Public(), KeyID: "k", Algorithm: keyAlgorithm})
		check(t, err)
		v := newVerifier(t, identity.VerifierOptions{Issuers: []identity.Issuer{{Name: issuerName, Audiences: []string{"api"}, KeySet: tempFile(t, key)}}})
		for header, want := range map[string]string{
			`{"alg":"Ed25519","kid":"k"}`:                    "ok",
			`{"alg":"EdDSA","kid":"k"}`:                      "ok",
			`{"alg":"Ed448","kid":"k"}`:                      "token_invalid",
			`{"alg":"Ed25519","kid":"k","crit":["x"],"x":1}`: "token_invalid",
		} {
			text := encode([]byte(header)) + "." + payload
			expectVerdict(t, v, text+"."+encode(ed25519.Sign(signingKey, []byte(text))), want)
			expectVerdict(t, v, text+"."+encode(ed25519.Sign(signingKey, []byte("other"))), "token_invalid")
		}
	}
}

func TestARequirementHasNoOperatorButEquals(t *testing.T) {
	for _, bad := range []string{
		"jti!=x", "jti != x", "!jti", "not jti", "a==x", "a=!x", "a<>x", "a>1", "a>=1", "a<=1", "a=>1", "a~=x", "a=~x", "a^=x", "a$=x", "a*=x",
		"a:=x", "a: x", "a ne x", "a not in x", "a=x&&b=y", "a||b", `a="x"`, "'a'=x", "a≠x", "a=x b!=y",
	} {
		if identity.CheckRequirement(bad) == nil {
			t.Errorf("%s is accepted", bad)
		}
	}
	for _, good := range []string{"a", "a = x", "/https:~1~1x.example~1a=1", "https://x.example/a=b", "cognito:groups=read:*", "sub=auth0|1", "dn=cn=a", "h=YQ==", "Job Title=Head of IT"} {
		check(t, identity.CheckRequirement(good))
	}
}
