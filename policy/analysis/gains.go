package analysis

import (
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// anyRelation stands for every relation that is on no list.
const anyRelation = "*"

// callers are the role sets worth trying on a pair of entries.
type callers struct {
	// gaining pass checks 1 and 3 in the wider policy alone.
	gaining []Change
	// steady passes them in the wider policy, and if one can, in both.
	steady []string
}

// gains lists what e of the wider policy offers beyond was, which may be nil.
// The targets are queries, still without a path.
func (c *comparison) gains(was, e *policy.Entry) []Change {
	who := c.callersOf(was, e)
	gains := slices.Clone(who.gaining)
	for _, relation := range addedRelations(was, e) {
		gains = append(gains, Change{Kind: byRelation, Relation: relation, Roles: who.steady, Target: "?relations=" + exampleOf(relation, was)})
	}
	for i := range gains {
		gains[i].Configuration = e.Name
	}
	return gains
}

// callersOf rests on two facts. More roles never take access away, so a caller
// who gains holds a smallest passing set that gains too. And such a set is one
// role that passes both checks, or one for each check, of which at least one
// is new to its check.
func (c *comparison) callersOf(was, e *policy.Entry) callers {
	key := [2]string{c.other.rolesKey(was), c.wider.rolesKey(e)}
	if known, ok := c.callers[key]; ok {
		return known
	}
	api, data := c.wider.api, c.wider.admitted(e)
	oldAPI, oldData := c.other.api, c.other.admitted(was)
	passedBefore := func(roles ...string) bool {
		return slices.ContainsFunc(roles, func(role string) bool { return has(oldAPI, role) }) &&
			slices.ContainsFunc(roles, func(role string) bool { return has(oldData, role) })
	}
	// The roles that the policy names make the plainest witnesses, so they go first.
	apiOnly := slices.DeleteFunc(append([]string{c.wider.rest}, api...), func(role string) bool { return has(data, role) })
	named := sortedSet(c.wider.needs(e))
	anyData := slices.Concat(named, data)
	dataOnly := slices.DeleteFunc(slices.Clone(anyData), func(role string) bool { return has(api, role) })

	// A partner that passed its check before shows the one role to be the cause.
	apiOnly, dataOnly = preferring(apiOnly, oldAPI), preferring(dataOnly, oldData)

	var who callers
	seen := map[[2]string]bool{}
	add := func(kind string, role string, partners []string) {
		pair := [2]string{role, role}
		if !has(api, role) || !has(data, role) {
			at := slices.IndexFunc(partners, func(partner string) bool { return !passedBefore(role, partner) })
			if at < 0 {
				return
			}
			if pair[0] = partners[at]; kind == byAPIAccess {
				pair = [2]string{role, partners[at]}
			}
		}
		if !seen[pair] {
			seen[pair] = true
			who.gaining = append(who.gaining, Change{Kind: kind, Role: role, Roles: slices.Compact(pair[:])})
		}
	}
	kind := byConfiguration
	if was != nil {
		kind = byRole
		for _, role := range without(api, oldAPI) {
			add(byAPIAccess, role, dataOnly)
		}
	}
	for _, role := range preferring(without(data, oldData), named) {
		add(kind, role, apiOnly)
	}
	at := slices.IndexFunc(anyData, func(role string) bool { return passedBefore(c.wider.withAPI(role)...) })
	who.steady = c.wider.withAPI(anyData[max(at, 0)])
	c.callers[key] = who
	return who
}

// preferring moves the roles that are in sorted to the front.
func preferring(roles, sorted []string) []string {
	var front, back []string
	for _, role := range roles {
		if has(sorted, role) {
			front = append(front, role)
		} else {
			back = append(back, role)
		}
	}
	return append(front, back...)
}

// addedRelations lists what was refuses and e does not. Either may be nil,
// which refuses nothing.
func addedRelations(was, e *policy.Entry) []string {
	switch {
	case was == nil || !was.RelationsRestricted:
		return nil
	case e == nil || !e.RelationsRestricted:
		return []string{anyRelation}
	case slices.Equal(was.AllowedRelations, e.AllowedRelations):
		return nil
	}
	return without(e.AllowedRelations, sortedSet(was.AllowedRelations))
}

// exampleOf turns anyRelation into a name that was refuses.
func exampleOf(relation string, was *policy.Entry) string {
	if relation != anyRelation {
		return relation
	}
	return unused("any_relation", func(name string) bool { return slices.Contains(was.AllowedRelations, name) })
}

// compareQualifiers covers the lists that the wider policy lacks altogether.
// Such a list bound X.relations from every root, so deleting a restricted
// configuration widens the others. Names are found here in any letter case.
func (c *comparison) compareQualifiers(entries []*policy.Entry) {
	var gone []*policy.Entry
	for _, was := range c.other.Entries() {
		if was.RelationsRestricted && c.wider.Entry(was.Name) == nil {
			gone = append(gone, was)
		}
	}
	if len(gone) == 0 {
		return
	}
	// roots has one configuration that allows each relation, and if it can,
	// one that both policies have.
	roots, byLowerCase := map[string]*policy.Entry{}, map[string]*policy.Entry{}
	for _, e := range entries {
		byLowerCase[strings.ToLower(e.Name)] = e
		allowed := e.AllowedRelations
		if !e.RelationsRestricted {
			allowed = []string{anyRelation}
		}
		for _, relation := range allowed {
			if held := roots[relation]; held == nil || c.other.Entry(held.Name) == nil {
				roots[relation] = e
			}
		}
	}
	onLists := slices.Sorted(maps.Keys(roots))
	for _, was := range gone {
		for _, relation := range addedRelations(was, byLowerCase[strings.ToLower(was.Name)]) {
			root := roots[anyRelation]
			if root == nil && relation == anyRelation {
				at := slices.IndexFunc(onLists, func(name string) bool { return !slices.Contains(was.AllowedRelations, name) })
				if at < 0 {
					continue
				}
				relation = onLists[at]
			}
			if root == nil {
				root = roots[relation] // the renamed entry, if no other
			}
			c.prove(Change{
				Kind: byQualifier, Configuration: was.Name, Relation: relation,
				Roles:  c.callersOf(c.other.Entry(root.Name), root).steady,
				Target: "?" + was.Name + ".relations=" + exampleOf(relation, was),
			}, root.Name)
		}
	}
}
