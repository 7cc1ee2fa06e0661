package form

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/policy"
)

// Entry reads the form as the management API reads a body, and notes each of its
// [Form.Faults]. If there are any, the entry holds only what could be read. It is
// then good for finding further faults, and must not be saved.
func (f *Form) Entry(name string) *policy.Entry {
	if f.notUTF8 {
		f.report(place{}, "the form was not sent as UTF-8")
	}
	f.written = document{name: name}
	f.written.add(nameField, "# the name's place")
	f.write(f.Fields, "")

	e, problems := f.check("")
	f.Place(problems)
	return e
}

// document is the form as a file would have it, with a line for each field and for
// each condition or relation. So a problem's line says where it belongs.
type document struct {
	name   string
	lines  []string
	places []place
}

func (d *document) add(at place, text string) {
	d.lines, d.places = append(d.lines, text), append(d.places, at)
}

// write leaves out whatever has a fault, so that the rest can still be checked.
func (f *Form) write(fields []*Field, indentation string) {
	for _, field := range fields {
		if field.Optional && !field.Replaces {
			continue
		}
		whole, start := place{field, wholeField}, indentation+field.Key+": "
		if field.item != nil && field.Key == rolesKey {
			start = "- " + field.Key + ": "
		}

		var lines []line
		if field.HasLines() {
			lines = f.lines(field)
		}
		if len(lines)+len(field.Items) > 0 {
			f.written.add(whole, start)
		} else if value, isDefault := f.value(field); value != nil && (!isDefault || field.Optional) {
			f.written.add(whole, start+value.Inline(object.JSON))
		}
		for _, line := range lines {
			f.written.add(place{field, line.index}, indentation+"  "+line.Inline(object.JSON))
		}
		for _, item := range field.Items {
			f.write(item.Fields, "  ")
		}
	}
}

// value gives a field's value, and whether that says no more than leaving the key
// out. It gives nil for a field that has a fault.
func (f *Form) value(field *Field) (value object.Value, isDefault bool) {
	fault := func(message string) (object.Value, bool) {
		f.report(place{field, wholeField}, message)
		if field.item != nil && field.Key == rolesKey {
			return object.List{"_"}, false // or the item's other faults would not be found
		}
		return nil, true
	}
	switch field.Kind {
	case policyfile.KindText:
		return object.Text(field.Text), field.Text == ""
	case policyfile.KindBool:
		return object.Literal(strconv.FormatBool(field.Checked)), !field.Checked
	case policyfile.KindYAML:
		return f.readYAML(field)
	case policyfile.KindRows, policyfile.KindRelations, policyfile.KindByRole:
		return object.Mapping{}, true
	default:
	}

	isColumns := field.Kind == policyfile.KindColumns
	switch names, err := SplitNames(field.Text); {
	case field.Access == defaultAccess:
		return nil, true
	case field.Access == openAccess:
		return object.List{}, false
	case field.Kind == KindAccess && field.Access != namedRoles:
		return fault("choose who may ask for the configuration")
	case err != nil:
		return fault(err.Error())
	case field.Kind == KindAccess && len(names) == 0:
		return fault("name at least one role, or choose another kind of access")
	case field.Key == rolesKey && len(names) == 0:
		return fault("name at least one role, or remove the item")
	case isColumns && strings.TrimSpace(field.Text) == allColumns:
		return object.Text(allColumns), true
	case isColumns && len(names) == 0: // so that deleting the last column cannot show them all
		return fault("the box is empty. Name at least one column, or write * for all of them")
	case isColumns && slices.Contains(names, allColumns):
		return fault("* is all columns, so it must stand alone")
	default:
		return object.List(names), names == nil
	}
}

// indent moves each line that YAML would see, so that no text can leave its key.
var indent = strings.NewReplacer("\n", "\n ", "\u0085", "\u0085 ", "\u2028", "\u2028 ", "\u2029", "\u2029 ")

var lineNumber = regexp.MustCompile(`\bline \d+`)

// readYAML reads a box on its own, where an open bracket or quote can swallow nothing.
func (f *Form) readYAML(field *Field) (value object.Value, isDefault bool) {
	if strings.TrimSpace(field.Text) == "" {
		return object.Mapping{}, true
	}
	e, problems := policyfile.ReadEntry(field.Key, []byte(field.Key+":"+indent.Replace("\n"+field.Text+"\n")))
	for _, problem := range problems {
		f.report(place{field, wholeField}, lineNumber.ReplaceAllStringFunc(fmt.Sprintf("line %d: %s", problem.Line, problem.Message), func(found string) string {
			line, _ := strconv.Atoi(strings.TrimPrefix(found, "line "))
			return "line " + strconv.Itoa(min(max(line-1, 1), strings.Count(field.Text, "\n")+1)) // the box lacks the key's own line
		}))
	}
	if value = field.key.Value(e); value == nil {
		return object.Mapping{}, true
	}
	return value, false
}

