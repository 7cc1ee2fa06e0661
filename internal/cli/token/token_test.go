package token_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/cli/token"
	"github.com/squidgate/squidgate/policy"
)

func TestOneReadingShowsTheWrongAudienceAndWhereTheRolesAre(t *testing.T) {
	issuer, keys := issuertest.New("https://login.invalid", "EdDSA"), filepath.Join(t.TempDir(), "keys.json")
	if err := os.WriteFile(keys, issuer.KeySet(), 0o600); err != nil {
		t.Fatal(err)
	}
	environment := map[string]string{"SQUIDGATE_JWT_2_ISSUER": issuer.Name(), "SQUIDGATE_JWT_2_AUDIENCE": "api", "SQUIDGATE_JWT_2_JWKS": keys}
	read := func(audience string, verify bool) *token.Reading {
		text := issuer.Sign(issuertest.Claims{"aud": audience, "realm_access": map[string][]string{"roles": {"a"}}})
		reading, err := token.Read(t.Context(), new(policy.Policy), "bearer "+text+"\n", environment, verify)
		if err != nil {
			t.Fatal(err)
		}
		return reading
	}

	r := read("account", true)
	if r.Verified || r.Roles != nil || r.Diagnosis != `aud was "account"; wanted "api".` ||
		r.RolesSetting != "SQUIDGATE_JWT_2_ROLES_CLAIM" || !slices.Equal(r.RolesSeemAt, []string{"realm_access.roles"}) {
		t.Errorf("got %+v", r)
	}

	environment["SQUIDGATE_JWT_2_ROLES_CLAIM"] = "/realm_access/roles"
	if r = read("api", true); !r.Verified || r.RolesSeemAt != nil || !slices.Equal(r.Roles.Names(), []string{"a"}) || r.Claims == nil {
		t.Errorf("got %+v", r)
	}
	if r = read("account", false); r.Verified || r.Refusal != nil || !strings.Contains(r.Caveat, "not verified") {
		t.Errorf("got %+v", r)
	}
}

func TestAnUnverifiedTokenIsStillHeldToTheRules(t *testing.T) {
	issuer := issuertest.New("https://login.invalid", "EdDSA")
	for text, want := range map[string]string{
		issuer.Sign(issuertest.Claims{"cnf": map[string]string{"jkt": "x"}}): "cnf",
		issuer.Sign(issuertest.Claims{"hasgroups": true}):                    "too many groups",
	} {
		r, err := token.Read(t.Context(), new(policy.Policy), text, nil, true)
		if err != nil || !strings.Contains(r.Diagnosis+r.Warning, want) {
			t.Errorf("got %+v, %v; want %q", r, err, want)
		}
	}
}
