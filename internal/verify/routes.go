package verify

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// route is one of the policy's paths, with the wildcards that the URL has filled.
type route struct{ paths.Template }

func (r *route) path(configuration string) string { return r.Fill(configuration, "x") }

// findRoutes splits the URL into the proxy's origin and the policy's paths that
// begin as the URL's own path does.
func findRoutes(address string, p *policy.Policy) (origin string, routes []route, err error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery+u.Fragment != "" {
		return "", nil, errors.New("the URL must be the proxy's http or https address, such as http://127.0.0.1:10000, with no user, query or fragment")
	}

	given := strings.FieldsFunc(u.Path, func(r rune) bool { return r == '/' })
	for _, template := range policynames.Templates(p) {
		if fillFrom(given, &template) {
			routes = append(routes, route{template})
		}
	}
	if len(routes) == 0 {
		return "", nil, fmt.Errorf("none of the policy's paths begins with %q; give the proxy's address alone, or with the start of one of them", u.Path)
	}
	return u.Scheme + "://" + u.Host, routes, nil
}

// fillFrom puts the given segments in the place of a template's wildcards, and
// reports whether the template begins with them.
func fillFrom(given []string, t *paths.Template) bool {
	whole := slices.Concat(given, t.Segments[min(len(given), len(t.Segments)):])
	if !t.Matches(whole) {
		return false
	}
	t.Segments = whole[:len(t.Segments)]
	return true
}
