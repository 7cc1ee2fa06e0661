package query

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model/rows"
)

var goodBodies = map[string]string{
	`{}`: ``, `[]`: ``, `[{},{}]`: ``,
	`{"a":12345678901234567890.10,"b":-0,"c":1E+2,"d":[{"e": null}],"f":"\ud83e\udd91\/"}`: ``,
	" [ {\"a\" : 1 ,\n\"b\":true}, {\"b\":false,\"a\":\"x\"} ]\r\n":                        `[{"a":1,"b":true},{"b":false,"a":"x"}]`,
	`{"\u0074enant":1,"Tenant":2,"q\"\n":3}`:                                               `{"tenant":1,"Tenant":2,"q\u0022\u000a":3}`,
	`{"a":{"a":{"a":1},"b":[{"a":1},{"a":2}]}}`:                                            ``,
}

var badBodies = []string{
	``, ` `, `1`, `"a"`, `null`, `[1]`, `[[]]`, `[{},null]`, `{`, `{"a"}`, `{"a":}`, `{"a":1,}`, `[{},]`, `{}{}`, `{} x`, "{}\x00", "\ufeff{}", `{a:1}`, `{'a':1}`,
	`{"a":01}`, `{"a":1.}`, `{"a":.1}`, `{"a":+1}`, `{"a":-}`, `{"a":1e}`, `{"a":NaN}`, `{"a":tru}`, `{"a":[1,]}`, `{"a":[1}`, "{\"a\":\"\n\"}", `{"a":"\x"}`, `{"a":"\u12"}`, `{"a":"\u+123"}`,
	`{"a":"\ud800"}`, `{"a":"\udc00\ud800"}`, "{\"a\":\"\xff\"}", `{"":1}`, `{"a\u0000":1}`, `{"` + strings.Repeat("a", 129) + `":1}`,
	`{"a":1,"a":1}`, `{"tenant":1,"\u0074enant":2}`, `[{"a":1,"b":1},{"b":1,"a":1,"b":2}]`, `{"a":[{"b":1,"c":1,"\u0062":2}]}`,
	`{"a":` + strings.Repeat("[", MaxBodyDepth) + strings.Repeat("]", MaxBodyDepth) + `}`,
}

func reprintBody(text string) (string, error) {
	var b Body
	if err := b.Read(text, nil, false); err != nil {
		return "", err
	}
	return b.Print()
}

