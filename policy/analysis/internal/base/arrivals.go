package base

import (
	"iter"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Caller is one caller under a model.
type Caller struct {
	*Model
	Roles  *policy.Roles
	Claims *policy.Claims
}

// ViewOf gives the view of e that the caller gets.
func (c Caller) ViewOf(e *policy.Entry) *View {
	views := c.ViewsOf(e)
	for _, v := range views[:len(views)-1] {
		if slices.ContainsFunc(v.Roles(), func(role string) bool { return c.Holds(c.Roles, role) }) {
			return v
		}
	}
	return views[len(views)-1]
}

// Arrival is a request that starts at Root, follows Path and gets to a view.
type Arrival struct {
	*View
	Root   *View
	Method string
	Path   []string
	// Service is the worst of its hops.
	Service Service
	// From is where Item, a relation or a dotted path of them, starts, and Parent is
	// the last hop before the view. They are nil for a root.
	From, Parent *View
	Item         string
}

// Arrivals lists each relation that the caller can follow from roots, however
// indirectly, the shortest requests first. Past a restricted configuration, only the
// paths on its list lead on.
func (c Caller) Arrivals(roots []*View) iter.Seq[Arrival] {
	// What can follow depends on no more of a request than this.
	type place struct {
		*View
		writes  bool
		service Service
	}
	return func(yield func(Arrival) bool) {
		var queue []Arrival
		queued := map[place]bool{}
		add := func(a Arrival) {
			if at := (place{a.View, query.IsWrite(a.Method), a.Service}); !queued[at] && !queued[place{a.View, false, Served}] {
				queued[at], queue = true, append(queue, a)
			}
		}
		for _, root := range roots {
			add(Arrival{View: root, Root: root, Method: root.PlainestMethod(), Service: Served})
		}
		for ; len(queue) > 0 && c.HasViews(); queue = queue[1:] {
			from := queue[0]
			for _, item := range from.pathsFrom() {
				next := c.follow(from, item)
				if next.Service == Refused {
					continue
				}
				if !yield(next) {
					return
				}
				if !from.Entry.RelationsRestricted {
					add(next)
				}
			}
		}
	}
}

// pathsFrom lists what is worth asking of a view: its list, or else each relation.
func (v *View) pathsFrom() []string {
	if v.Entry.RelationsRestricted {
		return SortedSet(v.Entry.AllowedRelations)
	}
	names := make([]string, len(v.Entry.Relations))
	for i, link := range v.Entry.Relations {
		names[i] = link.Name
	}
	slices.Sort(names)
	return names
}

func (c Caller) follow(from Arrival, item string) Arrival {
	path, a := strings.Split(item, "."), from
	a.From, a.Item = from.View, item
	if len(from.Path)+len(path) > query.MaxDepth {
		return Arrival{}
	}
	for i, relation := range path {
		link := a.Link(relation)
		if link == nil || !a.PermitsAll(path[i:]) {
			return Arrival{}
		}
		a.Parent, a.View = a.View, c.ViewOf(c.Entry(link.Configuration))
		a.Service = min(a.Service, c.Related(a.View, link, a.Method, c.Claims))
	}
	a.Path = slices.Concat(from.Path, path)
	return a
}

// Along says how the caller is served who follows a path from a root that it may read. It
// asks about each view by itself, which costs far less than a request for all their columns.
func (c Caller) Along(root *View, path []string) Service {
	from := Arrival{View: root, Method: MethodGet, Service: c.ask(question{view: root, claims: c.Claims})}
	return c.follow(from, strings.Join(path, ".")).Service
}

// Request decides the request of an arrival, at one place of its root.
func (c Caller) Request(a Arrival, at Place) Attempt {
	r := policy.Request{Roles: c.Roles, Claims: c.Claims, Method: a.Method}
	return c.Try(Ask{Request: r, Root: a.Root, Place: at, Rest: c.QueryAlong(a.Root.Entry.Name, a.Path, "")})
}

// AnyRow reports whether the caller can point the relation at any row of the whole table.
func (a Arrival) AnyRow() bool {
	return len(a.Path) == 1 && a.Root.WritesKeys() && !a.Root.Link(a.Path[0]).Many && !a.HidesRows()
}
