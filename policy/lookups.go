package policy

import (
	"errors"
	"fmt"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Lookups reads the values of a policy's lookups from its backend. The store package
// does that, with a cache.
type Lookups interface {
	// LookupValues gives the distinct values that are not null, in a fixed order. It must
	// fail rather than give a list that may be incomplete, unless that has over 1,000 values.
	LookupValues(LookupQuery) ([]Value, error)
}

// LookupQuery is a lookup as it is for one caller.
type LookupQuery struct {
	// Name is the lookup's name in the policy.
	Name string
	// Target is the path and query that read the values, as in /members?select=org&user=eq.ann.
	// The rows have one Column, and their table is in Schema if that is set.
	Target, Column, Schema string
	// Fresh is set for a write, which may not use an earlier answer.
	Fresh bool
}

var errNoLookups = errors.New("the policy has lookups, and there is no backend to read them from")

type compiledLookup struct {
	*model.Lookup
	rows rows.Condition
}

func compileLookups(written []model.Lookup) map[string]*compiledLookup {
	lookups := make(map[string]*compiledLookup, len(written))
	for i := range written {
		lookups[written[i].Name] = &compiledLookup{&written[i], model.Rows(written[i].Rows)}
	}
	return lookups
}

// boundLookup is a lookup within one request. Its rows have the caller's claims filled in.
type boundLookup struct {
	name    string
	rows    rows.Condition
	values  []Value
	fetched bool
}

// lookupNamed binds a lookup to the caller on its first use. The result is good until the next call.
func (x *evaluation) lookupNamed(name string) *boundLookup {
	for i := range x.lookups {
		if x.lookups[i].name == name {
			return &x.lookups[i]
		}
	}
	bound := boundLookup{name: name, rows: rows.And()}
	if lookup := x.policy.lookups[name]; lookup != nil {
		filled := x.filled // a lookup's own values do not go into the request
		bound.rows = x.withClaims(&lookup.rows)
		x.filled = filled
	}
	x.lookups = append(x.lookups, bound)
	return &x.lookups[len(x.lookups)-1]
}

// bindLookups fills in the lookups that are left in the nodes' conditions.
func (x *evaluation) bindLookups() (err error) {
	if len(x.lookups) == 0 {
		return nil
	}
	for _, n := range x.tree.Nodes() {
		for i := range n.View.Conditions {
			if n.View.Conditions[i], err = x.withLookups(&n.View.Conditions[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// withLookups fills in the lookups of a condition whose claims are bound. One with
// no values leaves a test that no row passes.
func (x *evaluation) withLookups(c *rows.Condition) (_ rows.Condition, err error) {
	if !usesLookup(c) {
		return *c, nil
	}
	bound := c.Bind(func(test *rows.Condition) (values []Value, _ bool) {
		if err == nil {
			values, err = x.fetch(test.Lookup)
			x.filled.note("lookup", test.Lookup, values)
		}
		return values, true
	})
	return bound, err
}

// usesLookup spares the copy that binding makes of a group.
func usesLookup(c *rows.Condition) bool {
	for i := range c.Items {
		if usesLookup(&c.Items[i]) {
			return true
		}
	}
	return c.Lookup != ""
}

// fetch gives a lookup's values, after those of the lookups that it uses.
func (x *evaluation) fetch(name string) (values []Value, err error) {
	bound := *x.lookupNamed(name)
	if bound.fetched {
		return bound.values, nil
	}
	selected := bound.rows.Bind(func(test *rows.Condition) (inner []Value, _ bool) {
		if err == nil {
			inner, err = x.fetch(test.Lookup)
		}
		return inner, len(inner) > 0
	})
	if err == nil && !selected.IsFalse() {
		values, err = x.askBackend(name, selected)
	}
	if err != nil {
		return nil, err
	}
	*x.lookupNamed(name) = boundLookup{name, bound.rows, values, true}
	return values, nil
}

func (x *evaluation) askBackend(name string, selected rows.Condition) ([]Value, error) {
	lookup := x.policy.lookups[name]
	backend, has := x.from.(Lookups)
	switch {
	case lookup == nil: // an entry from the configuration service can name any
		return nil, fmt.Errorf("the lookup %.140q is not defined", name)
	case !has:
		return nil, errNoLookups
	}
	t := query.NewTree()
	defer t.Release()
	t.Path.Segments = append(t.Path.Segments, lookup.From)
	t.Root.Fields = append(t.Root.Fields, query.Field{Kind: query.Column, Name: lookup.Column})
	t.Root.View.Conditions = append(t.Root.View.Conditions, selected.Conjuncts()...)
	target, err := t.Print(x.policy.dialect)
	if err != nil {
		return nil, tooManyValues("lookup", name, "conditions that do not fit into a request to the backend")
	}
	values, err := backend.LookupValues(LookupQuery{Name: name, Target: target, Column: lookup.Column, Schema: x.policy.def.Schema, Fresh: x.tree.Input.Writes()})
	switch {
	case err != nil:
		return nil, fmt.Errorf("the lookup %s failed: %w", name, err)
	case len(values) > limits.LookupValues:
		return nil, tooManyValues("lookup", name, fmt.Sprintf("more than %d values", limits.LookupValues))
	}
	return values, nil
}
