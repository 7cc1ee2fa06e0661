package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy"
)

// inDialect is a policy with the whole entry b, and the entry a with further keys.
func inDialect(dialect, keys string) string {
	return "dialect: " + dialect + "\ncustom:\n  b: {roles: [r]}\n  a: {roles: [r], " + keys + "}"
}

func inPostgREST(keys string) string { return inDialect("postgrest", keys) }

func TestAPolicyThatCouldNotBeEnforcedIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"dialect: graphql":                                    "dialect",
		"schema: api":                                         "schema has no meaning in the squid dialect",
		"dialect: postgrest\nschema: a,b":                     "one word",
		"dialect: postgrest\nbackendFilters: [items]":         "backendFilters has no meaning",
		"dialect: postgrest\nparameters: [users.limit]":       "cannot be accepted unjudged",
		"parameters: [x.relations]":                           "cannot be accepted unjudged",
		"custom: {a: {columns: [id]}}":                        "columns has no meaning in the squid dialect",
		"custom: {a: {rows: {id: 1}}}":                        "rows has no meaning in the squid dialect",
		"custom: {a: {relations: {a: a}}}":                    "relations has no meaning in the squid dialect",
		"custom: {a: {byRole: [{roles: [r], rows: {b: 1}}]}}": "rows has no meaning in the squid dialect",

		inPostgREST("viewFilter: a=1"):                                                  "use columns and rows",
		inPostgREST("byRole: [{roles: [r], view: v}]"):                                  "use columns and rows",
		inPostgREST("resourceType: A"):                                                  "resourceType has no meaning",
		inPostgREST("columns: []"):                                                      "empty",
		inPostgREST(`columns: [id, "*"]`):                                               "for all of them",
		inPostgREST("columns: [id, id]"):                                                "named twice",
		inPostgREST("rows: {id: []}"):                                                   "empty",
		inPostgREST("rows: {id: {claim: c, type: uuid}}"):                               "type",
		inPostgREST(`rows: {id: "a\0"}`):                                                "not a valid string",
		inPostgREST("relations: {b: absent}"):                                           "which is not defined",
		inPostgREST("relations: {b.c: b}"):                                              "not a valid relation name",
		inPostgREST("byRole: [{roles: []}]"):                                            "roles",
		inPostgREST("methods: [FETCH]"):                                                 "method",
		inDialect("odata", "columns: [id], methods: [PATCH]"):                           "does not read bodies",
		inDialect("odata", "rows: {id: 1}, byRole: [{roles: [r], methods: [POST]}]"):    "Only a separate role",
		inDialect("jsonapi", "methods: [DELETE], byRole: [{roles: [r], columns: [c]}]"): "does not read bodies",

		"accounts: {a: {issuer: i, roles: [r]}}":                            "needs an issuer with at least one claim",
		"accounts: {a: {claims: {sub: s}, roles: [r]}}":                     "needs an issuer with at least one claim",
		"accounts: {a: {issuer: i, claims: {sub: s}, peer: p, roles: [r]}}": "make two accounts",
		`accounts: {a: {issuer: i, claims: {sub: "*"}, roles: [r]}}`:        "would match every token",
		`accounts: {a: {issuer: "i*", claims: {sub: s}, roles: [r]}}`:       "must be written exactly",
		`accounts: {a: {peer: "*", roles: [r]}}`:                            "would match every certificate",
	} {
		if _, err := load(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v, want %q", text, err, want)
		}
	}
}

