package policy

import (
	"slices"

	"github.com/squidgate/squidgate/internal/model"
)

// Builtin is one of the four roles that every policy has, without its scope.
type Builtin string

// The built-in roles. Rest and DefaultAccess govern the API; Admin and Read
// govern the console and nothing else.
const (
	Rest          Builtin = "rest"
	DefaultAccess Builtin = "defaultAccess"
	Admin         Builtin = "admin"
	Read          Builtin = "read"
)

// NoRole is a role that nobody can hold. An entry that names no other admits
// nobody, which an empty list cannot say: that admits everyone with API access.
// In the squid dialect it is a name like any other, as stored policies may use it.
const NoRole = "NO_ROLE_YET"

// Holdable reports whether a caller can hold role. Only [NoRole] may not be.
func (p *Policy) Holdable(role string) bool { return role != NoRole || p.traits.PassesViews }

func (p *Policy) holdableOnly(roles []string) []string {
	return slices.DeleteFunc(slices.Clone(roles), func(role string) bool { return !p.Holdable(role) })
}

// Roles is the set of roles that a caller holds directly. It owes nothing to
// any policy, so it can be cached with a token across policy changes.
type Roles struct {
	names     model.NameSet
	contained perPolicy[bitSet]
}

// NewRoles returns the roles of an authenticated caller, who may have none.
func NewRoles(names ...string) *Roles { return &Roles{names: model.NewNameSet(names)} }

// Names lists the roles in order, each once.
func (r *Roles) Names() []string { return slices.Clone(r.names) }

// RoleName gives a built-in role's name under the policy's scope.
func (p *Policy) RoleName(role Builtin) string {
	if p.def.Scope == "" {
		return string(role)
	}
	return p.def.Scope + "." + string(role)
}

// Granting lists, in order, the given roles and every role that contains one
// of them, however indirectly.
func (p *Policy) Granting(roles ...string) []string {
	found := slices.Clone(roles)
	var seen map[string]bool
	for i := 0; i < len(found); i++ {
		for _, container := range p.containment.containers[found[i]] {
			if seen == nil {
				seen = map[string]bool{}
			}
			if !seen[container] {
				seen[container] = true
				found = append(found, container)
			}
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// Holds reports whether a caller has role, directly or through containment.
func (p *Policy) Holds(caller *Roles, role string) bool {
	return caller != nil && p.expand(caller).holdsAny(new(p.newRoleSet([]string{role})))
}
