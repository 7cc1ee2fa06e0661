package verify

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// site is the proxy's origin, and the policy's templates and routes that begin as the
// URL's own path does. That path has filled their wildcards.
type site struct {
	origin    string
	templates []paths.Template
	routes    []*paths.Route
	// routed has the configurations that any route names, and so no template reaches.
	routed map[string]bool
	given  []string
}

func findSite(address string, p *policy.Policy) (site, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery+u.Fragment != "" {
		return site{}, errors.New("the URL must be the proxy's http or https address, such as http://127.0.0.1:10000, with no user, query or fragment")
	}

	s := site{origin: u.Scheme + "://" + u.Host, routed: map[string]bool{}, given: strings.FieldsFunc(u.Path, func(r rune) bool { return r == '/' })}
	for _, t := range policynames.Templates(p) {
		if whole := slices.Concat(s.given, t.Segments[min(len(s.given), len(t.Segments)):]); t.Matches(whole) {
			t.Segments = whole[:len(t.Segments)]
			s.templates = append(s.templates, t)
		}
	}
	fits := func(pattern, given string) bool { return pattern == given || !paths.IsLiteral(pattern) }
	for _, route := range policynames.Routes(p).All {
		s.routed[route.Configuration] = true
		if len(route.Segments) >= len(s.given) && slices.EqualFunc(route.Segments[:len(s.given)], s.given, fits) {
			s.routes = append(s.routes, route)
		}
	}
	if len(s.templates)+len(s.routes) == 0 {
		return site{}, fmt.Errorf("none of the policy's paths and routes begins with %q; give the proxy's address alone, or with the start of one of them", u.Path)
	}
	return s, nil
}

// place is one path to a configuration.
type place struct {
	path string
	// shown stands for path in the report, since a segment may come from the token.
	shown string
	// guessed is set if a segment is made up, so that the backend may not know it.
	guessed bool
	// foreign is the same route with segments that are nobody's, or "" if it has no conditions.
	foreign string
}

// placesOf gives a place for each route to a configuration, or else one under the first template.
func (v *verifier) placesOf(name string) (places []place) {
	if !v.routed[name] && len(v.templates) > 0 {
		path := policynames.Fill(v.Policy, v.templates[0], name, "x")
		return []place{{path: path, shown: path}}
	}
	for _, route := range v.routes {
		if route.Configuration == name {
			places = append(places, v.placeAt(route))
		}
	}
	return places
}

// placeAt fills a route's segments with values that the caller's view accepts, if it can.
func (v *verifier) placeAt(route *paths.Route) place {
	own := map[string]string{}
	segments := v.viewOf(route.Configuration).Segments
	for test := range v.withClaims(model.Rows(segments)).Tests() {
		if _, taken := own[test.Column]; !taken {
			own[test.Column] = test.Values[0].Text
		}
	}
	filled := *route
	filled.Segments = slices.Concat(v.given, route.Segments[len(v.given):])
	at := place{shown: route.Path}
	at.path = filled.Fill(func(name string) string {
		at.guessed = true
		if value, found := own[name]; found {
			return value
		}
		return "1"
	})
	at.guessed = at.guessed || route.SubPaths && !v.traits.Rewrites
	if len(segments) > 0 {
		at.foreign = route.Fill(func(string) string { return absentName })
	}
	return at
}
