package policy

import (
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// What a policy file means when it leaves out scope or paths.
const (
	DefaultScope = "x_a46gh_squidx"
	DefaultPath  = "/api/x_a46gh_squidx/v1/data/{configuration}"
)

// Definition is a policy as written. [New] checks it and makes it usable.
type Definition struct {
	// Scope prefixes the built-in roles. Empty leaves them bare.
	Scope string
	// Paths are templates, each with one {configuration} segment.
	Paths []Path
	// PublicPaths pass with no token. They match byte for byte, unless they end in /**.
	PublicPaths []Path
	// Roles say which roles contain which.
	Roles []Role
	// Entries are the configurations of both layers.
	Entries []Entry
	// Accounts give roles by a token's claims or by a client certificate.
	Accounts []Account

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
	At             DefinitionPositions
}

// DefinitionPositions say where the top-level keys stand that were set.
type DefinitionPositions struct {
	Dialect, Schema, Parameters, BackendFilters Position
}

// Dialect is the syntax in which an API takes requests.
type Dialect string

// The dialects.
const (
	Squid     Dialect = "squid"
	PostgREST Dialect = "postgrest"
	OData     Dialect = "odata"
	JSONAPI   Dialect = "jsonapi"
)

// DefaultPath is the template of a policy file that leaves out paths.
func (d Dialect) DefaultPath() string {
	if d.orDefault() == Squid {
		return DefaultPath
	}
	return "/" + paths.Placeholder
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

// Account gives roles to callers whose tokens carry none. It has either an
// Issuer with Claims, or a Peer.
type Account struct {
	Name   string
	Issuer string
	// Claims must all match.
	Claims []ClaimMatch
	// Peer is the name in a client certificate. A final * makes it a prefix.
	Peer  string
	Roles []string
	At    Position
}

// ClaimMatch is a claim, named as in a [Condition], and the text that it or one
// of its items must have. A final * makes Value a prefix.
type ClaimMatch struct{ Claim, Value string }

// ValidName reports whether name can be that of a configuration or relation:
// 1 to 128 ASCII letters, digits, underscores and hyphens.
func ValidName(name string) bool { return query.ValidName(name) }
