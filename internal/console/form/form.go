// Package form is the console's form for one configuration. It has a field for
// each row of the table of keys. A value that its controls cannot lay out is
// edited as YAML text.
//
// A form always starts from a stored entry, and what the browser sends is laid
// over that. A key for which nothing was sent keeps its value, so no save can
// drop a key, even from a page that an older replica made.
package form

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile"
	"github.com/squidgate/squidgate/policy"
)

// Form holds what was typed, valid or not, so that a refusal can hand all of it back.
type Form struct {
	// Fields has one field for each key, in the dialect or not.
	Fields []*Field
	// Faults are in the order of the page. Each also stands beside its field.
	Faults []Fault

	dialect policy.Dialect
	traits  model.Traits
	notUTF8 bool
	written document
}

// New returns the form that shows an entry.
func New(e *policy.Entry, dialect policy.Dialect) *Form {
	f := &Form{dialect: dialect, traits: model.TraitsOf(dialect)}
	for _, key := range policyfile.EntryKeys {
		field := newField(key, dialect)
		f.Fields = append(f.Fields, field)
		f.show(field, key.Value(e), e)
	}
	f.nameInputs()
	return f
}

// Field returns the field of a key, or nil.
func (f *Form) Field(key string) *Field {
	for _, field := range f.Fields {
		if field.Key == key {
			return field
		}
	}
	return nil
}

// Read lays what a browser sent over the form.
func (f *Form) Read(values url.Values) {
	in := input{values, map[string]bool{}}
	for name, texts := range values {
		for _, text := range texts {
			f.notUTF8 = f.notUTF8 || !utf8.ValidString(text)
			if name == "shown" {
				in.shown[text] = true
			}
		}
	}

	for _, field := range f.Fields {
		f.read(field, field.Key, in)
	}
	f.nameInputs()
}

// input is what a browser sent.
type input struct {
	url.Values
	// shown names the fields that the page had. An unticked box and an empty list
	// send nothing else.
	shown map[string]bool
}

// Arrange does what one of the form's small buttons asks, since the page runs no
// script. The order is "add NAME", "remove NAME INDEX", "raise NAME INDEX" or
// "yaml NAME", where NAME is that of a field with a list. Any other does nothing.
func (f *Form) Arrange(order string) {
	verb, rest, _ := strings.Cut(order, " ")
	name, number, _ := strings.Cut(rest, " ")
	index, err := strconv.Atoi(number)
	if err != nil {
		index = -1
	}

	fields := slices.Clone(f.Fields)
	for _, item := range f.items() {
		fields = append(fields, item.Fields...)
	}
	for _, field := range fields {
		if field.Name != name {
			continue
		}
		// Rows and relations always show a spare line, so adding one takes no more
		// than showing the form again.
		field.Conditions = arranged(field.Conditions, verb, index)
		field.Links = arranged(field.Links, verb, index)
		field.Items = arranged(field.Items, verb, index)
		switch {
		case verb == "add" && field.Kind == policyfile.KindByRole:
			field.Items = append(field.Items, f.newItem())
		case verb == "yaml" && field.HasLines():
			if lines := f.lines(field); len(f.Faults) == 0 {
				field.showYAML(mappingOf(lines))
			}
		}
	}
	f.nameInputs()
}

// arranged copies the list, which an item may share with the configuration's own field.
func arranged[T any](list []T, verb string, index int) []T {
	list = slices.Clone(list)
	switch {
	case index < 0 || index >= len(list):
	case verb == "remove":
		list = slices.Delete(list, index, index+1)
	case verb == "raise" && index > 0:
		list[index-1], list[index] = list[index], list[index-1]
	}
	return list
}

func (f *Form) items() []*Item { return f.Field(byRoleKey).Items }

// Origins gives, for each item of byRole, the index of the stored item that it
// started from, or -1.
func (f *Form) Origins() []int {
	var origins []int
	for _, item := range f.items() {
		origins = append(origins, item.Origin)
	}
	return origins
}

// ForgetOrigins is for a form that is to be laid over another entry than it started from.
func (f *Form) ForgetOrigins() {
	for _, item := range f.items() {
		item.Origin = noOrigin
	}
}

// nameInputs names each input by its place, as in byRole.0.rows.1.column.
func (f *Form) nameInputs() {
	for _, field := range f.Fields {
		field.Name = field.Key
		for i, item := range field.Items {
			item.Name, item.Number = indexed(field.Name, i), i+1
			for _, inner := range item.Fields {
				inner.Name, inner.item = item.Name+"."+inner.Key, item
			}
		}
	}
}

func indexed(name string, index int) string { return name + "." + strconv.Itoa(index) }

// asSent is what a browser does to any text that passes through a form.
var asSent = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "\ufffd")

// typed returns the stored text that was sent back untouched, if any, and else what was sent.
func typed(sent string, stored ...string) (text string, untouched bool) {
	sent = asSent.Replace(sent)
	for _, text := range stored {
		if sent == asSent.Replace(text) {
			return text, true
		}
	}
	return sent, false
}
