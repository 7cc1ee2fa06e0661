package reach

import "github.com/squidgate/squidgate/policy/analysis/internal/base"

// AudienceQuery is a question for [FindAudience]. Relation, Column and Method
// each keep only the callers who can also use that on the configuration.
type AudienceQuery struct {
	Configuration string
	// Path, if set, names the configuration in its place. It keeps only the callers
	// whose conditions on segments can hold for that path.
	Path string
	// Relation may be a dotted path outside the squid dialect. Column is one to see or,
	// with a Method that sets columns, one to write.
	Relation, Column, Method string
	// From, if set, keeps only the referrer of that name, whose lists are then never cut.
	From string
	// Brief puts "…" in place of the middle of a long chain of roles, and cuts
	// each referrer's lists short.
	Brief bool
}

// Audience is who can reach one configuration. Every list but ByRole is sorted.
type Audience struct {
	Configuration string `json:"configuration"`
	Path          string `json:"path,omitempty"`
	Relation      string `json:"relation,omitempty"`
	Column        string `json:"column,omitempty"`
	Method        string `json:"method,omitempty"`
	// Defined is false for a name that no entry has. Others may still
	// reference it.
	Defined bool `json:"defined"`
	// Suggestion is what the configuration, or else the relation or column, may
	// be a typo for.
	Suggestion string `json:"suggestion,omitempty"`
	// Closed is set if the configuration's only role is [policy.NoRole].
	Closed bool `json:"closed,omitempty"`
	// Nobody is set if no caller gets what is asked for, in any way.
	Nobody bool `json:"nobody,omitempty"`
	// Open is set if API access alone is enough.
	Open bool `json:"open"`
	// Roles each suffice beside API access, which any of APIRoles gives.
	Roles    []string `json:"roles"`
	APIRoles []string `json:"api_roles"`
	// Accounts each suffice with no further role.
	Accounts []string `json:"accounts"`
	// Expires has the time from which an account matches nobody, for each account
	// in the answer that has an end. Keys are those that are API keys.
	Expires map[string]string `json:"expires,omitempty"`
	Keys    []string          `json:"keys,omitempty"`
	// Combinations are every way in which roles suffice when they are held together, although
	// none of them is among Roles: one admits, and others lead to byRole items.
	// Together is one example.
	Combinations []Combination `json:"combinations,omitempty"`
	Together     []string      `json:"together,omitempty"`
	// Chains lead from each of Roles, through what it contains, to a role that
	// the entry or a byRole item asks for.
	Chains map[string][]string `json:"chains"`
	// ByRole is set where a further role can change the answer. For a caller who
	// passes the role check, the first outcome with a role that it holds applies.
	ByRole []RoleOutcome `json:"by_role,omitempty"`
	// Limits are set where a view that gives what is asked for has a condition, and Lookups
	// word each lookup that they use.
	Limits  []Limit           `json:"limits,omitempty"`
	Lookups map[string]string `json:"lookups,omitempty"`
	// Implicit are the roots that reference it, however indirectly. Whoever
	// reaches one gets its data with no role check. Referrers says more of each.
	Implicit  []string   `json:"implicit"`
	Referrers []Referrer `json:"referrers"`
	// AnyRow are the roots whose callers can write a foreign key and follow its relation
	// here, where no row is hidden from them. They can read any row of the table.
	AnyRow []Referrer `json:"any_row,omitempty"`
	// PublicPaths lead to it with no token and no check. Where there is none, PublicFrom
	// is one that leads to a configuration which brings it along.
	PublicPaths []string `json:"public_paths"`
	PublicFrom  *Opening `json:"public_from,omitempty"`
	// Anonymous is set if a caller with no credential gets what is asked for.
	Anonymous *Anonymous `json:"anonymous,omitempty"`
}

// Combination is the callers who have API access, a role out of each list in OneOfEach,
// and no role in NoneOf, which would lead to an earlier byRole item.
type Combination struct {
	OneOfEach [][]string `json:"one_of_each"`
	NoneOf    []string   `json:"none_of,omitempty"`
}

// Limit is the conditions on what is asked for under one byRole item, or under none.
type Limit struct {
	Roles    []string            `json:"roles"`
	Rows     []base.RowCondition `json:"rows,omitempty"`
	Segments []base.RowCondition `json:"segments,omitempty"`
}

// Anonymous is what anyone on the internet gets of a configuration. Its conditions lack
// the alternatives that need a claim.
type Anonymous struct {
	Accounts []string `json:"accounts"`
	// From is set where it only comes along with a request for that configuration.
	From string `json:"from,omitempty"`
	Reachable
}

// RoleOutcome is the answer to an [AudienceQuery] under one byRole item.
type RoleOutcome struct {
	// Roles is empty for the callers to whom no item applies.
	Roles  []string `json:"roles"`
	Allows bool     `json:"allows"`
}

// Referrer is a root that brings another configuration with it.
type Referrer struct {
	Name string `json:"name"`
	// Through is what it references on the way: the configuration itself, or
	// the next link.
	Through string `json:"through"`
	// Path is the shortest path of relations from the root, if relations lead on.
	Path string `json:"path,omitempty"`
	// Roles each suffice, beside API access, and Accounts with no further role.
	Roles    []string `json:"roles"`
	Accounts []string `json:"accounts,omitempty"`
	// Combinations and Together are as in [Audience].
	Combinations []Combination `json:"combinations,omitempty"`
	Together     []string      `json:"together,omitempty"`
	// FilterOnly is as in [Hop].
	FilterOnly bool `json:"filter_only,omitempty"`
	// Approximate is set if byRole items combine in too many ways on the paths
	// from this root. Roles and Accounts may then have too many, never too few.
	Approximate bool `json:"approximate,omitempty"`
	// MoreRoles and MoreAccounts count what a brief answer leaves out.
	MoreRoles    int `json:"-"`
	MoreAccounts int `json:"-"`
}
