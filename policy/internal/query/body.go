package query

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/rows"
)

const (
	// MaxBodyBytes bounds a body that the gate reads, and its print.
	MaxBodyBytes = 1 << 20
	// MaxBodyDepth bounds the nesting of its brackets.
	MaxBodyDepth = 128
)

var (
	// ErrBodyTooLarge is the error for a body, or its print, that is past the limit.
	ErrBodyTooLarge = &Error{
		Fault: LargeBody, Cause: "the body is too large", DependsOnValues: true,
		Detail: "The body is larger than 1 MiB, with the columns that the gate fills in.", Hint: "Send fewer rows at once.",
	}
	errBodyTooDeep = BodyError(fmt.Sprintf("it nests more than %d deep", MaxBodyDepth), "Send such a document as a string.")
	errKeyTwice    = BodyError("an object in it has a key twice", "Give each key once.")
	errBadKey      = BodyError(fmt.Sprintf("a key is empty, holds a NUL or is longer than %d bytes", limits.NameBytes), "Use the names of columns as keys.")
	errTooManyKeys = BodyError(fmt.Sprintf("it has more than %d different keys", MaxFields), "Use the names of columns as keys.")
	errNotUTF8     = BodyError("it is not UTF-8", "Encode it as UTF-8.")
)

// BodyError returns the error for a body that cannot be read. cause completes the
// sentence "The body is refused because".
func BodyError(cause, hint string) *Error {
	return &Error{Fault: BadBody, Cause: "the body is refused: " + cause, Detail: "The body is refused because " + cause + ".", Hint: hint, DependsOnValues: true}
}

// Body is the rows of a write, or the arguments of a call as one row. It points
// into the text, and keeps 12 bytes for each value.
type Body struct {
	// IsList is set if the rows came in a list, and not as one object.
	IsList bool

	text    string
	columns []bodyColumn
	// byName finds the columns once they are too many to search.
	byName map[string]int
	// filled are the columns that have a fill.
	filled []int
	cells  []cell
	// ends has, for each row, the number of cells up to its end.
	ends []uint32
	// absent is what a row writes to a column that it leaves out.
	absent rows.Form
	// listed is set if the request names the columns apart from the body.
	listed bool
}

type bodyColumn struct {
	name string
	// ignored is set for a key that the request's own list of columns leaves out.
	ignored bool
	// rows counts those that have the key, and lastRow is the number of the last, from 1.
	rows, lastRow int
	// fill is the JSON for the rows that lack the key.
	fill string
}

// cell is one value of a row, as a range of the text.
type cell struct{ column, from, to uint32 }

// Read reads one JSON object, or a list of them. If columns is not nil, those are the
// ones written, whatever keys the rows have. A row that lacks one writes null, or
// with defaults the column's default.
func (b *Body) Read(text string, columns []string, defaults bool) error {
	switch {
	case len(text) > MaxBodyBytes:
		return ErrBodyTooLarge
	case !utf8.ValidString(text):
		return errNotUTF8
	}
	if b.text, b.listed, b.absent = text, columns != nil, rows.NoValue; defaults {
		b.absent = rows.Default
	}
	for _, name := range columns {
		if b.find(name) < 0 {
			b.add(bodyColumn{name: name})
		}
	}
	// Growing step by step would take five times the memory.
	b.cells = slices.Grow(b.cells, min(strings.Count(text, ":"), len(text)/len(`"a":1,`)+1))
	b.ends = slices.Grow(b.ends, min(strings.Count(text, "{"), len(text)/len(`{},`)+1))

	r := jsonReader{text: text}
	var ok bool
	if b.IsList = r.peek() == '['; b.IsList {
		ok = r.items('[', ']', func() bool { return b.readRow(&r, 2) })
	} else {
		ok = b.readRow(&r, 1)
	}
	if r.peek(); ok && r.at == len(text) {
		return nil
	}
	if r.err != nil {
		return r.err
	}
	err := BodyError("it is not one JSON object or a list of objects", `Send JSON, as in {"name": "a"}.`)
	err.Detail += fmt.Sprintf(" It stops making sense at byte %d.", r.at+1)
	return err
}

func (b *Body) readRow(r *jsonReader, depth int) bool {
	row, at := len(b.ends)+1, -1
	ok := r.items('{', '}', func() bool {
		key, ok := r.key()
		if !ok {
			return false
		}
		// Rows mostly have their keys in the same order.
		if at++; at >= len(b.columns) || b.columns[at].name != key {
			if at, r.err = b.columnFor(key); r.err != nil {
				return false
			}
		}
		column := &b.columns[at]
		if column.lastRow == row {
			r.err = errKeyTwice
			return false
		}
		column.rows, column.lastRow = column.rows+1, row
		r.peek()
		from := r.at
		if ok = r.value(depth); ok && !column.ignored {
			b.cells = append(b.cells, cell{uint32(at), uint32(from), uint32(r.at)}) //nolint:gosec // the text is at most 1 MiB
		}
		return ok
	})
	b.ends = append(b.ends, uint32(len(b.cells))) //nolint:gosec // as above
	return ok
}

func (b *Body) columnFor(key string) (int, error) {
	switch at := b.find(key); {
	case at >= 0:
		return at, nil
	case key == "" || len(key) > limits.NameBytes || strings.IndexByte(key, 0) >= 0:
		return 0, errBadKey
	case len(b.columns) >= MaxFields:
		return 0, errTooManyKeys
	}
	return b.add(bodyColumn{name: key, ignored: b.listed}), nil
}

func (b *Body) find(name string) int {
	if b.byName != nil {
		return b.byName[name] - 1
	}
	for i := range b.columns {
		if b.columns[i].name == name {
			return i
		}
	}
	return -1
}