func TestAConditionThatCouldNotBeEnforcedIsRefused(t *testing.T) {
	const lookups = "\nlookups: {l: {from: t, column: c}}"
	many := func(count int) string { return "rows: {anyOf: [" + strings.Repeat("{c: 1}, ", count) + "]}" }
	chain := func(length int) string {
		text := "dialect: postgrest\nlookups:\n  l1: {from: t, column: c}"
		for i := 2; i <= length; i++ {
			text += fmt.Sprintf("\n  l%d: {from: t, column: c, rows: {c: {lookup: l%d}}}", i, i-1)
		}
		return text
	}
	lookup := func(keys string) string { return "dialect: postgrest\nlookups: {l: {" + keys + "}}" }
	for text, want := range map[string]string{
		inDialect("jsonapi", "rows: {anyOf: [{c: 1}, {d: 1}]}"):                    "cannot enforce anyOf",
		inDialect("jsonapi", "rows: {c: {not: 1}}"):                                "cannot enforce not",
		inDialect("jsonapi", "rows: {c: {not: null}}"):                             "cannot enforce not",
		inDialect("jsonapi", "rows: {c: {lte: 1}}"):                                "cannot enforce a comparison",
		inDialect("jsonapi", "rows: {c: {value: 1, type: number}}"):                "cannot enforce a value of that type",
		inDialect("jsonapi", "rows: {c: {claim: c, type: enum}}"):                  "cannot enforce a value of that type",
		inDialect("jsonapi", "rows: {anyOf: [1, 2], not: {claim: c, type: guid}}"): "",
		inDialect("odata", "rows: {anyOf: [{c: {overlaps: [1]}}]}"):                "cannot enforce overlaps",
		inDialect("odata", "byRole: [{roles: r, rows: {c: {lookup: l}}}]"):         "cannot enforce a lookup",
		inDialect("odata", "rows: {anyOf: [{c: {not: 1}}, {c: {gt: 1}}]}"):         "",
		"dialect: odata" + lookups:                                                 "lookups has no meaning",
		"dialect: postgrest\nopaqueSkipTokens: true":                               "opaqueSkipTokens has no meaning",
		inDialect("odata", "noCountColumn: true"):                                  "noCountColumn has no meaning",
		inDialect("odata", "arguments: {}"):                                        "arguments has no meaning",
		inDialect("odata", "methods: [POST], writes: {POST: {}}"):                  "writes has no meaning",
		inDialect("http", "viewFilter: a=1"):                                       "view or viewFilter has no meaning",
		inDialect("http", "relationsRestricted: true"):                             "has no meaning in the http dialect",
		inDialect("http", "references: [b]"):                                       "references has no meaning",
		inDialect("http", "segments: {s: {not: 1}}"):                               "can only equal",
		inPostgREST("segments: {s: {lookup: l}}") + lookups:                        "can only equal",

		inPostgREST("rows: {c: {lookup: absent}}") + lookups:               "which is not defined",
		inPostgREST("rows: {c: {not: {lookup: l}}}") + lookups:             "has a lookup under not",
		inPostgREST("rows: {c: {gt: {lookup: l}}}") + lookups:              "take one value",
		inPostgREST("rows: {c: {lookup: l, claim: c}}") + lookups:          "a lookup beside",
		inPostgREST("rows: {c: {lookup: l, type: guid}}") + lookups:        "has a type, but",
		inPostgREST("rows: {c: {gt: [1, 2]}}"):                             "take one value",
		inPostgREST("rows: {c: {value: 1, claim: c}}"):                     "both values and a claim",
		inPostgREST("rows: {c: {value: 1, issuer: i}}"):                    "has an issuer, but no claim",
		inPostgREST("rows: {anyOf: [{c: {value: 1.1.2026, type: date}}]}"): "not a valid date; write it like 2000-01-01",
		inPostgREST(many(256)):                                             "",
		inPostgREST(many(257)):                                             "limit of 256 conditions",
		inPostgREST("noCountColumn: true, columns: [count]"):               "cannot have noCountColumn",

		inPostgREST("noCountColumn: true, rows: {anyOf: [{count: 1}]}"):                         "cannot have noCountColumn",
		inPostgREST("noCountColumn: true, byRole: [{roles: [r], columns: [count]}]"):            "cannot have noCountColumn",
		inPostgREST("noCountColumn: true, methods: [POST], writes: {POST: {columns: [count]}}"): "cannot have noCountColumn",
		inPostgREST("noCountColumn: true, methods: [POST], writes: {POST: {rows: {count: 0}}}"): "cannot have noCountColumn",

		chain(8): "",
		chain(9): "limit of 8 lookups",
		lookup("from: t, column: c, rows: {c: {lookup: l}}"): "its own values: l uses l",
		lookup("from: t, column: c, rows: {c: {lookup: m}}"): "which is not defined",
		lookup("from: t"):                                "needs a table and a column",
		lookup("from: rpc/f, column: c"):                 "write its name alone",
		lookup("from: .., column: c"):                    "write its name alone",
		lookup(`from: t, column: "*"`):                   "only one column",
		lookup("from: t, column: c") + "\n---" + lookups: "duplicate lookup",

		inPostgREST("columns: [c], methods: [POST, PATCH, DELETE]"):                                "",
		inPostgREST("columns: [c], methods: [PUT]"):                                                "use POST and PATCH",
		inPostgREST("methods: [PATCH], writes: {PATCH: {}}, byRole: [{roles: r, methods: [PUT]}]"): "use POST and PATCH",
		inPostgREST("methods: [PATCH], writes: {PATCH: {}}, byRole: [{roles: r, methods: [GET]}]"): "",
		inPostgREST("methods: [POST], byRole: [{roles: r, writes: {PATCH: {}}}]"):                  "which methods does not allow",
		inPostgREST("writes: {POST: {}}"):                                                          "which methods does not allow",
		inPostgREST("writes: {INSERT: {}}"):                                                        "use POST to insert",
		inPostgREST("methods: [POST], writes: {POST: {}, post: {}}"):                               "named twice",
		inPostgREST("methods: [DELETE], writes: {DELETE: {columns: [c]}}"):                         "cannot have columns",
		inPostgREST("methods: [POST], writes: {POST: {columns: [c, c]}}"):                          "named twice",
		inPostgREST("methods: [POST], writes: {POST: {rows: {c: {lookup: l}}}}"):                   "which is not defined",

		inPostgREST("arguments: {}, rows: {c: 1}"):                        "fix an argument instead",
		inPostgREST("arguments: {}, byRole: [{roles: r, rows: {c: 1}}]"):  "fix an argument instead",
		inPostgREST("arguments: {}, methods: [POST], writes: {POST: {}}"): "cannot have writes",
		inPostgREST("arguments: {}, methods: [DELETE]"):                   "use GET or POST",
		inPostgREST("arguments: {}, relations: {a: a}"):                   "leads to the function",
		inPostgREST(`arguments: {"*": "*"}`):                              "name each one",
		inPostgREST("arguments: {a: {value: x, type: guid}}"):             "not a valid guid",
		inPostgREST("byRole: [{roles: r, arguments: {}}]"):                "a table for others",
	} {
		if _, err := load(text); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.300s\n got %v, want %q", text, err, want)
		}
	}
}

// The parser refuses these too, but a policy can be built in code.
func TestConditionsFromCodeAreChecked(t *testing.T) {
	deep := rows.Condition{Op: rows.Null, Column: "c"}
	for range 9 {
		deep = rows.Or(deep)
	}
	for want, c := range map[string]rows.Condition{
		"limit of 8 levels": deep, "at least one condition": rows.Or(rows.And()), "an empty list": {Op: rows.NotIn, Column: "c"},
	} {
		if got := policy.CheckEntry(&policy.Entry{Name: "a", Rows: model.Conditions(c)}, policy.PostgREST); !strings.Contains(got.Error(), want) {
			t.Errorf("got %v, want %q", got, want)
		}
	}
}
