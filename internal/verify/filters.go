package verify

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
)

// The values of backendFilters.
const filtersItems, filtersToOne = "items", "toOne"

// checkFilters shows that the backend applies a filter wherever the gate trusts it
// to. Some ignore one in silence, and a view's condition on a hidden column would
// then hide nothing. So it asks for what no row has.
func (v *verifier) checkFilters(ctx context.Context, r read, first *page) {
	switch {
	case len(first.rows) == 0:
	case r.related != nil && v.syntax.noRelated != nil:
		v.checkRelationFilters(ctx, r, first)
	case r.related == nil && v.syntax.noRows != nil && v.hidesRowsOf(r.root.Name):
		sample := first.rows[0]
		queries := v.syntax.noRows(textColumn(sample, r.root), sample)
		if len(r.root.Rows) > 0 {
			v.expectNothing(ctx, r, "the backend's filters", r.path, queries, v.hasRows(r))
		}
		if v.trusts(filtersItems) {
			v.checkItemFilters(ctx, r, sample, queries)
		}
	}
}

func (v *verifier) checkItemFilters(ctx context.Context, r read, sample row, queries []string) {
	const what = "a filter on one item"
	refused := false
	for _, item := range v.syntax.items(r.path, sample) {
		if !v.decide(item).Allowed() {
			continue
		}
		got := v.get(ctx, item, r.header)
		if got.succeeded() && v.syntax.hasItem(got.Body) {
			found := func(got *answer) bool { return v.syntax.hasItem(got.Body) }
			v.tested[filtersItems] = v.expectNothing(ctx, r, what, item, queries, found) || v.tested[filtersItems]
			return
		}
		refused = refused || got.isBackendRefusal()
	}
	if refused && len(r.root.Rows) > 0 {
		v.tested[filtersItems] = true
		v.report.add(Unchecked, r.subject+": "+what, "the backend refused each request for one item, which is safe, but the key was a guess")
	} else {
		v.report.add(Unchecked, r.subject+": "+what, "no item could be read by its key")
	}
}

func (v *verifier) checkRelationFilters(ctx context.Context, r read, first *page) {
	const what = "a filter on the relation"
	if r.relation.Many && first.toOne {
		v.report.add(Failed, r.subject+": the relation", "the policy says that it leads to many, and one row came back; a server may ignore a filter there")
		return
	}
	if !v.hidesRowsOf(r.related.Name) || !v.trusts(filtersToOne) && !r.relation.Many {
		return
	}
	if len(first.related) == 0 {
		v.report.add(Unchecked, r.subject+": "+what, "no related row came back")
		return
	}
	column := textColumn(first.related[0], r.related)
	hasRelated := func(got *answer) bool {
		p, ok := v.syntax.decode(got, r)
		return ok && len(p.related) > 0
	}
	if v.expectNothing(ctx, r, what, r.path, v.syntax.noRelated(r.relation.Name, column), hasRelated) && !r.relation.Many {
		v.tested[filtersToOne] = true
	}

	// Through a relation to many, a server may test each condition on another row.
	switch query := v.syntax.through(r.relation.Name, column); {
	case !v.decide(r.path + "?" + query).Allowed():
	case !first.toMany:
		v.expectNothing(ctx, r, "a filter through the relation", r.path, []string{query}, v.hasRows(r))
	case v.get(ctx, r.path+"?"+query, r.header).succeeded():
		v.report.add(Failed, r.subject+": a filter through the relation", "the backend takes a path through a relation to many, which can test hidden rows; remove toOne from backendFilters")
	}
}

