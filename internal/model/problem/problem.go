// Package problem holds the errors and warnings about a policy, with their places.
package problem

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Position is a place in a file. Lines and columns count from 1.
type Position struct {
	File   string `json:"file"`
	Line   int    `json:"line"`
	Column int    `json:"column"`
}

// String gives file:line:column.
func (p Position) String() string { return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column) }

// Problem is one error or warning about a policy.
type Problem struct {
	Position
	Message string `json:"message"`
}

// String gives file:line:column: message, or the message alone for a policy
// that was built in code.
func (p Problem) String() string {
	if p.Position == (Position{}) {
		return p.Message
	}
	return p.Position.String() + ": " + p.Message
}

// Problems is the error for an invalid policy. It holds every fault found.
type Problems []Problem

// Error gives one problem a line.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// Sorted returns the problems by file, line and column, each once.
func (ps Problems) Sorted() Problems {
	return slices.Compact(slices.SortedFunc(slices.Values(ps), func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line),
			cmp.Compare(a.Column, b.Column), cmp.Compare(a.Message, b.Message))
	}))
}

// Add notes a problem. It is no method, since those of Problems are public.
func Add(ps *Problems, at Position, message string) { *ps = append(*ps, Problem{at, message}) }

// Where gives " at file:line:column", or "" for a policy that was built in code.
func Where(at Position) string {
	if at == (Position{}) {
		return ""
	}
	return " at " + at.String()
}
