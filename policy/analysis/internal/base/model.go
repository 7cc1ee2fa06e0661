// Package base holds what every analysis needs: a policy that keeps what it has
// compiled, requests made up for it, chains of roles and lists of names.
package base

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy"
)

// The methods that analysis tells apart.
const (
	MethodGet  = "GET"
	MethodHead = "HEAD"
)

// EveryClaim stands for a token that has whatever claim a view asks for.
var EveryClaim = policy.StandInClaims("", nil)

// Model is a policy, with caches of what is costly to work out about it.
type Model struct {
	*policy.Policy
	Traits model.Traits
	// Rest is the name of the role for API access.
	Rest string
	// Lookups are the policy's, by name.
	Lookups map[string]*model.Lookup

	// Routes are the policy's, and RoutesTo has them by configuration.
	Routes   *paths.Routes
	RoutesTo map[string][]*paths.Route

	templates    []paths.Template
	longestRoute int
	// filler and unused are segments that no route has as a literal. unused also names no
	// configuration and no public path.
	filler, unused string
	compiled       map[string]*policy.Configuration
	views          map[*policy.Entry][]*View
	answers        map[question]Service
}

// NewModel starts with nothing compiled.
func NewModel(p *policy.Policy) *Model {
	m := &Model{
		Policy: p, Traits: model.TraitsOf(p.Dialect()), Rest: p.RoleName(policy.Rest), Lookups: map[string]*model.Lookup{},
		compiled: map[string]*policy.Configuration{}, views: map[*policy.Entry][]*View{}, answers: map[question]Service{},
	}
	m.indexPaths()
	lookups := p.Definition().Lookups
	for i := range lookups {
		m.Lookups[lookups[i].Name] = &lookups[i]
	}
	return m
}

// Lookup compiles a configuration once, and keeps it for further questions.
func (m *Model) Lookup(name string) (*policy.Configuration, error) {
	e := m.Entry(name)
	if e == nil {
		return nil, nil
	}
	if m.compiled[name] == nil {
		m.compiled[e.Name] = m.Compile(e)
	}
	return m.compiled[name], nil
}

// HasViews reports whether the gate applies views itself. Only then does it know columns,
// rows, and where a relation leads.
func (m *Model) HasViews() bool { return m.Traits.Rewrites }

// Needs lists the roles of which e asks for one. An open entry behaves exactly
// like one that asks for API access a second time.
func (m *Model) Needs(e *policy.Entry) []string {
	if required := m.Required(e); len(required) > 0 {
		return required
	}
	return []string{m.Rest}
}

// View is the gate's own view of an entry under one of its byRole items, or under none.
type View struct {
	*view.View
	Written *policy.Entry
	// Blocked is set if the gate refuses every request under the view, since it
	// cannot write the rows as a filter.
	Blocked bool
}

// ViewsOf lists the views of e in the order in which they are tried.
func (m *Model) ViewsOf(e *policy.Entry) []*View {
	if m.views[e] == nil {
		for _, compiled := range view.Compile(e, m.Dialect()) {
			v := &View{View: compiled, Written: e}
			v.Blocked = m.ask(question{view: v, claims: EveryClaim}) == Refused
			m.views[e] = append(m.views[e], v)
		}
	}
	return m.views[e]
}

// Roles are those of the view's byRole item, or nil.
func (v *View) Roles() []string {
	if v.Override == nil {
		return nil
	}
	return v.Override.Roles
}

// Usable reports whether the view allows any request at all.
func (v *View) Usable() bool { return !v.Blocked && (v.Methods == nil || len(v.Methods) > 0) }

// Readable reports whether the view allows a GET.
func (v *View) Readable() bool { return !v.Blocked && v.Allows(MethodGet) }

// WritesKeys reports whether a caller can both set a column and read the row. The gate
// does not know which columns are foreign keys, so that may point any relation to one row at any row.
func (v *View) WritesKeys() bool {
	return v.Readable() && slices.ContainsFunc(v.Writes(), SetsColumns)
}

// SetsColumns reports whether the caller chooses the value of any column in a write.
func SetsColumns(w *view.Write) bool { return w.AllColumns || len(w.Columns) > 0 }

// Conditions lists all that the view asks of a request with a method: of its rows, its
// segments and its arguments, in that order.
func (v *View) Conditions(method string) []rows.Condition {
	onRows := v.Rows
	if w := v.Write(method); w != nil {
		onRows = w.Rows
	}
	_, fixed := ArgumentsOf(v.Entry)
	return append([]rows.Condition{onRows, v.Segments}, fixed.Items...)
}

// ArgumentsOf names the arguments that a function's caller chooses, and gives the
// condition that the others satisfy.
func ArgumentsOf(e *policy.Entry) (free []string, fixed rows.Condition) {
	fixed = rows.And()
	for _, argument := range e.Arguments {
		if argument.Free {
			free = append(free, argument.Name)
		} else {
			fixed.Items = append(fixed.Items, model.Fixes(argument))
		}
	}
	return free, fixed
}

// PermitsAll reports whether the view's list lets each step of a path of relations start here.
func (v *View) PermitsAll(path []string) bool {
	for end := range path {
		if v.Entry.RelationsRestricted && !v.Permits(strings.Join(path[:end+1], ".")) {
			return false
		}
	}
	return true
}

// PlainestMethod picks the method for an example, out of those that the view allows.
func (v *View) PlainestMethod() string {
	switch {
	case v.Allows(MethodGet) || len(v.Methods) == 0:
		return MethodGet
	case v.Allows(MethodHead):
		return MethodHead
	}
	return SortedSet(v.Methods)[0]
}

// Follow lists root and the entry at each hop of path. It is nil if a relation
// does not exist.
func (m *Model) Follow(root *policy.Entry, path []string) []*policy.Entry {
	hops := []*policy.Entry{root}
	for i, relation := range path {
		next := m.Entry(m.ViewsOf(hops[i])[0].Target(relation))
		if next == nil {
			return nil
		}
		hops = append(hops, next)
	}
	return hops
}

// ForCaller returns c without the alternatives that need a claim which the caller lacks.
func (m *Model) ForCaller(c rows.Condition, claims *policy.Claims) rows.Condition {
	if claims == EveryClaim {
		return c
	}
	return c.Map(func(test *rows.Condition) rows.Condition {
		// Callers that are not stand-ins have no token here, and so no issuer.
		if test.Claim != "" && (test.Issuer != "" || len(claims.Texts(test.Claim)) == 0) ||
			test.Lookup != "" && m.ForCaller(model.Rows(m.Lookups[test.Lookup].Rows), claims).IsFalse() {
			return rows.Condition{}
		}
		return *test
	})
}

// TestsOf lists the tests of conditions, and those of the lookups that they use.
func (m *Model) TestsOf(conditions ...rows.Condition) (tests []*rows.Condition) {
	seen := map[string]bool{}
	for ; len(conditions) > 0; conditions = conditions[1:] {
		for test := range conditions[0].Tests() {
			tests = append(tests, test)
			if test.Lookup != "" && !seen[test.Lookup] {
				seen[test.Lookup], conditions = true, append(conditions, model.Rows(m.Lookups[test.Lookup].Rows))
			}
		}
	}
	return tests
}
