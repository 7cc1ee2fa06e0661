package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// unlisted stands for every relation, column, method or key that is on no list.
const unlisted = "*"

// gain is one thing that a view offers beyond another.
type gain struct {
	kind string
	// name is the relation, column, argument or method.
	name string
	// method is that of a write, and column one that it can newly set to point a relation.
	method, column string
	// field is the key whose value went from other to wider.
	field, other, wider string
	// lookup words a change to a lookup that may be the cause.
	lookup string
}

// gainsOf lists what the wider view of a pair offers beyond the other.
func (c *comparison) gainsOf(pair viewPair) []gain {
	var gains []gain
	other, wider := pair.other, pair.wider
	for _, method := range slices.DeleteFunc(added(other.Methods, wider.Methods), other.Allows) {
		gains = append(gains, gain{kind: byMethod, name: method})
	}
	for _, column := range added(other.Entry.Columns, wider.Entry.Columns) {
		gains = append(gains, gain{kind: byColumn, name: column})
	}
	for _, name := range c.relationsAsColumns(pair) {
		gains = append(gains, gain{kind: byColumn, name: name, field: fieldRelations})
	}
	if wider.Entry.NoCountColumn && !other.Entry.NoCountColumn && !other.Shows("count") && !wider.Shows("count") {
		gains = append(gains, gain{kind: byColumn, name: "count", field: fieldNoCountColumn})
	}
	if other.Blocked && !wider.Blocked {
		gains = append(gains, gain{kind: byRows, other: base.Describe(other.Rows), wider: base.Describe(wider.Rows)})
	} else {
		gains = c.moreRows(gains, gain{kind: byRows}, other.Rows, wider.Rows)
	}
	if c.at != nil {
		gains = append(gains, c.segmentGains(pair)...)
	}
	return slices.Concat(gains, c.relationGains(pair), c.writeGains(pair), c.keyGains(pair), c.argumentGains(pair), c.textGains(pair))
}

func (c *comparison) relationGains(pair viewPair) (gains []gain) {
	relations := addedToList(pair.other, pair.wider)
	for _, link := range pair.wider.Entry.Relations {
		switch was := pair.other.Link(link.Name); {
		case was == nil:
			relations = append(relations, link.Name)
		case was.Configuration != link.Configuration:
			gains = append(gains, gain{kind: byReference, name: link.Name, field: fieldRelations, other: was.Configuration, wider: link.Configuration})
		case was.Many != link.Many && slices.ContainsFunc(c.wider.ViewsOf(c.wider.Entry(link.Configuration)), func(v *base.View) bool {
			return c.wider.Related(v, &link, base.MethodGet, base.EveryClaim) > c.wider.Related(v, was, base.MethodGet, base.EveryClaim)
		}):
			gains = append(gains, gain{kind: byRelation, name: link.Name, field: fieldMany})
		}
	}
	for _, relation := range base.SortedSet(relations) {
		gains = append(gains, gain{kind: byRelation, name: relation})
	}
	return gains
}

// writeGains compares each write method that both views allow.
func (c *comparison) writeGains(pair viewPair) (gains []gain) {
	for _, wider := range pair.wider.Writes() {
		other := pair.other.Write(wider.Method)
		if other == nil {
			continue
		}
		for _, column := range added(writable(other), writable(wider)) {
			gains = append(gains, gain{kind: byWrite, name: column, method: wider.Method})
		}
		g := gain{kind: byWrite, method: wider.Method}
		if more := c.moreRows(nil, g, other.Rows, wider.Rows); more != nil {
			gains = append(gains, more...)
		} else if wider.Method != view.Delete && !c.implies(provable(wider), provable(other)) {
			g.other, g.wider = base.Describe(other.Rows)+", as far as the gate can prove that", base.Describe(wider.Rows)
			gains = append(gains, g)
		}

		// What the gate fills into a new row is written too, although the caller has no say.
		for _, fixed := range wider.Fixed {
			was := other.Fixes(fixed.Column)
			if wider.Method == view.Insert && !other.Allows(fixed.Column) && !wider.Allows(fixed.Column) && (was == nil || !c.implies(*fixed, *was)) {
				gains = append(gains, gain{kind: byWrite, name: fixed.Column, method: wider.Method, wider: base.Present(*fixed)[0].String()})
			}
		}
	}
	return gains
}

// provable is a write's condition without the tests that no value which is sent can prove.
// So a narrower condition may let more pass, as [open, done] does in the place of {not: draft}.
func provable(w *view.Write) rows.Condition {
	return w.Rows.Map(func(test *rows.Condition) rows.Condition {
		sample := *test
		if test.Claim != "" { // it may be a whole number, unless its type says otherwise
			sample.Values = []rows.Value{{Type: cmp.Or(test.Type, rows.Number), Text: "1"}}
		}
		if !rows.CanProve(&sample) && (w.Method == view.Insert || w.Allows(test.Column)) {
			return rows.Or()
		}
		return *test
	})
}

