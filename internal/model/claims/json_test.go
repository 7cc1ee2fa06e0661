package claims

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"testing"
)

// FuzzReadsAsEncodingJSONDoes holds the reading in place to the standard library.
func FuzzReadsAsEncodingJSONDoes(f *testing.F) {
	for _, seed := range []string{
		`{}`, " {\n\"a\" :\t[ 1 , {\"b\":\"]}\\\"\"} , [ ] ] ,\"a\":-1e3 } ", `{"\u0061":"\ud800","a\\":null,"":{"":true}}`,
		"{\"\xff\":\"\xfe\"}", `[]`, `null`, `{"a":1}x`, `{"a":`, ``, "\v{}",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		var want map[string]json.RawMessage
		valid := json.Unmarshal(payload, &want) == nil && want != nil
		set, err := Parse(payload)
		if valid != (err == nil) {
			t.Fatalf("got %v, and encoding/json says valid: %v", err, valid)
		}
		for name, value := range want {
			if got := set.Get(name); valid && !bytes.Equal(got, value) {
				t.Fatalf("%q is %s, want %s", name, got, value)
			}
		}
		if valid {
			sameInside(t, bytes.TrimSpace(payload), 8)
			set.LikelyRoleLocations()
		}
	})
}

func sameInside(t *testing.T, raw json.RawMessage, depth int) {
	var inner []json.RawMessage
	switch kind(raw) {
	case '"':
		var want string
		if json.Unmarshal(raw, &want) != nil || string(unquote(raw)) != want {
			t.Fatalf("%s is %q, want %q", raw, unquote(raw), want)
		}
	case '[':
		var want []json.RawMessage
		inner = slices.AppendSeq([]json.RawMessage{}, items(raw))
		if json.Unmarshal(raw, &want) != nil || !reflect.DeepEqual(inner, want) {
			t.Fatalf("%s holds %s, want %s", raw, inner, want)
		}
	case '{':
		var want map[string]json.RawMessage
		got := map[string]json.RawMessage{}
		for name, value := range members(raw) {
			got[string(name)], inner = value, append(inner, value)
		}
		if json.Unmarshal(raw, &want) != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s holds %s, want %s", raw, got, want)
		}
	}

	if depth > 0 {
		for _, value := range inner {
			sameInside(t, value, depth-1)
		}
	}
}
