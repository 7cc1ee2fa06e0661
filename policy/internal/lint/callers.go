package lint

import (
	"maps"
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/view"
)

// configuration is an entry with its views, and which role gets which.
type configuration struct {
	*model.Entry
	// views are in the order in which they are tried: one for each item of byRole,
	// and then the entry's own.
	views []*view.View
	// first gives, for each role that an item names, the index of the first such view. The roles
	// that contain one of these are left out: each gets no later view than what it contains.
	first map[string]int
	// held is [linter.held].
	held map[string]model.NameSet
	// everyones is the index of the view of a caller who has nothing but API access.
	everyones int
	// admitting are the roles of which a caller needs one.
	admitting []string
}

// configuration gives the one in effect under a name, or nil.
func (l *linter) configuration(name string) *configuration {
	if e := l.Entry(name); e != nil && l.configurations[name] == nil {
		l.configurations[name] = l.compile(e)
	}
	return l.configurations[name]
}

// admitting lists the roles of which a caller needs one for e. It is empty if e admits nobody.
func (l *linter) admitting(e *model.Entry) []string {
	required := l.Required(e)
	if len(required) == 0 {
		return []string{l.Rest}
	}
	return slices.DeleteFunc(slices.Clone(required), func(role string) bool { return !l.Holdable(role) })
}

func (l *linter) compile(e *model.Entry) *configuration {
	c := &configuration{Entry: e, views: view.Compile(e, l.def.Dialect), held: l.held, everyones: len(e.ByRole), admitting: l.admitting(e)}
	if len(e.ByRole) > 0 {
		c.first = map[string]int{}
	}
	for i, o := range slices.Backward(e.ByRole) {
		for _, role := range o.Roles {
			if l.Holdable(role) {
				c.first[role] = i
			}
		}
	}
	c.everyones = c.pick(l.Rest)
	return c
}

// pick gives the index of the view of a caller who has these roles and API access.
func (c *configuration) pick(roles ...string) int {
	picked := c.everyones
	for _, role := range roles {
		// Either list may be long, so this walks the shorter.
		names := slices.Values(c.held[role])
		if len(c.first) < len(c.held[role]) {
			names = maps.Keys(c.first)
		}
		for name := range names {
			if i, named := c.first[name]; named && c.held[role].Has(name) {
				picked = min(picked, i)
			}
		}
	}
	return picked
}

// indexByRole fills in held.
func (l *linter) indexByRole() {
	var named []string
	for _, e := range l.entries {
		for _, o := range e.ByRole {
			named = append(named, o.Roles...)
		}
	}
	for _, name := range model.NewNameSet(named) {
		for _, role := range l.Granting(name) {
			if l.Holdable(role) {
				l.held[role] = append(l.held[role], name)
			}
		}
	}
}

// leadsTo reports whether some view of c permits a relation to a configuration.
func (c *configuration) leadsTo(name string) bool {
	return slices.ContainsFunc(c.Relations, func(link model.Link) bool {
		return link.Configuration == name && slices.ContainsFunc(c.views, func(v *view.View) bool { return v.Permits(link.Name) })
	})
}

// admitted gives a test for whether a role, with API access, passes the roles of c.
func (l *linter) admitted(c *configuration) func(role string) bool {
	everyone := l.grantsAny(l.Rest, c.admitting)
	return func(role string) bool { return everyone || l.grantsAny(role, c.admitting) }
}

// grantsAny reports whether a role is, or contains, one of the wanted ones.
func (l *linter) grantsAny(role string, wanted []string) bool {
	return slices.ContainsFunc(wanted, func(name string) bool {
		if l.granting[name] == nil {
			l.granting[name] = l.Granting(name)
		}
		return l.granting[name].Has(role)
	})
}

// oneCallerGets reports whether a caller whom a admits can get a view of a that passes
// inA together with one of b that passes inB. If so, that view of a is the last one that
// inA has seen. The caller has no role that passes barred, which may be nil.
//
// A further role can only move a caller to an earlier view. So views i and j go
// together if some role picks i in a and nothing before j in b, some role picks j
// in b and nothing before i in a, and an admitting role picks nothing before either.
// Keeping the latest pick for each view makes that linear in the number of roles.
func oneCallerGets(a *configuration, inA func(*view.View) bool, b *configuration, inB func(*view.View) bool, barred func(role string) bool) bool {
	usable := func(role string) bool { return barred == nil || !barred(role) }
	none := func(c *configuration) []int { return slices.Repeat([]int{-1}, len(c.views)) }
	latestB, latestA, admittedB := none(a), none(b), none(a)
	note := func(role string) {
		i, j := a.pick(role), b.pick(role)
		latestB[i], latestA[j] = max(latestB[i], j), max(latestA[j], i)
	}
	note("")
	for _, c := range []*configuration{a, b} {
		for role := range c.first {
			if usable(role) {
				note(role)
			}
		}
	}
	for _, role := range a.admitting {
		if i := a.pick(role); usable(role) {
			admittedB[i] = max(admittedB[i], b.pick(role))
		}
	}

	best := -1 // from here on, latestA[j] speaks for every view up to j that passes inB
	for j, v := range b.views {
		if inB(v) {
			best = max(best, latestA[j])
		}
		latestA[j] = best
	}
	admitted := -1
	for i, v := range slices.Backward(a.views) {
		admitted = max(admitted, admittedB[i])
		if j := min(admitted, latestB[i]); j >= 0 && latestA[j] >= i && inA(v) {
			return true
		}
	}
	return false
}
