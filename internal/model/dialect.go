package model

import (
	"cmp"
	"slices"
)

// Dialect is the syntax in which an API takes requests.
type Dialect string

// DefaultPath is the template of a policy file that leaves out paths. It is empty in
// a dialect that has routes in their place.
func (d Dialect) DefaultPath() string { return TraitsOf(d).DefaultPath }

// Traits are the fixed facts about a dialect.
type Traits struct {
	// DefaultPath is the template of a policy that leaves out paths, or empty for none.
	DefaultPath string
	// DefaultMethods are those of a configuration that leaves out methods. Nil is all.
	DefaultMethods []string
	// ErrorFormat names the shape of the errors that the dialect's own servers send.
	ErrorFormat string

	// PassesViews is set if the backend is told in headers which view to apply.
	PassesViews bool
	// Rewrites is set if the gate applies views itself, by printing a new target.
	Rewrites bool
	// Expressions is set if rows may have anyOf, not, comparisons and typed values.
	Expressions bool
	// TypedValues is set if the number 1 and the string "1" are printed differently.
	TypedValues bool
	// Lookups is set if rows may have lookups and overlaps.
	Lookups bool
	// CheckedWrites is set if the gate holds the bodies of writes and functions to a view.
	CheckedWrites bool
	// FunctionSegment, if set, stands before the name of a function in a path.
	FunctionSegment string
	// SkipTokens is set if a client hands back a token for the next page.
	SkipTokens bool
	// ReadsRest is set if a path may go on past its template, as /servers/3 does.
	ReadsRest bool
	// Hints is set if a relation's name may have a second part after a "!".
	Hints bool
	// Profiles is set if a header chooses the schema.
	Profiles bool
	// UncertainFilters is set if some servers ignore some filters in silence.
	UncertainFilters bool
	// ResourceTypes is set if columns are chosen by type rather than by hop.
	ResourceTypes bool
	// RelationsAsColumns is set if a relation's name can stand where a column's does.
	RelationsAsColumns bool
	// ComplexColumns is set if a column or a relation may be a path, as in Address/City.
	ComplexColumns bool
	// SingleValues is set if a filter cannot hold a list of values.
	SingleValues bool
	// FormBodies is set if some servers take parameters from a form body too.
	FormBodies bool
}

var (
	dialects []Dialect
	traits   = map[Dialect]Traits{}
)

// AddDialect makes a dialect known to the tools, which cannot import it. It is for
// use during initialization.
func AddDialect(d Dialect, t Traits) { dialects, traits[d] = append(dialects, d), t }

// Dialects lists the dialects whose traits has accepts, or all if has is nil.
func Dialects(has func(Traits) bool) []Dialect {
	return slices.DeleteFunc(slices.Clone(dialects), func(d Dialect) bool { return has != nil && !has(traits[d]) })
}

// OrDefault gives the dialect of a policy that names d, which may be empty.
func OrDefault(d Dialect) Dialect { return cmp.Or(d, "squid") }

// TraitsOf gives the facts about a dialect. An unknown one has none.
func TraitsOf(d Dialect) Traits { return traits[OrDefault(d)] }
