package replay

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/decisionlog"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// planner works out how subjects could do without defaultAccess.
type planner struct {
	*reachIndex
	// broad are the roles that give defaultAccess, and pastBroad skips them.
	broad     []string
	pastBroad *base.RoleShortcuts
	// broadItems are the byRole items that name a broad role, by that role.
	broadItems map[string][]byRoleItem

	// taken are the roles known to exist. A plan that reused one would give its
	// holders access too. lastNumber counts the new roles that share a name.
	taken      map[string]bool
	lastNumber map[string]int
	// The new roles that each configuration and each byRole item must name.
	added        map[string][]string
	addedToItems map[byRoleItem][]string
}

type byRoleItem struct {
	configuration string
	index         int
}

func newPlanner(p *policy.Policy) *planner {
	pl := &planner{
		reachIndex: newReachIndex(p), broad: p.Granting(p.RoleName(policy.DefaultAccess)), broadItems: map[string][]byRoleItem{},
		taken: map[string]bool{}, lastNumber: map[string]int{}, added: map[string][]string{}, addedToItems: map[byRoleItem][]string{},
	}
	pl.pastBroad = base.NewRoleShortcuts(p, func(role string) bool { return !pl.isBroad(role) })
	for _, role := range policynames.Roles(p) {
		pl.taken[role] = true
	}
	for _, e := range p.Entries() {
		for i, item := range e.ByRole {
			for _, role := range item.Roles {
				if pl.isBroad(role) {
					pl.broadItems[role] = append(pl.broadItems[role], byRoleItem{e.Name, i})
				}
			}
		}
	}
	return pl
}

func (pl *planner) isBroad(role string) bool { return base.Has(pl.broad, role) }

// narrowed replaces each role that gives defaultAccess by all else that it contains.
func (pl *planner) narrowed(roles []string) []string { return pl.pastBroad.Reach(roles, pl.isBroad) }

// atRisk reports whether a caller reaches name now, and would not once narrowed.
func (pl *planner) atRisk(roles []string, name string) bool {
	return slices.ContainsFunc(roles, pl.isBroad) && pl.entryFor(roles, name) != nil && pl.entryFor(pl.narrowed(roles), name) == nil
}

// plan takes a subject's broad roles away. atRisk is what it would then lose.
func (pl *planner) plan(s Subject, atRisk []string) *Plan {
	plan := &Plan{Revoke: base.Without(s.Roles, pl.narrowed(s.Roles)), Configurations: atRisk}
	// Every token that loses a role needs what it contained, even if some other
	// token of the subject had that already.
	plan.Grant = pl.narrowed(plan.Revoke)
	for _, account := range s.Accounts {
		if slices.ContainsFunc(pl.Account(account).Roles, pl.isBroad) {
			plan.Accounts = append(plan.Accounts, account)
		}
	}

	// A byRole item that applied through a revoked role must go on applying, or
	// the subject would get another view: a narrower one, or a wider one.
	var items []byRoleItem
	for _, role := range pl.held(plan.Revoke) {
		items = append(items, pl.broadItems[role]...)
	}
	if len(atRisk) == 0 && len(items) == 0 {
		return plan
	}

	plan.Role = pl.newRole(s)
	plan.Grant = base.SortedSet(append(plan.Grant, plan.Role))
	for _, name := range atRisk {
		pl.added[name] = append(pl.added[name], plan.Role)
	}
	for _, item := range items {
		pl.addedToItems[item] = append(pl.addedToItems[item], plan.Role)
	}
	return plan
}

var notInRoleName = regexp.MustCompile(`[^a-z0-9]+`)

// newRole names a role after a subject's account, or else after the subject.
func (pl *planner) newRole(s Subject) string {
	name := s.Name
	if len(s.Accounts) > 0 {
		name = s.Accounts[0]
	}
	stem := strings.Trim(notInRoleName.ReplaceAllString(strings.ToLower(name), "_"), "_")
	base := fmt.Sprintf("%.60s_data_access", cmp.Or(stem, "subject"))

	role := base
	for pl.taken[role] || pl.taken[decisionlog.Digest(role)] {
		pl.lastNumber[base] = max(pl.lastNumber[base], 1) + 1
		role = base + strconv.Itoa(pl.lastNumber[base])
	}
	pl.taken[role] = true
	return role
}

// entries copies each entry whole, since a custom one inherits nothing from
// the predefined one that it replaces, and keeps the roles that it needed.
func (pl *planner) entries() []policy.Entry {
	names := slices.Collect(maps.Keys(pl.added))
	for item := range pl.addedToItems {
		names = append(names, item.configuration)
	}

	entries := []policy.Entry{}
	for _, name := range base.SortedSet(names) {
		e := *pl.Entry(name)
		e.Roles, e.Predefined = slices.Concat(pl.Required(&e), pl.added[name]), false
		e.ByRole = slices.Clone(e.ByRole)
		for i, item := range e.ByRole {
			e.ByRole[i].Roles = slices.Concat(item.Roles, slices.Compact(pl.addedToItems[byRoleItem{name, i}]))
		}
		entries = append(entries, e)
	}
	return entries
}
