package query

import "github.com/squidgate/squidgate/internal/model/rows"

// Write is what a request sends beside what it asks for, in a dialect whose writes
// and calls can be held to a view.
type Write struct {
	// Columns, if not nil, are those that the write sets, whatever keys its body has.
	Columns []string
	// Defaults is set if a row that lacks one of them writes its default, and not null.
	Defaults bool
	// MeetsRows is set if an insert ignores or updates a row that has the same Key.
	// With no Key that is the table's own, which the gate does not know.
	MeetsRows bool
	Key       []string
	// KeyFirst is set if Key was sent before Columns. The print keeps that order, so that a
	// write which needs no change is not redirected.
	KeyFirst bool
	// ReturnsKey is set if the answer names the table's own key, whatever is selected.
	ReturnsKey bool
	// Arguments are the pairs of a call's query that could be meant as arguments.
	Arguments []Argument

	// The rules fill in the rest, for the printer.

	// Checked is set if the backend gets the print of Body, and of nothing else that was sent.
	Checked bool
	Body    Body
	// Proved are the conditions that the written values or arguments were held to.
	Proved []rows.Condition
}

// Argument is a pair in the query of a call.
type Argument struct {
	Pair
	// Misread is set if the backend takes the pair for something else, such as a filter.
	// It has then been read as that too.
	Misread bool
}

// ChangesTable reports whether the request writes to the table of its root. A call
// does not, whatever its method: the backend reads its result as it reads a table.
func (t *Tree) ChangesTable() bool { return t.Input.Writes() && !t.Path.Function }

// MisreadError returns the error for an argument that cannot be passed in a query.
func MisreadError(name string) *Error {
	err := ParameterError("an argument would be taken for a filter or an option",
		"In a query, the argument "+Quote(name)+" would be taken for a filter or an option, and the function would get its default.", "Call the function with POST.")
	err.DependsOnValues = true
	return err
}
