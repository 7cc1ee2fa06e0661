package policy

import (
	"fmt"
	"slices"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/model/problem"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// checkSegments holds the named segments of the request's route to the caller's view.
func (x *evaluation) checkSegments(view *compiledView) error {
	for i := range view.Segments.Items {
		condition := &view.Segments.Items[i]
		bound := condition.Bind(func(test *rows.Condition) ([]Value, bool) {
			values := x.claims().valuesFor(test)
			return values, values != nil
		})
		if bound.Eval(x.segment) == rows.Yes {
			continue
		}
		name := ""
		for test := range condition.Tests() {
			name = test.Column
			break
		}
		return &Refusal{
			Fault: query.Segment, Cause: "a segment of the path is not one that the caller may name", DependsOnValues: true,
			Detail: "You may not use this value for " + query.Quote(name) + " in the path.", Hint: "Ask for what is your own, or use a token that has access to it.",
		}
	}
	return nil
}

func (x *evaluation) segment(name string) (_ rows.Cell, known bool) {
	at := x.route.Position(name) // check 2 has seen to it that there is a route
	if at < 0 {
		return rows.Cell{}, false
	}
	return rows.Cell{Values: []Value{{Type: StringValue, Text: x.tree.Path.Segments[at]}}}, true
}

// segmentTests lists the tests on segments in e and in its byRole items.
func segmentTests(e *Entry) []*rows.Condition {
	tests := slices.Collect(model.Rows(e.Segments).Tests())
	for _, o := range e.ByRole {
		if o.Segments != nil {
			tests = slices.AppendSeq(tests, model.Rows(*o.Segments).Tests())
		}
	}
	return tests
}

// indexRoutes reads the routes, and checks them against the entries.
func (p *Policy) indexRoutes(problems *Problems) {
	routes, faults := paths.NewRoutes(&p.def)
	*problems = append(*problems, faults...)
	p.routes, p.routed = routes, make(map[string]bool, len(routes.All))

	tests := map[string][]*rows.Condition{}
	for name, e := range p.inEffect {
		if found := segmentTests(e); len(found) > 0 {
			tests[name] = found
		}
	}
	for _, route := range routes.All {
		p.routed[route.Configuration] = true
		if fault := p.routeFault(route, tests[route.Configuration]); fault != "" {
			problem.Add(problems, route.At, fmt.Sprintf("the route %.200q %s", route.Path, fault))
		}
	}
	for name, e := range p.inEffect {
		if len(tests[name]) > 0 && !p.routed[name] && len(faults) == 0 {
			problem.Add(problems, tests[name][0].At, fmt.Sprintf("%q has segments, but no route leads to it; add one to routes, as in /users/{%s}: %[1]s", name, tests[name][0].Column))
		}
		for _, link := range e.Relations {
			if len(tests[link.Configuration]) > 0 {
				problem.Add(problems, link.At, fmt.Sprintf("the relation %.140q leads to %q, whose segments could not be checked there; lead it to a configuration without segments", link.Name, link.Configuration))
			}
		}
	}
}

func (p *Policy) routeFault(route *paths.Route, tests []*rows.Condition) string {
	e := p.Entry(route.Configuration)
	switch {
	case e == nil:
		return fmt.Sprintf("leads to %.140q, which is not defined", route.Configuration)
	case p.isCall(route.Segments) && e.Arguments == nil:
		return fmt.Sprintf("is that of a function, so %q needs arguments", e.Name)
	case !p.isCall(route.Segments) && e.Arguments != nil && p.traits.FunctionSegment != "":
		return fmt.Sprintf("leads to the function %q, so its last segment must follow /%s", e.Name, p.traits.FunctionSegment)
	}
	for _, test := range tests {
		if route.Position(test.Column) < 0 {
			return fmt.Sprintf("has no {%.140s}, which the segments of %q name; give it one, or lead it to another configuration", test.Column, e.Name)
		}
	}
	return ""
}
