package policy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// warnAboutDialect finds views that the policy's dialect cannot enforce whole.
func (p *Policy) warnAboutDialect(e *Entry, warnings *Problems) {
	if !p.traits.UncertainFilters {
		return
	}
	p.warnAboutUnprintable(e, e.At.Name, warnings)
	for i := range e.ByRole {
		if o := &e.ByRole[i]; o.Columns != nil || o.Rows != nil {
			p.warnAboutUnprintable(e.With(o), o.At, warnings)
		}
	}
	for _, link := range e.Relations {
		if p.traits.ResourceTypes && p.showsHiddenIDs(e, p.Entry(link.Configuration)) {
			problem.Add(warnings, link.At, fmt.Sprintf(`where %q shows every column, the gate can send no field set for it, and a server may list the ids of rows that %q hides `+
				`under the relation %q; name the columns of %[1]q`, e.Name, link.Configuration, link.Name))
		}
	}
}

// warnAboutUnprintable tries the plainest read of a view.
func (p *Policy) warnAboutUnprintable(e *Entry, at Position, warnings *Problems) {
	x := evaluation{policy: p, from: p, request: Request{Roles: NewRoles(), Claims: StandInClaims("", nil)}, tree: query.NewTree()}
	defer x.tree.Release()
	err := x.parse()
	if err == nil {
		_, err = x.narrow([]*compiledView{p.Compile(e).written})
	}
	if refusal, is := errors.AsType[*Refusal](err); is && refusal.Fault == query.Unenforceable {
		problem.Add(warnings, at, fmt.Sprintf("a plain read of %q gets %s in the %s dialect. The caller is told: %s %s", e.Name, ViewUnenforceable, p.Dialect(), refusal.Detail, refusal.Hint))
	}
}

// showsHiddenIDs reports whether some caller of e has all of its columns, and only
// some rows of target. It tries each role that picks a view of e with each that
// picks one of target.
func (p *Policy) showsHiddenIDs(e, target *Entry) bool {
	pickers := func(e *Entry) []string {
		roles := []string{""}
		for _, o := range e.ByRole {
			roles = append(roles, o.Roles...)
		}
		return roles
	}
	from, to, admitting := p.Compile(e), p.Compile(target), p.Required(e)
	if len(admitting) == 0 {
		admitting = []string{""}
	}
	return slices.ContainsFunc(admitting, func(first string) bool {
		for _, second := range pickers(e) {
			for _, third := range pickers(target) {
				caller := p.expand(NewRoles(first, second, third))
				if from.viewFor(caller).Entry.Columns == nil && len(to.viewFor(caller).Entry.Rows) > 0 {
					return true
				}
			}
		}
		return false
	})
}
