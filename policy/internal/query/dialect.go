package query

import (
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
)

// Dialect is one API syntax. It parses and prints, and decides nothing.
type Dialect interface {
	Traits() Traits
	// Locate gives the name of the configuration in a path that a template has
	// matched, or an error if the rest of the path is not one that it knows.
	Locate(path *Path) (name string, err error)
	// Parse reads t.Input and t.Path into the rest of t. Every error is an [*Error].
	Parse(t *Tree) error
	// Print writes the query of t with the conditions of each node's View. What
	// it writes parses into the same tree, with those conditions as further filters.
	Print(p *Printer, t *Tree) error
	// States reports whether a filter is what Print writes for one of a view's conditions.
	States(filter *Expr, c rows.Condition) bool
	// OwnsKey reports whether a query key has a meaning in the dialect, and so
	// cannot be accepted unjudged.
	OwnsKey(key string) bool
}

// Traits are the fixed facts about a dialect.
type Traits = model.Traits

// Path is the path of a request, decoded.
type Path struct {
	Segments []string
	// NameAt is the segment that holds the configuration's name, and RestAt the
	// first one that the template does not cover.
	NameAt, RestAt int
	TrailingSlash  bool
	// Function is set if the name is that of a function, and not of a table.
	Function bool
}

// Rest gives the segments that are the dialect's to read.
func (p *Path) Rest() []string { return p.Segments[p.RestAt:] }

// Input is the request as it was sent, beside its path.
type Input struct {
	// Query is still percent-encoded, and has no leading "?".
	Query                       string
	Method                      string
	Accept, Prefer, ContentType string
	// Table is the caller's view of what the path names. A request that is only read has none.
	Table Table
	// Parameters are the keys that the policy accepts unjudged.
	Parameters []string
	// OpaqueSkipTokens is set if the policy vouches that the server reads no names from a page token.
	OpaqueSkipTokens bool
}

// Writes reports whether the method may change data.
func (in *Input) Writes() bool { return IsWrite(in.Method) }

// HasResult reports whether the method is a write that leaves a row, which a server may send back.
func (in *Input) HasResult() bool {
	const methodDelete = "DELETE"
	return in.Writes() && in.Method != methodDelete
}

// IsWrite reports whether a method may change data.
func IsWrite(method string) bool { return method != "GET" && method != "HEAD" && method != "OPTIONS" }