func TestABodyKeepsItsValuesOrIsRefused(t *testing.T) {
	for text, want := range goodBodies {
		if got, err := reprintBody(text); err != nil || got != want && (want != "" || got != text) {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
	for _, text := range badBodies {
		_, err := reprintBody(text)
		if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Fault != BadBody || refusal.Hint == "" {
			t.Errorf("%.60q: got %v", text, err)
		}
	}
	if _, err := reprintBody(`{"a":` + strings.Repeat("[", MaxBodyDepth-1) + strings.Repeat("]", MaxBodyDepth-1) + `}`); err != nil {
		t.Errorf("at the limit of depth: %v", err)
	}
}

func TestEightBytesAreJudgedAsEachOneIs(t *testing.T) {
	for _, other := range []string{"a", " ", "\xff", "\x80"} {
		for c := range 256 {
			for at := range 8 {
				if text := strings.Repeat(other, at) + string([]byte{byte(c)}) + strings.Repeat(other, 7-at); allPlain(text) != plainInJSON[c] {
					t.Fatalf("%q: got %t", text, !plainInJSON[c])
				}
			}
		}
	}
}

func TestListedColumnsAndFills(t *testing.T) {
	var b Body
	if err := b.Read(`[{"a":1,"x":2,"t":"other"},{"b":["p",[1],null,2]}]`, []string{"a", "b", "a", "c"}, true); err != nil {
		t.Fatal(err)
	}
	b.Fill("t", []Value{{Type: String, Text: `a"b`}})
	b.Fill("a", []Value{{Type: Number, Text: "1e2"}})
	b.Fill("n", nil)
	const want = `[{"a":1,"t":"a\u0022b","n":null},{"b":["p",[1],null,2],"t":"a\u0022b","a":"1e2","n":null}]`
	if got, err := b.Print(); got != want || err != nil || b.IsUneven() {
		t.Errorf("got %s, %v", got, err)
	}
	if got := slices.Collect(b.Columns); !slices.Equal(got, []string{"a", "b", "c", "t", "n"}) {
		t.Errorf("got the columns %q", got)
	}
	for column, want := range map[string]rows.Form{"a": rows.Plain, "b": rows.Default, "x": rows.Untouched, "y": rows.Untouched, "n": rows.NoValue} {
		if got := b.Value(0, column).Form; got != want {
			t.Errorf("%s has the form %d", column, got)
		}
	}
	if got := fmt.Sprint(b.Value(0, "t").Value, slices.Collect(b.Value(1, "b").Items)); got != `{string a"b} [{string p} {number 2}]` {
		t.Errorf("got %s", got)
	}
}

func TestABodyAndItsPrintHaveALimit(t *testing.T) {
	text := `{"a":"` + strings.Repeat("x", MaxBodyBytes-len(`{"a":""}`)) + `"}`
	if _, err := reprintBody(text + " "); !errors.Is(err, ErrBodyTooLarge) {
		t.Errorf("past the limit: got %v", err)
	}
	var b Body
	if got, err := reprintBody(text); got != text || err != nil || b.Read(text, nil, false) != nil {
		t.Fatalf("at the limit: got %v", err)
	}
	b.Fill("b", nil)
	if _, err := b.Print(); !errors.Is(err, ErrBodyTooLarge) {
		t.Errorf("a print past the limit: got %v", err)
	}
}

func TestMemoryIsAFewTimesTheBodysSize(t *testing.T) {
	full := func(opening, item, closing string) string {
		return opening + strings.Repeat(item+",", (MaxBodyBytes-64)/(len(item)+1)) + item + closing
	}
	var keys strings.Builder
	for i := 0; keys.Len() < MaxBodyBytes-64; i++ {
		fmt.Fprintf(&keys, `"%d":1,`, i)
	}
	for _, text := range []string{
		full("[", "{}", "]"), full("[", `{"a":1}`, "]"), full("[", `{"\n":"\n"}`, "]"), full(`{"a":{`, `"":1`, "}}"), full(`{"a":"`, ":{", `"}`),
		`{` + keys.String() + `"a":1}`, `{"a":{` + keys.String() + `"a":1}}`, strings.Repeat("[", MaxBodyBytes),
	} {
		var before, after runtime.MemStats
		var b Body
		runtime.ReadMemStats(&before)
		if b.Read(text, nil, false) == nil {
			b.Fill("tenant", []Value{{Type: String, Text: strings.Repeat("x", 4000)}})
			_, _ = b.Print() // most are too large with the fill
		}
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 10*MaxBodyBytes {
			t.Errorf("%.20s takes %d bytes", text, after.TotalAlloc-before.TotalAlloc)
		}
		if kept := b.emptied(); cap(kept.cells)+cap(kept.ends) > maxKeptItems {
			t.Errorf("%.20s stays in the pool", text)
		}
	}
}

// decoded is what encoding/json makes of text, with numbers as they are written.
func decoded(t *testing.T, text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	if decoder.UseNumber(); !json.Valid([]byte(text)) || decoder.Decode(&value) != nil {
		t.Fatalf("%q is not JSON", text)
	}
	return value
}

// countKeys counts the keys in a decoded value, of which a repeated one has become one.
func countKeys(value any) (count int) {
	switch value := value.(type) {
	case map[string]any:
		for _, item := range value {
			count += 1 + countKeys(item)
		}
	case []any:
		for _, item := range value {
			count += countKeys(item)
		}
	}
	return count
}

// FuzzBody holds the reader to encoding/json: it takes nothing that is not JSON, refuses
// JSON only for a stated cause, and both its values and its print are the same as there.
func FuzzBody(f *testing.F) {
	for text := range goodBodies {
		f.Add(text)
	}
	for _, text := range badBodies {
		f.Add(text)
	}
	quoted, surrogate := regexp.MustCompile(`"(?:[^"\\]|\\.)*"`), regexp.MustCompile(`(?i)\\ud[89a-f]`)
	f.Fuzz(func(t *testing.T, text string) {
		var b Body
		err := b.Read(text, nil, false)
		if err != nil && (!json.Valid([]byte(text)) || !utf8.ValidString(text) || errors.Is(err, errBadKey) || errors.Is(err, errBodyTooDeep)) {
			return
		}
		want := decoded(t, text)
		objects, isList := want.([]any)
		if !isList {
			objects = []any{want}
		}
		allObjects := !slices.ContainsFunc(objects, func(row any) bool { _, is := row.(map[string]any); return !is })
		repeats := countKeys(want) < strings.Count(quoted.ReplaceAllString(text, ""), ":")
		if refuse := !allObjects || repeats; refuse != (err != nil) && (refuse || !surrogate.MatchString(text)) {
			t.Fatalf("%q: got %v", text, err)
		}
		if err != nil {
			return
		}
		if printed, err := b.Print(); err != nil || !reflect.DeepEqual(decoded(t, printed), want) || b.Rows() != len(objects) || b.IsList != isList {
			t.Fatalf("%q is printed as %q, %v", text, printed, err)
		}
		for row, object := range objects {
			for key, value := range object.(map[string]any) {
				got := b.Value(row, key)
				if encoded, _ := json.Marshal(value); got.Form == rows.Plain && got.Value.Text != fmt.Sprint(value) ||
					(got.Form == rows.NoValue) != (value == nil) || (got.Form >= rows.Array) != bytes.ContainsAny(encoded[:1], "[{") {
					t.Fatalf("%q has %q: %+v", text, key, got)
				}
			}
		}
	})
}