func (b *Body) add(column bodyColumn) int {
	const searched = 48
	if b.columns = append(b.columns, column); b.byName == nil && len(b.columns) > searched {
		b.byName = map[string]int{}
	}
	for i := len(b.byName); b.byName != nil && i < len(b.columns); i++ {
		b.byName[b.columns[i].name] = i + 1
	}
	return len(b.columns) - 1
}

// Rows counts the rows.
func (b *Body) Rows() int { return len(b.ends) }

// Columns lists the columns that are written.
func (b *Body) Columns(yield func(string) bool) {
	for i := range b.columns {
		if column := &b.columns[i]; !column.ignored && !yield(column.name) {
			return
		}
	}
}

// Fill gives a column a value in each row that does not write it. With no value, that is null.
func (b *Body) Fill(name string, value []Value) {
	at := b.find(name)
	if at < 0 {
		at = b.add(bodyColumn{name: name})
	}
	column := &b.columns[at]
	if column.ignored {
		column.ignored, column.rows = false, 0
	}
	if column.fill != "" || column.rows > 0 && column.rows == b.Rows() {
		return
	}
	b.filled = append(b.filled, at)
	switch {
	case len(value) == 0:
		column.fill = "null"
	case value[0].Type == Boolean || value[0].Type == Number && rows.KeepsItsText(value[0]):
		column.fill = value[0].Text
	default:
		var quoted strings.Builder
		quoted.Grow(len(value[0].Text) + len(`""`))
		writeQuoted(&quoted, value[0].Text)
		column.fill = quoted.String()
	}
}

// IsUneven reports whether some row lacks a key that another has, and nothing says
// what to write there.
func (b *Body) IsUneven() bool {
	return !b.listed && slices.ContainsFunc(b.columns, func(c bodyColumn) bool { return c.rows < b.Rows() && c.fill == "" })
}

func (b *Body) cellsOf(row int) []cell {
	if row == 0 {
		return b.cells[:b.ends[0]]
	}
	return b.cells[b.ends[row-1]:b.ends[row]]
}

// Value gives what a row writes to a column.
func (b *Body) Value(row int, name string) rows.Written {
	at := b.find(name)
	if at < 0 || b.columns[at].ignored {
		return rows.Written{Form: rows.Untouched}
	}
	var sent string
	for _, c := range b.cellsOf(row) {
		if int(c.column) == at {
			sent = b.text[c.from:c.to]
			break
		}
	}
	switch text := cmp.Or(sent, b.columns[at].fill); {
	case text == "":
		return rows.Written{Form: b.absent}
	case text[0] == '[':
		return rows.Written{Form: rows.Array, Items: func(yield func(Value) bool) { eachPlainItem(text, yield) }}
	default:
		return written(text)
	}
}

// written takes the text of a checked value. It does not look into brackets.
func written(text string) rows.Written {
	switch text[0] {
	case 'n':
		return rows.Written{Form: rows.NoValue}
	case '{', '[':
		return rows.Written{Form: rows.Object}
	case '"':
		return rows.Written{Form: rows.Plain, Value: Value{Type: String, Text: unquote(text)}}
	case 't', 'f':
		return rows.Written{Form: rows.Plain, Value: Value{Type: Boolean, Text: text}}
	}
	return rows.Written{Form: rows.Plain, Value: Value{Type: Number, Text: text}}
}

func eachPlainItem(array string, yield func(Value) bool) {
	r := jsonReader{text: array}
	r.items('[', ']', func() bool {
		r.peek()
		from := r.at
		r.value(0)
		item := written(array[from:r.at])
		return item.Form != rows.Plain || yield(item.Value)
	})
}

// Print writes the rows with their fills. Each value keeps its text.
func (b *Body) Print() (string, error) {
	size := len(b.text)
	for _, at := range b.filled {
		column := &b.columns[at]
		size += (b.Rows() - column.rows) * (len(column.name) + len(column.fill) + len(`"":,`))
	}
	var out strings.Builder
	out.Grow(min(size, MaxBodyBytes))
	if b.IsList {
		out.WriteByte('[')
	}
	for row := 0; row < b.Rows() && out.Len() <= MaxBodyBytes; row++ {
		if row > 0 {
			out.WriteByte(',')
		}
		b.printRow(&out, row)
	}
	if b.IsList {
		out.WriteByte(']')
	}
	if out.Len() > MaxBodyBytes {
		return "", ErrBodyTooLarge
	}
	return out.String(), nil
}

func (b *Body) printRow(out *strings.Builder, row int) {
	out.WriteByte('{')
	start, cells := out.Len(), b.cellsOf(row)
	pair := func(name, value string) {
		if out.Len() > start {
			out.WriteByte(',')
		}
		writeQuoted(out, name)
		out.WriteByte(':')
		out.WriteString(value)
	}
	for _, c := range cells {
		pair(b.columns[c.column].name, b.text[c.from:c.to])
	}
	for _, at := range b.filled {
		if !slices.ContainsFunc(cells, func(c cell) bool { return int(c.column) == at }) {
			pair(b.columns[at].name, b.columns[at].fill)
		}
	}
	out.WriteByte('}')
}

// emptied gives a body with no rows, which reuses b's memory if that is small.
func (b *Body) emptied() Body {
	if cap(b.cells)+cap(b.ends)+cap(b.columns) > maxKeptItems {
		return Body{}
	}
	clear(b.columns) // their names would keep the whole text alive
	return Body{columns: b.columns[:0], filled: b.filled[:0], cells: b.cells[:0], ends: b.ends[:0]}
}
