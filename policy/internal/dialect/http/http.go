// Package http is the dialect of an ordinary REST or gRPC API. Its routes say what a
// path means, and its requests are passed on as they came.
package http

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Dialect knows no relations, columns or rows.
type Dialect struct{}

// Traits says that nothing is rewritten, and that only routes lead anywhere by default.
func (Dialect) Traits() query.Traits {
	return query.Traits{DefaultMethods: []string{"GET"}, ErrorFormat: "problem"}
}

// Locate takes the whole segment for the name.
func (Dialect) Locate(path *query.Path) (string, error) { return path.Segments[path.NameAt], nil }

// States is false, since there are no conditions.
func (Dialect) States(*query.Expr, rows.Condition) bool { return false }

// OwnsKey is false, since the query is the API's own affair.
func (Dialect) OwnsKey(string) bool { return false }

// Print writes no query.
func (Dialect) Print(*query.Printer, *query.Tree) error { return nil }

// Parse looks at the keys alone, as every backend might split and decode them.
func (Dialect) Parse(t *query.Tree) error {
	if strings.Contains(t.Input.Query, "#") {
		return query.ErrFragment
	}
	for pair := range strings.SplitSeq(t.Input.Query, "&") {
		certain := true
		for piece := range strings.SplitSeq(pair, ";") {
			// What follows a semicolon is a key only to some backends, and else part of a value.
			rawKey, _, hasValue := strings.Cut(piece, "=")
			key, _ := query.Unescape(rawKey)
			t.Overrides = t.Overrides || query.OverridesMethod(key)
			switch {
			case piece == "" || !certain && !hasValue:
			case slices.Contains(t.Input.Parameters, key) && (hasValue || piece == pair):
				t.Parameters = append(t.Parameters, query.Pair{Key: key})
			case !t.Unlisted && certain:
				t.Unlisted, t.UnlistedKey = true, key
			default:
				t.Unlisted = true
			}
			certain = false
		}
	}
	return nil
}
