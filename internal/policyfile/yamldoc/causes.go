package yamldoc

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// failure is the first line at which a text stops being valid.
type failure struct {
	message string // the parser's
	line    string
	number  int
	before  []byte // the text above the line
	shape          // of the text above the line
	whole   *shape
}

// lineCauses are the causes that a line shows by itself, the surest first.
// Those marked late can leave their own line valid, and break the next.
var lineCauses = []struct {
	pattern *regexp.Regexp
	late    bool
	cause   string
}{
	{regexp.MustCompile(`^(<{7}|={7}|>{7})`), true, "the line is a merge conflict marker"},
	{regexp.MustCompile("^\\s*```"), false, "remove the Markdown fence"},
	{regexp.MustCompile(`^\s*//|[\s,]//\s|^\s*/\*`), false, slashCause},
	{regexp.MustCompile(`^ *\t+ *[^"\s{}\[\]]`), false, "is the line indented with a tab?"},
	{regexp.MustCompile(`\x{a0}`), true, "the file holds a no-break space, which YAML does not take for a space"},
	{regexp.MustCompile(`(^|[\s\[{,])[“”„‘’]`), false, `YAML knows only the straight quotes " and '`},
	{regexp.MustCompile(`(:\s+|-\s+|[\[,]\s*)\*\s*([,\]}#]|$)`), false, `put * in quotes, as "*"`},
	{regexp.MustCompile(`[\[,]\s*/[^\s"',\]]*\{`), false, "put the path in quotes: inside [ ], YAML reads { as the start of a mapping"},
	{regexp.MustCompile("(:\\s+|-\\s+|[\\[,]\\s*)[@`%]"), false, "put the value in quotes: YAML reserves its first character"},
}

const slashCause = "a comment starts with #, not with //"

var (
	slashComment = regexp.MustCompile(`(?m)^[ \t]*(//|/\*)\s`)
	missingColon = regexp.MustCompile(`^\s*[\w.-]+(:\S.*|\s+[^:]*|=.*)?$`)
	secondColon  = regexp.MustCompile(`^\s*[^\s:]+:\s+[^\s"'{\[].*:(\s|$)`)
	quotedText   = regexp.MustCompile(`"([^"\\]|\\.)*"|'[^']*'`)
	openingQuote = regexp.MustCompile(`(^|[\s\[{,])["']`)
	blockKey     = regexp.MustCompile(`^\s*[\w-]+:(\s|$)`)
)

// likelyCause gives the line to mend, which may be above the one that failed,
// and what is probably wrong with it. The cause is empty if there is no guess.
func (f failure) likelyCause() (line int, cause string) {
	if f.openQuote != 0 {
		return f.openQuoteLine, "a quote on this line is not closed"
	}
	if at := slashComment.FindIndex(f.before); at != nil {
		return bytes.Count(f.before[:at[0]], []byte("\n")) + 1, slashCause
	}

	previous, previousNumber := f.previousLine()
	for _, c := range lineCauses {
		if c.late && c.pattern.MatchString(previous) {
			return previousNumber, c.cause
		} else if c.pattern.MatchString(f.line) {
			return f.number, c.cause
		}
	}

	switch bracket := slices.IndexFunc(f.open, collection.inBrackets); {
	case strings.Contains(f.message, "escape"), strings.Contains(f.message, "hexdecimal"):
		return f.number, "in double quotes a backslash starts an escape: double it, or use single quotes"
	case strings.Contains(f.message, "unknown anchor"):
		return f.number, "a value that starts with * is an alias: define its anchor above it, or put it in quotes"
	case openingQuote.MatchString(quotedText.ReplaceAllString(f.line, "")):
		return f.number, "a quote on this line is not closed"
	case bracket >= 0 || strings.Contains(f.message, "',' or"):
		return f.bracketCause(bracket)
	case missingColon.MatchString(previous) && !strings.HasPrefix(strings.TrimSpace(previous), "- ") && indentOf(previous) == indentOf(f.line):
		return previousNumber, "a key needs a colon and a space after it"
	case strings.Contains(f.message, "expected ':'"):
		return f.number, "a key needs a colon and a space after it"
	case secondColon.MatchString(f.line):
		return f.number, "put the value in quotes: it holds a colon and a space"
	}
	return f.indentationCause(previous, previousNumber)
}

// bracketCause takes the index of the outermost open bracket, or -1.
func (f failure) bracketCause(outermost int) (line int, cause string) {
	unclosed := f.whole.top()
	if outermost >= 0 && blockKey.MatchString(f.line) && f.open[len(f.open)-1].kind == '[' {
		unclosed = f.open[len(f.open)-1]
	} else if at := slices.IndexFunc(f.whole.open, collection.inBrackets); at >= 0 && unclosed.line > f.number {
		unclosed = f.whole.open[at]
	}
	if unclosed.inBrackets() && unclosed.line <= f.number {
		return unclosed.line, fmt.Sprintf("the %c on this line is not closed", unclosed.kind)
	}
	return f.number, "a comma is missing on this line or at the end of the one above, or a bracket does not match"
}

func (f failure) indentationCause(previous string, previousNumber int) (line int, cause string) {
	indent := indentOf(f.line)
	if slices.ContainsFunc(f.open, func(c collection) bool { return c.indent == indent }) {
		if strings.HasPrefix(f.line[indent:], "- ") {
			return f.number, "an item of a list stands among keys: is it indented too little?"
		}
		return f.number, ""
	}

	// A first key sets the indentation of its mapping, so the error comes with the second.
	for _, c := range f.open {
		if c.items == 1 && c.indent%2 == 1 && (c.indent == indent-1 || c.indent == indent+1) {
			return c.line, fmt.Sprintf("this line is indented by %s, but line %d by %d", spaces(c.indent), f.number, indent)
		}
	}
	if previous == "" {
		return f.number, ""
	}
	return f.number, fmt.Sprintf("this line is indented by %s, which lines up with no key above it; line %d has %d", spaces(indent), previousNumber, indentOf(previous))
}

func spaces(n int) string {
	if n == 1 {
		return "1 space"
	}
	return fmt.Sprintf("%d spaces", n)
}

// previousLine is the last one above that is neither blank nor a comment.
func (f failure) previousLine() (line string, number int) {
	number = f.number - 1
	for end := len(f.before); end > 0; number-- {
		start := lineStart(f.before, end-1)
		if content := bytes.Trim(f.before[start:end], " \t\r\n"); len(content) > 0 && content[0] != '#' {
			return strings.TrimRight(string(f.before[start:end]), " \r\n"), number
		}
		end = start
	}
	return "", 0
}

func indentOf(line string) int { return len(line) - len(strings.TrimLeft(line, " ")) }
