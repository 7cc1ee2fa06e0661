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
		Rewrites: true, Expressions: true, TypedValues: true, SkipTokens: true, ComplexColumns: true,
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

// Narrow judges what depends on the policy beside its columns and rows.
func (Dialect) Narrow(t *query.Tree) error {
	for _, n := range t.Nodes() {
		if err := checkParts(n, t.Table(n)); err != nil {
			return err
		}
		switch {
		case n.Parent == nil, !t.Table(n.Parent).Link(n.Relation).Many:
		case n.Use == query.Embed:
			n.Filtering = query.Always
		case n.Use == query.Through:
			n.Filtering = query.Never // a server may take such a path for "any", with a row of its own for each test
		}
	}
	for _, option := range t.Root.Options {
		if option.Key == keySkipToken && !t.Input.OpaqueSkipTokens {
			return checkSkipToken(option.Value, t.Table(t.Root))
		}
	}
	return nil
}

// checkParts refuses a view with a column or a condition on a path through a relation,
// which would lead around that relation's own view.
func checkParts(n *query.Node, table query.Table) error {
	if !table.HasParts() {
		return nil
	}
	crosses := func(name string) bool {
		return hasOuter(name, func(outer string) bool { return table.Link(outer) != nil })
	}
	if at := slices.IndexFunc(table.Columns(), crosses); at >= 0 {
		return query.UnprintableError(table.Columns()[at])
	}
	for test := range rows.And(n.View.Conditions...).Tests() {
		if crosses(test.Column) {
			return query.UnprintableError(test.Column)
		}
	}
	return nil
}

// countTerm counts a property, or a condition or sort term that names none.
func (p *parser) countTerm() error {
	if p.terms++; p.terms > query.MaxTerms {
		return query.ErrTooManyTerms
	}
	return nil
}

func isCall(e *query.Expr, word string) bool { return e.Kind == query.Call && e.Text == word }
