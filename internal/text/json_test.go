package text_test

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/text"
)

func FuzzAppendJSON(f *testing.F) {
	for _, seed := range []string{"", "plain", `"\`, "\x00\n\x1b\x7f\u009b", "<script>&", "é🦑\u2028\u202e", "\xff\xc3", "\ufffd"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, plain string) {
		encoded := string(text.AppendJSON(nil, plain))
		var got string
		if err := json.Unmarshal([]byte(encoded), &got); err != nil || got != string([]rune(plain)) {
			t.Fatalf("%s reads back as %q, %v", encoded, got, err)
		}
		if !utf8.ValidString(encoded) || strings.ContainsFunc(encoded, unicode.IsControl) || strings.ContainsAny(encoded, "<>\u202e") {
			t.Fatalf("%q is not inert", encoded)
		}
	})
}
