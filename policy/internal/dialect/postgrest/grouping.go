package postgrest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// Beside an aggregate, PostgREST groups by the name that each other field has in
// the result, and PostgreSQL takes that name for a column of the table if there is
// one. The field itself is then not grouped and the query fails, unless another
// term groups it as well, or it selects nothing. So both of these count the rows
// for each name and secret:
//
//	name,secret:name,count()
//	name,secret:users(),count()

// noteGroupNames marks the names through which a hidden column could form the groups.
func noteGroupNames(n *query.Node) {
	terms := groupTermsOf(n)
	for i := range n.Fields {
		switch f := &n.Fields[i]; {
		case f.Kind == query.Related && !isSpread(f.Node) && selectsNothing(f.Node):
			n.Reads = append(n.Reads, query.Read{
				Name:    outputName(f),
				Alias:   f.Node.Alias != "",
				Instead: "Beside an aggregate, an empty embed is read as a column. Select a column in it, or count with Prefer: count=exact.",
			})
		case f.Kind == query.Column && f.Aggregate == "" && outputName(f) != f.Name && terms.groupedByAnother(f):
			n.Reads = append(n.Reads, query.Read{
				Name:    outputName(f),
				Alias:   true,
				Instead: "Beside an aggregate, select each column once, and give no field the name of another's column.",
			})
		}
	}
}

// groupTerms counts the fields that may group by each column or part of one.
type groupTerms struct {
	count map[columnPart]int
	star  bool
}

// columnPart is a column and the first step of a JSON path, or none for all of it.
type columnPart struct{ column, step string }

// partOf errs towards taking two steps for one: ->1 and ->01 are the same index.
func partOf(f *query.Field) columnPart {
	step, _, _ := strings.Cut(strings.TrimLeft(f.Inside, "->0"), "->")
	return columnPart{f.Name, step}
}

func groupTermsOf(n *query.Node) groupTerms {
	terms := groupTerms{count: map[columnPart]int{}}
	for i := range n.Fields {
		switch f := &n.Fields[i]; {
		case f.Kind == query.Star:
			terms.star = true
		case f.Kind == query.Related && !isSpread(f.Node):
			terms.count[columnPart{column: outputName(f)}]++
		case f.Kind == query.Column && f.Aggregate == "":
			terms.count[partOf(f)]++
			terms.count[columnPart{column: outputName(f)}]++
		}
	}
	return terms
}

// groupedByAnother reports whether a renamed field may be grouped without its own term.
func (t groupTerms) groupedByAnother(f *query.Field) bool {
	part := partOf(f)
	return t.star || t.count[part] > 1 || part.step != "" && t.count[columnPart{column: f.Name}] > 0
}

// selectsNothing reports whether an embed holds only empty embeds, or none.
func selectsNothing(n *query.Node) bool {
	return !slices.ContainsFunc(n.Fields, func(f query.Field) bool { return f.Kind != query.Related || !selectsNothing(f.Node) })
}

// outputName is what PostgREST calls a column or an embed in the result.
func outputName(f *query.Field) string {
	if f.Kind == query.Related {
		return embedKey(f.Node)
	}
	var s scanner
	s.start(f.Inside)
	_, lastKey, _ := s.jsonPath()
	return cmp.Or(f.Alias, lastKey, f.Name)
}
