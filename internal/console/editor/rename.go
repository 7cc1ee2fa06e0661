package editor

import (
	"errors"
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/policyfile/splice"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/store"
)

// Mention is a place that leads to a configuration: a Route, or a Relation or else a
// reference of another Configuration.
type Mention struct {
	Route         string `json:"route,omitempty"`
	Configuration string `json:"configuration,omitempty"`
	Relation      string `json:"relation,omitempty"`
	File          string `json:"file"`

	path string
}

// retargeted gives e with its relations and references to one name leading to another.
func retargeted(e *policy.Entry, from, to string) *policy.Entry {
	moved := *e
	moved.References, moved.Relations = slices.Clone(e.References), slices.Clone(e.Relations)
	for i, name := range moved.References {
		if name == from {
			moved.References[i] = to
		}
	}
	for i, link := range moved.Relations {
		if link.Configuration == from {
			moved.Relations[i].Configuration = to
		}
	}
	return &moved
}

// retarget does that to the routes and the custom entries, and perhaps to the predefined
// ones. It may change the items of def.Entries, but nothing else that def shares.
func retarget(def *policy.Definition, from, to string, predefinedToo bool) {
	if from == to {
		return
	}
	for i, e := range def.Entries {
		if predefinedToo || !e.Predefined {
			def.Entries[i] = *retargeted(&e, from, to)
		}
	}
	def.Routes = slices.Clone(def.Routes)
	for i, route := range def.Routes {
		if route.Configuration == from {
			def.Routes[i].Configuration = to
		}
	}
}

// findMentions lists what a rename carries along, or says why it cannot.
func (e *Editor) findMentions(p *Plan) error {
	if !p.Renames() {
		return nil
	}
	name, def := p.From.Name, p.Before.Definition()
	note := func(m Mention, at policy.Position) {
		m.File, m.path = e.Relative(at.File), at.File
		p.Carried = append(p.Carried, m)
	}
	for _, route := range def.Routes {
		if route.Configuration == name {
			note(Mention{Route: route.Path}, route.At)
		}
	}
	for _, other := range def.Entries {
		switch {
		case other.Name == name && !other.Predefined, !slices.Contains(other.Referenced(), name):
			continue
		case other.Predefined && p.Before.Predefined(name) != nil:
			continue // it goes on leading to the predefined one
		case other.Predefined:
			return refuse(InUse, "%s cannot be renamed, because the predefined %s leads to it, and the console changes no predefined configuration. Rename it in the files.", name, other.Name)
		}
		for _, link := range other.Relations {
			if link.Configuration == name {
				note(Mention{Configuration: other.Name, Relation: link.Name}, other.At.Name)
			}
		}
		if slices.Contains(other.References, name) {
			note(Mention{Configuration: other.Name}, other.At.Name)
		}
	}
	for _, m := range p.Carried {
		if err := checkWritable(m.path); err != nil {
			return refuse(ReadOnly, "%s cannot be renamed, because %s leads to it, and the console cannot write there: %v.", name, m.File, cause(err))
		}
	}
	return nil
}

// carryAlong changes the mentions in files, of which the one at own holds the entry.
//
// Several files cannot be replaced in one step. So the entry first gets its new name
// beside the old one, then the other files change, and then the old name goes. Each
// policy on the way loads, and has only configurations that the review has shown.
func (p *Plan) carryAlong(files []store.File, own int) (err error) {
	var others []store.File
	for i, file := range files {
		if i != own && !slices.ContainsFunc(p.Carried, func(m Mention) bool { return m.path == file.Name }) {
			continue
		}
		if files[i].Data, err = splice.Retarget(file.Data, p.From.Name, p.To.Name); err != nil {
			return err
		}
		if i != own {
			others = append(others, files[i])
		}
	}
	if len(others) == 0 {
		return nil
	}

	const halfway = "other files lead to it, so for a moment it would have both names, and then "
	if p.Carried[0].Route != "" && len(p.Before.Definition().Paths) > 0 {
		return errors.New(halfway + "a path template would reach the one that has no route")
	}
	both := slices.Clone(p.files)
	if both[own].Data, err = splice.Apply(both[own].Data, nil, p.To); err == nil {
		_, err = parse(both)
	}
	if err != nil {
		return fmt.Errorf(halfway+"%w", err)
	}
	p.steps = append([]store.File{both[own]}, others...)
	return nil
}
