package form

import (
	"cmp"
	"fmt"
	"strings"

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
	allColumns = "*"
)

// Field is the control of one key. Which members it uses depends on its Kind.
type Field struct {
	Key  string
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
	// kept is a stored value that the form cannot lay out. It is saved as it was.
	kept object.Value
}

func newField(key policyfile.EntryKey, dialect policy.Dialect) *Field {
	field := &Field{Key: key.Name, Kind: key.Kind, Wording: wordingOf(key.Key, dialect), InDialect: key.In(dialect)}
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

// show fills a field from a stored value, which is nil for a key that is left out.
func (f *Form) show(field *Field, value object.Value) {
	if !fitsControl(field.Kind, value) {
		field.kept, field.InDialect = value, false
		return
	}
	if field.kept != nil { // an item of byRole starts as a copy
		field.kept, field.InDialect = nil, true
	}
	names, isList := value.(object.List)
	switch field.Kind {
	case policyfile.KindText:
		field.Text = textOf(value)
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
		field.Conditions = conditionsOf(value)
	case policyfile.KindRelations:
		field.Links = linksOf(value)
	case policyfile.KindByRole:
		field.Items = f.itemsOf(value)
	default:
		panic(fmt.Sprintf("the form has no control for the kind %q of %s", field.Kind, field.Key))
	}
}

// fitsControl reports whether the control of a kind can show all of a value.
func fitsControl(kind policyfile.Kind, value object.Value) bool {
	lines, _ := value.(object.Mapping)
	for _, line := range lines {
		inner, inBraces := line.Value.(object.Mapping)
		if items, _ := line.Value.(object.Sequence); len(items) > 0 {
			_, inBraces = items[0].(object.Mapping)
		}
		if inBraces && inner.Get("claim") == nil {
			return false
		}
	}
	return kind != policyfile.KindYAML
}

func textOf(value object.Value) string {
	switch value := value.(type) {
	case object.Text:
		return string(value)
	case object.Quoted:
		return string(value)
	}
	return ""
}

// read takes a field from the inputs that start with name, if the page had them.
func (f *Form) read(field *Field, name string, in input) {
	if field.Kind == KindAccess {
		field.Access = in.Get("access")
	}
	if !in.shown[name] && !in.Has(name) || field.kept != nil || field.Kind == policyfile.KindYAML {
		return
	}

	field.Replaces = in.Has(name + ".replace")
	switch field.Kind {
	case policyfile.KindBool:
		field.Checked = in.Get(name) != ""
	case policyfile.KindRows:
		field.Conditions = readConditions(name, in, field.Conditions)
	case policyfile.KindRelations:
		field.Links = readLinks(name, in)
	case policyfile.KindByRole:
		field.Items = f.readItems(name, in, field.Items)
	default:
		field.Text = typed(in.Get(name), field.Text)
	}
}

// report turns fields into values, and collects what is wrong with them.
type report struct {
	problems policy.Problems
	// within starts each message about an item of byRole.
	within string
}

func (r *report) add(message string) {
	r.problems = append(r.problems, policy.Problem{Message: r.within + message})
}

func (r *report) mapping(fields []*Field) object.Mapping {
	mapping := object.Mapping{}
	for _, field := range fields {
		if field.Optional && !field.Replaces {
			continue
		}
		// In an item, an empty value replaces the configuration's own.
		if value, empty := r.value(field); !empty || field.Optional {
			mapping = append(mapping, object.Field{Key: field.Key, Value: value})
		}
	}
	return mapping
}

// value gives a field's value, and whether that says no more than leaving the key out.
func (r *report) value(field *Field) (value object.Value, empty bool) {
	if field.kept != nil || field.Kind == policyfile.KindYAML {
		return field.kept, field.kept == nil
	}
	switch field.Kind {
	case policyfile.KindBool:
		return object.Literal(fmt.Sprint(field.Checked)), !field.Checked
	case policyfile.KindNames:
		names := r.names(field)
		return object.List(names), names == nil
	case policyfile.KindColumns:
		// An empty box is an error, so that deleting the last column cannot show them all.
		if strings.TrimSpace(field.Text) == allColumns {
			return object.Text(allColumns), true
		}
		return object.List(r.names(field)), false
	case KindAccess:
		return r.access(field)
	case policyfile.KindRows:
		rows := r.conditions(field.Conditions)
		return rows, len(rows) == 0
	case policyfile.KindRelations:
		relations := r.links(field.Links)
		return relations, len(relations) == 0
	case policyfile.KindByRole:
		return r.items(field.Items), len(field.Items) == 0
	}
	return object.Text(field.Text), field.Text == ""
}

func (r *report) names(field *Field) []string {
	names, err := SplitNames(field.Text)
	if err != nil {
		r.add(field.Key + ": " + err.Error())
	}
	return names
}

func (r *report) access(field *Field) (value object.Value, empty bool) {
	switch field.Access {
	case defaultAccess:
	case openAccess:
		return object.List{}, false
	case namedRoles:
		if names := r.names(field); len(names) > 0 {
			return object.List(names), false
		}
		r.add("name at least one role, or choose another kind of access")
	default:
		r.add("choose who may ask for the configuration")
	}
	return nil, true
}
