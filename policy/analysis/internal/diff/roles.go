package diff

import (
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/callers"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// compareRoles reports who passes checks 1 and 3 for e in the wider policy
// alone. was is e in the other policy, or nil. Such a caller fails one of the
// checks there, so it has a principal that is new to that check.
func (c *comparison) compareRoles(was, e *policy.Entry) {
	sameAdmitted := was != nil && c.sameHolders(c.other.Needs(was), c.wider.Needs(e))
	if sameAdmitted && c.newAPI.IsEmpty() {
		return
	}

	a := admissions{comparison: c, entry: e, reported: map[string]bool{}, confirmed: map[admission]witness{}}
	kind := byConfiguration
	if was != nil {
		kind = byRole
		a.report(byAPIAccess, c.newAPI, c.other.API)
	}
	if !sameAdmitted {
		a.report(kind, callers.Subtract(c.wider.Admitted(e).Set, c.other.Admitted(was).Set), c.other.Admitted(was))
	}
}

// admissions are the callers who are new to one entry.
type admissions struct {
	*comparison
	entry *policy.Entry
	// reported has each caller, since one can be new to both checks.
	reported map[string]bool
	// confirmed spares Decide the callers that it cannot tell apart. There may be
	// thousands, each with a long chain of containment.
	confirmed map[admission]witness
}

// admission is all that the two policies make of a caller who is new to an entry.
type admission struct {
	view         *base.View
	hadAPIAccess bool
	// account is nil for a role. The callers of each have their own claims.
	account *callers.Account
}

// report makes a change for each of gaining that some caller needs to get in,
// among the callers who have none of failed.
func (a *admissions) report(kind string, gaining callers.Set, failed *callers.Holders) {
	if gaining.IsEmpty() {
		return
	}
	admitted := a.wider.Admitted(a.entry)
	if gaining.Intersects(a.AccountSet) {
		accounts := callers.Intersection(gaining, a.AccountSet)
		alone := callers.Intersection(callers.Intersection(accounts, admitted.Set), a.wider.API.Set)
		gaining = callers.Union(callers.Subtract(gaining, accounts), callers.Union(alone, callers.Subtract(callers.Intersection(accounts, a.unreported), a.Alone)))
	}

	// The roles that the entry names go first.
	ids := a.ByName(gaining)
	rank := func(id int) int {
		if kind != byAPIAccess && slices.Contains(admitted.Named, id) {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(ids, func(x, y int) int { return rank(x) - rank(y) })

	classes := a.rootClasses(callers.Class{}.Excluding(failed), a.entry)
	for _, id := range ids {
		w := a.witnessFor(id, classes)
		key := fmt.Sprint(slices.Sorted(slices.Values(w.caller)))
		if !w.found() || a.reported[key] {
			continue
		}
		a.reported[key] = true

		change := Change{Kind: kind, Configuration: a.entry.Name, Summary: a.wording.admission(kind, a.nameOf(id))}
		if kind != byAPIAccess && a.wording.widening {
			change.Summary += a.whatComesWith(w.caller, kind == byConfiguration)
			if kind == byConfiguration && len(a.reported) == 1 {
				change.Summary += a.whatByRoleAdds(w.caller)
			}
		}
		if a.AccountOf(id) == nil {
			change.Role = a.Names[id]
		}
		a.comparison.report(change, w)
	}
}

// whatComesWith words the methods that a caller gets with the entry, and what its relations open.
// Of a configuration that is not new, it leaves out methods that go without saying.
func (a *admissions) whatComesWith(ids []int, isNew bool) (text string) {
	v := a.wider.ViewFor(a.entry, ids)
	if methods := base.SortedSet(v.Methods); v.Methods == nil && isNew {
		text = ", with every method"
	} else if v.Methods != nil && (isNew || slices.ContainsFunc(methods, query.IsWrite)) {
		text = ", with " + base.JoinInWords(methods, "and")
	}
	if listed := base.SortedSet(v.Entry.AllowedRelations); isNew && a.wider.Traits.PassesViews && !v.Entry.RelationsRestricted {
		return text + "; it can ask for any relation"
	} else if isNew && a.wider.Traits.PassesViews && len(listed) > 0 {
		return text + "; it can ask for the relations " + base.JoinInWords(listed, "and")
	}

	const most = 7
	var opened []string
	seen := map[string]bool{a.entry.Name: true}
	for arrival := range a.wider.Caller(ids).Arrivals([]*base.View{v}) {
		name, how := arrival.Entry.Name, "by "+strings.Join(arrival.Path, ".")
		if arrival.AnyRow() {
			how = "any row, by writing the key of " + arrival.Item
		}
		if seen[name] {
			continue
		} else if len(opened) == most {
			opened = append(opened, "more")
			break
		}
		seen[name], opened = true, append(opened, name+" ("+how+")")
	}
	if opened != nil {
		text += "; its relations open " + base.JoinInWords(opened, "and")
	}
	return text
}

// whatByRoleAdds words what else a caller of a new entry can get, by a role of byRole that
// admits nobody by itself, and so has no change of its own.
func (a *admissions) whatByRoleAdds(ids []int) (text string) {
	said := map[string]bool{a.whatComesWith(ids, true): true}
	for _, item := range a.entry.ByRole {
		for _, role := range item.Roles {
			id, known := a.RoleIDs[role]
			if !known || a.wider.Admitted(a.entry).Set.Has(id) {
				continue
			}
			if more := a.whatComesWith(append(slices.Clip(ids), id), true); !said[more] {
				said[more], text = true, text+". A caller who also has "+role+" gets it"+more
			}
			break
		}
	}
	return text
}

func (a *admissions) witnessFor(id int, classes []callers.Class) witness {
	for _, caller := range a.Examples(classes, id) {
		key := admission{a.wider.ViewFor(a.entry, caller), slices.ContainsFunc(caller, a.other.API.Set.Has), a.AccountOf(id)}
		w, known := a.confirmed[key]
		if !known {
			w = a.confirm(caller, probe{root: a.entry})
			a.confirmed[key] = w
		}
		if w.found() {
			return a.withCaller(w, caller)
		}
	}
	return noWitness
}

// compareConsole reports who may use the console in the wider policy alone.
// Whoever holds admin may read too, and the console takes nothing in place of a token.
func (c *comparison) compareConsole() {
	holdersOf := func(x *callers.Index, roles ...policy.Builtin) callers.Set {
		var names []string
		for _, role := range roles {
			names = append(names, x.RoleName(role))
		}
		return callers.Subtract(x.Holding(names...).Set, c.Alone)
	}
	report := func(role policy.Builtin, gaining callers.Set) {
		for _, id := range c.ByName(gaining) {
			change := Change{Kind: byConsole, Summary: c.wording.console(c.nameOf(id), role), Roles: []string{}, field: string(role)}
			if name := c.Names[id]; c.AccountOf(id) == nil {
				change.Role, change.Roles = name, []string{name}
			} else {
				change.Account = name
			}
			c.found = append(c.found, change)
		}
	}

	report(policy.Admin, callers.Subtract(holdersOf(c.wider, policy.Admin), holdersOf(c.other, policy.Admin)))
	report(policy.Read, callers.Subtract(callers.Subtract(holdersOf(c.wider, policy.Read), holdersOf(c.wider, policy.Admin)), holdersOf(c.other, policy.Admin, policy.Read)))
}

// nameOf words a principal for a summary. An account whose name matches other
// callers in each policy is told apart by what it matches.
func (c *comparison) nameOf(id int) string {
	account := c.AccountOf(id)
	if account == nil {
		return c.Names[id]
	}
	name := "the account " + account.Name
	if wider, other := c.wider.Account(account.Name), c.other.Account(account.Name); account.Anonymous {
		name = "anyone on the internet (" + name + ")"
	} else if wider != nil && other != nil && callers.MatcherKey(wider) != callers.MatcherKey(other) {
		name += " (" + callers.DescribeMatcher(account.Account) + ")"
	}
	if !account.From.IsZero() {
		name += ", from " + callers.DescribeTime(account.From) + " on,"
	}
	return name
}
