package revocation_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/squidgate/squidgate/internal/identity/revocation"
	"github.com/squidgate/squidgate/internal/model/claims"
)

const head = "version: 1\nrevoked:\n"

func write(t testing.TB, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, text string, o revocation.Options) (list *revocation.List, path string) {
	t.Helper()
	o.Path = filepath.Join(t.TempDir(), "revoked.yaml")
	write(t, o.Path, text)
	list, err := revocation.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(list.Close)
	return list, o.Path
}

func reader(payload string) func() claims.Set {
	return func() claims.Set {
		set, _ := claims.Parse([]byte(payload))
		return set
	}
}

func revokes(list *revocation.List, members string) bool {
	return revocation.Revokes(list, "i", reader("{"+members+"}"), &revocation.Clearance{})
}

func TestWhatAnItemMatches(t *testing.T) {
	const since = "issuedBefore: 1970-01-01T01:01:40+01:00" // 100 s
	for _, c := range []struct {
		item, token string
		want        bool
	}{
		{"{claims: {jti: a}}", `"jti":"a","iat":1e18`, true},
		{"{claims: {jti: a}}", `"jti":"ab"`, false},
		{"{claims: {jti: 007}}", `"jti":"007"`, true},
		{"{claims: {id: 9007199254740993}}", `"id":9007199254740993`, true},
		{"{claims: {id: 9007199254740993}}", `"id":9007199254740992`, false},
		{"{claims: {sub: 'job:*'}}", `"sub":"job:a"`, true},
		{"{claims: {org.teams: red}}", `"org":{"teams":["",{},"red"]}`, true},
		{"{claims: {sub: a, sid: s}}", `"sub":"a","sid":"s"`, true},
		{"{claims: {sub: a, sid: s}}", `"sub":"a","sid":"t"`, false},
		{"{claims: {sub: a}, issuer: i}", `"sub":"a"`, true},
		{"{claims: {sub: a}, issuer: other}", `"sub":"a"`, false},
		{"{claims: {sub: a}, " + since + "}", `"sub":"a","iat":99`, true},
		{"{claims: {sub: a}, " + since + "}", `"sub":"a","iat":100`, false},
		{"{claims: {sub: a}, " + since + "}", `"sub":"a"`, true},
		{"{claims: {sub: a}, " + since + "}", `"sub":"a","iat":"NaN"`, true},
		{"{claims: {sub: a}, " + since + "}", `"sub":"b"`, false},
		{"{" + since + "}", `"iat":99`, true},
		{"{" + since + "}", `"iat":101`, false},
		{"{issuedBefore: 1970-01-02}\n- {" + since + "}", `"iat":101`, true},
		{"{issuer: other, " + since + "}", `"iat":99`, false},
		{"{issuer: i}", `"iat":99`, true},
	} {
		if list, _ := open(t, head+"- "+c.item, revocation.Options{}); revokes(list, c.token) != c.want {
			t.Errorf("%s on %s: want %v", c.item, c.token, c.want)
		}
	}
}

