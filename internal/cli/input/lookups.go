package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/internal/text"
	"github.com/squidgate/squidgate/policy"
)

// Lookups are the values that a person gives to lookups, by name, in the place of a backend's.
type Lookups map[string][]string

// ParseLookups reads NAME=VALUE,… pairs. The values may be a JSON list, and
// NAME= gives none.
func ParseLookups(pairs []string) (Lookups, error) {
	lookups := Lookups{}
	for _, pair := range pairs {
		name, list, found := strings.Cut(pair, "=")
		if name = strings.TrimSpace(name); !found || name == "" {
			return nil, fmt.Errorf("--lookup %.60q: write NAME=VALUE,… such as my_orgs=1,2, or NAME= for no values", pair)
		}
		values := text.List(list)
		if strings.HasPrefix(strings.TrimSpace(list), "[") {
			if values = policy.NewClaims(Claims{"list": json.RawMessage(list)}.Payload()).Texts("list"); values == nil && strings.Trim(list, "[ ]") != "" {
				return nil, fmt.Errorf(`--lookup %.60q: a list must be JSON with plain values, as in ["a,b", 2]`, pair)
			}
		}
		lookups[name] = append(lookups[name], values...)
	}
	return lookups, nil
}

// Fetch is a lookup that a decision asked for.
type Fetch struct {
	Name string `json:"name"`
	// Target is what the gate would ask its backend.
	Target string `json:"target"`
}

// MissingLookupError is for a decision that depends on a lookup with no values given.
type MissingLookupError struct{ Fetch }

func (e *MissingLookupError) Error() string {
	return fmt.Sprintf("the answer depends on the lookup %s, which the gate would read from %s", e.Name, e.Target)
}

// Decide decides r, with a trace, on the given values and the configurations in from.
// It fails if a name is no lookup of p's, or if a view needs one that was not given.
func (l Lookups) Decide(p *policy.Policy, r *policy.Request, from policy.Configurations) (policy.Decision, []Fetch, error) {
	return l.DecideBy(p, r, func(lookups policy.Lookups) policy.Decision {
		return p.Decide(*r, struct {
			policy.Configurations
			policy.Lookups
		}{from, lookups})
	})
}

// DecideBy is [Lookups.Decide] for whoever has its own way to decide r.
func (l Lookups) DecideBy(p *policy.Policy, r *policy.Request, decide func(policy.Lookups) policy.Decision) (policy.Decision, []Fetch, error) {
	r.Trace = new(trace.Trace)
	backend := &givenLookups{given: l}
	d := decide(backend)

	var defined []string
	for _, lookup := range p.Definition().Lookups {
		defined = append(defined, lookup.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(l)) {
		if !slices.Contains(defined, name) {
			return d, nil, unknownName("lookup", name, defined)
		}
	}
	// A lookup that only another lookup uses needs no values, since the other's are given.
	for _, fetch := range backend.fetches {
		if _, given := l[fetch.Name]; !given && slices.ContainsFunc(r.Trace.Hops, func(hop trace.Hop) bool { return usesLookup(hop, r.Method, fetch.Name) }) {
			return d, nil, &MissingLookupError{fetch}
		}
	}
	return d, backend.fetches, nil
}

func usesLookup(hop trace.Hop, method, name string) bool {
	conditions := hop.View.Rows
	if w := hop.View.Write(method); w != nil && hop.Path == "" {
		conditions = w.Rows
		if method == "POST" { // an insert may merge into a row, and so meet the rules of an update too
			conditions = model.AllConditions(hop.View.Entry)
		}
	}
	for test := range conditions.Tests() {
		if test.Lookup == name {
			return true
		}
	}
	return false
}

type givenLookups struct {
	given   Lookups
	fetches []Fetch
}

func (g *givenLookups) LookupValues(q policy.LookupQuery) (values []policy.Value, _ error) {
	g.fetches = append(g.fetches, Fetch{q.Name, q.Target})
	texts, given := g.given[q.Name]
	if !given {
		texts = []string{"{" + q.Name + "}"}
	}
	seen := map[string]bool{}
	for _, text := range texts {
		if !seen[text] {
			seen[text], values = true, append(values, rows.Guess(text))
		}
	}
	return values, nil
}

func unknownName(kind, name string, known []string) error {
	message := fmt.Sprintf("the policy has no %s named %.140q", kind, name)
	if nearest := text.Nearest(name, known); nearest != "" {
		return errors.New(message + "; did you mean " + nearest + "?")
	}
	return errors.New(message + "; define it under " + kind + "s")
}
