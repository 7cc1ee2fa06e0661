package yamldoc

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// allocatedBy gives the bytes that a function allocates in all.
func allocatedBy(do func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestWhatIsOverALimitIsRefusedBeforeItIsParsed(t *testing.T) {
	const over = maxItems + 1
	for name, c := range map[string]struct{ text, want string }{
		"a list in brackets":    {"a: 1\nb: [" + strings.Repeat("r,", over) + "]", "f:2:1: " + tooManyItems},
		"a list with dashes":    {"a: 1\nb:\n" + strings.Repeat("- r\n", over), "f:3:1: " + tooManyItems},
		"a mapping":             {strings.Repeat("k: {}\n", over), "f:1:1: " + tooManyItems},
		"a JSON object":         {"{" + strings.Repeat(`"k":1,`, over) + "}", "f:1:1: " + tooManyItems},
		"brackets in brackets":  {strings.Repeat("[", maxDepth+1), "f:1:1: " + tooDeep},
		"dashes after dashes":   {strings.Repeat("- ", maxDepth+1), "f:1:1: " + tooDeep},
		"many lists":            {strings.Repeat("- ["+strings.Repeat(",", maxValues/20)+"]\n", 21), "f:20:1: " + tooManyValues},
		"comments and no value": {strings.Repeat("#\n", maxValues+1), "f:8000001:1: " + tooManyValues},
	} {
		data := []byte(c.text)
		var f *File
		allocated := allocatedBy(func() { f = Parse("f", data) })
		if f.Problems.Error() != c.want || !f.Abandoned() || allocated > 1<<20 {
			t.Errorf("%s: got %q after allocating %d bytes", name, f.Problems.Error(), allocated)
		}
	}
}

func TestNoSpellingHidesAListFromTheLimit(t *testing.T) {
	list := "[" + strings.Repeat("r,", maxItems+1) + "]"
	for _, before := range []string{
		"# note\u0085a: ", "# note\u2028a: ", "# note\u2029a: ", "\ufeff\ufeff", "\ufeff\ufeff\ufeff",
		"a: &k b\nc:\n  *k: d\n  e: ", "a\n'\n--- ",
	} {
		if f := Parse("f", []byte(before+list)); len(f.Documents) > 0 || !strings.HasSuffix(f.Problems.Error(), tooManyItems) {
			t.Errorf("after %+q: got %d documents and %q", before, len(f.Documents), f.Problems.Error())
		}
	}
}

func TestTheLimitsThemselvesPass(t *testing.T) {
	for _, text := range []string{"[" + strings.Repeat("r,", maxItems) + "]", strings.Repeat("[", maxDepth) + strings.Repeat("]", maxDepth)} {
		if s := measure([]byte(text), maxValues); s.overLimit != "" {
			t.Errorf("%.20s: %s", text, s.overLimit)
		}
	}
}

// readLists reads each value of a file's mapping as a list of names.
func readLists(budget *Budget, text string) string {
	f := budget.Parse("f", []byte(text))
	for _, document := range f.Documents {
		for _, field := range f.Fields(document, "it") {
			f.Items(field)
		}
	}
	return f.Problems.Error()
}

func TestReadingIsBounded(t *testing.T) {
	aliases := func(n int, value string) string {
		var text strings.Builder
		text.WriteString("a: &a " + value + "\n")
		for i := range n {
			fmt.Fprintf(&text, "k%d: *a\n", i)
		}
		return text.String()
	}
	for name, c := range map[string]struct{ text, want string }{
		"a comma list":           {"a: " + strings.Repeat("r,", maxItems), tooManyItems},
		"aliases of a list":      {aliases(1100, "["+strings.Repeat("r,", 1000)+"]"), tooManyVisits},
		"aliases of a long text": {aliases(2000, strings.Repeat("x", 32<<10)), tooManyVisits},
		"aliases of a long item": {aliases(2000, "["+strings.Repeat("x", 32<<10)+"]"), tooManyVisits},
		"errors":                 {"a: [" + strings.Repeat("~,", 5000) + "]", "too many errors in this file to go on"},
	} {
		if got := readLists(NewBudget(), c.text); !strings.HasSuffix(got, c.want) || strings.Count(got, "\n") > maxProblems {
			t.Errorf("%s: got %.200q", name, got)
		}
	}
}

func TestACommaListIsSearchedForTypographyOnce(t *testing.T) {
	f := Parse("f", []byte("a: x, y, “z”"))
	for _, item := range f.Items(f.Fields(f.Documents[0], "it")[0]) {
		f.WarnOfTypography(item.Node)
	}
	if len(f.Warnings) != 1 {
		t.Errorf("got %v", f.Warnings)
	}
}

func TestFilesShareABudget(t *testing.T) {
	const text = "a: [1, 2, 3, 4]" // six values
	for want, budget := range map[string]*Budget{tooManyValues: {values: 10, visits: 100}, overBudget: {values: 100, visits: 10}} {
		if first, second := readLists(budget, text), readLists(budget, text); first != "" || !strings.HasSuffix(second, want) {
			t.Errorf("got %q, then %q", first, second)
		}
	}
}

// valuesIn counts the nodes below n.
func valuesIn(n *yaml.Node) int {
	values := len(n.Content)
	for _, child := range n.Content {
		values += valuesIn(child)
	}
	return values
}

func TestMeasureCountsAsTheParserDoes(t *testing.T) {
	for _, text := range []string{
		"a: 1\nb:\n  c: [x, y, {k: v, l}]\n  d:\n  - e\n  - f: g\n    h:\n  - - i\n    - j\nk: {}\nl: []",
		`{"a":[1,2,],"b":{"c":"[,\"{"}, 'it''s [': [a: b]}`,
		"a: not [a list, nor {a mapping\nb: \"[\"\nc: it's\nd: a#b, c:d\ne: -[",
		"a: |\n  [x, y\n  - z: 1\n\n  \"\nb: >-\n  {\nc: first\n  [second, \"line\nd: [x\n  y, z]",
		"a: &n [x, y]\r\nb: *n\r\nc: !!str d\r\n? e\r\nf: [*n, &m o]",
	} {
		documents, err := decode([]byte(text))
		if err != nil {
			t.Fatalf("%q: %v", text, err.cause)
		}
		s := measure([]byte(text), maxValues)
		if want := valuesIn(documents[0]); s.values != want || s.inBrackets() {
			t.Errorf("%q: got %d values and %v open, want %d", text, s.values, s.open, want)
		}
	}
}

func lineBreaksIn(text string) (breaks int) {
	for _, lineBreak := range "\n\r\u0085\u2028\u2029" {
		breaks += strings.Count(text, string(lineBreak))
	}
	return breaks
}

// FuzzParse wants documents or a problem on a line that the text has, and no
// more values than were measured beforehand.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a:\n  b: [c, {d: 'e'}]\n   f: |\n    g\n", "{\"a\": \"\\\n", "- &a b # c\n- *a\n--- ! x\n]"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file := Parse("f", []byte(text))
		if (len(file.Documents) == 0) != (len(file.Problems) == 1) {
			t.Fatalf("%d documents and %v", len(file.Documents), file.Problems)
		}
		if built := valuesIn(&yaml.Node{Content: file.Documents}); built > file.shape.values+1 {
			t.Fatalf("the parser built %d values, and %d were measured", built, file.shape.values)
		}
		for _, problem := range file.Problems {
			if problem.Line < 1 || problem.Line > lineBreaksIn(text)+1 {
				t.Fatalf("no such line: %v", problem)
			}
		}
	})
}

