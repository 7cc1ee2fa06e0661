package diff

import (
	"slices"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
)

// relationsAsColumns lists the other view's relations that only the wider one
// lets stand as a column, which shows what is related. The gate guards such a name
// only while it knows it for a relation, so deleting a relation can widen.
func (c *comparison) relationsAsColumns(pair viewPair) []string {
	if dialect := c.wider.Dialect(); dialect != policy.OData && dialect != policy.JSONAPI {
		return nil
	}
	var names []string
	for _, link := range pair.other.Relations {
		deleted := c.wider.LinkTarget(pair.wider.Written, link.Name) == ""
		if !slices.Contains(pair.wider.Columns, link.Name) && (!deleted || pair.wider.Columns != nil) || !base.Shows(pair.other.Entry, link.Name) {
			continue
		}
		closed := pair.other.Columns == nil && !pair.other.Permits([]string{link.Name})
		hidesRows := func(v *callers.View) bool { return len(v.Rows) > 0 }
		if closed || deleted && slices.ContainsFunc(c.other.ViewsOf(c.other.Entry(link.Configuration)), hidesRows) {
			names = append(names, link.Name)
		}
	}
	return names
}

// unlisted stands for every relation, column, method or key that is on no list.
const unlisted = "*"

// gain is one thing that a view offers beyond another.
type gain struct {
	kind string
	// name is the relation, column or method.
	name string
	// field is the key whose value went from other to wider.
	field, other, wider string
}

// gainsOf lists what the wider view of a pair offers beyond the other.
func (c *comparison) gainsOf(pair viewPair) []gain {
	var gains []gain
	add := func(kind string, names []string) {
		for _, name := range names {
			gains = append(gains, gain{kind: kind, name: name})
		}
	}
	other, wider := pair.other, pair.wider

	add(byMethod, slices.DeleteFunc(added(other.Allowed, wider.Allowed), other.Allows))
	add(byColumn, added(other.Columns, wider.Columns))
	for _, name := range c.relationsAsColumns(pair) {
		gains = append(gains, gain{kind: byColumn, name: name, field: fieldRelations})
	}
	if !rowsWithin(wider.Rows, other.Rows) || other.Blocked && !wider.Blocked {
		gains = append(gains, gain{kind: byRows, other: base.DescribeRows(base.RowConditions(other.Rows)), wider: base.DescribeRows(base.RowConditions(wider.Rows))})
	}

	relations := addedToList(other, wider)
	for _, link := range wider.Relations {
		switch was := c.other.LinkTarget(other.Written, link.Name); was {
		case link.Configuration:
		case "":
			relations = append(relations, link.Name)
		default:
			gains = append(gains, gain{byReference, link.Name, fieldRelations, was, link.Configuration})
		}
	}
	add(byRelation, base.SortedSet(relations))

	// The gate cannot read these texts. It knows only that a filter shows less than none.
	if other.ViewFilter != wider.ViewFilter && (wider.ViewFilter == "" || other.ViewFilter != "" && c.wording.widening) {
		gains = append(gains, gain{byView, "", fieldViewFilter, other.ViewFilter, wider.ViewFilter})
	}
	if other.View != wider.View && c.wording.widening {
		gains = append(gains, gain{byView, "", fieldView, other.View, wider.View})
	}
	if was, is := policynames.ResourceType(other.Entry), policynames.ResourceType(wider.Entry); was != is && c.wording.widening {
		gains = append(gains, gain{byView, "", fieldResourceType, was, is})
	}
	return gains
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

// addedToList lists the relations that only the wider view's list lets
// through. A nil view has no list.
func addedToList(other, wider *callers.View) []string {
	list := func(v *callers.View) []string {
		if v == nil || !v.RelationsRestricted {
			return nil
		}
		return v.Listed
	}
	return added(list(other), list(wider))
}

// rowsWithin reports whether every row that meets inner meets outer too,
// whatever the data and the caller's claims.
func rowsWithin(inner, outer []policy.Condition) bool {
	byColumn := map[string][]policy.Condition{}
	for _, condition := range inner {
		byColumn[condition.Column] = append(byColumn[condition.Column], condition)
	}
	for _, wanted := range outer {
		if !slices.ContainsFunc(byColumn[wanted.Column], func(given policy.Condition) bool { return implies(given, wanted) }) {
			return false
		}
	}
	return true
}

// implies compares two conditions on one column.
func implies(given, wanted policy.Condition) bool {
	switch {
	case given.Claim != "" || wanted.Claim != "":
		return given.Claim == wanted.Claim && given.Type == wanted.Type && (wanted.Issuer == "" || wanted.Issuer == given.Issuer)
	case len(given.Values) == 0 || len(wanted.Values) == 0:
		return len(given.Values) == len(wanted.Values)
	}
	values := map[policy.Value]bool{}
	for _, value := range wanted.Values {
		values[value] = true
	}
	return !slices.ContainsFunc(given.Values, func(value policy.Value) bool { return !values[value] })
}
