// Package rest reads the OpenAPI description of an ordinary API into routes.
package rest

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/importer/document"
	"github.com/squidgate/squidgate/policy"
)

const caveat = "A path that the description leaves out is closed, unless a {name} here matches it. To give several paths the same " +
	"rules, lead their routes to one configuration."

// methods are in the order in which a draft lists them.
var methods = []string{"GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"}

var (
	parameter = regexp.MustCompile(`\{[^{}]*\}`)
	notInName = regexp.MustCompile(`[^\w-]+`)
)

// Read gives one configuration for each path, with its methods.
func Read(root document.Node) (api.Description, error) {
	d := api.Description{Dialect: policy.HTTP, Caveat: caveat}
	places := map[string]int{} // in d.Tables, by the shape of the path
	for _, path := range root.Get("paths").Members() {
		item := path.Resolve()
		base := baseOf(path, baseOf(item, root.BasePath()))
		table := api.Table{Description: item.Get("summary").Text()}
		for _, method := range methods {
			operation := path.Get(strings.ToLower(method)) // it may stand beside a $ref
			if !operation.Exists() {
				operation = item.Get(strings.ToLower(method))
			}
			if baseOf(operation, base) != base {
				d.Warn("%s %.140q is left out, since it has a server of its own; add a route under %.140q", method, path.Name, operation.BasePath()+"/")
			} else if operation.Exists() {
				table.Methods, table.Description = append(table.Methods, method), cmp.Or(table.Description, operation.Get("summary").Text())
			}
		}
		if table.Methods == nil {
			continue
		}
		route := routeOf(&d, path.Name)
		table.Name, table.Routes = cmp.Or(strings.Trim(route, "/"), "root"), []string{cmp.Or(base+route, "/")}

		shape := parameter.ReplaceAllString(table.Routes[0], "{}")
		at, seen := places[shape]
		if !seen {
			places[shape], d.Tables = len(d.Tables), append(d.Tables, table)
			continue
		}
		twin := &d.Tables[at]
		d.Warn("%.140q shares a configuration with %.140q, since a route cannot tell them apart", path.Name, twin.Routes[0])
		twin.Methods = slices.DeleteFunc(slices.Clone(methods), func(m string) bool { return !slices.Contains(twin.Methods, m) && !slices.Contains(table.Methods, m) })
	}
	if len(d.Tables) == 0 {
		return d, errors.New("this OpenAPI document has no path with an operation")
	}
	return d, nil
}

// baseOf gives the path of n's own server, or else the inherited one.
func baseOf(n document.Node, inherited string) string {
	if len(n.Get("servers").Items()) == 0 {
		return inherited
	}
	return n.BasePath()
}

// routeOf gives the route for a path of the description, with no final slash.
func routeOf(d *api.Description, path string) string {
	segments := strings.Split(strings.TrimRight(path, "/"), "/")
	for i, segment := range segments {
		first := parameter.FindString(segment)
		if first == "" {
			continue
		}
		if first != segment {
			d.Warn("in %.140q, the route matches any text in the place of %.140q, since it can name only a whole segment", path, segment)
		}
		name := notInName.ReplaceAllString(first, "")
		segments[i] = "{" + name + "}"
		if name == "" || name == "configuration" || slices.Contains(segments[:i], segments[i]) {
			segments[i] = fmt.Sprintf("{%s%d}", name, i)
		}
	}
	return strings.Join(segments, "/")
}
