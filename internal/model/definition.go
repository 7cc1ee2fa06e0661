// Package model holds a policy as it is written. Package policy gives the same
// types their public names, so each exported field and method here is public too,
// and what only the tools need is a function.
package model

import (
	"time"

	"github.com/squidgate/squidgate/internal/model/problem"
)

// Position is a place in a file.
type Position = problem.Position

// Definition is a policy as written.
type Definition struct {
	// Scope prefixes the built-in roles. Empty leaves them bare.
	Scope string
	// Paths are templates, each with one {configuration} segment.
	Paths []Path
	// Routes lead paths to configurations by name, and come before Paths.
	Routes []Route
	// PublicPaths pass with no token. They match byte for byte, unless they end in /**.
	PublicPaths []Path
	// Roles say which roles contain which.
	Roles []Role
	// Entries are the configurations of both layers.
	Entries []Entry
	// Accounts give roles by a token's claims or by a client certificate.
	Accounts []Account
	// Lookups are lists of values that conditions can use.
	Lookups []Lookup

	// Dialect is the syntax of requests. Empty is Squid.
	Dialect Dialect
	// Schema is the one value that PostgREST's profile headers may have.
	Schema string
	// Parameters are further query keys that are accepted unjudged. In the squid
	// dialect nil accepts every key, and an empty list none.
	Parameters []string
	// BackendFilters say where an OData or JSON:API server is known to apply a
	// filter: "items", "toOne" or both.
	BackendFilters []string
	// OpaqueSkipTokens says that an OData server never builds a filter from a $skiptoken.
	OpaqueSkipTokens bool
	At               DefinitionPositions
}

// DefinitionPositions say where the top-level keys stand that were set.
type DefinitionPositions struct {
	Dialect, Schema, Parameters, BackendFilters, OpaqueSkipTokens Position
}

// Path is a path template or a public path.
type Path struct {
	Text string
	At   Position
}

// Role gives its holders every role that it contains, transitively.
type Role struct {
	Name     string
	Contains []string
	At       Position
}

// Account gives roles to callers whose tokens carry none. It has an Issuer with
// Claims, a Peer or a Key, or it is Anonymous.
type Account struct {
	Name   string
	Issuer string
	// Claims must all match. Beside a Key, they are what its caller is given.
	Claims []ClaimMatch
	// Peer is the name in a client certificate. A final * makes it a prefix.
	Peer string
	// Key is "sha256:" and the hex digest of an API key.
	Key string
	// Anonymous matches a request with no credential, and nothing else.
	Anonymous bool
	// Expires, unless it is zero, is the time from which the account matches nobody.
	Expires time.Time
	Roles   []string
	At      Position
}

// ClaimMatch is a claim, named as in a [Condition], and the text that it or one
// of its items must have. A final * makes Value a prefix.
type ClaimMatch struct{ Claim, Value string }

// Route leads the paths that match a pattern to a configuration.
type Route struct {
	Path, Configuration string
	At                  Position
}

// Lookup is the list of values in one column of a backend's table, From, in the rows that
// satisfy Rows. No view and no role applies to it.
type Lookup struct {
	Name, From, Column string
	Rows               []Condition
	At                 Position
}

// HasEnded reports whether an account matches nobody at a time.
func HasEnded(a *Account, at time.Time) bool { return !a.Expires.IsZero() && !at.Before(a.Expires) }
