package claims_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/claims"
)

func parsed(t *testing.T, payload string) claims.Set {
	t.Helper()
	set, err := claims.Parse([]byte(payload))
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestOnlyAWholeStringIsAnAudience(t *testing.T) {
	for audience, want := range map[string]bool{
		`"api"`: true, `["x","api","y"]`: true, `"\u0061pi"`: true,
		`"api2"`: false, `"x api"`: false, `""`: false, `[]`: false, `[["api"]]`: false, `{"api":true}`: false, `171`: false, `null`: false,
	} {
		if got := parsed(t, `{"aud":`+audience+`}`).HasAny("aud", []string{"", "7", "api"}); got != want {
			t.Errorf("%s: got %v", audience, got)
		}
	}
}

func TestOnlyPlainValuesAreText(t *testing.T) {
	for value, want := range map[string]string{
		`"a"`: `["a"] true`, `["a",1,true]`: `["a" "1" "true"] true`, `["a",null]`: `[] false`, `{"a":1}`: `[] false`, `null`: `[] false`,
	} {
		values, ok := claims.Values([]byte(value))
		if got := fmt.Sprintf("%q %v", values, ok); got != want {
			t.Errorf("%s: got %s, want %s", value, got, want)
		}
	}
}

func TestADateIsANumberOrAbsent(t *testing.T) {
	set := parsed(t, `{"number":60,"text":"60"}`)
	number, numberOK := set.Time("number")
	absent, absentOK := set.Time("absent")
	if _, textOK := set.Time("text"); number.Unix() != 60 || !numberOK || !absent.IsZero() || !absentOK || textOK {
		t.Errorf("number %v %v, absent %v %v, text %v", number, numberOK, absent, absentOK, textOK)
	}
}

func TestAPointerIsNeverAClaimsName(t *testing.T) {
	set := parsed(t, `{"/a":"planted","a":"real","list":[{"b":1}]}`)
	if got, missing := set.Find("/a"), set.Find("list.c"); string(got) != `"real"` || missing != nil {
		t.Errorf("got %s and %s", got, missing)
	}
}

func TestAnUnsetSeparatorLeavesALoneGroupWhole(t *testing.T) {
	for _, location := range []string{"groups", "grOUPS"} {
		if got := claims.Separator("").For(location); got != claims.None {
			t.Errorf("%s: got %q", location, got)
		}
	}
}

// Anyone can make up a token, and so choose what is searched.
func TestTheSearchForRolesIsBounded(t *testing.T) {
	var many strings.Builder
	for i := range 20 {
		fmt.Fprintf(&many, `"c%d":{"roles":["r"]},`, i)
	}
	if got := parsed(t, `{`+many.String()+`"z":0}`).LikelyRoleLocations(); len(got) != 8 {
		t.Errorf("of many: %q", got)
	}
	if got := parsed(t, `{"a":{"b":{"c":{"d":{"roles":["r"]}}}},"roles":[],"scope":"s"}`).LikelyRoleLocations(); fmt.Sprint(got) != "[scope]" {
		t.Errorf("of deep and empty ones: %q", got)
	}
}
