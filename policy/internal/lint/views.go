package lint

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// restrictions are the keys that narrow what a caller gets. has reports whether a view
// sets one, and keeps whether v is at least as narrow in it as a view that does.
var restrictions = []struct {
	key   string
	has   func(*view.View) bool
	keeps func(v, narrow *view.View) bool
}{
	{"columns", func(v *view.View) bool { return v.Entry.Columns != nil }, showsNoMore},
	{"rows", (*view.View).HidesRows, func(v, narrow *view.View) bool { return implies(v.Rows, narrow.Rows) }},
	{"segments", func(v *view.View) bool { return !v.Segments.IsTrue() }, func(v, narrow *view.View) bool { return implies(v.Segments, narrow.Segments) }},
	{"writes", func(v *view.View) bool { return len(v.Entry.Writes) > 0 }, func(v, _ *view.View) bool { return len(v.Entry.Writes) > 0 || len(v.Writes()) == 0 }},
	{"arguments", (*view.View).IsFunction, func(v, narrow *view.View) bool {
		return !slices.ContainsFunc(v.Entry.Arguments, func(a model.Argument) bool {
			own := narrow.Argument(a.Name)
			return a.Free && own != nil && !own.Free
		})
	}},
	// The gate cannot compare what it only hands over.
	{"view", func(v *view.View) bool { return v.Entry.View != "" }, func(v, _ *view.View) bool { return v.Entry.View != "" }},
	{"viewFilter", func(v *view.View) bool { return v.Entry.ViewFilter != "" }, func(v, _ *view.View) bool { return v.Entry.ViewFilter != "" }},
}

func restricts(v *view.View) bool {
	for _, r := range restrictions {
		if r.has(v) {
			return true
		}
	}
	return false
}

func implies(a, b rows.Condition) bool { return a.Implies(b) == rows.Yes }

// showsNoMore reports whether every column of a is one of b.
func showsNoMore(a, b *view.View) bool {
	return b.Entry.Columns == nil || a.Entry.Columns != nil && !slices.ContainsFunc(a.Columns, func(column string) bool { return !b.Shows(column) })
}

func (l *linter) checkEntry(e *model.Entry) {
	if e.Open || slices.Contains(e.Roles, l.Rest) {
		l.warn(e.At.Roles, "%q is open to anyone with %s", e.Name, l.Rest)
	}
	for _, name := range e.References {
		if l.Entry(name) == nil {
			l.warn(e.At.References, "%q references %q, which is not defined", e.Name, name)
		}
	}
	twin := l.Predefined(e.Name)
	if twin == nil {
		return
	}
	for what, dropped := range map[string]bool{
		"columns or rows":      twin.Columns != nil && e.Columns == nil || len(twin.Rows) > 0 && len(e.Rows) == 0,
		"relation restriction": twin.RelationsRestricted && !e.RelationsRestricted,
		"segments":             len(twin.Segments) > 0 && len(e.Segments) == 0,
		"writes":               len(twin.Writes) > 0 && len(e.Writes) == 0 && slices.ContainsFunc(e.Methods, query.IsWrite),
	} {
		if dropped {
			l.warn(e.At.Name, "custom %q drops the %s of the predefined entry%s", e.Name, what, problem.Where(twin.At.Name))
		}
	}
}

func (l *linter) checkByRole(c *configuration) {
	if len(c.ByRole) == 0 {
		return
	}
	applies := make([]bool, len(c.views))
	for role := range c.first {
		applies[c.pick(role)] = true
	}
	for i, o := range c.ByRole {
		if (!applies[i] || i > c.everyones) && slices.ContainsFunc(o.Roles, l.Holdable) {
			l.warn(o.At, "this item of byRole in %q never applies: whoever has one of its roles fits an earlier item, and the first one wins", c.Name)
		}
	}

	own := c.views[len(c.ByRole)]
	var lost []string
	for _, r := range restrictions {
		if !r.has(own) || len(c.admitting) == 0 {
			continue
		}
		keeps := make([]bool, len(c.views))
		for i, v := range c.views {
			keeps[i] = v == own || r.keeps(v, own)
		}
		if !l.someCallerGets(c, keeps) {
			lost = append(lost, r.key)
		}
	}
	if len(lost) > 0 {
		l.warn(c.ByRole[c.pick(c.admitting...)].At, "nobody gets the narrow view of %q: byRole replaces its %s for every role that it admits. "+
			"Keep the wider view for a role of its own, or remove the key that never applies", c.Name, strings.Join(lost, " and "))
	}
}