// The limits bind only what measure counts, so no mix of YAML's marks may make
// the parser build more.
func TestMeasureNeverCountsFewerValuesThanTheParserBuilds(t *testing.T) {
	pieces := []string{
		"\n", "\n", "\n ", "\n  ", "\n   ", " ", "\t", "\r", "\u2028", "a", "b: ", "c:", "- ", "-", "? ", "?", ": ", ":", ",", "[", "]", "{", "}",
		"'", `"`, `\`, "#", " #", "|", ">", "|1", "&k ", "&k", "*k", "!t ", "!", "!<t> ", "--- ", "...", "%YAML 1.1\n", "[x, y, z]", "- x\n- y",
	}
	random, valid := rand.New(rand.NewPCG(1, 2)), 0
	for range 50_000 {
		var text strings.Builder
		for range 2 + random.IntN(14) {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		documents, err := decode([]byte(text.String()))
		if err != nil {
			continue
		}
		valid++
		built, measured := valuesIn(&yaml.Node{Content: documents}), measure([]byte(text.String()), maxValues).values
		if built > measured+1 { // the first document has no mark of its own
			t.Errorf("%+q: the parser built %d values, and %d were measured", text.String(), built, measured)
		}
	}
	if valid < 5000 {
		t.Errorf("only %d of the texts were valid", valid)
	}
}
