package claims_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/claims"
)

func TestRoles(t *testing.T) {
	for _, c := range []struct{ shape, payload, locations, want string }{
		{"Entra ID", `{"roles":["a","b"],"_claim_names":{"groups":"src1"}}`, "roles groups", "a b"},
		{"Keycloak", `{"realm_access":{"roles":["a"]},"resource_access":{"api":{"roles":["b"]},"other":{"roles":["c"]}}}`, "realm_access.roles resource_access.api.roles", "a b"},
		{"Keycloak client with dots", `{"resource_access":{"api.example/v~1":{"roles":["a"]}}}`, "/resource_access/api.example~1v~01/roles", "a"},
		{"Auth0", `{"https://example.com/roles":["a"],"permissions":["b"]}`, "https://example.com/roles permissions", "a b"},
		{"Cognito", `{"cognito:groups":["a"]}`, "cognito:groups", "a"},
		{"Zitadel", `{"urn:zitadel:iam:org:project:roles": {"a":{"1":"org"},"b":{},"c":false,"d":null}}`, "urn:zitadel:iam:org:project:roles", "a b"},
		{"scope", `{"scope": " a  b "}`, "scope", "a b"},
		{"the whole name wins", `{"x.y":["a"],"x":{"y":["b"]}}`, "x.y", "a"},
		{"pointer into a list", `{"x":[{"roles":"a"},{"roles":"b"}]}`, "/x/1/roles /x/2/roles /x/-1", "b"},
		{"a list of objects", `{"groups":[{"name":"a"},{"id":1},"x",{"name":["b","c"]},{"name":{"d":1}}]}`, "groups.name", "a b c"},
		{"lists within lists", `{"o":[{"t.x":[{"r":"a"},{"r":"b"}]},{"t.x":{"r":"c"}}]}`, "/o/t.x/r", "a b c"},
		{"the last of two names", `{"r":["x"],"r":{"a":false,"a":true,"b":1,"b":null},"n":{"r":"y","\u0072":"c"}}`, "r n.r", "a c"},
		{"other items", `{"roles":[1,"a",null,["b"],{"c":1},"d"]}`, "roles", "a d"},
		{"other types", `{"n":1,"t":true,"z":null,"Roles":["a"]}`, "n t z roles n.x /", ""},
	} {
		set, err := claims.Parse([]byte(c.payload))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for location := range strings.FieldsSeq(c.locations) {
			got = claims.AppendRoles(got, set.Find(location), claims.Auto.For(location))
		}
		if slices.Sort(got); !slices.Equal(got, strings.Fields(c.want)) {
			t.Errorf("%s: got %q, want %q", c.shape, got, c.want)
		}
	}
}

func TestALoneGroupIsOneRole(t *testing.T) {
	for want, locations := range map[claims.Separator]string{
		claims.None: "groups GROUP gRoUpS memberOf MEMBEROF isMemberOf role sub email cognito:groups user_groups userGroups user.groups " +
			"/user/groups http://schemas.microsoft.com/ws/2008/06/identity/claims/role groups.name /groups/0 groups.0.displayName",
		claims.Space: "roles scope scp permissions realm_access.roles group_scopes groups.roles workgroup epub name",
	} {
		for location := range strings.FieldsSeq(locations) {
			if got := claims.Auto.For(location); got != want {
				t.Errorf("%s is split by %s, want %s", location, got, want)
			}
		}
	}

	for separator, want := range map[claims.Separator][]string{claims.Space: {"a", "b,", "c,"}, claims.Comma: {"a b", "c"}, claims.None: {"a b, c,"}} {
		separator = separator.For("groups")
		if got := claims.AppendRoles(nil, []byte(`"a b, c,"`), separator); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", separator, got, want)
		}
		if got := claims.AppendRoles(nil, []byte(`["a b, c"]`), separator); len(got) != 1 {
			t.Errorf("%s split an item of a list: %q", separator, got)
		}
	}
}

func TestLikelyRoleLocations(t *testing.T) {
	for payload, want := range map[string]string{
		`{"aud":["a"],"scope":"x","realm_access":{"roles":["a"]},"resource_access":{"api.v1":{"roles":["b"]}}}`: "realm_access.roles /resource_access/api.v1/roles",
		`{"https://example.com/roles":["a"],"cognito:groups":["b"],"roles":[]}`:                                 "https://example.com/roles cognito:groups",
		`{"groups":[{"id":1,"name":"a"},{"name":"b"}]}`:                                                         "groups.name",
		`{"aud":["a"],"amr":["pwd"],"scp":"a b","acme":["c"],"_claim_names":{"groups":"src1"}}`:                 "scp acme",
		`{"sub":"a"}`: "",
	} {
		set, _ := claims.Parse([]byte(payload))
		if got := strings.Join(set.LikelyRoleLocations(), " "); got != want {
			t.Errorf("%s: got %q, want %q", payload, got, want)
		}
	}
}
