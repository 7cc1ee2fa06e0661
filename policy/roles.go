package policy

import (
	"slices"
	"sync/atomic"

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
//
// Deprecated: It serves only squidgate's own tools.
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

// containment is which role contains which, with a number for each role that
// another contains. Containment is worked out from the caller down, once for each
// token and policy. Working it out from an entry up would cost every entry as
// much as there are groups above its roles.
type containment struct {
	numbers map[string]int32
	// contains gives the roles that a role contains directly: by its name, and for
	// a numbered role also by its number.
	contains map[string][]int32
	below    [][]int32
	// containers is the other way round: the roles that contain a role directly.
	containers map[string][]string
}

func newContainment(roles []Role) containment {
	c := containment{numbers: map[string]int32{}, contains: make(map[string][]int32, len(roles)), containers: map[string][]string{}}
	for _, role := range roles {
		for _, contained := range role.Contains {
			number, known := c.numbers[contained]
			if !known {
				number = int32(len(c.numbers))
				c.numbers[contained] = number
			}
			c.contains[role.Name] = append(c.contains[role.Name], number)
			c.containers[contained] = append(c.containers[contained], role.Name)
		}
	}
	c.below = make([][]int32, len(c.numbers))
	for name, number := range c.numbers {
		c.below[number] = c.contains[name]
	}
	return c
}

// bitSet holds role numbers. Nil is empty.
type bitSet []uint64

func (s bitSet) has(number int32) bool {
	return int(number>>6) < len(s) && s[number>>6]&(1<<(number&63)) != 0
}

// reachedFrom gives every role that the named ones contain, however indirectly.
func (c *containment) reachedFrom(names []string) bitSet {
	var reached bitSet
	var pending []int32
	for _, name := range names {
		pending = append(pending, c.contains[name]...)
	}
	if len(pending) > 0 {
		reached = make(bitSet, len(c.numbers)/64+1)
	}
	for len(pending) > 0 {
		number := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if !reached.has(number) {
			reached[number>>6] |= 1 << (number & 63)
			pending = append(pending, c.below[number]...)
		}
	}
	return reached
}

// heldRoles are a caller's roles under one policy.
type heldRoles struct {
	direct    model.NameSet
	contained bitSet
}

// roleSet is a list of roles of which a caller needs one.
type roleSet struct {
	names   model.NameSet
	numbers []int32 // of those that some role contains
}

func (p *Policy) newRoleSet(names []string) roleSet {
	set := roleSet{names: model.NewNameSet(p.holdableOnly(names))}
	for _, name := range set.names {
		if number, contained := p.containment.numbers[name]; contained {
			set.numbers = append(set.numbers, number)
		}
	}
	return set
}

func (h heldRoles) holdsAny(set *roleSet) bool {
	for _, number := range set.numbers {
		if h.contained.has(number) {
			return true
		}
	}
	return h.direct.Meets(set.names)
}

func (p *Policy) expand(roles *Roles) heldRoles {
	if len(p.containment.numbers) == 0 {
		return heldRoles{direct: roles.names}
	}
	contained, known := roles.contained.load(p)
	if !known {
		contained = p.containment.reachedFrom(roles.names)
		roles.contained.store(p, contained)
	}
	return heldRoles{roles.names, contained}
}

// policyCount numbers the policies of a process.
var policyCount atomic.Uint64

// rememberedPolicies is enough for a token that is used on several APIs in turn.
const rememberedPolicies = 8

// perPolicy remembers what was worked out about a caller under the last few policies,
// the latest first. It knows a policy by its number, so that a cached token does not
// keep an old one in memory.
type perPolicy[T bitSet | *identified] struct {
	latest atomic.Pointer[[]policyResult[T]]
}

type policyResult[T bitSet | *identified] struct {
	policy uint64
	value  T
}

func (m *perPolicy[T]) load(p *Policy) (value T, known bool) {
	if results := m.latest.Load(); results != nil {
		for _, result := range *results {
			if result.policy == p.number {
				return result.value, true
			}
		}
	}
	return value, false
}

func (m *perPolicy[T]) store(p *Policy, value T) {
	results := []policyResult[T]{{p.number, value}}
	if previous := m.latest.Load(); previous != nil {
		results = append(results, (*previous)[:min(len(*previous), rememberedPolicies-1)]...)
	}
	m.latest.Store(&results)
}
