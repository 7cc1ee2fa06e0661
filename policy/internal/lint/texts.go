package lint

import (
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
)

// A piece of another language loads without an error, as plain text or as the name of a column.

const (
	restOperators = `eq|neq|gte?|lte?|i?like|i?match|in|is|isdistinct|cs|cd|ov|w?fts|plfts|phfts`
	// claimSyntax is how templates, SQL and shells would refer to the caller.
	claimSyntax = `\{\s*"?(claim|lookup)"?\s*:|\$\{|\{\{|\bauth\.\w+\(|\bcurrent_setting\(`
)

var claimInText = regexp.MustCompile(`(?i)` + claimSyntax + `|[=\s]\{[\w.]+\}|= ?(\$[a-z_]|(claims?|jwt|token)[.:]\w)`)

// foreignValues are what a value may be mistaken for, and what to write instead.
var foreignValues = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`(?i)` + claimSyntax + `|^(\{[a-z_][\w.]*\}|\$[a-z_][\w.]*|(claims?|jwt|token|auth|request\.jwt)[.:] ?\w[\w.]*|current_user|x-hasura-[\w-]+)$`),
		"for the caller's own value write a claim, without quotes, as in {claim: sub}"},
	{regexp.MustCompile(`(?i)^lookups?[.: ]|^(in )?\(?select .+ from `), "for values from a table write {lookup: NAME}"},
	{regexp.MustCompile(`^(not\.)?(` + restOperators + `)(\(\w+\))?\.|^\(.+\.(` + restOperators + `)\..+\)$`), operatorAdvice},
	{regexp.MustCompile(`(?i)^([<>]=?|[!=]?=|<>) ?[\w'"-][^<>]*$|^(is (not )?null|not null|(not )?in ?\(.*\)|(eq|ne|gt|ge|lt|le) (null|true|false|'.*'|[\d.-]+))$`), operatorAdvice},
	{regexp.MustCompile(`(?i)^([\w.]+\(\)|current_(date|timestamp))`), "the gate runs no function"},
	{regexp.MustCompile(`^\*$`), "to allow any value, leave the column out"},
}

const operatorAdvice = "write the value alone, or a list, null, {not: …}, {gt: …} or anyOf"

// foreignColumn is a path to another table, a JSON path, a cast or an operator.
var foreignColumn = regexp.MustCompile(`\w\.\w|->|::|\w\(.*\)$|[<>=]$|(__|\[|:)(ne|not|` + restOperators + `)\]?$`)

// userEditable are the parts of a token that Supabase and Clerk let their users set.
var userEditable = regexp.MustCompile(`(?i)(^|[./])(raw_)?(user|unsafe)_?meta_?data($|[./])`)

// checkTexts looks at every name and value as it was typed.
func (l *linter) checkTexts() {
	roles := lookalikes{linter: l, kind: "role"}
	roles.add(model.Position{}, l.Rest, l.DefaultAccess, l.Admin, l.Read)
	for _, role := range l.def.Roles {
		roles.add(role.At, role.Name)
		roles.add(role.At, role.Contains...)
	}
	for _, a := range l.def.Accounts {
		roles.add(a.At, a.Roles...)
		values := lookalikes{linter: l, kind: "value"}
		values.add(a.At, a.Issuer, a.Peer)
		for _, claim := range a.Claims {
			values.add(a.At, claim.Claim, claim.Value)
		}
	}
	for _, lookup := range l.def.Lookups {
		columns := &lookalikes{linter: l, kind: "column"}
		l.checkColumns(columns, lookup.At, lookup.Column)
		l.checkConditions(columns, model.Rows(lookup.Rows))
	}
	for i := range l.def.Entries {
		e, columns := &l.def.Entries[i], &lookalikes{linter: l, kind: "column"}
		roles.add(e.At.Roles, e.Roles...)
		l.checkTextsOf(columns, e)
		for _, o := range e.ByRole {
			roles.add(o.At, o.Roles...)
			l.checkTextsOf(columns, new(model.Entry).With(&o))
		}
	}
}

func (l *linter) checkTextsOf(columns *lookalikes, e *model.Entry) {
	l.checkColumns(columns, e.At.Columns, e.Columns...)
	l.checkConditions(columns, model.Rows(e.Rows))
	l.checkConditions(columns, model.Rows(e.Segments))
	for _, w := range e.Writes {
		if w.Columns != nil {
			l.checkColumns(columns, w.At, *w.Columns...)
		}
		l.checkConditions(columns, model.Rows(w.Rows))
	}
	for _, a := range e.Arguments {
		l.checkConditions(columns, model.Fixes(a))
	}
	for _, text := range []string{e.View, e.ViewFilter} {
		if text != "" && claimInText.MatchString(text) {
			l.warn(e.At.View, "%.140q reaches the backend as it is written, and the gate fills no claim into it; use byRole, or let the backend apply the claim", text)
		}
	}
}

func (l *linter) checkConditions(columns *lookalikes, conditions rows.Condition) {
	for test := range conditions.Tests() {
		l.checkColumns(columns, test.At, test.Column)
		l.checkClaim(test.Claim, test.At)
		if test.Column == "anyOf" && slices.ContainsFunc(test.Values, func(v rows.Value) bool { return strings.ContainsAny(v.Text, ":=") }) {
			l.warn(test.At, "anyOf holds text here, so it is read as a column; write each alternative as a mapping, with a space after the colon, as in {shared: true}")
		}
		if test.Type == rows.String {
			continue
		}
		for _, value := range test.Values {
			if advice := l.adviseOnValue(value); advice != "" {
				l.warn(test.At, "%.140q is compared with the text %.140q; %s. If that text is meant, write {value: %.140[2]q, type: string}", test.Column, value.Text, advice)
				break
			}
		}
	}
}

func (l *linter) adviseOnValue(value rows.Value) string {
	if value.Type != rows.String {
		return ""
	}
	if l.lookups[value.Text] != nil {
		return "for the values of that lookup write {lookup: " + value.Text + "}"
	}
	if !strings.ContainsAny(value.Text, "{$.:( <>=!*_-") { // spares a long list of plain words
		return ""
	}
	for _, foreign := range foreignValues {
		if foreign.pattern.MatchString(strings.TrimSpace(value.Text)) {
			return foreign.advice
		}
	}
	return ""
}

func (l *linter) checkColumns(seen *lookalikes, at model.Position, names ...string) {
	seen.add(at, names...)
	for _, name := range names {
		if (strings.ContainsAny(name, ".:)[<>=") || strings.Contains(name, "__")) && foreignColumn.MatchString(name) {
			l.warn(at, "%.140q is taken whole as the name of one column of this table; an operator stands under the column, as in {gt: 5}, and another table is reached by a relation or a lookup", name)
		}
	}
}

func (l *linter) checkClaim(claim string, at model.Position) {
	if claim != "" && userEditable.MatchString(claim) {
		l.warn(at, "users can set the claim %.140q themselves, and so choose their own access; use one that only the issuer sets, such as a claim under app_metadata", claim)
	}
}