// checkCount tests noCountColumn with a filter that no row passes. A count then gives
// one row, and a column of that name gives none, so nothing hidden comes out.
func (v *verifier) checkCount(ctx context.Context, r read, first *page) {
	view, sample := r.root, first.rows
	if r.related != nil {
		view, sample = r.related, first.related
	}
	claim := "noCountColumn of " + view.Name
	if !view.NoCountColumn || v.tested[claim] {
		return
	}
	columns := view.Columns
	if columns == nil && len(sample) > 0 {
		columns = slices.Sorted(maps.Keys(sample[0]))
	}
	target := func(column string) string { return r.path + "?" + v.syntax.countNone(r.relation.Name, escape(column)) }
	var got *page
	if at := slices.IndexFunc(columns, func(column string) bool { return v.decide(target(column)).Allowed() }); at >= 0 {
		got = v.fetchPage(ctx, r, target(columns[at]))
	}
	switch subject := r.subject + ": noCountColumn"; {
	case got == nil, r.related != nil && len(got.rows) == 0:
		v.report.add(Unchecked, subject, "no count came back")
		return
	case r.related == nil && len(got.rows) == 0, r.related != nil && len(got.related) == 0:
		v.report.add(Failed, subject, "the table has a column called count, which any of its readers can get; remove the key from "+view.Name)
	default:
		v.report.add(Passed, subject, "the backend takes count for the number of rows")
	}
	v.tested[claim] = true
}

// expectNothing sends each query that the policy allows, none of which matches a
// row. It reports whether the backend answered any.
func (v *verifier) expectNothing(ctx context.Context, r read, what, path string, queries []string, found func(*answer) bool) bool {
	outcome, detail := Unchecked, "no column of text that comes back could be filtered on"
	for _, query := range queries {
		if !v.decide(path + "?" + query).Allowed() {
			continue
		}
		switch got := v.get(ctx, path+"?"+query, r.header); {
		case got.succeeded() && found(got):
			v.report.add(Failed, r.subject+": "+what, "rows came back for a filter that matches none, so the backend can ignore the view's filter too")
			return true
		case got.succeeded(), got.reason == "" && got.Status == http.StatusNotFound:
			outcome, detail = Passed, "a filter that matches no row returns none"
		case got.isBackendRefusal() && outcome != Passed:
			detail = "the backend refuses the filter that was tried"
		}
	}
	v.report.add(outcome, r.subject+": "+what, detail)
	return outcome == Passed
}

func (v *verifier) hasRows(r read) func(*answer) bool {
	return func(got *answer) bool {
		p, ok := v.syntax.decode(got, r)
		return ok && len(p.rows) > 0
	}
}

func (v *verifier) trusts(place string) bool {
	return slices.Contains(v.Policy.Definition().BackendFilters, place)
}

// hidesRowsOf reports whether a configuration has rows for any caller.
func (v *verifier) hidesRowsOf(name string) bool {
	e := v.Policy.Entry(name)
	return e != nil && inSomeView(e, func(view *policy.Entry) bool { return len(view.Rows) > 0 })
}

// untestedFilters lists the values of backendFilters that some view depends on, and
// that no answer has tested.
func (v *verifier) untestedFilters() []string {
	needed := map[string]bool{}
	for _, e := range v.Policy.Entries() {
		needed[filtersItems] = needed[filtersItems] || v.hidesRowsOf(e.Name)
		for _, link := range e.Relations {
			needed[filtersToOne] = needed[filtersToOne] || v.syntax.noRelated != nil && !link.Many && v.hidesRowsOf(link.Configuration)
		}
	}
	return slices.DeleteFunc(slices.Clone(v.Policy.Definition().BackendFilters), func(place string) bool { return !needed[place] || v.tested[place] })
}

// textColumn picks a column that holds text and is in no condition, or gives "".
func textColumn(sample row, view *policy.Entry) string {
	for _, name := range slices.Sorted(maps.Keys(sample)) {
		text := textOf(sample[name])
		_, isNumber := number(text)
		_, isTime := parseTime(text)
		inCondition := slices.Contains(columnsIn(model.Rows(view.Rows)), name)
		if text != "" && sample[name][0] == '"' && !isNumber && !isTime && !inCondition && (view.Columns == nil || slices.Contains(view.Columns, name)) && name != "id" && policy.ValidName(name) {
			return name
		}
	}
	return ""
}
