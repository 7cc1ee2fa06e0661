// Package base holds what every analysis needs: a policy that keeps what it has
// compiled, requests made up for it, chains of roles and lists of names.
package base

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/query"
)

const MethodGet, MethodHead = "GET", "HEAD"

// EveryClaim stands for a token that has whatever claim a view asks for.
var EveryClaim = policy.StandInClaims("", nil)

// Model is a policy, with caches of what is costly to work out about it.
type Model struct {
	*policy.Policy
	Rest string
	// routed is a path that names no configuration and, on a route that names
	// one, is not public.
	routed   string
	compiled map[string]*policy.Configuration
	links    map[*policy.Entry]map[string]string
}

func NewModel(p *policy.Policy) *Model {
	return &Model{
		Policy: p, Rest: p.RoleName(policy.Rest), routed: NeutralPath(p),
		compiled: map[string]*policy.Configuration{}, links: map[*policy.Entry]map[string]string{},
	}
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

// DecideGet decides a GET for a caller with every claim. See [model.decideRouted].
func (m *Model) DecideGet(roles *policy.Roles, name, query string) policy.Decision {
	return m.decideRouted(policy.Request{Roles: roles, Claims: EveryClaim}, name, query)
}

// decideRouted decides r for a configuration that is named as a route would, so that
// the answer does not depend on the templates.
func (m *Model) decideRouted(r policy.Request, name, query string) policy.Decision {
	return m.Decide(m.RoutedTo(r, name, query), m)
}

func (m *Model) RoutedTo(r policy.Request, name, query string) policy.Request {
	path := m.routed
	if m.HasViews() {
		path = NamedPath(name, m.Policy)
	}
	r.Target, r.Configuration, r.CanRewrite = path+query, name, true
	return r
}

// HasViews reports whether the dialect has columns, rows and relations that lead somewhere.
func (m *Model) HasViews() bool { return m.Dialect() != policy.Squid }

// Needs lists the roles of which e asks for one. An open entry behaves exactly
// like one that asks for API access a second time.
func (m *Model) Needs(e *policy.Entry) []string {
	if required := m.Required(e); len(required) > 0 {
		return required
	}
	return []string{m.Rest}
}

// LinkTarget names the configuration that a relation of e leads to, or is "".
func (m *Model) LinkTarget(e *policy.Entry, relation string) string {
	if m.links[e] == nil && len(e.Relations) > 0 {
		m.links[e] = make(map[string]string, len(e.Relations))
		for _, link := range e.Relations {
			m.links[e][link.Name] = link.Configuration
		}
	}
	return m.links[e][relation]
}

// Follow lists root and the entry at each hop of path. It is nil if a relation
// does not exist.
func (m *Model) Follow(root *policy.Entry, path []string) []*policy.Entry {
	hops := []*policy.Entry{root}
	for i, relation := range path {
		next := m.Entry(m.LinkTarget(hops[i], relation))
		if next == nil {
			return nil
		}
		hops = append(hops, next)
	}
	return hops
}

// QueryAlong writes a query for a column, or for all, at the end of a path of
// relations. It is empty if that is what a request with no query returns.
func (m *Model) QueryAlong(root string, path []string, column string) string {
	if len(path) == 0 && column == "" {
		return ""
	}
	return m.Query(root, path, column)
}

// QueryFor writes a query in the squid dialect that asks for one relation.
func QueryFor(relation policy.Relation) string {
	key := "relations"
	if relation.Under != "" {
		key = relation.Under + "." + key
	}
	return url.QueryEscape(key) + "=" + url.QueryEscape(relation.Name)
}

// Attempt is the answer to a request that was made up to see what a caller gets.
type Attempt struct {
	policy.Decision
	// Target is what was asked in the end.
	Target string
	// Reaches is set on an allow, and also where only the form of the request was
	// refused. OData's any can test related rows that $expand may not return.
	Reaches bool
}

// Attempt decides r. In JSON:API, a view of all columns may need a field set, and one
// with a list of values can be read one value at a time, so there it asks again.
func (m *Model) Attempt(r policy.Request) Attempt {
	d, isJSONAPI := m.Decide(r, m), m.Dialect() == policy.JSONAPI
	if errors.Is(d.Err, query.ErrNoFieldSet) {
		r.Target = withPair(r.Target, "fields["+cmp.Or(d.Entry.ResourceType, d.Entry.Name)+"]="+query.ResourceID)
		d = m.Decide(r, m)
	}
	if isJSONAPI && d.Reason == policy.ViewUnenforceable && d.Refusal().DependsOnValues {
		r.Target = withOneValueEach(r.Target, d.Entry.Rows)
		d = m.Decide(r, m)
	}
	otherFormMayPass := d.Reason == policy.ViewUnenforceable && !query.IsWrite(r.Method) && (!isJSONAPI || d.Refusal().DependsOnValues)
	return Attempt{d, r.Target, d.Allowed() || otherFormMayPass}
}

func withOneValueEach(target string, rows []policy.Condition) string {
	for _, row := range rows {
		if len(row.Values) > 1 {
			target = withPair(target, "filter["+url.QueryEscape(row.Column)+"]="+url.QueryEscape(row.Values[0].Text))
		}
	}
	return target
}

func withPair(target, pair string) string {
	if strings.Contains(target, "?") {
		return target + "&" + pair
	}
	return target + "?" + pair
}

// Unprintable reports whether the dialect can never write e's rows as a filter.
// JSON:API has no null, and no way to pick from a list on a hidden column.
func (m *Model) Unprintable(e *policy.Entry) bool {
	return m.Dialect() == policy.JSONAPI && slices.ContainsFunc(e.Rows, func(row policy.Condition) bool {
		return row.Claim == "" && len(row.Values) == 0 || len(row.Values) > 1 && !Shows(e, row.Column)
	})
}

func Shows(e *policy.Entry, column string) bool {
	return e.Columns == nil || slices.Contains(e.Columns, column)
}
