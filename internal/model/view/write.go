package view

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
)

// The methods whose writes can be held to a view.
const (
	Insert = "POST"
	Update = "PATCH"
	Delete = "DELETE"
	// replace takes over whatever row has its key, so it passes only unchecked.
	replace = "PUT"
)

// Write is what one method may do to the table behind a view. It is immutable.
type Write struct {
	Method string
	// Checked is false under a whole view with no writes, where anything passes unread.
	Checked bool
	// Columns are those that the caller may give any value, unless it has AllColumns.
	// A DELETE has none.
	Columns    model.NameSet
	AllColumns bool
	// Own is the method's own condition, and Rows is that and the view's together.
	// Rows holds for each row before and after the write.
	Own, Rows rows.Condition
	// Fixed are the tests in Rows that fix a column: a single value, a claim or null,
	// outside every anyOf. The gate fills such a column in on an insert, and the caller
	// may send that value, writable or not. A claim fixes only while it has one value.
	Fixed []*rows.Condition
}

// setWrites compiles each write method that the view allows.
func (v *View) setWrites() {
	v.writes = nil
	if v.IsFunction() {
		return
	}
	checked := v.Hides() || len(v.Entry.Writes) > 0
	for _, method := range [...]string{Insert, Update, Delete, replace} {
		if v.Allows(method) && (method != replace || !checked) {
			v.writes = append(v.writes, v.compileWrite(method, checked))
		}
	}
}

func (v *View) compileWrite(method string, checked bool) *Write {
	w := &Write{Method: method, Checked: checked, Columns: v.Columns, AllColumns: v.Entry.Columns == nil, Own: rows.And(), Rows: v.Rows}
	if at := slices.IndexFunc(v.Entry.Writes, func(item model.Write) bool { return item.Method == method }); at >= 0 {
		item := &v.Entry.Writes[at]
		if item.Columns != nil {
			w.Columns, w.AllColumns = model.NewNameSet(*item.Columns), *item.Columns == nil
		}
		w.Own = model.Rows(item.Rows)
		w.Rows = rows.And(slices.Concat(v.Rows.Items, w.Own.Items)...)
	}
	if method == Delete {
		w.Columns, w.AllColumns = nil, false
	} else {
		w.Fixed = appendFixed(nil, &w.Rows)
	}
	return w
}

func appendFixed(fixed []*rows.Condition, c *rows.Condition) []*rows.Condition {
	switch {
	case c.Op == rows.All:
		for i := range c.Items {
			fixed = appendFixed(fixed, &c.Items[i])
		}
	case c.Op == rows.Null, c.Op == rows.In && (c.Claim != "" || len(c.Values) == 1):
		fixed = append(fixed, c)
	}
	return fixed
}

// Writes lists what each write method may do. A function has none.
func (v *View) Writes() []*Write { return v.writes }

// Write gives what a method may do to the table, or nil if it can write nothing.
func (v *View) Write(method string) *Write {
	for _, w := range v.writes {
		if w.Method == method {
			return w
		}
	}
	return nil
}

// Allows reports whether the caller may give a column any value that keeps the row in Rows.
func (w *Write) Allows(column string) bool { return w.AllColumns || w.Columns.Has(column) }

// Sets reports whether a caller or the gate can give a column a value.
func (w *Write) Sets(column string) bool { return w.Allows(column) || w.Fixes(column) != nil }

// Obstacle gives a test that keeps every insert from passing, or nil.
func (w *Write) Obstacle() *rows.Condition {
	if w == nil || w.Method != Insert {
		return nil
	}
	return rows.Obstacle(&w.Rows, w.Sets)
}

// Fixes gives the test that fixes a column, or nil.
func (w *Write) Fixes(column string) *rows.Condition {
	for _, test := range w.Fixed {
		if test.Column == column {
			return test
		}
	}
	return nil
}

// IsFunction reports whether the view is of a function, and not of a table.
func (v *View) IsFunction() bool { return v.Entry.Arguments != nil }

// Argument gives the function's argument of that name, or nil if a caller may not send it.
func (v *View) Argument(name string) *model.Argument {
	for i := range v.Entry.Arguments {
		if v.Entry.Arguments[i].Name == name {
			return &v.Entry.Arguments[i]
		}
	}
	return nil
}