// check reads and checks the document, less the lines of one key if that is not empty.
func (f *Form) check(without string) (*policy.Entry, policy.Problems) {
	var text strings.Builder
	for i, line := range f.written.lines {
		if f.written.places[i].field.Key != without || i == 0 {
			text.WriteString(line)
		}
		text.WriteByte('\n')
	}
	if strings.TrimSpace(text.String()) == f.written.lines[0] {
		text.WriteString("{}")
	}
	e, problems := policyfile.ReadEntry(f.written.name, []byte(text.String()))
	return e, append(problems, policy.CheckEntry(e, f.dialect)...)
}

// Fault is one thing that is wrong with the form.
type Fault struct {
	// ID is that of the element to go to, and Where names it. Both are empty for a
	// fault of no field, whose Position may then be that of another configuration.
	ID, Where string
	policy.Problem

	at place
}

// place is a line of a field, or the wholeField. The zero place is nowhere.
type place struct {
	field *Field
	line  int
}

const wholeField = -1

// nameField stands for the configuration's name, which is no key.
var nameField = place{&Field{Name: "name", Wording: Wording{Label: "Name"}}, wholeField}

// Faults are those of the field as a whole.
func (f *Field) Faults() []string { return f.faults[wholeField] }

// LineFaults are those of one condition or relation.
func (f *Field) LineFaults(line int) []string { return f.faults[line] }

// NameFaults are those of the configuration's name.
func (f *Form) NameFaults() (messages []string) {
	for _, fault := range f.Faults {
		if fault.at == nameField {
			messages = append(messages, fault.Message)
		}
	}
	return messages
}

// RefuseName notes a fault of the name.
func (f *Form) RefuseName(message string) { f.report(nameField, message) }

func (f *Form) report(at place, message string) {
	fault := Fault{Problem: policy.Problem{Message: formWords.Replace(message)}, at: at}
	field := at.field
	if field != nil {
		if slices.Contains(field.faults[at.line], fault.Message) || at == nameField && slices.Contains(f.NameFaults(), fault.Message) {
			return
		}
		fault.ID, fault.Where = field.ID(), field.Label
		if at.line != wholeField {
			fault.ID += "-" + strconv.Itoa(at.line)
		}
		if item := field.item; item != nil {
			fault.Where = strings.TrimSuffix(fmt.Sprintf("Item %d (%.60s)", item.Number, JoinNames(item.Fields[0].Names())), " ()") + ", " + field.Label
		}
	}
	if field != nil && at != nameField {
		if field.faults == nil {
			field.faults = map[int][]string{}
		}
		field.faults[at.line] = append(field.faults[at.line], fault.Message)
	}
	f.Faults = append(f.Faults, fault)
}

// maxPlaced bounds the work for a long list in which every name is wrong.
const maxPlaced = 100

// Place notes the problems that were found with the result of [Form.Entry], each at its field.
func (f *Form) Place(problems policy.Problems) {
	without := map[string]policy.Problems{}
	// A check knows only the item or the configuration for some keys. The fault is then
	// that of the first key without which it goes away.
	blame := func(problem policy.Problem, fields []*Field, otherwise place) place {
		for _, field := range append([]*Field{{}}, fields...) {
			if field.Key == rolesKey || field.Key == byRoleKey || field.Optional && !field.Replaces {
				continue
			}
			if _, known := without[field.Key]; !known {
				_, without[field.Key] = f.check(field.Key)
			}
			switch stays := slices.Contains(without[field.Key], problem); {
			case !stays && field.Key == "":
				return otherwise // only the whole policy shows it
			case !stays:
				return place{field, wholeField}
			}
		}
		return otherwise
	}

	for _, problem := range problems[:min(len(problems), maxPlaced)] {
		if problem.File != f.written.name || problem.Line < 1 || problem.Line > len(f.written.places) {
			f.Faults = append(f.Faults, Fault{Problem: problem})
			continue
		}
		at := f.written.places[problem.Line-1]
		if at == nameField {
			at = blame(problem, f.Fields, at)
		} else if item := at.field.item; item != nil && at.field.Key == rolesKey {
			at = blame(problem, item.Fields, at)
		}
		f.report(at, problem.Message)
	}

	order := map[*Field]int{nameField.field: 1}
	for _, section := range f.Sections() {
		for _, field := range section.Fields {
			order[field] = len(order) + 1
			for _, item := range field.Items {
				for _, inner := range item.Fields {
					order[inner] = len(order) + 1
				}
			}
		}
	}
	slices.SortStableFunc(f.Faults, func(a, b Fault) int { return order[a.at.field] - order[b.at.field] })
}
