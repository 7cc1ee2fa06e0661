package callers

import (
	"slices"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// Index answers questions about all callers of a policy at once. Its
// sets only say which callers and requests are worth putting to Decide.
type Index struct {
	*base.Model
	*RoleGraph
	API     *Holders
	items   map[*base.View]item
	inbound *inboundRelations // made on first use
}

// NewIndex indexes one of the policies that ps numbers.
func NewIndex(p *policy.Policy, ps *Principals) *Index {
	x := &Index{Model: base.NewModel(p), RoleGraph: newRoleGraph(p, ps), items: map[*base.View]item{}}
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

// item is who holds a role of a view's byRole item, and who one of an earlier item.
// Each is nil where there is no such item.
type item struct{ holders, earlier *Holders }

func (x *Index) itemOf(v *base.View) item {
	if _, known := x.items[v]; !known && len(v.Written.ByRole) > 0 {
		var earlier *Holders
		for _, each := range x.ViewsOf(v.Written) {
			it := item{earlier: earlier}
			if each.Roles() != nil {
				it.holders = x.Holding(each.Roles()...)
				if earlier == nil {
					earlier = it.holders
				} else {
					earlier = x.either(earlier, it.holders)
				}
			}
			x.items[each] = it
		}
	}
	return x.items[v]
}

// AloneGetting returns the principals that get the view of a byRole item by themselves.
func (x *Index) AloneGetting(v *base.View) Set {
	return x.Getting(v, Class{}).AllowedOf(x.itemOf(v).holders.Set)
}

// Getting narrows a class to the callers who get v.
func (x *Index) Getting(v *base.View, c Class) Class {
	it := x.itemOf(v)
	if it.holders != nil {
		c = c.Needing(it.holders, nil)
	}
	if it.earlier != nil {
		c = c.Excluding(it.earlier)
	}
	return c
}

// Split returns the parts of a class whose view of e is accepted.
func (x *Index) Split(c Class, e *policy.Entry, accept func(*base.View) bool) []Class {
	views := x.ViewsOf(e)
	if c.Fixed != nil && c.Fixed.Written == e {
		views = []*base.View{c.Fixed}
	}
	if !slices.ContainsFunc(views, func(v *base.View) bool { return !accept(v) }) {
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
func (x *Index) ViewFor(e *policy.Entry, caller []int) *base.View {
	views := x.ViewsOf(e)
	for _, v := range views[:len(views)-1] {
		if slices.ContainsFunc(caller, x.itemOf(v).holders.Set.Has) {
			return v
		}
	}
	return views[len(views)-1]
}

// UsingRoot returns the parts of a class to whom root allows some method, those
// that may read it first. Decide treats all members of a part alike.
func (x *Index) UsingRoot(class Class, root *policy.Entry) []Class {
	parts := slices.Concat(x.Split(class, root, (*base.View).Readable), x.Split(class, root, func(v *base.View) bool { return v.Usable() && !v.Readable() }))
	views := x.ViewsOf(root)
	if slices.ContainsFunc(views, (*base.View).Readable) && !slices.ContainsFunc(views, func(v *base.View) bool { return !v.Segments.IsTrue() }) {
		return parts
	}
	// A path may pass the segments of one view and not those of another, and some writes need GET.
	parts = nil
	for _, v := range slices.Backward(views) {
		parts = append(parts, x.Split(class, root, func(each *base.View) bool { return each == v && v.Usable() })...)
	}
	return parts
}

// Caller gives one caller of the index, for requests to be made up for it.
func (x *Index) Caller(caller []int) base.Caller {
	return base.Caller{Model: x.Model, Roles: x.RolesOf(caller), Claims: x.ClaimsOf(caller)}
}
