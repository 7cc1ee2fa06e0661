package reach

// AudienceQuery is a question for [FindAudience]. Relation, Column and Method
// each keep only the callers who can also use that on the configuration.
type AudienceQuery struct {
	Configuration string
	// Relation may be a dotted path outside the squid dialect.
	Relation, Column, Method string
	// Brief puts "…" in place of the middle of a long chain of roles, and cuts
	// each referrer's lists short.
	Brief bool
}

// Audience is who can reach one configuration. Every list but ByRole is sorted.
type Audience struct {
	Configuration string `json:"configuration"`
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
	// Open is set if API access alone is enough.
	Open bool `json:"open"`
	// Roles each suffice beside API access, which any of APIRoles gives.
	Roles    []string `json:"roles"`
	APIRoles []string `json:"api_roles"`
	// Accounts each suffice with no further role.
	Accounts []string `json:"accounts"`
	// Together is one example of roles that suffice when all are held, although
	// none of them is among Roles: one admits, and others lead to byRole items.
	Together []string `json:"together,omitempty"`
	// Chains lead from each of Roles, through what it contains, to a role that
	// the entry or a byRole item asks for.
	Chains map[string][]string `json:"chains"`
	// ByRole is set where a further role can change the answer. For a caller who
	// passes the role check, the first outcome with a role that it holds applies.
	ByRole []RoleOutcome `json:"by_role,omitempty"`
	// Implicit are the roots that reference it, however indirectly. Whoever
	// reaches one gets its data with no role check. Referrers says more of each.
	Implicit  []string   `json:"implicit"`
	Referrers []Referrer `json:"referrers"`
	// PublicPaths lead to it with no token and no check.
	PublicPaths []string `json:"public_paths"`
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
	// Together is as in [Audience].
	Together []string `json:"together,omitempty"`
	// Approximate is set if byRole items combine in too many ways on the paths
	// from this root. Roles and Accounts may then have too many, never too few.
	Approximate bool `json:"approximate,omitempty"`
	// MoreRoles and MoreAccounts count what a brief answer leaves out.
	MoreRoles    int `json:"-"`
	MoreAccounts int `json:"-"`
}
