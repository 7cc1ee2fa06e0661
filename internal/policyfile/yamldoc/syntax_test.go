package yamldoc

import (
	"strings"
	"testing"
)

func TestASyntaxErrorNamesItsLineAndCause(t *testing.T) {
	// The fault stands on line 9 or later, with valid lines on both sides.
	const head = "version: 1\ncustom:\n  a:\n    roles: [x]\n    view: \"two\n      lines\"\n  b:\n    roles: [y]\n"
	const tail = "\n  z:\n    roles: [z]\n    # a comment\n    view: \"v\"\n"
	for _, c := range []struct {
		fault string
		line  int
		cause string
	}{
		{"   view: v", 9, "indented by 3 spaces"},
		{"     view: v", 9, "indented by 5 spaces"},
		{" c: {}", 9, "indented by 1 space,"},
		{"\n\n# far\n\n   view: v", 13, "line 8 has 4"},
		{"  c:\n   roles: [x]\n    view: v", 10, "indented by 3 spaces, but line 11 by 4"},
		{"  c:\n     view: v\n    roles: [x]", 10, "indented by 5 spaces, but line 11 by 4"},
		{"    view: v\n      viewFilter: f", 10, "indented by 6 spaces"},
		{"    - x", 9, "an item of a list"},
		{"\tview: v", 9, "tab"},
		{"    paths: [/api/{configuration}]", 9, "put the path in quotes"},
		{"    paths: [\n      /a,\n      /b, /api/{configuration}\n      ]", 11, "put the path in quotes"},
		{"    columns: *", 9, `put * in quotes`},
		{"    columns: *all", 9, "is an alias"},
		{"    references: [a, b", 9, "the [ on this line is not closed"},
		{"    references: [a,\n      b", 9, "the [ on this line is not closed"},
		{"    rows: {a: 1", 9, "the { on this line is not closed"},
		{`    references: ["a" "b"]`, 9, "a comma is missing"},
		{`    view: "v`, 9, "quote on this line is not closed"},
		{`    view: 'v`, 9, "quote on this line is not closed"},
		{`    view: "CORP\sales"`, 9, "backslash"},
		{"    description: Note: this", 9, "a colon and a space"},
		{"    view v", 9, "needs a colon"},
		{"    view:v", 9, "needs a colon"},
		{"  c:\n    roles:[x]\n    view: v", 10, "needs a colon"},
		{"    view: @v", 9, "reserves its first character"},
		{"    view: “a: b”", 9, "straight quotes"},
		{"<<<<<<< HEAD\n    view: v\n=======\n    view: w\n>>>>>>> other", 9, "merge conflict"},
		{"    // why\n    view: v", 9, "a comment starts with #"},
		{"    view:\u00a0v", 9, "no-break space"},
	} {
		for _, newline := range []string{"\n", "\r\n"} {
			expectSyntaxError(t, strings.ReplaceAll(head+c.fault+tail, "\n", newline), c.line, c.cause)
		}
	}
}

func TestASyntaxErrorInJSONNamesItsLine(t *testing.T) {
	const valid = "{\n\t\"version\": 1,\n\t\"custom\": {\n\t\t\"a\": {\n\t\t\t\"roles\": [\"x\"],\n\t\t\t\"view\": \"v\",\n\t\t\t\"viewFilter\": \"f\"\n\t\t}\n\t}\n}\n"
	expectSyntaxError(t, strings.Replace(valid, `"v",`, `"v"`, 1), 7, "a comma is missing")
	expectSyntaxError(t, strings.Replace(valid, `"v",`, `"v,`, 1), 6, "not closed")
	expectSyntaxError(t, strings.Replace(valid, `["x"]`, `["x"}`, 1), 5, "a bracket does not match")
	expectSyntaxError(t, strings.TrimSuffix(valid, "}\n"), 1, "the { on this line is not closed")
}

func TestASyntaxErrorIsFoundFarDownAFile(t *testing.T) {
	entries := strings.Repeat("  a:\n    roles: [x]\n", 5000)
	expectSyntaxError(t, "custom:\n"+entries+"   view: v\n"+entries, 10002, "indented by 3")
	expectSyntaxError(t, "custom:\n"+entries+"    view: 'v\n"+entries, 10002, "not closed")
}

func expectSyntaxError(t *testing.T, text string, line int, cause string) {
	t.Helper()
	f := Parse("f", []byte(text))
	if len(f.Problems) != 1 || f.Problems[0].Line != line || !strings.Contains(f.Problems[0].Message, cause) {
		t.Errorf("%.300q\ngot %v\nwant line %d and %q", text, f.Problems, line, cause)
	}
}
