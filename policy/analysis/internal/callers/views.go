package callers

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// embeddable reports whether a relation may lead to v. JSON:API servers never
// filter the rows that they include.
func (x *Index) embeddable(v *View) bool {
	return v.Readable() && (x.Dialect() != policy.JSONAPI || len(v.Rows) == 0)
}

// Index answers questions about all callers of a policy at once. Its
// sets only say which callers and requests are worth putting to Decide.
type Index struct {
	*base.Model
	*RoleGraph
	API     *Holders
	views   map[*policy.Entry][]*View
	inbound *inboundRelations // made on first use
}

func NewIndex(p *policy.Policy, ps *Principals) *Index {
	x := &Index{Model: base.NewModel(p), RoleGraph: newRoleGraph(p, ps), views: map[*policy.Entry][]*View{}}
	x.API = x.Holding(x.Rest)
	return x
}

// Admitted returns those who pass check 3 for e. For nil that is nobody.
func (x *Index) Admitted(e *policy.Entry) *Holders {
	if e == nil {
		return x.Holding()
	}
	return x.Holding(x.Needs(e)...)
}

// View is an entry as it is under one of its byRole items, or under none.
type View struct {
	*policy.Entry
	Written *policy.Entry
	// Place is the item's place in written.ByRole, whose length stands for none.
	Place int
	// Allowed is nil where any is allowed. It and listed are sorted.
	Allowed, Listed []string
	// Blocked is set if every request is refused for the rows.
	Blocked bool
	// Holders have a role of the item, and earlier one of an item before it.
	// They are worked out on first use, and are nil where there is no such item.
	Holders, earlier *Holders
}

// ViewsOf lists the views of e in the order in which they are tried.
func (x *Index) ViewsOf(e *policy.Entry) []*View {
	views := x.views[e]
	for i := len(views); i <= len(e.ByRole); i++ {
		v := &View{Entry: e, Written: e, Place: i}
		if i < len(e.ByRole) {
			v.Entry = e.With(&e.ByRole[i])
		}
		if methods := x.Methods(v.Entry); methods != nil {
			v.Allowed = base.SortedSet(methods)
		}
		v.Listed, v.Blocked = base.SortedSet(v.AllowedRelations), x.Unprintable(v.Entry)
		views = append(views, v)
		x.views[e] = views
	}
	return views
}

// WithHolders fills in the holders of v, and of the other views of its entry.
func (x *Index) WithHolders(v *View) *View {
	if v.Holders != nil || v.earlier != nil {
		return v
	}
	var earlier *Holders
	for _, each := range x.ViewsOf(v.Written) {
		if each.earlier = earlier; each.Roles() == nil {
			break
		}
		each.Holders = x.Holding(each.Roles()...)
		if earlier == nil {
			earlier = each.Holders
		} else {
			earlier = x.either(earlier, each.Holders)
		}
	}
	return v
}

// Getting narrows a class to the callers who get v.
func (x *Index) Getting(v *View, c Class) Class {
	if x.WithHolders(v).Holders != nil {
		c = c.Needing(v.Holders, nil)
	}
	if v.earlier != nil {
		c = c.Excluding(v.earlier)
	}
	return c
}

// Split returns the parts of a class whose view of e is accepted.
func (x *Index) Split(c Class, e *policy.Entry, accept func(*View) bool) []Class {
	views := x.ViewsOf(e)
	if c.Fixed != nil && c.Fixed.Written == e {
		views = []*View{c.Fixed}
	}
	if !slices.ContainsFunc(views, func(v *View) bool { return !accept(v) }) {
		return []Class{c}
	}

	var parts []Class
	for _, v := range views {
		if !accept(v) {
			continue
		}
		if part := x.Getting(v, c); part.HasMembers() {
			parts = append(parts, part)
		}
	}
	return parts
}

// ViewFor returns the view of e that a caller gets.
func (x *Index) ViewFor(e *policy.Entry, caller []int) *View {
	views := x.ViewsOf(e)
	for _, v := range views[:len(views)-1] {
		if slices.ContainsFunc(caller, x.WithHolders(v).Holders.Set.Has) {
			return v
		}
	}
	return views[len(views)-1]
}

// Roles are those of the view's byRole item, or nil.
func (v *View) Roles() []string {
	if v.Place == len(v.Written.ByRole) {
		return nil
	}
	return v.Written.ByRole[v.Place].Roles
}

func (v *View) Allows(method string) bool {
	return v.Allowed == nil || base.Has(v.Allowed, method) || method == base.MethodHead && base.Has(v.Allowed, base.MethodGet)
}

func (v *View) Readable() bool { return !v.Blocked && v.Allows(base.MethodGet) }

// Usable reports whether the view allows any request at all.
func (v *View) Usable() bool { return !v.Blocked && (v.Allowed == nil || len(v.Allowed) > 0) }

// Permits reports whether the view's list lets a path of relations start here.
func (v *View) Permits(path []string) bool {
	for end := range path {
		if v.RelationsRestricted && !base.Has(v.Listed, strings.Join(path[:end+1], ".")) {
			return false
		}
	}
	return true
}

// PlainestMethod picks the method for an example, out of those that a view allows.
func PlainestMethod(methods []string) string {
	switch {
	case len(methods) == 0 || slices.Contains(methods, base.MethodGet):
		return base.MethodGet
	case slices.Contains(methods, base.MethodHead):
		return base.MethodHead
	}
	return methods[0]
}

// UsingRoot returns the parts of a class to whom root allows some method, those
// that may read it first.
func (x *Index) UsingRoot(class Class, root *policy.Entry) []Class {
	return slices.Concat(x.Split(class, root, (*View).Readable), x.Split(class, root, func(v *View) bool { return v.Usable() && !v.Readable() }))
}
