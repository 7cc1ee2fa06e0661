// Package policyfile is the format of policy files. Its tables of keys, in
// policykeys.go and entrykeys.go, feed the parser, the writer, the JSON Schema,
// the console's form and the reference in docs/policy.md, so a key is spelled
// out in one place.
package policyfile

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// Key describes one key of a policy file to people and to forms.
type Key struct {
	Name string
	// Meaning is one or more sentences, with Markdown's backticks around code.
	Meaning string
	// Default says what holds when the key is left out.
	Default string
	// Dialects are those in which the key may be used. Nil is all of them.
	Dialects []policy.Dialect
}

// In reports whether the key may be used in a dialect.
func (k Key) In(dialect policy.Dialect) bool {
	return k.Dialects == nil || slices.Contains(k.Dialects, model.OrDefault(dialect))
}

var (
	dialects      = model.Dialects(nil)
	viewDialects  = model.Dialects(func(t model.Traits) bool { return t.Rewrites })
	passingViews  = model.Dialects(func(t model.Traits) bool { return t.PassesViews })
	withRelations = model.Dialects(func(t model.Traits) bool { return t.Rewrites || t.PassesViews })
	writeDialects = model.Dialects(func(t model.Traits) bool { return t.CheckedWrites })
)

// row is one key of a mapping that is read into a T and written from it.
type row[T any] struct {
	Key
	// schema holds the JSON Schema keywords of the value, without braces.
	schema   string
	nulls    nullRule
	required bool
	read     func(*reader, yamldoc.Field, *T)
	// write gives nil for a key that is left out.
	write func(*T) object.Value
}

// nullRule says what a key means when it is present and null or blank.
type nullRule int

const (
	nullRefused nullRule = iota
	// nullIsDefault is for the keys that have always allowed a blank.
	nullIsDefault
	// nullJudgedByReader refuses null too, with a message that fits the key.
	nullJudgedByReader
)

// table lists the keys of one kind of mapping, in the order of writing.
type table[T any] []row[T]

// read reads each field into target, and reports the keys that are unknown or
// have no value.
func (t table[T]) read(r *reader, fields []yamldoc.Field, target *T) {
	for _, field := range fields {
		switch at := t.index(field.Name()); {
		case at < 0:
			r.Unknown(field, t.names()...)
		case t[at].nulls == nullRefused && yamldoc.IsNull(field.Value):
			r.Report(field.Key, field.Name()+" has no value: give it one, or leave the key out")
		default:
			t[at].read(r, field, target)
		}
	}
}

func (t table[T]) write(source *T) object.Mapping {
	mapping := object.Mapping{}
	for _, key := range t {
		if value := key.write(source); value != nil {
			mapping = append(mapping, object.Field{Key: key.Name, Value: value})
		}
	}
	return mapping
}

func (t table[T]) index(name string) int {
	return slices.IndexFunc(t, func(key row[T]) bool { return key.Name == name })
}

func (t table[T]) has(name string) bool { return t.index(name) >= 0 }

// compare puts fields in the order of the table.
func (t table[T]) compare(a, b yamldoc.Field) int { return t.index(a.Name()) - t.index(b.Name()) }

func (t table[T]) names() []string {
	names := make([]string, len(t))
	for i, key := range t {
		names[i] = key.Name
	}
	return names
}

// plainRow is the row of a key that stands for one field of a T.
func plainRow[T, V any](key Key, c codec[V], field func(*T) *V) row[T] {
	return row[T]{
		Key:    key,
		schema: c.schema,
		read:   func(r *reader, from yamldoc.Field, target *T) { *field(target) = c.read(r, from) },
		write: func(source *T) object.Value {
			if value := *field(source); !c.isDefault(value) {
				return c.write(value)
			}
			return nil
		},
	}
}

// replacingRow is the row of a key that replaces another if it is set. Its default
// value is therefore written too.
func replacingRow[T, V any](key Key, c codec[V], field func(*T) **V) row[T] {
	return row[T]{
		Key:    key,
		schema: c.schema,
		read:   func(r *reader, from yamldoc.Field, target *T) { *field(target) = new(c.read(r, from)) },
		write: func(source *T) object.Value {
			if value := *field(source); value != nil {
				return c.write(*value)
			}
			return nil
		},
	}
}

func (key row[T]) orNull() row[T] {
	key.nulls = nullIsDefault
	return key
}

func (key row[T]) asRequired() row[T] {
	key.required = true
	return key
}

// withPosition makes the row note where its key stands, for later messages.
func (key row[T]) withPosition(at func(*T) *policy.Position) row[T] {
	read := key.read
	key.read = func(r *reader, field yamldoc.Field, target *T) {
		*at(target) = r.At(field.Key)
		read(r, field, target)
	}
	return key
}
