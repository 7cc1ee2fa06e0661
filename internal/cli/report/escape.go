package report

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Safe spells out what a terminal would act on or hide: control characters,
// direction marks and bytes that are not UTF-8. A line break is one of them,
// so that no text can pose as a line of the report.
func Safe(text string) string {
	var safe strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if unicode.IsPrint(r) && (r != utf8.RuneError || size > 1) {
			safe.WriteString(text[:size])
		} else {
			safe.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return safe.String()
}

var (
	plainWord  = regexp.MustCompile(`^[A-Za-z]+,?$`)
	plainCode  = regexp.MustCompile(`^[\w./=?,{}^-]([\w./=?,{}^ -]*[\w./=?,{}^-])?$`)
	plainShell = regexp.MustCompile(`^[\w./,:@+-]+$`)
)

// code sets text as Markdown code, where neither markup nor a mention is live.
// Anything unusual goes as character references, which no renderer can take
// for the end of the span or of a table cell.
func code(text string) string {
	if text = Safe(text); text == "" {
		return "none"
	} else if plainCode.MatchString(text) {
		return "`" + text + "`"
	}
	var escaped strings.Builder
	for _, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == ' ' {
			escaped.WriteRune(r)
		} else {
			fmt.Fprintf(&escaped, "&#%d;", r)
		}
	}
	return "<code>" + escaped.String() + "</code>"
}

// prose sets a sentence as Markdown, with all but its plain words as code.
func prose(sentence string) string {
	words := strings.Split(sentence, " ")
	for i, word := range words {
		if word != "" && !plainWord.MatchString(word) {
			words[i] = code(word)
		}
	}
	return strings.Join(words, " ")
}

// ShellWord quotes text so that it can be pasted into a POSIX shell.
func ShellWord(text string) string {
	if plainShell.MatchString(text) {
		return text
	}
	if Safe(text) != text {
		// The shell must undo the escapes, or it would pass another word.
		var word strings.Builder
		for _, b := range []byte(text) {
			if b < ' ' || b > '~' || b == '\'' || b == '\\' {
				fmt.Fprintf(&word, `\%03o`, b)
			} else {
				word.WriteByte(b)
			}
		}
		return "$'" + word.String() + "'"
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
