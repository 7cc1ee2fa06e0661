package form

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
)

// KindAccess is the kind of the field for a configuration's roles. They get a
// choice of three, because no roles and an empty list mean opposite things.
const KindAccess policyfile.Kind = "access"

// The choices of a field of [KindAccess].
const (
	defaultAccess = "default"
	namedRoles    = "roles"
	openAccess    = "open"
)

const (
	rolesKey   = "roles"
	methodsKey = "methods"
	byRoleKey  = "byRole"
	allColumns = "*"
	noOrigin   = -1
)

// Field is the control of one key. Which members it uses depends on its Kind.
type Field struct {
	Key string
	// Kind is that of the key, unless rows or relations are being edited as YAML text.
	Kind policyfile.Kind
	// Name is that of its input, or the start of those of its inputs.
	Name string
	Wording
	// InDialect is false for a key that the page leaves out.
	InDialect bool
	// Optional is set in an item of byRole, where the key counts only if Replaces is set.
	Optional, Replaces bool

	Text       string
	Checked    bool
	Access     string
	Conditions []Condition
	Links      []Link
	Items      []*Item

	key    policyfile.EntryKey
	item   *Item            // nil for a key of the configuration itself
	faults map[int][]string // by line, or under wholeField
}

// Item is one item of byRole.
type Item struct {
	// Name starts the names of its inputs, and Number counts from 1.
	Name   string
	Number int
	// Origin is the index of the stored item that it started from, or -1.
	Origin int
	// Fields are its roles, and then each key that it may replace.
	Fields []*Field
}

func newField(key policyfile.EntryKey, dialect policy.Dialect) *Field {
	field := &Field{Key: key.Name, Kind: key.Kind, Wording: wordingOf(key.Key, dialect), InDialect: key.In(dialect), key: key}
	if key.Name == rolesKey {
		field.Kind = KindAccess
	}
	return field
}

// ID is the id of the field's element.
func (f *Field) ID() string { return cmp.Or(elementIDs[f.Name], strings.ReplaceAll(f.Name, ".", "-")) }

// Names are the names in the field's box, or none if it cannot be read.
func (f *Field) Names() []string {
	names, _ := SplitNames(f.Text)
	return names
}

// HasLines reports whether the field has a line for each condition or relation.
func (f *Field) HasLines() bool {
	return f.Kind == policyfile.KindRows || f.Kind == policyfile.KindRelations
}

// show fills a field from e, in which its key has this value, or nil if it is left out.
func (f *Form) show(field *Field, value object.Value, e *policy.Entry) {
	names, isList := value.(object.List)
	if field.Kind == policyfile.KindYAML { // an item's field starts as a copy
		field.Kind, field.Text = field.key.Kind, ""
	}
	fits := true
	switch field.Kind {
	case policyfile.KindText:
		text, _ := value.(object.Text)
		field.Text = string(text)
	case policyfile.KindBool:
		field.Checked = value == object.Literal("true")
	case policyfile.KindNames:
		if field.Text = JoinNames(names); isList && len(names) == 0 && !field.Optional {
			field.Text = noNames
		}
	case policyfile.KindColumns:
		field.Text = cmp.Or(JoinNames(names), allColumns)
	case KindAccess:
		field.Text, field.Access = JoinNames(names), defaultAccess
		if len(names) > 0 {
			field.Access = namedRoles
		} else if isList {
			field.Access = openAccess
		}
	case policyfile.KindRows:
		field.Conditions, fits = conditionsOf(model.Rows(e.Rows))
	case policyfile.KindRelations:
		field.Links, fits = linksOf(e.Relations)
	case policyfile.KindByRole:
		field.Items = f.itemsOf(value, e)
	default:
		fits = false
	}
	if !fits {
		mapping, _ := value.(object.Mapping)
		field.showYAML(mapping)
	}
}

// showYAML turns the field into a box of YAML text, which is empty for nil.
func (f *Field) showYAML(value object.Mapping) {
	f.Kind, f.Conditions, f.Links, f.Text = policyfile.KindYAML, nil, nil, ""
	if value != nil {
		f.Text = strings.TrimSpace(value.YAML())
	}
}

// read takes a field from the inputs that start with name, if the page had them.
func (f *Form) read(field *Field, name string, in input) {
	if field.Kind == KindAccess {
		field.Access = in.Get("access")
	}
	switch {
	case in.Has(name+".yaml") && (field.HasLines() || field.Kind == policyfile.KindYAML):
		field.showYAML(nil)
		field.Text, field.Replaces = asSent.Replace(in.Get(name+".yaml")), in.Has(name+".replace")
		return
	case field.Kind == policyfile.KindYAML && field.key.Kind != policyfile.KindYAML && (in.Has(name+".0.column") || in.Has(name+".0.name")):
		field.Kind, field.Text = field.key.Kind, ""
	case field.Kind == policyfile.KindYAML, !in.shown[name] && !in.Has(name):
		return
	}

	field.Replaces = in.Has(name + ".replace")
	switch field.Kind {
	case policyfile.KindBool: // in an item, a choice between true, false and leaving it
		field.Checked, field.Replaces = in.Get(name) == "true", field.Replaces || in.Get(name) != ""
	case policyfile.KindRows:
		field.Conditions = readConditions(name, in, field.Conditions)
	case policyfile.KindRelations:
		field.Links = readLinks(name, in)
	case policyfile.KindByRole:
		field.Items = f.readItems(name, in, field.Items)
	default:
		field.Text, _ = typed(in.Get(name), field.Text)
	}
}

// newItem returns an item with no roles that replaces nothing. Its fields start
// from the configuration's own values, so that choosing to replace one widens nothing.
func (f *Form) newItem() *Item {
	item := &Item{Origin: noOrigin, Fields: []*Field{{Key: rolesKey, Kind: policyfile.KindNames, Wording: itemRolesWording, InDialect: true}}}
	for _, own := range f.Fields {
		if !own.key.InByRole() {
			continue
		}
		field := *own
		field.Optional, field.Replaces, field.Hint = true, false, ""
		if field.Kind == policyfile.KindNames {
			field.Empty = "None"
		}
		if field.Key == methodsKey && field.Text == "" {
			field.Text = JoinNames(f.traits.DefaultMethods) // since an empty box in an item allows none
		}
		item.Fields = append(item.Fields, &field)
	}

	slices.SortStableFunc(item.Fields[1:], func(a, b *Field) int {
		return slices.Index(sectionOrder, a.section) - slices.Index(sectionOrder, b.section)
	})
	return item
}

func (f *Form) itemsOf(value object.Value, e *policy.Entry) []*Item {
	stored, _ := value.(object.Sequence)
	var items []*Item
	for i, value := range stored {
		item := f.newItem()
		item.Origin = i
		mapping, _ := value.(object.Mapping)
		for _, field := range item.Fields {
			if value := mapping.Get(field.Key); value != nil {
				field.Replaces = true
				f.show(field, value, e.With(&e.ByRole[i]))
			}
		}
		items = append(items, item)
	}
	return items
}

func (f *Form) readItems(name string, in input, stored []*Item) []*Item {
	var items []*Item
	for i := 0; in.Has(indexed(name, i) + "." + rolesKey); i++ {
		item := f.newItem()
		if origin, err := strconv.Atoi(in.Get(indexed(name, i) + ".origin")); err == nil && origin >= 0 && origin < len(stored) && stored[origin] != nil {
			item, stored[origin] = stored[origin], nil
		}
		for _, field := range item.Fields {
			f.read(field, indexed(name, i)+"."+field.Key, in)
		}
		items = append(items, item)
	}
	return items
}
