package report

import (
	"bufio"
	"encoding/json"
	"strings"
	"testing"
)

func TestEscapes(t *testing.T) {
	for _, c := range []struct {
		escape     func(string) string
		text, want string
	}{
		{Safe, "é \"名\" \\", "é \"名\" \\"},
		{Safe, "\x1b[2J\r\n\x7f", `\x1b[2J\r\n\x7f`},
		{Safe, "\u009b\u202e\x9b", `\u009b\u202e\x9b`},
		{code, "a.b_c, d", "`a.b_c, d`"},
		{code, "`|<b>\n", "<code>&#96;&#124;&#60;b&#62;&#92;n</code>"},
		{code, "[a](//b)", "<code>&#91;a&#93;&#40;&#47;&#47;b&#41;</code>"},
		{prose, "@all and www.example.com gain", "<code>&#64;all</code> and `www.example.com` gain"},
		{ShellWord, "/d/a", "/d/a"},
		{ShellWord, "", "''"},
		{ShellWord, "it's\u00a01", `$'it\047s\302\2401'`},
		{ShellWord, "it's $(x)", `'it'\''s $(x)'`},
	} {
		if got := c.escape(c.text); got != c.want {
			t.Errorf("%q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestJSONIsSafeAndLosesNothing(t *testing.T) {
	const text = "é<\x1b\x7f\u009b\u202e\U000e0041"
	var out strings.Builder
	if err := JSON(&out, text); err != nil {
		t.Fatal(err)
	}
	var back string
	if want := `"é<\u001b\u007f\u009b\u202e\udb40\udc41"` + "\n"; out.String() != want || json.Unmarshal([]byte(want), &back) != nil || back != text {
		t.Errorf("got %s, which reads as %q", &out, back)
	}
}

func TestColourDoesNotUpsetAlignment(t *testing.T) {
	var out strings.Builder
	p := &Printer{out: bufio.NewWriter(&out), colour: true}
	p.table([]row{{red, []string{"é", "x"}}, cells("long", "y")})
	if err := p.Flush(); err != nil || out.String() != "  \x1b[31mé\x1b[0m     x\n  long  y\n" {
		t.Errorf("got %q, %v", &out, err)
	}
}
