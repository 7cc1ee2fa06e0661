package jsonapi

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// tables are sorted by resource type and then by name. A field set holds for its
// type at every hop, so it may name only what all returned tables of that type show.
type tables []query.Table

func compareTables(a, b query.Table) int {
	if order := strings.Compare(a.Type(), b.Type()); order != 0 {
		return order
	}
	return strings.Compare(a.Name(), b.Name())
}

func (ts tables) with(table query.Table) tables {
	at, found := slices.BinarySearchFunc(ts, table, compareTables)
	if found {
		return ts
	}
	return slices.Insert(ts, at, table)
}

func (ts tables) has(table query.Table) bool {
	_, found := slices.BinarySearchFunc(ts, table, compareTables)
	return found
}

func (ts tables) ofType(resourceType string) tables {
	start, _ := slices.BinarySearchFunc(ts, resourceType, func(table query.Table, name string) int { return strings.Compare(table.Type(), name) })
	end := start
	for end < len(ts) && ts[end].Type() == resourceType {
		end++
	}
	return ts[start:end]
}

// narrowFieldSets replaces the caller's field sets with one for each type that can
// come back. A returned type whose tables all show every column has none, unless the
// caller gave one: the gate does not know its fields.
func narrowFieldSets(t *query.Tree) error {
	var returnedRoom [8]query.Table
	returned := tables(returnedRoom[:0])
	for _, n := range t.Nodes() {
		if n.Use == query.Embed {
			returned = returned.with(t.Table(n))
		}
	}
	if err := checkUnreturnedSets(t, returned); err != nil {
		return err
	}

	var setRoom [8]query.FieldSet
	sets, fields := setRoom[:0], 0
	for rest := returned; len(rest) > 0; {
		ofType := rest.ofType(rest[0].Type())
		rest = rest[len(ofType):]
		names, limited, err := fieldsOf(t, ofType, returned)
		switch fields += len(names); {
		case err != nil:
			return err
		case fields > query.MaxFields:
			return query.ErrTooManyFields
		case limited:
			sets = append(sets, query.FieldSet{Type: ofType[0].Type(), Names: names})
		default:
			if err := checkDefaultIncludes(t); err != nil {
				return err
			}
		}
	}

	t.FieldSets = append(t.FieldSets[:0], sets...)
	if err := addRelatedSets(t, returned); err != nil {
		return err
	}
	return t.MergeFieldSets()
}

// addRelatedSets leaves only the id to each other type that a chain of relations leads to,
// closed ones too. A server may include them unasked, whatever the field sets say of the relation.
func addRelatedSets(t *query.Tree, returned tables) error {
	var room [8]query.Table
	seen := map[string]bool{}
	for waiting := append(room[:0], returned...); len(waiting) > 0 && len(t.FieldSets) <= query.MaxFields; {
		from := waiting[len(waiting)-1]
		waiting = waiting[:len(waiting)-1]
		for _, link := range from.Links() {
			if seen[link.Configuration] {
				continue
			}
			seen[link.Configuration] = true
			target, err := t.Views.Named(link.Configuration)
			if err != nil {
				return err
			}
			if !target.Exists() {
				continue
			}
			if waiting = append(waiting, target); len(returned.ofType(target.Type())) == 0 {
				t.FieldSets = append(t.FieldSets, query.FieldSet{Type: target.Type()})
			}
		}
	}
	if len(t.FieldSets) > query.MaxFields {
		return query.ErrTooManyFields
	}
	return nil
}

// checkDefaultIncludes judges a request in which a type gets no field set. If it has no
// include, a server may add its own, and resources of the root's type then come back whole.
func checkDefaultIncludes(t *query.Tree) error {
	if slices.ContainsFunc(t.Root.Children, func(n *query.Node) bool { return n.Use == query.Embed }) {
		return nil
	}
	root := t.Table(t.Root)
	for _, link := range root.Links() {
		target := root
		if link.Configuration != root.Name() {
			var err error
			if target, err = t.Views.Named(link.Configuration); err != nil {
				return err
			}
		}
		if target.Exists() && target.Type() == root.Type() && target.Hides() {
			return query.ErrNoFieldSet
		}
	}
	return nil
}

