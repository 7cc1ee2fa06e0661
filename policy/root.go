package policy

import (
	"errors"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy/internal/query"
)

var (
	errRouteConflict = errors.New("it names another configuration than the route does")
	errRouteCase     = errors.New("it would lead elsewhere if letter case were ignored")
	errNoFunction    = &Refusal{
		Fault: query.UnknownPath, Cause: "the path is not that of a function which the policy lists",
		Detail: "The path is not that of a function which this API serves.", Hint: "Check the function's name.",
	}
)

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
	name, named := inPath, x.request.Configuration
	if named != "" && named != inPath {
		// The backend goes by the path, so the roles of what the proxy names must not
		// stand in for those of what the path names.
		switch other, err := x.lookup(inPath); {
		case err != nil:
			return nil, Decision{Reason: Unavailable, Configuration: inPath, Err: err}
		case other != nil:
			return nil, Decision{Reason: PathMalformed, Err: errRouteConflict}
		}
		name = named
	}
	root, err := x.lookup(name)
	switch isFunction := root != nil && root.isFunction; {
	case err != nil:
		return nil, Decision{Reason: Unavailable, Configuration: name, Err: err}
	case x.tree.Path.Function && !isFunction:
		return nil, Decision{}.refused(errNoFunction)
	case !ValidName(name):
		return nil, Decision{Reason: ConfigurationUnknown}
	case root == nil, isFunction && !x.tree.Path.Function,
		x.route == nil && (root.hasSegments || named == "" && x.policy.routed[name]):
		return nil, Decision{Reason: ConfigurationUnknown, Configuration: name}
	}
	return root, Decision{Configuration: name, Entry: root.written.Entry, Base: root.written.Entry}
}

// nameInPath reads the path into the tree, and gives the configuration that it leads
// to. That is empty only where the proxy names the configuration.
func (x *evaluation) nameInPath() (string, Decision) {
	text, path := paths.PathOf(x.request.Target), &x.tree.Path
	segments, err := paths.AppendSegments(path.Segments, text)
	if err != nil {
		return "", Decision{Reason: PathMalformed, Err: err}
	}
	path.Segments, path.TrailingSlash = segments, strings.HasSuffix(text, "/")

	var exact bool
	if x.route, exact = x.policy.routes.Match(segments); x.route != nil && !exact {
		return "", Decision{Reason: PathMalformed, Err: errRouteCase}
	}
	switch named := x.request.Configuration; {
	case x.route != nil && !x.policy.traits.Rewrites:
		return x.route.Configuration, Decision{}
	case x.route != nil:
		path.NameAt, path.RestAt = len(x.route.Segments)-1, len(x.route.Segments)
	case x.policy.matchTemplate(path):
	case named != "" && !x.policy.traits.Rewrites:
		return "", Decision{}
	case named != "" && slices.Contains(segments, named):
		// A dialect must know where the rest of the path starts: /servers/3 is not
		// filtered as /servers is.
		path.NameAt = slices.Index(segments, named)
		path.RestAt = path.NameAt + 1
	default:
		return "", Decision{Reason: PathUnknown}
	}
	path.Function = x.policy.isCall(segments)
	switch name, err := x.policy.dialect.Locate(path); {
	case err != nil:
		return "", Decision{}.refused(err)
	case path.Function && path.NameAt != len(segments)-1:
		return "", Decision{}.refused(errNoFunction)
	case x.route == nil:
		return name, Decision{}
	case name != x.route.Segments[path.NameAt]:
		return "", Decision{Reason: PathUnknown}
	}
	return x.route.Configuration, Decision{}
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
