// Package limits holds the limits that more than one package must agree on.
package limits

const (
	// TargetBytes bounds a request's path and query, and so the work that one
	// request can ask for.
	TargetBytes = 64 << 10
	// PrintedTargetBytes bounds a target with a view written into it. It leaves
	// 12 KiB of Envoy's default header limit for the token and the other headers.
	PrintedTargetBytes = 48 << 10
	// AnyOfDepth is how deeply anyOf may stand in anyOf.
	AnyOfDepth = 8
	// AnyOfTests is how many conditions anyOf may hold in one rows mapping.
	AnyOfTests = 256
	// LookupChain is how many lookups may have to be read one after another.
	LookupChain = 8
	// NameBytes is the longest name of a configuration, relation or column.
	NameBytes = 128
	// LookupValues bounds the distinct values of one lookup.
	LookupValues = 1000
	// EntryBytes bounds one configuration sent over HTTP, whether it comes from
	// the configuration service or goes to the management API.
	EntryBytes = 1 << 20
)
