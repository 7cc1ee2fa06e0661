package policy

import "github.com/squidgate/squidgate/policy/internal/query"

// relationError is a relation that was refused, and the entry that refuses it.
type relationError struct {
	relation Relation
	by       *Entry
	// refusal is nil in the squid dialect, where there is only one cause.
	refusal *Refusal
}

func (e *relationError) Error() string { return "a relation is not allowed" }

// checkHops is check 4 for relations that lead somewhere. It takes the view of
// the root, and appends that of every other node, by its index.
func (x *evaluation) checkHops(views []*compiledView) ([]*compiledView, error) {
	for _, n := range x.tree.Nodes()[1:] {
		target, err := x.checkHop(n, views)
		if err != nil {
			return nil, err
		}
		views = append(views, target)
	}
	return views, nil
}

// checkHop gives the view that n leads to. views holds those of its ancestors.
func (x *evaluation) checkHop(n *query.Node, views []*compiledView) (*compiledView, error) {
	parent := views[n.Parent.Index]
	name := parent.Target(n.Relation)
	if name == "" {
		return nil, x.refuseHop(n, parent, "the relation is not among the configuration's relations", query.Remedy{Configuration: parent.Entry.Name, Key: "relations", Add: n.Relation})
	}
	if above := closingAncestor(n, views); above != nil {
		v := views[above.Index]
		return nil, x.refuseHop(n, v, "the path is not among the allowed relations",
			query.Remedy{Configuration: v.Entry.Name, Key: "allowedRelations", Add: string(n.AppendPath(nil, above))})
	}
	// A related configuration has no role check, but what comes back is a read.
	switch target, err := x.related(name); {
	case err != nil:
		return nil, err
	case target == nil:
		return nil, x.refuseHop(n, parent, "the relation leads to a configuration that does not exist", query.Remedy{})
	case !target.Allows(methodGet):
		return nil, x.refuseHop(n, parent, "the relation leads to a configuration that does not allow GET", query.Remedy{Configuration: name, Key: "methods", Add: methodGet})
	case !target.Reachable():
		return nil, x.refuseHop(n, parent, "the relation leads to a function, or to a configuration with segments", query.Remedy{})
	default:
		return target, nil
	}
}

// follow gives the view at the end of a relation of n, or nil if check 4 would refuse that
// hop. It words no refusal, since a dialect may ask about every relation of every hop.
func (x *evaluation) follow(n *query.Node, relation string, views []*compiledView) (*compiledView, error) {
	name := views[n.Index].Target(relation)
	if name == "" || closingAncestor(&query.Node{Parent: n, Relation: relation}, views) != nil {
		return nil, nil
	}
	target, err := x.related(name)
	if target == nil || !target.Reachable() {
		return nil, err
	}
	return target, nil
}

// closingAncestor finds a hop above n whose configuration is restricted, and does not
// list the path from there to n.
func closingAncestor(n *query.Node, views []*compiledView) *query.Node {
	var room [64]byte
	for above := n.Parent; above != nil; above = above.Parent {
		if v := views[above.Index]; v.Entry.RelationsRestricted && !v.Permits(string(n.AppendPath(room[:0], above))) {
			return above
		}
	}
	return nil
}

// related gives the caller's view of a configuration other than the root, or nil.
func (x *evaluation) related(name string) (*compiledView, error) {
	c, err := x.lookup(name)
	if c == nil || err != nil {
		return nil, err
	}
	x.byRole = x.byRole || len(c.overrides) > 0
	return c.viewFor(x.caller), nil
}

// refuseHop tells the caller the same whatever the cause, so that a relation
// which is closed looks like one that does not exist.
func (x *evaluation) refuseHop(n *query.Node, by *compiledView, cause string, remedy query.Remedy) error {
	root, hint := x.tree.Root, "Leave it out, or name the relation exactly as this API does."
	if x.policy.traits.Hints {
		hint = "The policy does not open it to you under that name. A relation's names by table, column and constraint are listed separately, so try another, or ask for this one to be listed."
	}
	return &relationError{
		relation: Relation{Under: string(n.Parent.AppendPath(nil, root)), Name: n.Relation},
		by:       by.Entry,
		refusal: &Refusal{
			Fault: query.HiddenRelation, Cause: cause, Remedy: remedy,
			Detail: "The relation " + query.Quote(string(n.AppendPath(nil, root))) + " is not allowed here.",
			Hint:   hint,
		},
	}
}
