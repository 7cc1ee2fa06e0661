package policy

import (
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/dialect/squid"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// A policy as it is written. The fields are documented where each type is defined.
type (
	// Definition is a whole policy. [New] checks it and makes it usable.
	Definition = model.Definition
	// DefinitionPositions say where the top-level keys stand that were set.
	DefinitionPositions = model.DefinitionPositions
	// Dialect is the syntax in which an API takes requests.
	Dialect = model.Dialect
	// Path is a path template or a public path.
	Path = model.Path
	// Role gives its holders every role that it contains, transitively.
	Role = model.Role
	// Account gives roles to callers whose tokens carry none.
	Account = model.Account
	// ClaimMatch is a claim of an account, and the text that it must have.
	ClaimMatch = model.ClaimMatch

	// Entry is one configuration.
	Entry = model.Entry
	// EntryPositions say where an entry and its keys stand.
	EntryPositions = model.EntryPositions
	// Override is one item of an entry's ByRole.
	Override = model.Override
	// Link is a relation: its name in a request, and where it leads.
	Link = model.Link
	// Condition limits the rows of a view. One that is not an equality or a test for
	// null has no Column, and is described by its field Other.
	Condition = model.Condition
	// Value is a plain value in a [Condition]. Its fields are Type and Text.
	Value = rows.Value
	// ValueType is "string", "number", "boolean", "guid", "date", "datetime" or "enum".
	ValueType = rows.ValueType

	// Position is a place in a file. Lines and columns count from 1.
	Position = problem.Position
	// Problem is one error or warning about a policy.
	Problem = problem.Problem
	// Problems is the error for an invalid policy. It holds every fault found.
	Problems = problem.Problems
)

// What a policy file in the squid dialect means when it leaves out scope or paths.
const (
	DefaultScope = "x_a46gh_squidx"
	DefaultPath  = squid.DefaultPath
)

// The names of dialects.
const (
	Squid     Dialect = "squid"
	PostgREST Dialect = "postgrest"
	OData     Dialect = "odata"
	JSONAPI   Dialect = "jsonapi"
	HTTP      Dialect = "http"
)

// The types that a value has if the policy gives it none.
const (
	StringValue  = rows.String
	NumberValue  = rows.Number
	BooleanValue = rows.Boolean
)

// ValidName reports whether name can be that of a configuration or relation:
// 1 to 128 ASCII letters, digits, underscores and hyphens.
func ValidName(name string) bool { return query.ValidName(name) }
