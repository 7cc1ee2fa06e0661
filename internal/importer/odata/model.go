// Package odata reads the $metadata document of an OData v4 service, in XML or in JSON.
package odata

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/policy"
)

const caveat = "The columns are those of each entity set's own type. Add those of derived types, and dynamic ones, by hand. " +
	"A complex property is listed by its parts, as in Address/City. " +
	"Where the server is known to apply a filter to one item, say so in backendFilters."

const (
	// maxInheritance ends a chain of base types that leads back to itself.
	maxInheritance = 64
	// maxParts bounds the members of one entity set's complex properties. A few
	// types that hold one another can have millions.
	maxParts = 1000
)

// The parts of a model. The tags are for its XML form.
type (
	schema struct {
		Namespace    string      `xml:",attr"`
		Alias        string      `xml:",attr"`
		Types        []structure `xml:"EntityType"`
		ComplexTypes []structure `xml:"ComplexType"`
		Sets         []entitySet `xml:"EntityContainer>EntitySet"`
		Singletons   []entitySet `xml:"EntityContainer>Singleton"`
	}
	// structure is an entity type or a complex type.
	structure struct {
		Name        string     `xml:",attr"`
		BaseType    string     `xml:",attr"`
		Properties  []property `xml:"Property"`
		Navigations []property `xml:"NavigationProperty"`
	}
	property struct {
		Name           string `xml:",attr"`
		Type           string `xml:",attr"`
		ContainsTarget bool   `xml:",attr"`
	}
	entitySet struct {
		Name       string    `xml:",attr"`
		EntityType string    `xml:",attr"`
		Bindings   []binding `xml:"NavigationPropertyBinding"`
	}
	binding struct {
		Path   string `xml:",attr"`
		Target string `xml:",attr"`
	}
)

// model finds types by their qualified names, with a namespace or with its alias.
type model struct {
	types  map[string]*structure
	setsOf map[*structure][]string
}

func describe(schemas []schema) (api.Description, error) {
	d := api.Description{Dialect: policy.OData, Bases: []string{""}, Caveat: caveat}
	m := model{map[string]*structure{}, map[*structure][]string{}}
	var sets []entitySet
	for _, s := range schemas {
		for _, t := range slices.Concat(s.Types, s.ComplexTypes) {
			m.types[s.Namespace+"."+t.Name], m.types[s.Alias+"."+t.Name] = &t, &t
		}
		for _, singleton := range s.Singletons {
			d.Warn("the singleton %.140q is left out: the gate would take it for a collection, and a server may ignore a filter on it", singleton.Name)
		}
		sets = append(sets, s.Sets...)
	}
	if len(sets) == 0 {
		return d, errors.New("the $metadata document describes no entity set")
	}
	for _, set := range sets {
		t := m.types[set.EntityType]
		m.setsOf[t] = append(m.setsOf[t], set.Name)
	}

	for _, set := range sets {
		if lineage, err := m.lineage(set.EntityType); err != nil {
			d.Warn("%.140q is left out: %v", set.Name, err)
		} else {
			d.Tables = append(d.Tables, m.table(set, lineage, &d))
		}
	}
	return d, nil
}

// lineage gives a type after all its base types.
func (m model) lineage(name string) ([]*structure, error) {
	var types []*structure
	for name != "" || types == nil {
		t := m.types[name]
		if t == nil {
			return nil, fmt.Errorf("the type %.140q is not in this document", name)
		}
		if len(types) == maxInheritance {
			return nil, fmt.Errorf("the type %.140q has more than %d base types, or is its own", name, maxInheritance)
		}
		types, name = append(types, t), t.BaseType
	}
	slices.Reverse(types)
	return types, nil
}

// tableReader gathers the columns and relations of one entity set.
type tableReader struct {
	model
	api.Table
	description *api.Description
	// bound gives the entity set that each navigation property leads to, by its path.
	bound map[string]string
	parts int
}

func (m model) table(set entitySet, lineage []*structure, d *api.Description) api.Table {
	r := tableReader{model: m, Table: api.Table{Name: set.Name}, description: d, bound: map[string]string{}}
	for _, b := range set.Bindings {
		r.bound[b.Path] = b.Target
	}
	r.addMembers("", lineage, nil)
	if r.parts > maxParts {
		d.Warn("the complex properties of %.140q have more than %d parts, and the rest are left out", set.Name, maxParts)
	}
	return r.Table
}

// addMembers adds the members of a type, each after prefix. within are the complex
// types that lead to it.
func (r *tableReader) addMembers(prefix string, lineage, within []*structure) {
	hasRoom := func() bool {
		if prefix != "" {
			r.parts++
		}
		return prefix == "" || r.parts <= maxParts
	}
	for _, t := range lineage {
		for _, p := range t.Properties {
			if hasRoom() {
				r.addProperty(prefix+p.Name, p, within)
			}
		}
		for _, p := range t.Navigations {
			p.Name = prefix + p.Name
			if hasRoom() {
				r.Relations = append(r.Relations, r.relation(p, r.bound[p.Name]))
			}
		}
	}
}

// addProperty lists a complex property by its parts, so that deleting one from the draft hides it.
func (r *tableReader) addProperty(path string, p property, within []*structure) {
	typeName, many := p.itemType()
	t := r.types[typeName]
	switch lineage, err := r.lineage(typeName); {
	case err != nil, !slices.ContainsFunc(lineage, func(t *structure) bool { return len(t.Properties) > 0 }):
		r.Columns = append(r.Columns, path)
		r.addMembers(path+"/", lineage, within) // it may hold relations alone
	case slices.Contains(within, t):
		r.description.Warn("the property %.140q of %.140q is left out: its type holds itself, so list by hand the parts that callers need", path, r.Name)
	default:
		if many {
			r.Columns = append(r.Columns, path)
			r.description.Warn("%.140q of %.140q is a list, which some servers return only whole: to hide one of its parts, delete %[1]q from columns too", path, r.Name)
		}
		r.addMembers(path+"/", lineage, append(within, t))
	}
}

// itemType gives the type of the property's value or, if it has many, of each.
func (p property) itemType() (name string, many bool) {
	name, many = strings.CutPrefix(p.Type, "Collection(")
	return strings.TrimSuffix(name, ")"), many
}

// relation finds where a navigation property leads: to the set that is bound to
// it, or else to the only set of its type. A guess between several would apply
// the wrong set's view.
func (m model) relation(p property, bound string) api.Relation {
	typeName, many := p.itemType()
	relation := api.Relation{Name: p.Name, Many: many, Note: "one " + typeName}
	if many {
		relation.Note = "any number of " + typeName
	}

	if container, set, qualified := strings.Cut(bound, "/"); qualified && strings.Contains(container, ".") {
		bound = set
	}
	switch t := m.types[typeName]; {
	case p.ContainsTarget:
	case bound != "":
		relation.Target = bound
	case t != nil && len(m.setsOf[t]) == 1:
		relation.Target = m.setsOf[t][0]
	}
	return relation
}
