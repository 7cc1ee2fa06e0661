// Package odata reads the part of OData v4's URL syntax that all servers read
// alike into the query tree, and prints it again. All else is an error.
package odata

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Dialect is OData v4's syntax.
type Dialect struct{}

// Traits describes OData.
func (Dialect) Traits() query.Traits {
	return query.Traits{
		DefaultPath: "/{configuration}", DefaultMethods: []string{"GET"}, ErrorFormat: "odata",
		Rewrites: true, Expressions: true, TypedValues: true, SkipTokens: true,
		ReadsRest: true, UncertainFilters: true, RelationsAsColumns: true, FormBodies: true,
	}
}

// systemOptions are all that OData defines, whether they pass or not.
var systemOptions = []string{
	"select", "filter", "orderby", "top", "skip", "count", "skiptoken", "expand", "format",
	"apply", "compute", "search", "deltatoken", "levels", "id", "index", "schemaversion", "inlinecount",
}

// OwnsKey reports whether some server gives key a meaning. Version 4.01 reads
// the system options in any case, and without their dollar sign.
func (Dialect) OwnsKey(key string) bool {
	key = query.Fold(strings.TrimSpace(key))
	return strings.HasPrefix(key, "$") || strings.HasPrefix(key, "@") || strings.ContainsAny(key, separators+"=") ||
		key == "_method" || slices.Contains(systemOptions, key)
}

// parser reads one request.
type parser struct {
	scanner
	tree *query.Tree
	// subject is the hop that a bare name belongs to, and lambdas are those that are open.
	subject *query.Node
	lambdas []*lambda

	terms, fields, nesting int
}

// Parse reads the headers, the rest of the path and the query.
func (Dialect) Parse(t *query.Tree) error {
	if err := readHeaders(t); err != nil {
		return err
	}
	pairs, err := t.PairsWithSemicolons()
	if err != nil {
		return err
	}
	p := parser{tree: t}
	counts, err := p.readPath()
	if err != nil {
		return err
	}

	var seen optionSet
	for _, pair := range pairs {
		if err := checkPair(t, pair, counts); err != nil {
			return err
		}
		if err := p.readPair(pair, &seen); err != nil {
			return err
		}
	}
	if counts {
		t.Root.Fields = append(t.Root.Fields, query.Field{Kind: query.Count})
	} else {
		completeFields(t.Root, seen)
	}
	return nil
}

// checkPair refuses an option that means nothing in this kind of request.
func checkPair(t *query.Tree, pair query.Pair, counts bool) error {
	switch {
	case counts && (pair.Key == keySelect || pair.Key == keyExpand):
		return query.ParameterError("a count has $select or $expand", "A request for /$count cannot have "+pair.Key+".",
			"Leave it out, or ask for the rows with $count=true.")
	case pair.Key == keyFilter && t.Input.Writes():
		return query.ErrFilterOnWrite
	}
	return nil
}

// States reports whether filter is what is printed for c: one "eq", or several joined by "or".
func (Dialect) States(filter *query.Expr, c rows.Condition) bool {
	switch len(c.Values) {
	case 0:
		return isEquality(filter, c.Column, query.Expr{Kind: query.Call, Text: wordNull})
	case 1:
		return isEquality(filter, c.Column, literal(c.Values[0]))
	}
	return isCall(filter, opOr) && slices.EqualFunc(filter.Args, c.Values, func(e query.Expr, v query.Value) bool {
		return isEquality(&e, c.Column, literal(v))
	})
}

func isEquality(e *query.Expr, column string, value query.Expr) bool {
	if !isCall(e, opEq) {
		return false
	}
	left, right := &e.Args[0], &e.Args[1]
	return left.Kind == query.Column && left.Text == column && right.Kind == value.Kind && right.Type == value.Type && right.Text == value.Text
}

func isCall(e *query.Expr, word string) bool { return e.Kind == query.Call && e.Text == word }

func literal(v query.Value) query.Expr {
	return query.Expr{Kind: query.Literal, Type: v.Type, Text: v.Text}
}
