package settings_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/internal/settings"
)

func TestEveryIssuerSettingReachesItsOwnIssuer(t *testing.T) {
	s, err := settings.Parse(environment("JWT_ISSUER=i JWT_AUDIENCE=a JWT_TYPE=any JWT_REQUIRE=none JWT_ROLES_PREFIX=none " +
		"JWT_7_ISSUER=j JWT_7_AUDIENCE=b JWT_7_AUDIENCE_CLAIM=c JWT_7_JWKS=k JWT_7_JWKS_TOKEN_FILE=t JWT_7_CA_FILE=ca JWT_7_ROLES_CLAIM=g " +
		"JWT_7_ROLES_SEPARATOR=Comma JWT_7_ROLES_PREFIX=p: JWT_7_SUBJECT_CLAIM=email,sub JWT_7_TYPE=at+jwt JWT_7_REQUIRE=x,y=z JWT_7_BOUND_TOKENS=trust"))
	if err != nil {
		t.Fatal(err)
	}
	first := extauthz.Issuer{
		Name: "i", Audiences: []string{"a"}, AudienceClaim: "aud", RoleClaims: []string{"roles"}, RoleSeparator: "auto", SubjectClaims: []string{"sub"},
	}
	second := extauthz.Issuer{
		Name: "j", Audiences: []string{"b"}, AudienceClaim: "c", KeySet: "k", TokenFile: "t", CAFile: "ca", RoleClaims: []string{"g"}, RoleSeparator: "comma",
		RolePrefix: "p:", SubjectClaims: []string{"email", "sub"}, Type: "at+jwt", Require: []string{"x", "y=z"}, TrustBoundTokens: true,
	}
	if diff := cmp.Diff(extauthz.Trust{Default: first, Issuers: []extauthz.Issuer{first, second}, Leeway: s.Leeway}, s.Trust()); diff != "" {
		t.Error(diff)
	}
}

func TestAnIssuersFaultNamesItsVariable(t *testing.T) {
	keys := filepath.Join(t.TempDir(), "keys.json")
	if err := os.WriteFile(keys, issuertest.New("i", "EdDSA").KeySet(), 0o600); err != nil {
		t.Fatal(err)
	}
	good := "JWT_ISSUER=i JWT_AUDIENCE=a JWT_JWKS=" + keys + " JWT_3_AUDIENCE=a "
	third := good + "JWT_3_ISSUER=j JWT_3_JWKS=" + keys
	asking := func(prefix string) string {
		return fmt.Sprintf(" %[1]sINTROSPECTION_URL=https://localhost %[1]sINTROSPECTION_CLIENT_ID=c %[1]sINTROSPECTION_SECRET_FILE=%s", prefix, keys)
	}

	for variables, want := range map[string]string{
		third + ".gone":                                    "JWT_3_JWKS",
		third + " JWT_3_CA_FILE=" + keys:                   "JWT_3_CA_FILE",
		third + " JWT_3_JWKS_TOKEN_FILE=" + keys + ".gone": "JWT_3_JWKS_TOKEN_FILE",
		third + " JWT_3_REQUIRE=a,=b":                      "JWT_3_REQUIRE",
		third + " JWT_REQUIRE=a=":                          "JWT_REQUIRE",
		good + "JWT_3_ISSUER=i JWT_3_JWKS=" + keys:         "JWT_3_ISSUER",

		third + " JWT_REQUIRE=jti!=x": "JWT_REQUIRE",

		third + " JWT_3_INTROSPECTION_CLIENT_ID=c":                                              "JWT_3_INTROSPECTION_URL",
		third + asking("JWT_3_") + ".gone":                                                      "JWT_3_INTROSPECTION_SECRET_FILE",
		third + asking("JWT_3_") + asking("JWT_"):                                               "JWT_3_INTROSPECTION_URL",
		third + strings.Replace(asking("JWT_"), "https://localhost", "http://login.invalid", 1): "JWT_INTROSPECTION_URL",
		"IDENTITY=header" + asking("JWT_"):                                                      "JWT_INTROSPECTION_URL",

		// These would otherwise be ignored, and so widen access.
		"IDENTITY=header JWT_1_ROLES_PREFIX=p":                             "JWT_1_ISSUER",
		"IDENTITY=metadata JWT_ISSUER=i JWT_1_ISSUER=i JWT_1_REQUIRE=a":    "JWT_1_ISSUER",
		"JWT_REQUIRE=a JWT_1_ISSUER=i JWT_1_AUDIENCE=a JWT_1_JWKS=" + keys: "JWT_ISSUER",
	} {
		s, err := settings.Parse(environment(variables))
		if err == nil && s.Verifies() {
			_, _, err = s.PrepareVerifier(nil, nil)
		}
		if err == nil || !strings.HasPrefix(err.Error(), settings.Prefix+want+": ") || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %v, want one line about %s", variables, err, want)
		}
	}
}
