package postgrest

import (
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// PostgreSQL may try a caller's filter on a row before the view's condition, and
// finds a faulty pattern only when it reaches it. So an error tells of hidden
// rows: name=like.sho\ fails only if some name starts with "sho". Where a view
// hides rows, a pattern must therefore be one that cannot fail.

const (
	// maxPatternBytes keeps a pattern far from what PostgreSQL calls too complex.
	maxPatternBytes = 256
	// maxRegexBytes bounds the regular expressions of one request, which are costly to check.
	maxRegexBytes = 4 << 10
)

const (
	classMember = `[^\\\[\]^-]`
	namedClass  = `\[:(?:alnum|alpha|digit|lower|punct|space|upper|xdigit):\]`
	regexAtom   = `(?:[^\\\[\](){}*+?|^$]|\\[dDwWsS[:punct:]]|\[\^?(?:` + classMember + `(?:-` + classMember + `)?|\\[dws.]|` + namedClass + `)+-?\])`
	// A word of a search ends at a blank or an operator, and a quote counts only at its start.
	searchRune = `[^\pZ\pC!&|()<:'\\]`
	searchWord = searchRune + `(?:` + searchRune + `|')*|'(?:[^'\\()]|'')+'`
	searchTerm = `(?:!? *\( *)*!? *(?:` + searchWord + `)(?::[*A-Da-d]+)?[ )]*`
)

var (
	// plainLike has each backslash before the character that it escapes.
	plainLike = regexp.MustCompile(`^(?s:[^\\]|\\.)*$`)
	// plainLikeList is an array of patterns, in which a backslash is written twice.
	plainLikeList = regexp.MustCompile(`^(?:[^\\]|\\\\[_%*])*$`)
	// plainRegex is the syntax that Go and PostgreSQL read alike.
	plainRegex = regexp.MustCompile(`^(?:` + regexAtom + `(?:[*+?]\??|\{\d\d?(?:,\d{0,2})?\})?|\)[*+?]?|\(\?:|[(|^$])*$`)
	// plainSearch is empty, or terms with an operator between each two.
	plainSearch = regexp.MustCompile(`^ *(?:` + searchTerm + `(?:(?:[&|]|<->|<\d\d?>) *` + searchTerm + `)*)?$`)
)

// patternChecks has, for each operator that can fail on a row, the test of its
// value and the advice for one that does not pass.
var patternChecks = func() map[string]patternCheck {
	checks := map[string]patternCheck{
		"fts":  {isPlainSearch, "Join words with &, | or <->, or use wfts, which takes any text."},
		"wfts": {isPlainWebSearch, "Put at most 16 dashes before a word."},
	}
	const likeAdvice = "Use a backslash only to escape the character after it."
	const regexAdvice = "Use a valid regular expression of at most 256 bytes, with only classes, groups, alternatives, anchors and repeats."
	for _, caseless := range []string{"", "i"} {
		checks[caseless+"like"] = patternCheck{isPlainLike, likeAdvice}
		checks[caseless+"match"] = patternCheck{isPlainRegex, regexAdvice}
		for _, quantifier := range []string{"(any)", "(all)"} {
			checks[caseless+"like"+quantifier] = patternCheck{plainLikeList.MatchString, likeAdvice}
			checks[caseless+"match"+quantifier] = patternCheck{isPlainRegexList, regexAdvice + " In a list, use no quote, backslash or brace."}
		}
	}
	return checks
}()

type patternCheck struct {
	cannotFail func(pattern string) bool
	advice     string
}

// checkPattern refuses a filter that could fail on a hidden row.
func (p *printer) checkPattern(call *query.Expr) error {
	check, found := patternChecks[call.Text]
	if !found {
		return nil
	}
	pattern := call.Args[len(call.Args)-1].Text
	if strings.Contains(call.Text, "match") {
		p.regexBytes += len(pattern)
	}
	if p.regexBytes > maxRegexBytes {
		check.advice = "Use at most 4 KiB of regular expressions in one request."
	} else if check.cannotFail(pattern) {
		return nil
	}
	return mightFail(p.hiding, "a pattern", check.advice)
}

// mightFail is the refusal of something whose error could tell of a row that the view of hiding hides.
func mightFail(hiding *query.Node, what, advice string) error {
	err := query.UnenforceableError(hiding, advice)
	err.Cause, err.DependsOnValues = what+" could fail on a hidden row", true
	return err
}

// isPlainWebSearch counts the dashes before each word. Each is a negation, and
// PostgreSQL has room for 32 operators at once.
func isPlainWebSearch(text string) bool {
	const most = 16
	for between := range strings.FieldsFuncSeq(text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }) {
		if strings.Count(between, "-") > most {
			return false
		}
	}
	return true
}

func isPlainLike(pattern string) bool {
	return !strings.Contains(pattern, `\`) || plainLike.MatchString(pattern)
}

func isPlainRegex(pattern string) bool {
	if len(pattern) > maxPatternBytes || !plainRegex.MatchString(pattern) {
		return false
	}
	_, err := syntax.Parse(pattern, syntax.Perl) // for the brackets and the order in ranges
	return err == nil
}

func isPlainRegexList(list string) bool {
	items := strings.TrimSuffix(strings.TrimPrefix(list, "{"), "}")
	for item := range strings.SplitSeq(items, ",") {
		if strings.ContainsAny(item, `"\{}`) || !isPlainRegex(strings.Trim(item, " \t\n\r\v\f")) {
			return false
		}
	}
	return true
}

func isPlainSearch(text string) bool {
	if len(text) > maxPatternBytes || !plainSearch.MatchString(text) {
		return false
	}
	depth := 0
	for i := 0; i < len(text) && depth >= 0; i++ {
		switch text[i] {
		case '(':
			depth++
		case ')':
			depth--
		}
	}
	return depth == 0
}
