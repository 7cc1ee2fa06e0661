package base

import (
	"cmp"
	"errors"
	"iter"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/internal/dialect"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// DecideGet decides a GET of a configuration for a caller with every claim.
func (m *Model) DecideGet(roles *policy.Roles, name string) policy.Decision {
	place := m.PlaceOf(cmp.Or(m.Entry(name), &policy.Entry{Name: name}))
	r := policy.Request{Roles: roles, Claims: EveryClaim, Target: m.PathAt(place), Configuration: place.Named, CanRewrite: true}
	return m.DecideMadeUp(r)
}

// DecideMadeUp is Decide with [ExampleValue] for each lookup.
func (m *Model) DecideMadeUp(r policy.Request) policy.Decision {
	return m.Decide(r, standIns{Model: m})
}

// QueryAlong writes a query for a column, or for all, at the end of a path of
// relations. It is empty if that is what a request with no query returns.
func (m *Model) QueryAlong(root string, path []string, column string) string {
	if len(path) == 0 && column == "" {
		return ""
	}
	return dialect.SampleQuery(m.Dialect(), m.Entry, root, path, column)
}

// QueryFor writes a query in the squid dialect that asks for one relation.
func QueryFor(relation policy.Relation) string {
	key := "relations"
	if relation.Under != "" {
		key = relation.Under + "." + key
	}
	return url.QueryEscape(key) + "=" + url.QueryEscape(relation.Name)
}

// ExampleValue is the value of every lookup in a made-up request, and of whatever else needs one.
const ExampleValue = "0"

// standIns serves Decide with a value for each lookup, and with made-up entries that
// come before those of the model.
type standIns struct {
	*Model
	madeUp []*policy.Entry
}

func (s standIns) Lookup(name string) (*policy.Configuration, error) {
	if at := slices.IndexFunc(s.madeUp, func(e *policy.Entry) bool { return e.Name == name }); at >= 0 {
		return s.Compile(s.madeUp[at]), nil
	}
	return s.Model.Lookup(name)
}

func (standIns) LookupValues(policy.LookupQuery) ([]policy.Value, error) {
	return []policy.Value{rows.Guess(ExampleValue)}, nil
}

// Service is how the gate serves a view.
type Service uint8

// The answers, from worst to best.
const (
	Refused Service = iota
	// OtherForm is a refusal of the form of the request alone. Another body may pass, and
	// an OData filter can test related rows that $expand may not return.
	OtherForm
	Served
)

// Attempt is the answer to a request that was made up to see what a caller gets.
type Attempt struct {
	policy.Decision
	Service Service
	// Request is what was asked in the end.
	Request policy.Request
}

// Reaches reports whether the request, or another form of it, passes.
func (a Attempt) Reaches() bool { return a.Service != Refused }

// Ask is a request to make up, for a root whose view the caller gets.
type Ask struct {
	// Request has the caller, and the method unless that is the view's plainest.
	policy.Request
	Root  *View
	Place Place
	// Rest follows the path. It is mostly a query.
	Rest string
	// Sets is a column or an argument that the request is to give a value.
	Sets string
}

// Try gives the first attempt that is served, or else the best.
func (m *Model) Try(ask Ask) (best Attempt) {
	for a := range m.Attempts(ask) {
		if best.Reason == "" || a.Service > best.Service {
			best = a
		}
		if a.Service == Served {
			break
		}
	}
	return best
}

// Attempts decides a request with each path and body that may satisfy the view. There is
// at least one.
func (m *Model) Attempts(ask Ask) iter.Seq[Attempt] {
	r, v, place := ask.Request, ask.Root, ask.Place
	methods := []string{cmp.Or(r.Method, v.PlainestMethod())}
	r.Configuration = place.Named
	if r.Method == "" && (query.IsWrite(methods[0]) || v.IsFunction()) {
		methods = SortedSet(v.Methods) // one write may need a claim that another does not, and a GET cannot pass every argument
	}
	found, possible := place.examples(v, r.Claims)
	attempt := func(segments example) Attempt {
		r.Target, r.ContentType = nonPublicPath(place.filled(segments), m.Policy, place.Beside)+ask.Rest, ""
		if r.Body != "" {
			r.ContentType = "application/json"
		} else if v.IsFunction() && ask.Sets != "" {
			r.Target = withPair(r.Target, url.QueryEscape(ask.Sets)+"="+chosenValue)
		}
		a := standIns{Model: m}.attempt(r)
		// A value may need another claim than the stand-in's, or take the path to another route.
		if possible && len(segments) > 0 && (a.Reason == policy.SegmentNotAllowed || a.Configuration != v.Entry.Name && a.Reason != policy.APIRoleMissing) {
			a.Service = OtherForm
		}
		if a.Service == OtherForm && v.Write(r.Method).Obstacle() != nil { // no other body would do
			a.Service = Refused
		}
		return a
	}
	return func(yield func(Attempt) bool) {
		for _, r.Method = range methods {
			for r.Body = range bodies(v, r.Method, ask.Sets, r.Claims) {
				for _, segments := range found {
					if !yield(attempt(segments)) {
						return
					}
				}
			}
		}
	}
}

// Passes reports whether some path of the place satisfies the segments of v, for some claims.
func (p Place) Passes(v *View) bool {
	_, possible := p.examples(v, EveryClaim)
	return possible
}

// examples lists values for the named segments that v may allow, or else one that it does not.
func (p Place) examples(v *View, claims *policy.Claims) (found []example, possible bool) {
	given := example{}
	for test := range v.Segments.Tests() {
		if p.Route == nil || p.Route.Position(test.Column) < 0 {
			return []example{nil}, false
		}
		if text := p.Segments[p.Route.Position(test.Column)]; text != "" {
			given[test.Column] = rows.Cell{Values: []rows.Value{{Type: rows.String, Text: text}}}
		}
	}
	if found = slices.Collect(examples(v.Segments, given, claims)); found == nil {
		return []example{nil}, false
	}
	return found, true
}

func (s standIns) attempt(r policy.Request) Attempt {
	r.CanRewrite, r.CanWrite = true, true
	d := s.Decide(r, s)
	if errors.Is(d.Err, query.ErrNoFieldSet) {
		r.Target = withPair(r.Target, "fields["+model.ResourceType(d.Entry)+"]="+query.ResourceID)
		d = s.Decide(r, s)
	}
	if s.Traits.SingleValues && d.Reason == policy.ViewUnenforceable {
		r.Target = s.withOneValueEach(r.Target, d.Entry)
		d = s.Decide(r, s)
	}

	a := Attempt{Decision: d, Request: r}
	switch {
	case d.Allowed():
		a.Service = Served
	case errors.Is(d.Err, query.ErrTooManyFields), errors.Is(d.Err, query.ErrTooLong) && strings.Contains(r.Target, "?"):
		a.Service = OtherForm // fewer columns may fit
	case d.Reason == policy.ViewUnenforceable && !s.Traits.ResourceTypes && query.IsWrite(r.Method) != strings.Contains(r.Target, "?"):
		a.Service = OtherForm // a read with a query, or a write with none
	case r.Body != "" && slices.Contains([]policy.Reason{policy.RowNotAllowed, policy.ColumnNotAllowed, policy.BodyMalformed}, d.Reason):
		a.Service = OtherForm
	}
	return a
}

// withOneValueEach filters on one value of each list in the rows of e, for a dialect
// that cannot print a list. It takes the first that the dialect can print.
func (m *Model) withOneValueEach(target string, e *policy.Entry) string {
	for _, list := range model.Rows(e.Rows).Conjuncts() {
		if len(list.Values) < 2 {
			continue
		}
		for _, value := range list.Values {
			one := rows.Condition{Op: rows.In, Column: list.Column, Values: []policy.Value{value}}
			if m.attemptOn(MethodGet, EveryClaim, &policy.Entry{Rows: model.Conditions(one)}, nil).Reaches() {
				target = withPair(target, "filter["+url.QueryEscape(list.Column)+"]="+url.QueryEscape(value.Text))
				break
			}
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

// question asks how the gate serves the rows of one view, whoever may get there.
type question struct {
	view   *View
	claims *policy.Claims
	// method is that of a request which gets to the view by a relation, and is
	// empty for a GET of the view itself.
	method string
	many   bool
}

// Related says how a request with a method is served that gets to v by a relation.
func (m *Model) Related(v *View, link *model.Link, method string, claims *policy.Claims) Service {
	if v.Blocked || !v.Reachable() {
		return Refused
	}
	return m.ask(question{v, claims, method, link.Many})
}

// Embeddable reports whether some request can get to v by a relation.
func (m *Model) Embeddable(v *View) bool {
	return m.Related(v, &model.Link{}, MethodGet, EveryClaim) != Refused
}

// ask puts a question to Decide, on configurations that have nothing but the view's rows.
func (m *Model) ask(q question) Service {
	if !q.view.HidesRows() {
		return Served
	}
	return Memoize(m.answers, q, func() Service {
		alone := &policy.Entry{Rows: q.view.Entry.Rows}
		if m.Traits.SingleValues { // the caller picks from a list, which takes a column that it sees
			alone.Columns = q.view.Entry.Columns
		}
		if q.method == "" {
			return m.attemptOn(MethodGet, q.claims, alone, nil).Service
		}
		alone.Name = m.unused + "_related"
		root := &policy.Entry{Relations: []policy.Link{{Name: "related", Configuration: alone.Name, Many: q.many}}}
		return m.attemptOn(q.method, q.claims, root, alone).Service
	})
}

// attemptOn asks for a made-up root, which it completes, and for related if there is one.
func (m *Model) attemptOn(method string, claims *policy.Claims, root, related *policy.Entry) Attempt {
	root.Name, root.Open, root.Methods = m.unused, true, []string{method}
	from, query := standIns{m, []*policy.Entry{root}}, ""
	if related != nil {
		from.madeUp, query = append(from.madeUp, related), m.QueryAlong(root.Name, []string{root.Relations[0].Name}, "")
	}
	r := policy.Request{Roles: policy.NewRoles(m.Rest), Claims: claims, Method: method, Target: "/" + m.unused + query, Configuration: m.unused}
	a := from.attempt(r)
	if a.Reason == policy.Unavailable { // what the gate could not judge is never taken for closed
		a.Service = OtherForm
	}
	return a
}
