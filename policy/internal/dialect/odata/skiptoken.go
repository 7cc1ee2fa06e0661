package odata

import (
	"strings"
	"unicode"

	"github.com/squidgate/squidgate/policy/internal/query"
)

var errSkipToken = &query.Error{
	Fault: query.Parameter, Cause: "a $skiptoken could name a hidden property", DependsOnValues: true,
	Detail: "Some servers build a filter from $skiptoken, and this one could name something that is not in your view.",
	Hint:   "Page with $top and $skip. If the server is known to build no filter from a token, the policy can set opaqueSkipTokens.",
}

// checkSkipToken refuses a token that could name what the caller may not. ASP.NET Core
// OData before 9.5 pastes the parts of a token into a filter, unread.
func checkSkipToken(token string, table query.Table) error {
	if token == "" || table.Hides() && holdsOnlyValues(token, table) || !table.Hides() && !mayNameRelation(token, table) {
		return nil
	}
	return errSkipToken
}

// mayNameRelation is for a table that hides nothing itself, where a token may have any form.
func mayNameRelation(token string, table query.Table) bool {
	for word := range strings.FieldsFuncSeq(token, func(r rune) bool { return r != '_' && !unicode.In(r, unicode.L, unicode.Nd, unicode.M) }) {
		if table.RelationCalled(word) != "" {
			return true
		}
	}
	return strings.Contains(token, "/")
}

// holdsOnlyValues reports whether a token is a list of values, each alone or after a
// visible property and a hyphen, as in 20, 2!'a' and Name-'a',ID-3.
func holdsOnlyValues(token string, table query.Table) bool {
	// A server splits a token at commas and then at the first hyphen, even inside a
	// string, whose rest is then syntax. One word cannot become a comparison that way.
	oneWord := !strings.ContainsFunc(token, func(r rune) bool { return r == ',' || r == '(' || r == ')' || unicode.IsSpace(r) })
	for rest := token; ; rest = rest[1:] {
		value, named := tokenValue(rest), false
		if length := identifierLength(rest); value == "" && length > 0 && strings.HasPrefix(rest[length:], "-") {
			if !table.Shows(rest[:length]) || table.RelationCalled(rest[:length]) != "" {
				return false
			}
			rest, named = rest[length+1:], true
			value = tokenValue(rest)
		}
		first, others, _ := strings.Cut(value, ",")
		splitsString := strings.HasSuffix(value, "'") && (!named && strings.Contains(first, "-") || strings.Contains(others, "-"))
		switch rest = rest[len(value):]; {
		case value == "", splitsString && !oneWord:
			return false
		case rest == "":
			return true
		case !strings.ContainsAny(rest[:1], tokenSeparators):
			return false
		}
	}
}

const tokenSeparators = ",!|"

// tokenValue gives the literal that text starts with, as it is written, or "".
func tokenValue(text string) string {
	if end := strings.IndexAny(text, tokenSeparators+"' "); end >= 0 && text[end] != '\'' {
		text = text[:end]
	}
	var s scanner
	s.start(text)
	if _, ok := s.literal(); !ok {
		return ""
	}
	return text[:len(text)-len(s.rest)]
}
