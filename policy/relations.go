package policy

import (
	"errors"

	"github.com/squidgate/squidgate/policy/internal/dialect/squid"
	"github.com/squidgate/squidgate/policy/internal/query"
)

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

var (
	errFormBody = errors.New("a form body could carry parameters")
	errNewQuery = query.ParameterError("a query starts anew outside the view filter",
		"The query would get out from under the view's filter, as ^NQ anywhere or OR at its start does.", "Send each part as a request of its own.")
)

// checkNamedRelations is check 4 for relations that a request names without a
// hop. Each must pass the root's list, and that of every configuration that it
// stands under.
func (x *evaluation) checkNamedRelations(root *compiledView) error {
	asked, newQueries := x.tree.NamedRelations, x.tree.NewQueries

	// The root goes first because it needs no lookup, which could fail.
	for _, relation := range asked {
		if !root.Permits(relation.Name) {
			return &relationError{relation: relation, by: root.Entry}
		}
	}
	if len(newQueries) > 0 && root.Entry.ViewFilter != "" {
		return errNewQuery
	}
	if x.judgesQuery(root) && x.request.HasFormBody() {
		return errFormBody
	}

	var room [squid.MaxQualifiers]string
	for _, qualifier := range squid.AppendQualifiers(squid.AppendQualifiers(room[:0], asked), newQueries) {
		for _, name := range x.policy.spellings(qualifier) {
			other, err := x.related(name)
			switch {
			case err != nil:
				return err
			case other == nil:
				continue
			}
			if relation, refused := firstRefused(other, asked, qualifier); refused {
				return &relationError{relation: relation, by: other.Entry}
			}
			if other.Entry.ViewFilter != "" && anyUnder(newQueries, qualifier) {
				return errNewQuery
			}
		}
	}
	return nil
}

// judgesQuery reports whether the answer depends on parameters that pass as they
// came, and which a backend might therefore also take from a form body.
func (x *evaluation) judgesQuery(root *compiledView) bool {
	return x.policy.traits.FormBodies || !x.policy.traits.Rewrites && (root.Entry.RelationsRestricted || root.Entry.ViewFilter != "" || x.policy.def.Parameters != nil)
}

// firstRefused finds a relation under qualifier that v does not permit. The
// relations of one list share their key, which may be most of the target, so it
// is read once for them all: a slow check is an allow where the proxy fails open.
func firstRefused(v *compiledView, asked []Relation, qualifier string) (Relation, bool) {
	if !v.Entry.RelationsRestricted {
		return Relation{}, false
	}
	previous, under := "", false
	for i, relation := range asked {
		if relation.Under != previous {
			previous, under = relation.Under, anyUnder(asked[i:i+1], qualifier)
		}
		if under && !v.Permits(relation.Name) {
			return relation, true
		}
	}
	return Relation{}, false
}

func anyUnder(relations []Relation, qualifier string) bool {
	for _, relation := range relations {
		for word := range relation.Qualifiers() {
			if word == qualifier {
				return true
			}
		}
	}
	return false
}

// spellings lists the valid names that a backend which ignores letter case
// could take qualifier for. Unused places are empty.
func (p *Policy) spellings(qualifier string) (names [3]string) {
	lower := query.Fold(qualifier)
	if !ValidName(lower) {
		return names
	}
	names[0] = lower
	if qualifier != lower && ValidName(qualifier) {
		names[1] = qualifier
	}
	if defined := p.mixedCase[lower]; defined != qualifier {
		names[2] = defined
	}
	return names
}
