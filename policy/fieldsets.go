package policy

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// returnedViews are the caller's views of the configurations that a request returns,
// each once, in the order of their resource types. A field set holds for its type
// at every hop, so it may name only what all views of that type show.
type returnedViews []*compiledView

func compareType(v *compiledView, resourceType string) int {
	return strings.Compare(model.ResourceType(v.Entry), resourceType)
}

func (r returnedViews) with(view *compiledView) returnedViews {
	if r.has(view) {
		return r
	}
	at, _ := slices.BinarySearchFunc(r, model.ResourceType(view.Entry), compareType)
	return slices.Insert(r, at, view)
}

func (r returnedViews) has(view *compiledView) bool {
	return slices.ContainsFunc(r, func(v *compiledView) bool { return v.Entry.Name == view.Entry.Name })
}

func (r returnedViews) ofType(resourceType string) returnedViews {
	start, _ := slices.BinarySearchFunc(r, resourceType, compareType)
	end := start
	for end < len(r) && compareType(r[end], resourceType) == 0 {
		end++
	}
	return r[start:end]
}

// narrowFieldSets replaces the caller's field sets with one for each type that
// can come back. A type whose views all show every column has none, unless the
// caller gave one: the gate does not know its fields.
func (x *evaluation) narrowFieldSets(views []*compiledView) error {
	var viewRoom [8]*compiledView
	returned := returnedViews(viewRoom[:0])
	for _, n := range x.tree.Nodes() {
		if n.Use == query.Embed {
			returned = returned.with(views[n.Index])
		}
	}
	for _, set := range x.tree.FieldSets {
		if err := x.checkUnreturnedSet(set, returned, views); err != nil {
			return err
		}
	}

	var setRoom [8]query.FieldSet
	sets := setRoom[:0]
	for rest := returned; len(rest) > 0; {
		resourceType := model.ResourceType(rest[0].Entry)
		rest = rest[len(rest.ofType(resourceType)):]
		names, limited, err := x.fieldsOf(resourceType, returned, views)
		if err != nil {
			return err
		}
		if limited {
			sets = append(sets, query.FieldSet{Type: resourceType, Names: names})
		} else if err := x.checkDefaultIncludes(views[0]); err != nil {
			return err
		}
		// A server may include related resources unasked. They then show only their ids.
		for _, view := range returned.ofType(resourceType) {
			for _, link := range view.Entry.Relations {
				if limited && !names.Has(link.Name) {
					continue
				}
				switch target, err := x.related(link.Configuration); {
				case err != nil:
					return err
				case target != nil && len(returned.ofType(model.ResourceType(target.Entry))) == 0:
					sets = append(sets, query.FieldSet{Type: model.ResourceType(target.Entry)})
				}
			}
		}
	}
	x.tree.FieldSets = append(x.tree.FieldSets[:0], sets...)
	return x.tree.MergeFieldSets()
}

// fieldsOf gives the caller's own set for a type, if all of it is allowed. Without
// one, it gives the listed columns and included relations that every view of the
// type allows. limited is false if there is no set to send.
func (x *evaluation) fieldsOf(resourceType string, returned returnedViews, views []*compiledView) (names model.NameSet, limited bool, err error) {
	if asked := x.tree.FieldSet(resourceType); asked != nil {
		for _, name := range asked.Names {
			if err := x.checkField(resourceType, name, returned, views); err != nil {
				return nil, false, err
			}
		}
		return asked.Names, true, nil
	}

	var room [32]string
	candidates := room[:0]
	for _, view := range returned.ofType(resourceType) {
		candidates = append(candidates, view.Columns...)
	}
	if len(candidates) == 0 {
		return nil, false, nil
	}
	for _, n := range x.tree.Nodes()[1:] {
		if n.Use == query.Embed && n.Parent.View.Type == resourceType {
			candidates = append(candidates, n.Relation)
		}
	}
	slices.Sort(candidates)
	allowed := candidates[:0]
	for _, name := range slices.Compact(candidates) {
		if err := x.checkField(resourceType, name, returned, views); err == nil {
			allowed = append(allowed, name)
		} else if !isColumnError(err) {
			return nil, false, err
		}
	}
	return x.tree.Names(allowed...), true, nil
}

// checkField holds one name of a field set to every view of its type.
func (x *evaluation) checkField(resourceType, name string, returned returnedViews, views []*compiledView) error {
	for _, view := range returned.ofType(resourceType) {
		if relationCalled(view, name) != "" {
			if err := x.checkRelationField(view, name, returned, views); err != nil {
				return err
			}
		} else if !view.Shows(name) {
			return hiddenColumn(query.Read{Name: name}, view.Entry)
		}
	}
	return nil
}

// checkRelationField judges a relation in a field set, which shows the related ids.
func (x *evaluation) checkRelationField(view *compiledView, name string, returned returnedViews, views []*compiledView) (err error) {
	// One hop from which the relation may be followed is enough.
	for _, n := range x.tree.Nodes() {
		if n.Use == query.Embed && n.View.Configuration == view.Entry.Name {
			if err = x.checkName(n, query.Read{Name: name}, views); err == nil {
				break
			}
		}
	}
	if err != nil {
		return err
	}

	// If a server included the relation unasked, its rows must not get the field
	// set of another configuration of their type.
	target, err := x.related(view.Target(name))
	if target != nil && len(returned.ofType(model.ResourceType(target.Entry))) > 0 && !returned.has(target) {
		return hiddenColumn(query.Read{Name: name, Instead: "It is a relation. Name it in include as well."}, view.Entry)
	}
	return err
}

// checkUnreturnedSet judges a set for a type that the request does not include. Such
// a set is never passed on, since a server may know one type by several names. It
// is harmless if it is empty, or if it would be allowed with one more include.
func (x *evaluation) checkUnreturnedSet(set query.FieldSet, returned returnedViews, views []*compiledView) error {
	if len(set.Names) == 0 || len(returned.ofType(set.Type)) > 0 {
		return nil
	}
	for _, n := range x.tree.Nodes() {
		for _, link := range views[n.Index].Entry.Relations {
			target, err := x.follow(n, link.Name, views)
			if err != nil {
				return err
			}
			if target == nil || model.ResourceType(target.Entry) != set.Type {
				continue
			}
			if at := slices.IndexFunc(set.Names, func(name string) bool { return !target.Shows(name) && target.Target(name) == "" }); at >= 0 {
				return hiddenColumn(query.Read{Name: set.Names[at]}, target.Entry)
			}
			return nil
		}
	}
	var types []string
	for _, view := range returned {
		types = append(types, model.ResourceType(view.Entry))
	}
	return query.ParameterError("a field set is for a type that the request does not return",
		"The request returns no resources of the type "+query.Quote(set.Type)+".", "Its types are "+strings.Join(slices.Compact(types), ", ")+".")
}
