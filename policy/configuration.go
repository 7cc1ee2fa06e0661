package policy

import (
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/model/view"
)

// Configuration is an [Entry] compiled against one policy's scope and role
// containment. It is immutable, and good for that policy only.
type Configuration struct {
	// written is the view of callers to whom no byRole item applies.
	written   *compiledView
	overrides []compiledOverride
	open      bool
	// hasSegments is set if some view needs a route to name the segments of the path.
	hasSegments bool
	isFunction  bool
	grantedTo   roleSet
	// foreign is set for an entry that is not the policy's own, and invalid for such
	// an entry that the policy could not hold.
	foreign bool
	invalid error
}

type compiledView = view.View

type compiledOverride struct {
	roles roleSet
	view  *compiledView
}

// Compile prepares an entry for Decide. The entry need not be one of the
// policy's own, and must not change afterwards. If it is not valid in the
// policy's dialect, every request that needs it is [Unavailable].
func (p *Policy) Compile(e *Entry) *Configuration {
	required, views := p.Required(e), view.Compile(e, p.def.Dialect)
	c := &Configuration{written: views[len(e.ByRole)], open: len(required) == 0, isFunction: e.Arguments != nil, foreign: p.inEffect[e.Name] != e}
	if c.foreign && slices.ContainsFunc(required, p.apiAccess.names.Has) { // the same as roles: []
		c.open, required = true, slices.DeleteFunc(slices.Clone(required), p.apiAccess.names.Has)
	}
	c.grantedTo = p.newRoleSet(required)
	c.hasSegments = slices.ContainsFunc(views, func(v *compiledView) bool { return !v.Segments.IsTrue() })
	if c.foreign {
		if problems := p.checkEntry(e); len(problems) > 0 {
			c.invalid = fmt.Errorf("the configuration is not valid: %s", problems[0].Message)
		}
	}
	for i, o := range e.ByRole {
		c.overrides = append(c.overrides, compiledOverride{p.newRoleSet(o.Roles), views[i]})
	}
	return c
}

// Required lists the roles of which a caller needs one to pass check 3 for e.
// It is empty when API access is enough, and has a role that nobody can hold
// only if it has no other.
func (p *Policy) Required(e *Entry) []string {
	switch {
	case !e.Predefined && slices.Contains(e.Roles, NoRole):
		if others := p.holdableOnly(e.Roles); len(others) > 0 {
			return others
		}
		return []string{NoRole}
	case !e.Predefined && len(e.Roles) > 0:
		return e.Roles
	case !e.Predefined && e.Open:
		return nil
	}
	return []string{p.RoleName(DefaultAccess)}
}

// Lookup compiles the entry in effect for name. It never fails, and keeps
// nothing between calls.
func (p *Policy) Lookup(name string) (*Configuration, error) {
	if e := p.Entry(name); e != nil {
		return p.Compile(e), nil
	}
	return nil, nil
}

// Effective returns e as it is for a caller: with the first of its byRole items
// that applies, or e itself if none does.
func (p *Policy) Effective(e *Entry, roles *Roles) *Entry {
	if len(e.ByRole) == 0 || roles == nil {
		return e
	}
	return p.Compile(e).viewFor(p.expand(roles)).Entry
}

// admits is check 3. Only the policy's own files can open a configuration to
// callers with no token, since that is where a review would look for it.
func (c *Configuration) admits(caller heldRoles, anonymous bool) bool {
	return c.open && (!anonymous || !c.foreign) || caller.holdsAny(&c.grantedTo)
}

func (c *Configuration) viewFor(caller heldRoles) *compiledView {
	for i := range c.overrides {
		if o := &c.overrides[i]; caller.holdsAny(&o.roles) {
			return o.view
		}
	}
	return c.written
}
