package paths_test

import (
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/paths"
)

func TestSegmentsAreDecodedOnce(t *testing.T) {
	for path, want := range map[string]string{"/": "", "/a/b/": "a|b", "/%61/b%20c/...": "a|b c|...", "/a+b": "a+b"} {
		if got, err := paths.AppendSegments(nil, path); strings.Join(got, "|") != want || err != nil {
			t.Errorf("%s: got %q, %v", path, got, err)
		}
	}
	for _, path := range []string{"", "a", "//a", "/a//", "/./a", "/a/%2e%2E", "/a%2Fb", `/a\b`, "/a;b", "/a%23", "/a%3F", "/%2561", "/a%", "/a%00", "/a\x7f"} {
		if got, err := paths.AppendSegments(nil, path); err == nil {
			t.Errorf("%q: got %q", path, got)
		}
	}
}

func TestMatching(t *testing.T) {
	for text, cases := range map[string]map[string]bool{
		"/d/{configuration}":    {"d/x": true, "d": false, "d/x/y": false, "D/x": false},
		"/t/*/{configuration}":  {"t/a/x": true, "t/x": false, "t/a/b/x": false},
		"/{configuration}/a/**": {"x/a": true, "x/a/b/c": true, "x/b/a": false, "x": false},
	} {
		template, err := paths.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		for path, want := range cases {
			if template.Matches(strings.Split(path, "/")) != want {
				t.Errorf("%s on %s: want %t", text, path, want)
			}
		}
	}
}

func TestBadTemplatesAreRefused(t *testing.T) {
	for _, text := range []string{
		"", "/d", "d/{configuration}", "/x{configuration}", "/{configuration}/{configuration}", "/{tenant}/{configuration}",
		"/a*/{configuration}", "/**/{configuration}", "/{configuration}?a", "/../{configuration}",
	} {
		if _, err := paths.Parse(text); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestAFilledTemplateIsSafeInAShell(t *testing.T) {
	template, err := paths.Parse("/$a%20`b`/*/{configuration}/**")
	if got, want := template.Fill("x", "any"), "/%24a%20%60b%60/any/x"; got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestPrecedence(t *testing.T) {
	want := []string{"/a/b/{configuration}", "/a/{configuration}/c/d", "/a/{configuration}", "/{configuration}/b/c/d/e"}
	for i := 1; i < len(want); i++ {
		winner, _ := paths.Parse(want[i-1])
		loser, _ := paths.Parse(want[i])
		if paths.ComparePrecedence(winner, loser) >= 0 || paths.ComparePrecedence(loser, winner) <= 0 {
			t.Errorf("%s must win over %s", want[i-1], want[i])
		}
	}
}
