package console

import (
	"slices"
	"strconv"

	"github.com/squidgate/squidgate/internal/console/form"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
)

// definition is what a configuration says, for reading. It shows every key of the dialect by
// the name that the form gives it, and takes their meaning from the gate's own views.
type definition struct {
	IsFunction bool
	Keys       []shownKey
	Items      []shownItem
	// Lookups are those that it uses, however indirectly.
	Lookups []model.Lookup
}

// shownItem is an item of byRole, with the keys that it changes.
type shownItem struct {
	Roles []string
	Keys  []shownKey
}

// shownKey is one key of a view. Names and Text hold a value of no special kind.
type shownKey struct {
	Key, Label, Empty string
	View              *view.View
	Names             []string
	Text              string
}

func define(p *policy.Policy, e *policy.Entry) definition {
	var fields []*form.Field
	blank := form.New(new(policy.Entry), p.Dialect())
	for _, key := range policyfile.EntryKeys {
		if key.In(p.Dialect()) {
			fields = append(fields, blank.Field(key.Name))
		}
	}
	hasViews := model.TraitsOf(p.Dialect()).Rewrites
	views, written := view.Compile(e, p.Dialect()), policyfile.Object(e)
	d := definition{IsFunction: e.Arguments != nil, Keys: keysOf(views[len(views)-1], written, fields, hasViews), Lookups: lookupsOf(p, e)}

	items, _ := written.Get("byRole").(object.Sequence)
	for i, item := range items {
		replaced, _ := item.(object.Mapping)
		d.Items = append(d.Items, shownItem{e.ByRole[i].Roles, keysOf(views[i], replaced, fields, hasViews)})
	}
	return d
}

func keysOf(v *view.View, written object.Mapping, fields []*form.Field, hasViews bool) (keys []shownKey) {
	for _, field := range fields {
		value := written.Get(field.Key)
		shown := value != nil || v.Override == nil
		switch field.Key {
		case "description", "roles", "byRole": // these have places of their own
			shown = false
		case "segments", "arguments", "noCountColumn":
			shown = value != nil
		case "relationsRestricted", "allowedRelations":
			shown = value != nil || shown && (len(v.Entry.Relations) > 0 || !hasViews)
		case "rows":
			shown = shown && !v.IsFunction()
		case "writes": // they follow the view, even where an item does not name them
			shown = len(v.Writes()) > 0
		}
		if !shown {
			continue
		}

		key := shownKey{Key: field.Key, Label: field.Label, Empty: field.Empty, View: v}
		if field.Kind == policyfile.KindBool {
			key.Empty = map[bool]string{true: "Yes", false: "No"}[value == object.Literal("true")]
		} else if value != nil {
			key.Empty = "None"
			key.setValue(value)
		}
		keys = append(keys, key)
	}
	return keys
}

func (key *shownKey) setValue(value object.Value) {
	switch value := value.(type) {
	case object.List:
		key.Names = value
	case object.Text:
		key.Text = string(value)
	case object.Quoted:
		key.Text = string(value)
	default:
		key.Text = value.Inline(object.JSON)
	}
}

// conditionsOf gathers the conditions in all views of e, and in some lookups.
func conditionsOf(e *policy.Entry, lookups []model.Lookup) rows.Condition {
	return model.EveryCondition(&policy.Definition{Entries: []policy.Entry{*e}, Lookups: lookups})
}

func lookupsOf(p *policy.Policy, e *policy.Entry) (used []model.Lookup) {
	defined := p.Definition().Lookups
	var add func(rows.Condition)
	add = func(c rows.Condition) {
		for test := range c.Tests() {
			named := func(lookup model.Lookup) bool { return lookup.Name == test.Lookup }
			if test.Lookup != "" && !slices.ContainsFunc(used, named) {
				used = append(used, defined[slices.IndexFunc(defined, named)])
				add(model.Rows(used[len(used)-1].Rows))
			}
		}
	}
	add(conditionsOf(e, nil))
	return used
}

// testWords stand before the items of a group, or between a column and one value or several.
var testWords = map[rows.Op]struct{ one, several string }{
	rows.Any:      {one: "At least one of"},
	rows.All:      {one: "All of"},
	rows.In:       {"is", "is one of"},
	rows.NotIn:    {"is not", "is none of"},
	rows.Null:     {one: "is null"},
	rows.NotNull:  {one: "is not null"},
	rows.Greater:  {one: "is greater than"},
	rows.AtLeast:  {one: "is at least"},
	rows.Less:     {one: "is less than"},
	rows.AtMost:   {one: "is at most"},
	rows.Overlaps: {"has the item", "shares an item with"},
}

func describeTest(c rows.Condition) string {
	switch words := testWords[c.Op]; {
	case c.Op == rows.In && c.Claim != "":
		return "equals"
	case c.Op == rows.In && c.Lookup != "":
		return "is in"
	case len(c.Values) > 1, c.Op == rows.Overlaps && !c.IsBound():
		return words.several
	default:
		return words.one
	}
}

// describeValue tells the text "5" from the number.
func describeValue(v rows.Value) string {
	if v.Type == rows.String {
		return strconv.Quote(v.Text)
	}
	return v.Text
}
