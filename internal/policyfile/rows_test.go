package policyfile_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

func TestEveryKindOfConditionIsReadAsItWasWritten(t *testing.T) {
	for _, sample := range rows.Samples() {
		written := policyfile.JSON(&policy.Entry{Rows: model.Conditions(sample)})
		e, err := policyfile.ParseEntry("a", []byte(written))
		if err != nil || !model.Rows(e.Rows).Canonical().Equal(sample.Canonical()) {
			t.Errorf("%s was written as %s: %v", sample, written, err)
		}
	}
}

func TestRowsMeanWhatTheySay(t *testing.T) {
	for text, want := range map[string]string{
		"{anyOf: x}":          `anyOf = "x"`,
		"{anyOf: [x, 2]}":     `anyOf in ("x", 2)`,
		"{anyOf: null}":       "anyOf is null",
		"{anyOf: {claim: c}}": "anyOf = claim c",
		"{not: 1, gt: [2], or: null, lookup: l, value: {claim: not}}": `not = 1 and gt = 2 and or is null and lookup = "l" and value = claim not`,
		"{anyOf: [{a: 1, b: 2}, {c: null}], d: {not: null}}":          "((a = 1 and b = 2) or c is null) and d is not null",
		"{a: {lt: 9, gte: {claim: c}}}":                               "a >= claim c and a < 9",
		"{a: {not: [x, y]}}":                                          `a not in ("x", "y")`,
		"{a: {value: 5, type: string}}":                               `a = "5"`,
		`{a: {type: number, value: "5"}}`:                             "a = 5",
		"{a: {overlaps: {lookup: l}}}":                                "a overlaps lookup l",
		"{a: &same {gt: 1}, b: *same, anyOf: [&item {c: 1}, *item]}":  "a > 1 and b > 1 and (c = 1 or c = 1)",
	} {
		e, err := policyfile.ParseEntry("a", []byte("rows: "+text))
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := model.Rows(e.Rows).String(); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestAMistakeGetsItsLineAndWhatToWrite(t *testing.T) {
	const useAnyOf, sideBySide = "write anyOf: [{", "stand side by side"
	mistakes := map[string]string{
		"relations: {b: [a]}":          "{to: configuration, many: true}",
		"relations: {b: {many: true}}": "leads nowhere",
		"writes: [POST]":               "writes are listed by method",
		"writes: {columns: [a]}":       "writes are listed by method",
		"writes: {rows: {a: 1}}":       "writes are listed by method",
		"writes: {POST: }":             "writes are listed by method",
		"arguments: [a]":               `{words: "*"`,
		"arguments: {a: [1, 2]}":       "one value, or a claim",
		"arguments: {a: null}":         "one value, or a claim",
		"arguments: {a: {gt: 1}}":      "one value, or a claim",
		"arguments: {a: {lookup: l}}":  "one value, or a claim",
		"rows: [{a: 1}, {b: 2}]":       useAnyOf,
		"rows: &r {anyOf: [*r]}":       "limit of 8 levels",
	}
	for text, want := range map[string]string{
		"or: [{a: 1}, {b: 2}]":     useAnyOf,
		"$or: [{a: 1}]":            useAnyOf,
		"any_of: [{a: 1}]":         useAnyOf,
		"oneOf: [{a: 1}]":          useAnyOf,
		"OR: {a: 1, b: 2}":         useAnyOf,
		"anyOf: {a: 1, b: 2}":      useAnyOf,
		"a: [{claim: c}, 1]":       useAnyOf,
		"a: [1, null]":             useAnyOf,
		"a: {anyOf: [1, 2]}":       "beside the columns",
		"and: [{a: 1}]":            sideBySide,
		"allOf: [{a: 1}]":          sideBySide,
		"not: {a: 1}":              "status: {not: draft}",
		"anyOf: []":                "is empty",
		"anyOf: [{a: 1}, {}]":      "would hold for every row",
		"anyOf: [{a: 1}, null]":    "is a mapping of conditions",
		"anyOf: [{a: 1}, b]":       "is a mapping of conditions",
		"a: {eq: 1}":               "write the value itself",
		"a: {in: [1]}":             "write the list itself",
		"a: {neq: 1}":              "write not",
		"a: {_nin: [1]}":           "write not",
		`a: {">=": 1}`:             "write gte",
		"a: {$gt: 1}":              `did you mean "gt"`,
		"a: {between: [1, 2]}":     "{gte: 1, lte: 9}",
		"a: {contains: x}":         "write overlaps",
		"a: {like: x}":             "cannot match a pattern",
		"a: {isNull: true}":        "{not: null}",
		"a: {cliam: c}":            `did you mean "claim"`,
		"a: {from: t, column: c}":  "{lookup: NAME}",
		"a: {not: {gt: 1}}":        "write lte instead",
		"a: {not: {not: 1}}":       "cannot stand inside not",
		"a: {not: {in: [1]}}":      "write the list itself",
		"a: {not: []}":             "is empty",
		"a: {not: }":               "not needs a value",
		"a: {not: [b, null]}":      "leave null out",
		"a: {gt: null}":            "gt needs a value",
		"a: {gt: 1, type: number}": "put those inside it",
		"a: {claim: c, not: 1}":    "put those inside it",
		"a: {}":                    "needs a claim, a value or a lookup",
		"a: {gt: {type: number}}":  "needs a claim, a value or a lookup",
	} {
		mistakes["rows: {"+text+"}"] = want
	}
	check := func(text, want string) {
		_, err := parse("version: 1\ndialect: postgrest\n" + text)
		if problems, _ := errors.AsType[policy.Problems](err); len(problems) != 1 || problems[0].Line != 4 ||
			!strings.Contains(problems[0].Message, want) || strings.Contains(problems[0].Message, "%!") {
			t.Errorf("%s\n got %v\nwant %q on line 4", text, err, want)
		}
	}
	for keys, want := range mistakes {
		check("custom:\n  a: {"+keys+"}", want)
	}
	check("routes:\n  /a: {roles: [r]}", "belong to that configuration")
	check("lookups:\n  l: {table: t, column: c}", `"table"`)
	for _, text := range []string{"2030-01-01T10:00:00", "01/02/2030", "2030-02-30", "0001-01-01", "never", "[]", `""`} {
		check("accounts:\n  a: {peer: p, expires: "+text+"}", "expires must be a time with a zone")
	}
}

func TestATimeMayBeWrittenAsToolsPrintIt(t *testing.T) {
	want, schema := time.Date(2030, 1, 31, 0, 0, 0, 0, time.UTC), compiledSchema(t)
	for _, text := range []string{
		"2030-01-31", "2030-01-31T00:00:00.000Z", "2030-01-31T02:00+02:00", "2030-01-31T05:30:00+0530", "2030-01-31 02:00:00+02", "2030-01-30 19:00:00 -0500",
	} {
		file := `{version: 1, accounts: {a: {peer: p, expires: "` + text + `"}}}`
		if got := mustLoad(t, file).Account("a").Expires; !got.Equal(want) || schema.Validate(asJSON(t, file)) != nil {
			t.Errorf("%s is read as %s, or does not fit the JSON Schema", text, got)
		}
	}
}
