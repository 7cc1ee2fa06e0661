package httpheader_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/server/httpheader"
)

func TestSpellings(t *testing.T) {
	if got, want := httpheader.Spellings("a-b-c"), []string{"a-b-c", "a_b-c", "a-b_c", "a_b_c"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for name, want := range map[string]bool{
		"x-user": true, "X_User": true, "x.user": true, "x~user": true,
		"xauser": false, "x,user": false, "x\xffuser": false, "x-users": false, "x\ruser": false, "x-us_r": false,
	} {
		if got := httpheader.Spells(name, "x-user"); got != want {
			t.Errorf("%q: got %v", name, got)
		}
	}
}

func TestEncodedTextCannotAddAHeaderOrAnItem(t *testing.T) {
	if got := httpheader.Encode(" a,\r\nb: ü 1% "); got != "%20a,%0D%0Ab: %C3%BC 1%25%20" {
		t.Error(got)
	}
	if got := httpheader.EncodeList([]string{"a,b", " c", "%2C"}); got != "a%2Cb,%20c,%252C" {
		t.Error(got)
	}
}

func TestClaimHeaders(t *testing.T) {
	if err := httpheader.CheckClaimHeaders([]string{"X-User-Email", "remote-user", "x-forwarded-user", "tenant"}, "authorization"); err != nil {
		t.Error(err)
	}
	for _, names := range []string{
		"", ":path", "x_user", "x user", "x-user\r\n", "a-b-c-d-e-f-g", "Host", "authorization", "cookie", "content-length",
		"transfer-encoding", "accept-profile", "prefer", "x-http-method-override", "x-envoy-original-path",
		"x-squidgate-subject", "x-forwarded-for", "x-token", "x-a,X-A",
	} {
		if httpheader.CheckClaimHeaders(strings.Split(names, ","), "X_Token") == nil {
			t.Errorf("%q was accepted", names)
		}
	}
}

func TestOrigins(t *testing.T) {
	for text, want := range map[string]string{
		"*": "*", "HTTPS://App.Example:443/": "https://app.example", "http://localhost:3000": "http://localhost:3000",
		"http://[::1]:80": "http://[::1]", "capacitor://localhost": "capacitor://localhost",
		"app.example": "", "null": "", "https://app.example/path": "", "https://*.example": "", "https://u@app.example": "", "https://": "",
	} {
		if got, err := httpheader.ParseOrigin(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v, want %q", text, got, err, want)
		}
	}
}
