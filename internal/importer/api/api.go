// Package api is what an API's description of itself says, whatever its format:
// the tables, their columns and their relations.
package api

import (
	"fmt"

	"github.com/squidgate/squidgate/policy"
)

// Description is one API.
type Description struct {
	Dialect policy.Dialect
	// Bases are the paths below which the tables stand, each as "" or as "/v1".
	Bases []string
	// Schema is the one that the tables are in, if that is known.
	Schema string
	Tables []Table
	// Caveat says what this kind of description does not show, for the reader of the policy.
	Caveat string
	// Warnings each name something that was left out, and say why.
	Warnings []string
}

// Table is a table, a view, an entity set, a collection of resources, a function,
// or one path of an ordinary API.
type Table struct {
	// Name is the table's segment in a path.
	Name, Description string
	// ResourceType is the JSON:API type. TypeIsGuess says that the description does not state it.
	ResourceType string
	TypeIsGuess  bool
	Columns      []string
	Relations    []Relation
	// NoCountColumn is set where it matters that no column is called count.
	NoCountColumn bool
	// Methods are nil for the dialect's default.
	Methods    []string
	IsFunction bool
	Arguments  []string
	// Routes lead to it, if its name under the bases does not.
	Routes []string
}

// Relation leads from one table to another.
type Relation struct {
	// Name is what a request calls it, and Target the name of a [Table], or ""
	// if the description does not say which.
	Name, Target string
	// OtherNames mean the same.
	OtherNames []string
	// Many is set if it leads to any number of rows, in a dialect where that matters.
	Many bool
	// Note explains it to the reader of the policy.
	Note string
}

// Warn adds a warning.
func (d *Description) Warn(format string, names ...any) {
	d.Warnings = append(d.Warnings, fmt.Sprintf(format, names...))
}