func TestAFaultyFileSaysWhatToWrite(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "empty",
		"version: 1":                         "revoked: []",
		"revoked: []":                        "version: 1",
		"version: 2\nrevoked: []":            "must be 1",
		head + "- {}":                        "f:3:3: the item is empty",
		head + "-":                           "the item is empty",
		head + "- ann":                       "must be a mapping",
		head + "- {sub: ann}":                "the keys here are claims",
		head + "- {claims: {}}":              "claims is empty",
		head + "- {claims: {sub: }}":         "has no value",
		head + "- {claims: {sub: '*'}}":      "bare *",
		head + "- {claims: {sub: [a, b]}}":   "an item for each",
		head + "- {claims: {sub: {not: a}}}": "must be text",
		head + "- {claims: {sub: a, issuedBefore: 2026-12-01}}": "belongs beside claims",
		head + "- {issuer: ''}":                                 "has no value",
		head + "- {issuer: 'a*'}":                               "exactly",
		head + "- {issuedBefore: 1796119200}":                   "with a zone",
		head + "- {issuedBefore: }":                             "with a zone",
		head + "- issuedBefore: 2026-12-01T10":                  "with a zone",
		head + "---\n" + head:                                   "second document",
		head + "...\n- {claims: {sub: a}}":                      "f:",
	} {
		if _, err := revocation.Parse("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestNoCutOfTheFileLiftsARevocation(t *testing.T) {
	const whole = head + "  - {claims: {jti: a}}\n  - claims:\n      sub: ann\n"
	list, path := open(t, whole, revocation.Options{})
	for end := range len(whole) - 1 {
		write(t, path, whole[:end])
		if list.Reload() == nil || !revokes(list, `"sub":"ann"`) {
			t.Errorf("%q took effect", whole[:end])
		}
	}
	if write(t, path, "# new\n"+head); list.Reload() == nil {
		t.Error("a file that ends at its key took effect")
	}
	edited := strings.Replace(whole, head, head+"  - {claims: {jti: b}}\n", 1)
	if write(t, path, strings.TrimSuffix(edited, "n\n")); list.Reload() == nil {
		t.Error("a file that was edited, and cut in its last line, took effect")
	}
	if write(t, path, strings.TrimSuffix(edited, "\n")); list.Reload() != nil {
		t.Error("a whole file with no final newline was refused")
	}
	if write(t, path, edited+"  - claims:\n      sub: an"); list.Reload() != nil {
		t.Error("a file that has only grown was refused")
	}

	write(t, path, head+"  - {claims: {jti: a}}\r\n...\r\n")
	if err := list.Reload(); err != nil || revokes(list, `"sub":"ann"`) || !revokes(list, `"jti":"a"`) {
		t.Errorf("a shorter file with an end marker did not take effect: %v", err)
	}
}

func TestAChangeReachesAClearedTokenWithinTheInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		registry := prometheus.NewRegistry()
		list, path := open(t, head+"- {claims: {jti: a}}\n", revocation.Options{ReloadInterval: time.Second, Metrics: registry})
		var known revocation.Clearance
		expect := func(revoked bool, loaded int) {
			t.Helper()
			time.Sleep(time.Second)
			if revocation.Revokes(list, "i", reader(`{"jti":"b"}`), &known) != revoked {
				t.Errorf("revoked is not %v", revoked)
			}
			const name = "squidgate_revocations_last_reload_successful"
			want := fmt.Sprintf("# HELP %[1]s 1 while the revocations on disk are the ones in effect.\n# TYPE %[1]s gauge\n%[1]s %d\n", name, loaded)
			if err := testutil.GatherAndCompare(registry, strings.NewReader(want), name); err != nil {
				t.Error(err)
			}
		}

		expect(false, 1)
		write(t, path, head+"- {claims: {jti: b}}\n")
		expect(true, 1)
		write(t, path, "{")
		expect(true, 0)
		_ = os.Remove(path)
		expect(true, 0)
		write(t, path, head+"- {claims: {jti: b}}\n")
		expect(true, 1)
		write(t, path, "version: 1\nrevoked: []\n")
		expect(false, 1)
	})
}

// BenchmarkRevokes shows that neither a new token nor a cached one pays for a long list.
func BenchmarkRevokes(b *testing.B) {
	payload := reader(`{"iss":"i","sub":"ann","jti":"6f1c2a90","aud":"api","exp":1796119200,"roles":["a","b"]}`)
	for _, items := range []int{2, 100_000} {
		var text strings.Builder
		for i := range items {
			fmt.Fprintf(&text, "- {claims: {%s: x%d}}\n", []string{"jti", "sub"}[i%2], i)
		}
		list, _ := open(b, head+text.String(), revocation.Options{})
		b.Run(fmt.Sprint("new/", items), func(b *testing.B) {
			for b.Loop() {
				revocation.Revokes(list, "i", payload, &revocation.Clearance{})
			}
		})
		b.Run(fmt.Sprint("cached/", items), func(b *testing.B) {
			var known revocation.Clearance
			for b.Loop() {
				revocation.Revokes(list, "i", payload, &known)
			}
		})
	}
}

func TestAValueThatProbablyMatchesNobodyGetsAWarning(t *testing.T) {
	for _, value := range []string{"sub: ann, bob", "sub: 'ann '", "sub: “ann”", "token_id: a", "subject: a", "sub: sha256:49", "email: '*@x.test'", "admin: True"} {
		if file, err := revocation.Parse("f", []byte(head+"- claims:\n    "+value)); err != nil || len(file.Warnings) == 0 {
			t.Errorf("%s: got %v, and no warning", value, err)
		}
	}
}
