package policyfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
)

// This file says what to write instead of the words of other filter languages.

// plainWord makes $or, _or and OR one word, and so any_of and anyOf.
func plainWord(key string) string {
	return strings.NewReplacer("$", "", "_", "", "-", "", " ", "").Replace(strings.ToLower(key))
}

// adviseOnConnective gives the advice for a key that was meant to join conditions, or "".
func adviseOnConnective(key string) string {
	switch plainWord(key) {
	case "or", "||", "any", "anyof", "oneof", "either", "some":
		return "for alternatives, write anyOf: [{author: ann}, {shared: true}]"
	case "and", "&&", "all", "allof", "every":
		return "conditions that must all hold stand side by side, as in {author: ann, shared: true}"
	case "not", "!", "nor", "none", "noneof", "unless", "except":
		return "not stands under the column, as in status: {not: draft}"
	}
	return ""
}

// adviseOnNesting is the message for a list of mappings under any key but anyOf.
func adviseOnNesting(key string) string {
	if advice := adviseOnConnective(key); advice != "" {
		return fmt.Sprintf("%.140q is read as a column, which cannot hold conditions; %s", key, advice)
	}
	return fmt.Sprintf("each item of the list for %.140q must be a string, a number or a boolean; for alternatives, write anyOf: [{%.140[1]s: {claim: sub}}, {%.140[1]s: null}]", key)
}

// operatorAdvice has the words that people try under a column, and what to write.
var operatorAdvice = []struct{ words, advice string }{
	{"eq equal equals is = ==", "write the value itself, as in status: open"},
	{"in values", "write the list itself, as in status: [open, done]"},
	{"ne neq noteq notequal notequals isnot nin notin != <>", "write not, as in {not: draft} or {not: [draft, spam]}"},
	{"> greater greaterthan after above", "write gt"},
	{">= ge min minimum atleast since", "write gte"},
	{"< less lessthan before below", "write lt"},
	{"<= le max maximum atmost to until", "write lte"},
	{"between range", "write both ends, as in {gte: 1, lte: 9}"},
	{"null isnull notnull isnotnull exists", "write null, or {not: null}"},
	{"ov overlap contains containsany cs has hassome intersects &&", "for an array column write overlaps, as in {overlaps: [red, blue]}"},
	{"like ilike match matches regex pattern prefix startswith endswith", "a condition cannot match a pattern; list the values"},
	{"jwt token", "write claim, as in {claim: sub}"},
	{"from select subquery query table", "define the values under the top-level key lookups, and write {lookup: NAME}"},
	{"or any anyof oneof", "alternatives stand beside the columns, as in anyOf: [{owner: {claim: sub}}, {owner: null}]"},
}

// reportUnknownTest reports a key in the braces under a column that is no test.
func reportUnknownTest(r *reader, column string, field yamldoc.Field) {
	if advice := adviseOnConnective(column); advice != "" {
		r.Report(field.Key, fmt.Sprintf("%.140q is read as a column here, and %.140q is no test of one; %s", column, field.Name(), advice))
		return
	}
	for _, known := range operatorAdvice {
		if slices.Contains(strings.Fields(known.words), plainWord(field.Name())) {
			r.Report(field.Key, fmt.Sprintf("unknown key %.140q; %s", field.Name(), known.advice))
			return
		}
	}
	known := operandKeys.names()
	for _, o := range operators {
		known = append(known, o.name)
	}
	r.Unknown(field, known...)
}

// adviseOnOpposite ends the message about an operator inside another.
func adviseOnOpposite(outer, inner string) string {
	if opposite := map[string]string{"gt": "lte", "gte": "lt", "lt": "gte", "lte": "gt"}[inner]; outer == "not" && opposite != "" {
		return "; write " + opposite + " instead"
	}
	return ""
}
