package policy_test

import (
	"strings"
	"testing"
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

func TestWhatIsProbablyNotMeantGetsOneWarning(t *testing.T) {
	const restricted = "relations: {b: b, a: a}, relationsRestricted: true, "
	for text, want := range map[string]string{
		inPostgREST(restricted + "allowedRelations: [a, a.b], columns: [Größe, имя]"):      "",
		inPostgREST(restricted + "allowedRelations: [c]"):                                  `has no relation "c"`,
		inPostgREST(restricted + "allowedRelations: [a.b]"):                                `no effect without "a"`,
		inPostgREST("relations: {b: b}, byRole: [{roles: [r], allowedRelations: [b]}]"):    "no effect without relationsRestricted",
		inPostgREST("byRole: [{roles: [r, s], columns: [c]}, {roles: [s], columns: [d]}]"): "never applies",
		inPostgREST("columns: [name, Name]"):                                               "only looks like",
		inPostgREST("rows: {c: 1}") + "\npublicPaths: [/a]":                                "opens the configuration",

		"dialect: postgrest\npredefined: {a: {columns: [c]}}\ncustom: {a: {roles: [r]}}": "drops the columns or rows",
		"paths: [\"/{configuration}/**\"]\npublicPaths: [\"/docs/**\"]":                  "covers nothing",
		`publicPaths: ["/docs/*.css"]`:                                                   "not as a pattern",
		`accounts: {a: {peer: "x/*/y", roles: [r]}}`:                                     "matches only a real *",

		"custom: {a: {roles: [“infra”]}}":           "a typographic quote",
		"custom: {a: {roles: [in\u200bfra]}}":       "an invisible character",
		"custom: {a: {roles: [on\u00a0call]}}":      "a space that is not the ordinary one",
		"custom: {a: {roles: [on–call]}}":           "a dash that is not a hyphen",
		"custom: {a: {roles: [inｆra]}}":             "a full-width form",
		"custom: {a: {roles: [infr\u0430]}}":        "a Cyrillic or Greek letter",
		"custom: {a: {roles: [DefaultAccess]}}":     `only looks like "defaultAccess"`,
		"custom: {a: {roles: [\u00e9a, e\u0301a]}}": "only looks like",
	} {
		got := mustLoad(t, text).Warnings()
		if len(got) != min(len(want), 1) || !strings.Contains(got.Error(), want) {
			t.Errorf("%s\n got %v, want %q", text, got, want)
		}
	}
}
