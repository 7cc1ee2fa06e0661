package policy

import (
	"errors"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy/internal/query"
)

var errRouteConflict = errors.New("it names another configuration than the route does")

// findRoot is check 2. It returns the configuration that the request names, or
// nil and the denial.
func (x *evaluation) findRoot() (*Configuration, Decision) {
	if len(x.request.Target) > limits.TargetBytes {
		return nil, Decision{Reason: TargetTooLong}
	}
	inPath, denial := x.nameInPath()
	if denial.Reason != "" {
		return nil, denial
	}
	name := inPath
	if route := x.request.Configuration; route != "" && route != inPath {
		// The backend goes by the path, so the route's roles must not stand in for
		// those of what the path names.
		switch other, err := x.lookup(inPath); {
		case err != nil:
			return nil, Decision{Reason: Unavailable, Configuration: inPath, Err: err}
		case other != nil:
			return nil, Decision{Reason: PathMalformed, Err: errRouteConflict}
		}
		name = route
	}
	if !ValidName(name) {
		return nil, Decision{Reason: ConfigurationUnknown}
	}
	switch root, err := x.lookup(name); {
	case err != nil:
		return nil, Decision{Reason: Unavailable, Configuration: name, Err: err}
	case root == nil:
		return nil, Decision{Reason: ConfigurationUnknown, Configuration: name}
	default:
		return root, Decision{Configuration: name, Entry: root.written.Entry, Base: root.written.Entry}
	}
}

// nameInPath reads the path into the tree, and gives what stands in the place of
// the name. That is empty only on a route that names the configuration.
func (x *evaluation) nameInPath() (string, Decision) {
	text, path := paths.PathOf(x.request.Target), &x.tree.Path
	segments, err := paths.AppendSegments(path.Segments, text)
	if err != nil {
		return "", Decision{Reason: PathMalformed, Err: err}
	}
	path.Segments, path.TrailingSlash = segments, strings.HasSuffix(text, "/")

	switch template, route := x.policy.templates.match(segments), x.request.Configuration; {
	case template != nil:
		path.NameAt, path.RestAt = template.NameAt, len(template.Segments)
	case route != "" && !x.policy.traits.Rewrites:
		return "", Decision{}
	case route != "" && slices.Contains(segments, route):
		// A dialect must know where the rest of the path starts: /servers/3 is not
		// filtered as /servers is.
		path.NameAt = slices.Index(segments, route)
		path.RestAt = path.NameAt + 1
	default:
		return "", Decision{Reason: PathUnknown}
	}
	name, err := x.policy.dialect.Locate(path)
	if err != nil {
		return "", Decision{}.refused(err)
	}
	return name, Decision{}
}

// lookup returns nil for a name that no configuration has, or could have.
func (x *evaluation) lookup(name string) (*Configuration, error) {
	if !query.ValidName(name) {
		return nil, nil
	}
	c, err := x.from.Lookup(name)
	if c != nil && c.invalid != nil {
		return nil, c.invalid
	}
	return c, err
}
