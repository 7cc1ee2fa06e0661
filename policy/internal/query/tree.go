// Package query holds the one tree that every dialect reads a request into and
// prints a request from. The rules about relations, columns and rows work on
// this tree alone, so a dialect knows syntax and nothing of roles.
package query

import "github.com/squidgate/squidgate/internal/model/rows"

// Tree is what a request asks for.
type Tree struct {
	// Input and Path are what a dialect parses. The rest is what it makes of them.
	Input Input
	Path  Path

	// Views is set while a [Narrower] parses or narrows, if the request has reached a view.
	Views Views

	// Root is the configuration that the path names.
	Root *Node

	// FieldSets choose the fields by type, in a dialect that has resource types.
	FieldSets []FieldSet

	// NamedRelations are those that the request names without saying at which hop.
	NamedRelations []Relation
	// NewQueries are places where the request starts a second query, to which the
	// backend would not apply a view filter. Only Under is set in them.
	NewQueries []Relation
	// Parameters are the pairs that the policy accepts unjudged.
	Parameters []Pair
	// Unlisted is set for a key that is neither the dialect's nor a parameter, in
	// a dialect that passes such keys unless the policy lists parameters.
	// UnlistedKey is the first of them.
	Unlisted    bool
	UnlistedKey string

	// Overrides is set if the query asks to be taken for another method.
	Overrides bool
	// Returns is set if a write sends its result back, which is a read.
	Returns bool
	// Upserts is set if an insert may also update.
	Upserts bool
	// Write is what a write or a call sends.
	Write Write
	// Echoed is set if the backend repeats the target in a header of its answer.
	Echoed bool
	// Accept and Prefer are those headers as the backend should get them.
	Accept, Prefer string
	// Preferences is the part of Prefer that can change a decision. It holds fixed words only.
	Preferences string

	memory
}

// Use is what a request does with a relation.
type Use uint8

// The uses of a relation.
const (
	// Embed returns the related rows.
	Embed Use = iota
	// Through filters or sorts by a column of the one related row.
	Through
	// Any and All test the related rows against the node's filters.
	Any
	All
)

// Filtering says whether the backend applies a filter at a hop.
type Filtering uint8

// The answers. A policy's backendFilters turn the two in the middle into Always.
const (
	Always Filtering = iota
	OnItems
	OnToOne
	Never
)

// Node is one hop: the root, or one use of a relation.
type Node struct {
	Parent   *Node
	Children []*Node
	// Index is the node's place in [Tree.Nodes], and Depth the number of relations
	// that lead to it.
	Index, Depth int
	// Relation is the relation's name as a policy has it. The root has none.
	Relation string
	Use      Use
	// Alias is the name that the caller gives to the result or the variable.
	Alias string
	// Modifiers are fixed words of the dialect, such as a kind of join.
	Modifiers []string

	// Fields are the output, in order. A request that selects nothing has a Star.
	Fields []Field
	// Filters all hold. Each is one whole conjunct, so none stands under "or" or "not".
	Filters []Expr
	Order   []Expr
	// Reads are further names that the backend takes, or may take, for columns.
	Reads []Read
	// Options are paging and the like, which name no column.
	Options []Pair

	// Filtering says whether conditions would hold here, and Instead what to ask
	// for if they would not.
	Filtering Filtering
	Instead   string

	// View is filled in by the rules, for the printer.
	View View
}

// View is what the rules found for a hop.
type View struct {
	// Configuration is where the hop leads, and Type its resource type.
	Configuration, Type string
	// Conditions must be printed beside the node's own filters. They are bound, and none is an All.
	Conditions []rows.Condition
}

// Value is a plain value.
type Value = rows.Value

// ValueType is the type of a [Value].
type ValueType = rows.ValueType

// The types of value.
const (
	String   = rows.String
	Number   = rows.Number
	Boolean  = rows.Boolean
	GUID     = rows.GUID
	Date     = rows.Date
	DateTime = rows.DateTime
)

// Kind tells the sorts of [Field] and [Expr] apart.
type Kind uint8

// The kinds.
const (
	// Column is the column Name, or Text in an expression.
	Column Kind = iota
	// Related stands for a child node: its rows in a field, a test of it in an expression.
	Related
	// Star is a field for every column.
	Star
	// Count is a field for the number of rows.
	Count
	// ColumnOrCount is a column if the view has it, and else the number of rows.
	ColumnOrCount
	// Output refers to a field of a node by its alias, Text.
	Output
	// Literal is a value that the caller wrote.
	Literal
	// Call is an operator or function. Its Text is a fixed word of the dialect.
	Call
)

// Field is one item of a node's output.
type Field struct {
	Kind        Kind
	Name, Alias string
	// Node is set for Related.
	Node *Node
	// Inside leads into the column's value, such as a JSON document, and is in
	// the dialect's own spelling.
	Inside string
	// Cast applies to the column, then Aggregate, then ResultCast.
	Cast, Aggregate, ResultCast string
}

// Expr is a filter or a sort term, or a part of one.
type Expr struct {
	Kind Kind
	Text string
	// Type is that of a Literal, in a dialect whose literals have one.
	Type ValueType
	// Inside is as in [Field].
	Inside string
	// Node is the hop that a Column or Output belongs to, or that Related tests.
	Node *Node
	Args []Expr
}

// Read is a name that counts as a column although nothing selects or filters it.
type Read struct {
	Name string
	// Instead, if set, says what to do when the view lacks that column.
	Instead string
	// Alias is set if the name is one that the caller made up, and so is not logged.
	Alias bool
	// MustBeListed is set if a view of all columns is not enough, because the name
	// could also be that of a relation which the policy does not know.
	MustBeListed bool
	// SelectedOrSorted matters where the name is a relation's. A server may then
	// return the related columns, or sort by one of its own choice.
	SelectedOrSorted bool
}
