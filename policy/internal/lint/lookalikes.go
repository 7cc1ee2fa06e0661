package lint

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// lookalikes are the names of one kind that have been seen so far. Names match exactly,
// and so not at all when a word processor or a keyboard layout has changed one character.
type lookalikes struct {
	*linter
	kind   string
	seen   map[string]bool
	byLook map[string]problem.Problem // the first name with each look, and its place
}

func (l *lookalikes) add(at model.Position, names ...string) {
	for _, name := range names {
		if name == "" || l.seen[name] {
			continue
		}
		if l.seen == nil {
			l.seen, l.byLook = map[string]bool{}, map[string]problem.Problem{}
		}
		l.seen[name] = true
		look := lookOf(name)
		first, taken := l.byLook[look]
		switch odd := oddCharacter(name); {
		case odd != "":
			l.warn(at, "the %s %+q holds %s, which is part of the name; if that is not meant, type it again", l.kind, name, odd)
		case taken && l.kind != "value":
			l.warn(at, "the %s %+q only looks like %+q%s; names match exactly, letter case included", l.kind, name, first.Message, problem.Where(first.Position))
		}
		if !taken {
			l.byLook[look] = problem.Problem{Position: at, Message: name}
		}
	}
}

// latinTwins are the Cyrillic and Greek letters that are drawn like Latin ones,
// each before its twin, in lower case.
var latinTwins = func() map[rune]rune {
	pairs := []rune("аaвbсcԁdеeһhнhіiјjкkмmоoрpԛqѕsтtуyԝwхxαaβbεeζzηhιiκkμmνvοoρpτtυyχx")
	twins := map[rune]rune{}
	for i := 0; i < len(pairs); i += 2 {
		twins[pairs[i]] = pairs[i+1]
	}
	return twins
}()

// lookOf is the same for names that a reader would take for one another.
func lookOf(name string) string {
	return strings.Map(func(r rune) rune {
		r = query.FoldRune(r)
		switch {
		case r < unicode.MaxASCII:
		case isInvisible(r), unicode.Is(unicode.Quotation_Mark, r):
			return -1
		case unicode.Is(unicode.Dash, r):
			return '-'
		case latinTwins[r] != 0:
			return latinTwins[r]
		}
		return r
	}, norm.NFKC.String(name))
}

func isInvisible(r rune) bool {
	return unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

// oddCharacter describes the first character that nobody is likely to have typed, or is "".
func oddCharacter(name string) string {
	var previous rune
	for i, r := range name {
		atEdge := i == 0 || i+len(string(r)) == len(name)
		switch {
		case r < unicode.MaxASCII && previous < unicode.MaxASCII:
		case r > unicode.MaxASCII && atEdge && unicode.Is(unicode.Quotation_Mark, r):
			return "a typographic quote"
		case isInvisible(r):
			return "an invisible character"
		case r > unicode.MaxASCII && unicode.IsSpace(r):
			return "a space that is not the ordinary one"
		case r > unicode.MaxASCII && unicode.Is(unicode.Dash, r):
			return "a dash that is not a hyphen"
		case r >= 0xff01 && r <= 0xff5e:
			return "a full-width form of an ASCII character"
		case mixesScripts(previous, r) || mixesScripts(r, previous):
			return "a Cyrillic or Greek letter among Latin ones"
		}
		previous = r
	}
	return ""
}

func mixesScripts(latin, other rune) bool {
	return unicode.Is(unicode.Latin, latin) && other != 'µ' && latinTwins[query.FoldRune(other)] != 0
}