// writable lists the columns that a caller can set, where nil is all.
func writable(w *view.Write) []string {
	if w.AllColumns {
		return nil
	}
	return append([]string{}, w.Columns...)
}

// keyGains lists the relations that callers can newly point at any row of a table, since they
// can follow one more of them, or write one more column that may be its foreign key.
func (c *comparison) keyGains(pair viewPair) (gains []gain) {
	if !pair.wider.WritesKeys() {
		return nil
	}
	var write gain
	for _, wider := range pair.wider.Writes() {
		wasWritable := func(column string) bool {
			return slices.ContainsFunc(pair.other.Writes(), func(other *view.Write) bool { return other.Allows(column) })
		}
		if columns := slices.DeleteFunc(added([]string{}, writable(wider)), wasWritable); len(columns) > 0 {
			write = gain{method: wider.Method, column: columns[0]}
			break
		}
	}
	for _, link := range pair.wider.Entry.Relations {
		if link.Many || !pair.wider.Permits(link.Name) {
			continue
		}
		g := write
		if !pair.other.Readable() || !pair.other.Permits(link.Name) || pair.other.Target(link.Name) != link.Configuration {
			g = gain{}
		} else if write.method == "" {
			continue
		}
		g.kind, g.name, g.wider = byAnyRow, link.Name, link.Configuration
		gains = append(gains, g)
	}
	return gains
}

// argumentGains compares what a function can be called with. An argument that is not
// sent takes its default, which may be any value.
func (c *comparison) argumentGains(pair viewPair) (gains []gain) {
	if pair.other.IsFunction() != pair.wider.IsFunction() {
		return nil // a table has other paths, and those are reported
	}
	describe := func(a *model.Argument) string {
		switch {
		case a == nil:
			return "its default"
		case a.Free:
			return "any value"
		}
		return strings.TrimPrefix(base.Present(model.Fixes(*a))[0].String(), a.Name+" is ")
	}
	var names []string
	for _, argument := range slices.Concat(pair.other.Entry.Arguments, pair.wider.Entry.Arguments) {
		names = append(names, argument.Name)
	}
	for _, name := range base.SortedSet(names) {
		was, is := pair.other.Argument(name), pair.wider.Argument(name)
		switch {
		case was != nil && was.Free:
		case was != nil && is != nil && !is.Free && c.implies(model.Fixes(*is), model.Fixes(*was)):
		case is != nil && is.Free, c.wording.widening: // two fixed values cannot be ordered
			gains = append(gains, gain{kind: byArgument, name: name, other: describe(was), wider: describe(is)})
		}
	}
	return gains
}

// textGains lists changes to texts that the gate cannot read. It knows only that a filter
// shows less than none.
func (c *comparison) textGains(pair viewPair) (gains []gain) {
	other, wider := pair.other.Entry, pair.wider.Entry
	add := func(field, was, is string) {
		if was != is {
			gains = append(gains, gain{kind: byView, field: field, other: was, wider: is})
		}
	}
	if wider.ViewFilter == "" || other.ViewFilter != "" && c.wording.widening {
		add(fieldViewFilter, other.ViewFilter, wider.ViewFilter)
	}
	if c.wording.widening {
		add(fieldView, other.View, wider.View)
	}
	if c.wording.widening && c.wider.Traits.ResourceTypes {
		add(fieldResourceType, model.ResourceType(other), model.ResourceType(wider))
	}
	return gains
}

// relationsAsColumns lists the other view's relations that only the wider one
// lets stand as a column, which shows what is related. The gate guards such a name
// only while it knows it for a relation, so deleting a relation can widen.
func (c *comparison) relationsAsColumns(pair viewPair) (names []string) {
	if !c.wider.Traits.RelationsAsColumns {
		return nil
	}
	for _, link := range pair.other.Entry.Relations {
		deleted := pair.wider.Link(link.Name) == nil
		if !pair.wider.Columns.Has(link.Name) && (!deleted || pair.wider.Entry.Columns != nil) || !pair.other.Shows(link.Name) {
			continue
		}
		closed := pair.other.Entry.Columns == nil && !pair.other.Permits(link.Name)
		if closed || deleted && slices.ContainsFunc(c.other.ViewsOf(c.other.Entry(link.Configuration)), (*base.View).HidesRows) {
			names = append(names, link.Name)
		}
	}
	return names
}

// added lists what wider has and other lacks, where nil is everything.
func added(other, wider []string) []string {
	switch {
	case other == nil:
		return nil
	case wider == nil:
		return []string{unlisted}
	case slices.Equal(other, wider):
		return nil
	}
	return base.Without(wider, base.SortedSet(other))
}

// addedToList lists the relations that only the wider view's list lets through.
func addedToList(other, wider *base.View) []string {
	list := func(v *base.View) []string {
		if !v.Entry.RelationsRestricted {
			return nil
		}
		return append([]string{}, v.Entry.AllowedRelations...)
	}
	return added(list(other), list(wider))
}