// fieldsOf gives the caller's own set for the tables of one type, if all of it is
// allowed. Without one, it gives the listed columns and included relations that each of
// them allows. limited is false if there is no set to send.
func fieldsOf(t *query.Tree, ofType, returned tables) (names []string, limited bool, err error) {
	if asked := t.FieldSet(ofType[0].Type()); asked != nil {
		for i, name := range asked.Names {
			asked.Names[i] = policySpelling(ofType[0], name)
			if err := checkField(t, asked.Names[i], ofType, returned); err != nil {
				return nil, false, err
			}
		}
		return asked.Names, true, nil
	}

	// A column that one table lists and another lacks is left out, so one list is enough.
	listing := slices.IndexFunc(ofType, func(table query.Table) bool { return len(table.Columns()) > 0 })
	if listing < 0 {
		return nil, false, nil
	}
	var room [32]string
	candidates := append(room[:0], ofType[listing].Columns()...)
	for _, n := range t.Nodes()[1:] {
		if n.Use == query.Embed && n.Parent.View.Type == ofType[0].Type() {
			candidates = append(candidates, n.Relation)
		}
	}
	return t.Names(slices.DeleteFunc(candidates, func(name string) bool { return checkField(t, name, ofType, returned) != nil })...), true, nil
}

// checkField holds one name of a field set to every table of its type.
func checkField(t *query.Tree, name string, ofType, returned tables) error {
	for _, table := range ofType {
		if table.RelationCalled(name) != "" {
			if err := checkRelationField(t, table, name, returned); err != nil {
				return err
			}
		} else if !table.Shows(name) {
			return t.Views.HiddenColumn(table, query.Read{Name: name})
		}
	}
	return nil
}

// checkRelationField judges a relation in a field set, which shows the related ids.
func checkRelationField(t *query.Tree, table query.Table, name string, returned tables) error {
	// One hop from which the relation may be followed is enough.
	var hop *query.Node
	for _, n := range t.Nodes() {
		if n.Use == query.Embed && n.View.Configuration == table.Name() {
			hop = n
			if target, err := t.Views.Follow(n, name); err != nil || target.Exists() {
				break
			}
		}
	}
	if err := t.Views.CheckName(hop, query.Read{Name: name}); err != nil {
		return err
	}

	// If a server included the relation unasked, its rows must not get the field
	// set of another configuration of their type.
	target, err := t.Views.Named(table.Link(name).Configuration)
	if target.Exists() && len(returned.ofType(target.Type())) > 0 && !returned.has(target) {
		return t.Views.HiddenColumn(table, query.Read{Name: name, Instead: "It is a relation. Name it in include as well."})
	}
	return err
}

// checkUnreturnedSets judges the sets for types that the request does not include. Such
// a set is never passed on, since a server may know one type by several names. It is
// harmless if it is empty, or if it would be allowed with one more include.
func checkUnreturnedSets(t *query.Tree, returned tables) error {
	isUnreturned := func(set query.FieldSet) bool { return len(set.Names) > 0 && len(returned.ofType(set.Type)) == 0 }
	if !slices.ContainsFunc(t.FieldSets, isUnreturned) {
		return nil
	}
	for _, n := range t.Nodes() {
		for _, link := range t.Table(n).Links() {
			target, err := t.Views.Follow(n, link.Name)
			if err != nil {
				return err
			}
			if !target.Exists() {
				continue
			}
			if set := t.FieldSet(target.Type()); set != nil && isUnreturned(*set) {
				for _, name := range set.Names {
					if name = policySpelling(target, name); !target.Shows(name) && target.Link(name) == nil {
						return t.Views.HiddenColumn(target, query.Read{Name: name})
					}
				}
				set.Names = nil
			}
		}
	}

	at := slices.IndexFunc(t.FieldSets, isUnreturned)
	if at < 0 {
		return nil
	}
	var types []string
	for _, table := range returned {
		types = append(types, table.Type())
	}
	return query.ParameterError("a field set is for a type that the request does not return",
		"The request returns no resources of the type "+query.Quote(t.FieldSets[at].Type)+".", "Its types are "+strings.Join(slices.Compact(types), ", ")+".")
}
