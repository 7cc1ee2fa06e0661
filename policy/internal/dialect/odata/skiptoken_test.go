package odata_test

import (
	"net/url"
	"testing"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect/dialecttest"
)

func TestASkipTokenCannotNameWhatIsHidden(t *testing.T) {
	const file = views + "  Mine: {roles: [rest], rows: {A: 1}, relations: {Owner: Users}}\n"
	strict, opaque := dialecttest.NewCaller(t, file), dialecttest.NewCaller(t, file+"opaqueSkipTokens: true")
	for set, tokens := range map[string]map[string]bool{
		"Servers": {
			"": true, "20": true, "-5": true, "2!2": true, "2!1|'web-1'": true, "'a b',null": true, "Name-'a-b c',ID--3": true, "ID-2024-01-02T03:04:05+01:00": true,
			"abcdef01-0000-0000-0000-000000000000": true, "Name-NS.Color'Red'": true,

			"0 and Secret gt 'm'": false, "Secret": false, "Secret-'m'": false, "ID-Secret": false, "ID-1,Secret-5": false, "ID-0 or true": false,
			"Owner-null": false, "length(Secret)": false, "eyJrIjoiU2VjcmV0In0=": false, "1,": false, "1 1": false, "'a'x1": false, "'a'Secret'b'": false, "'open": false, `"a"`: false,
			// A server that splits these at a hyphen finds a name outside the quotes.
			"'x-0 or Secret gt 5 or Name eq ','y'": false, "Name-'a,Secret-5,Name-b'": false,
		},
		"Mine":  {"Any-1": true, "owner-null": false, "0 or 1 div Size eq 1": false},
		"Sites": {"eyJrIjoiU2VjcmV0In0=": true, "0 and Secret gt 'm'": true, "0 or Owner eq null": false, "Other/Secret": false},
	} {
		for token, passes := range tokens {
			target := "/" + set + "?$skiptoken=" + url.QueryEscape(token)
			if d := strict.Decide(t, target); d.Allowed() != passes || !passes && d.Reason != policy.ParameterNotAllowed {
				t.Errorf("%s with %s: %s", set, token, d.Reason)
			}
			if d := opaque.Decide(t, target); !d.Allowed() {
				t.Errorf("%s with the opaque %s: %s", set, token, d.Reason)
			}
		}
	}
	opaque.Refuses(t, policy.ParameterNotAllowed, "/Servers?$skiptoken=1%26$expand=Owner")
}
