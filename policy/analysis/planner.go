package analysis

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// planner works out how subjects could do without defaultAccess.
type planner struct {
	*model
	broad    []string // the roles that give defaultAccess
	contains map[string][]string
	// taken are the roles known to exist. A plan that reused one would give its
	// holders access too.
	taken map[string]bool
	added map[string][]string // configuration -> new roles
}

func newPlanner(p *policy.Policy) *planner {
	pl := &planner{
		model: newModel(p), broad: p.Granting(p.RoleName(policy.DefaultAccess)),
		contains: containment(p), taken: map[string]bool{}, added: map[string][]string{},
	}
	take := func(roles ...string) {
		for _, role := range roles {
			pl.taken[role] = true
		}
	}
	for role, contained := range pl.contains {
		take(role)
		take(contained...)
	}
	for _, e := range p.Entries() {
		take(e.Roles...)
	}
	return pl
}

// narrowed replaces each role that gives defaultAccess by all else that it contains.
func (pl *planner) narrowed(roles []string) []string {
	reached := walk(roles, func(role string) []string {
		if has(pl.broad, role) {
			return pl.contains[role]
		}
		return nil
	})
	return without(slices.Collect(maps.Keys(reached)), pl.broad)
}

// atRisk reports whether a caller reaches name now, and would not once narrowed.
func (pl *planner) atRisk(roles []string, name string) bool {
	return slices.ContainsFunc(roles, func(role string) bool { return has(pl.broad, role) }) &&
		pl.ask(policy.NewRoles(roles...), name, "").Allowed() &&
		!pl.ask(policy.NewRoles(pl.narrowed(roles)...), name, "").Allowed()
}

var notInRoleName = regexp.MustCompile(`[^a-z0-9]+`)

func (pl *planner) plan(s Subject, atRisk []string) *Plan {
	kept := pl.narrowed(s.Roles)
	plan := &Plan{Revoke: without(s.Roles, kept), Configurations: atRisk}
	// Every token that loses a role needs what it contained, even if some other
	// token of the subject had that already.
	plan.Grant = pl.narrowed(plan.Revoke)
	if len(atRisk) > 0 {
		stem := strings.Trim(notInRoleName.ReplaceAllString(strings.ToLower(s.Name), "_"), "_")
		plan.Role = unused(fmt.Sprintf("%.60s_data_access", cmp.Or(stem, "subject")), func(role string) bool { return pl.taken[role] })
		pl.taken[plan.Role], plan.Grant = true, sortedSet(append(plan.Grant, plan.Role))
		for _, name := range atRisk {
			pl.added[name] = append(pl.added[name], plan.Role)
		}
	}
	return plan
}

// entries copies each entry whole, since a custom one inherits nothing from
// the predefined one that it replaces, and keeps the roles that it needed.
func (pl *planner) entries() []policy.Entry {
	entries := []policy.Entry{}
	for _, name := range slices.Sorted(maps.Keys(pl.added)) {
		e := *pl.Entry(name)
		e.Roles, e.Predefined = slices.Concat(pl.Required(&e), pl.added[name]), false
		entries = append(entries, e)
	}
	return entries
}