// someCallerGets reports whether a role that reaches c, directly or by relations, picks
// one of the marked views.
func (l *linter) someCallerGets(c *configuration, marked []bool) bool {
	seen := map[string]bool{c.Name: true}
	for pending := []*model.Entry{c.Entry}; len(pending) > 0; pending = pending[1:] {
		if slices.ContainsFunc(l.admitting(pending[0]), func(role string) bool { return marked[c.pick(role)] }) {
			return true
		}
		for _, source := range l.sources[pending[0].Name] {
			if !seen[source.Name] && l.configuration(source.Name).leadsTo(pending[0].Name) {
				seen[source.Name], pending = true, append(pending, source)
			}
		}
	}
	return false
}

func (l *linter) checkRelations(c *configuration) {
	restrictsSome := slices.ContainsFunc(c.views, func(v *view.View) bool { return v.Entry.RelationsRestricted })
	for _, v := range c.views {
		e := v.Entry
		switch {
		case len(e.AllowedRelations) == 0, v.Override != nil && v.Override.AllowedRelations == nil:
			continue
		case v.Override == nil && !restrictsSome:
			l.warn(e.At.Relations, "allowedRelations of %q has no effect without relationsRestricted: true", e.Name)
		case v.Override != nil && !e.RelationsRestricted:
			l.warn(e.At.Relations, "allowedRelations in this item of byRole in %q has no effect without relationsRestricted: true", e.Name)
		}
		if l.traits.Rewrites {
			l.checkAllowedPaths(v)
		}
	}
}

// checkAllowedPaths finds items of allowedRelations that can allow nothing.
func (l *linter) checkAllowedPaths(start *view.View) {
	e := start.Entry
	listed := model.NewNameSet(e.AllowedRelations)
	for _, path := range listed {
		at := start
		for name := range strings.SplitSeq(path, ".") {
			next := l.configuration(at.Target(name))
			if next == nil {
				l.warn(e.At.Relations, "allowedRelations of %q lists %q, but %q has no relation %q", e.Name, path, at.Entry.Name, name)
				break
			}
			at = next.views[0]
		}
		if dot := strings.LastIndexByte(path, '.'); dot >= 0 && !listed.Has(path[:dot]) {
			l.warn(e.At.Relations, "allowedRelations of %q lists %q, which has no effect without %q", e.Name, path, path[:dot])
		}
	}
}

// checkDialect finds views that the policy's dialect cannot enforce whole.
func (l *linter) checkDialect(c *configuration) {
	for _, v := range c.views {
		if o := v.Override; !l.traits.UncertainFilters || o != nil && o.Columns == nil && o.Rows == nil {
			continue
		}
		if told := l.Unenforceable(v); told != "" {
			l.warn(placeOf(v, c.At.Name), "a plain read of %q gets view_unenforceable in the %s dialect. The caller is told: %s", c.Name, l.def.Dialect, told)
		}
	}
	if !l.traits.ResourceTypes {
		return
	}
	allColumns := func(v *view.View) bool { return v.Entry.Columns == nil }
	for _, link := range c.Relations {
		if oneCallerGets(c, allColumns, l.configuration(link.Configuration), (*view.View).HidesRows, nil) {
			l.warn(link.At, "where %q shows every column, the gate can send no field set for it, and a server may list the ids of rows that %q hides "+
				"under the relation %q; name the columns of %[1]q", c.Name, link.Configuration, link.Name)
		}
	}
}

// placeOf gives the place of a view's item of byRole, or own if it has none.
func placeOf(v *view.View, own model.Position) model.Position {
	if v.Override != nil {
		return v.Override.At
	}
	return own
}
