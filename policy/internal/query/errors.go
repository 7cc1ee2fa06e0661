package query

import (
	"strings"

	"github.com/squidgate/squidgate/internal/model/limits"
)

// Fault is the kind of an [Error]. Package policy maps it to a reason.
type Fault uint8

// The faults.
const (
	// Malformed is a query that cannot be read, or is past a limit.
	Malformed Fault = iota
	// UnknownPath is a path that the dialect does not serve.
	UnknownPath
	// Parameter is a key or header that is unknown, or not safe to pass.
	Parameter
	// Unenforceable is a request on which the backend might not apply a view.
	Unenforceable
	// TooLong is a printed target that is past its limit.
	TooLong
	// HiddenColumn, HiddenRelation, MissingClaim and Method come from the rules.
	HiddenColumn
	HiddenRelation
	MissingClaim
	Method
	// HiddenRow is a written row outside the view, and Segment a path that is not the caller's.
	HiddenRow
	Segment
	// BadBody is a body that cannot be read, and LargeBody one that is past its limit.
	BadBody
	LargeBody
)

// Error says why a request is refused, once for the log and once for the caller.
type Error struct {
	Fault Fault
	// Cause is a fixed phrase with none of the caller's text, so it may be logged.
	Cause string
	// Detail says what was refused, and Hint what to ask instead. Both are whole
	// sentences for the caller. They may repeat a name from the request, but no value.
	Detail, Hint string
	// Column is the column that was refused, if one was.
	Column string
	// DependsOnValues is set if other values or aliases in the same request might have passed.
	DependsOnValues bool
	// Remedy is the change to the policy that would get the request past this refusal, if one is known.
	Remedy Remedy
}

// Remedy is an item to add to a list in the policy. The zero Remedy is none.
type Remedy struct {
	// Configuration has the list, as it is for the caller. It is empty for a top-level key.
	Configuration string
	// Key is the list's key in a policy file, such as "columns".
	Key, Add string
}

// Error returns the cause.
func (e *Error) Error() string { return e.Cause }

// MalformedError returns the error for a query that cannot be read. cause completes
// the sentence "The query is refused because".
func MalformedError(cause, hint string) *Error {
	return &Error{Fault: Malformed, Cause: cause, Detail: "The query is refused because " + cause + ".", Hint: hint}
}

// ParameterError returns the error for a key or header that may not pass.
func ParameterError(cause, detail, hint string) *Error {
	return &Error{Fault: Parameter, Cause: cause, Detail: detail, Hint: hint}
}

// Quote puts a name from a request in quotes for a [Error.Detail], cut to the
// length of the longest real name.
func Quote(name string) string {
	if len(name) > limits.NameBytes {
		name = name[:limits.NameBytes] + "..."
	}
	return "'" + strings.ToValidUTF8(name, "") + "'"
}

// UnenforceableError returns the error for a hop whose conditions might not hold.
func UnenforceableError(n *Node, instead string) *Error {
	return &Error{
		Fault: Unenforceable, Cause: "the backend might not apply the view's filter there", Hint: instead,
		Detail: "Your view of " + Quote(n.View.Configuration) + " hides some rows, and the server cannot be relied on to hide them in this request.",
	}
}

// UnprintableError returns the error for a name in the policy that the dialect cannot spell.
func UnprintableError(name string) *Error {
	return &Error{
		Fault: Unenforceable, Cause: "the view has a name that the dialect cannot spell",
		Detail: "Your view has the name " + Quote(name) + ", which servers would not all read as a plain name.",
		Hint:   "The policy must name the column as this API does in a query.",
	}
}

// ErrFilterOnWrite is the error for a filter on a write, in a dialect whose servers ignore it.
var ErrFilterOnWrite = ParameterError("a write has a filter",
	"A filter is not allowed on a write, because servers ignore it and write all the same.", "Leave it out, and name the row by its key in the path.")

// ErrNoFieldSet is the error for a request that passes once it has a field set for its own type.
var ErrNoFieldSet = &Error{
	Fault: Unenforceable, Cause: "a default include would get no field set",
	Detail: "The server may include related resources of the same type unasked, and would then show what your view of them hides.",
	Hint:   "Name the fields that you need in fields[TYPE], or have the policy list the columns.",
}
