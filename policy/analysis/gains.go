package analysis

import (
	"slices"

	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// unlisted stands for every relation, column, method or key that is on no list.
const unlisted = "*"

// gain is one thing that a variant offers beyond another.
type gain struct {
	kind string
	// name is the relation, column or method.
	name string
	// field is the key whose value went from other to wider.
	field, other, wider string
}

// gainsOf lists what the wider variant of a pair offers beyond the other.
func (c *comparison) gainsOf(pair variantPair) []gain {
	var gains []gain
	add := func(kind string, names []string) {
		for _, name := range names {
			gains = append(gains, gain{kind: kind, name: name})
		}
	}
	other, wider := pair.other, pair.wider

	add(byMethod, slices.DeleteFunc(added(other.methods, wider.methods), other.allows))
	add(byColumn, added(other.Columns, wider.Columns))
	for _, name := range c.relationsAsColumns(pair) {
		gains = append(gains, gain{kind: byColumn, name: name, field: fieldRelations})
	}
	if !rowsWithin(wider.Rows, other.Rows) || other.blocked && !wider.blocked {
		gains = append(gains, gain{kind: byRows, other: DescribeRows(rowConditions(other.Rows)), wider: DescribeRows(rowConditions(wider.Rows))})
	}

	relations := addedToList(other, wider)
	for _, link := range wider.Relations {
		switch was := c.other.linkTarget(other.written, link.Name); was {
		case link.Configuration:
		case "":
			relations = append(relations, link.Name)
		default:
			gains = append(gains, gain{byReference, link.Name, fieldRelations, was, link.Configuration})
		}
	}
	add(byRelation, sortedSet(relations))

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
	return without(wider, sortedSet(other))
}

// addedToList lists the relations that only the wider variant's list lets
// through. A nil variant has no list.
func addedToList(other, wider *variant) []string {
	list := func(v *variant) []string {
		if v == nil || !v.RelationsRestricted {
			return nil
		}
		return v.listed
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
