package decisionlog

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// placeholder stands for a key or other value in a path. Every dialect reads it as a key.
const placeholder = "0"

// Paths are a policy's routes and templates.
type Paths struct {
	routes *paths.Routes
	// templates have the most specific first, and each matches whatever follows it too.
	templates []paths.Template
	// literals are the fixed segments of both.
	literals map[string]bool
	routings *lru.Cache[string, routing]
}

// routing is what the routes make of a masked path.
type routing struct {
	// digest covers the route that matches, and those that would for some value of a masked segment.
	digest             string
	matches, hasRivals bool
}

// PathsOf reads the routes and templates of p.
func PathsOf(p *policy.Policy) Paths {
	const keptRoutings = 4096
	ps := Paths{routes: policynames.Routes(p), templates: policynames.Templates(p), literals: map[string]bool{}}
	ps.routings, _ = lru.New[string, routing](keptRoutings) // the size is positive
	for i := range ps.templates {
		ps.templates[i].SubPaths = true
		for _, segment := range ps.templates[i].Segments {
			ps.literals[segment] = paths.IsLiteral(segment)
		}
	}
	for _, route := range ps.routes.All {
		for _, segment := range route.Segments {
			ps.literals[segment] = paths.IsLiteral(segment)
		}
	}
	slices.SortFunc(ps.templates, paths.ComparePrecedence)
	return ps
}

// Routing sums up the routes that a masked path could have taken, or is empty if there
// are none. While that stays the same, the real path leads where it did.
func (ps Paths) Routing(r *Record) string { return ps.routingOf(r).digest }

func (ps Paths) routingOf(r *Record) routing {
	if !r.PathMasked || len(ps.routes.All) == 0 {
		return routing{}
	}
	found, known := ps.routings.Get(r.Path)
	if known {
		return found
	}
	logged := decodeSegments(splitPath(r.Path))
	var texts []string
	for _, route := range ps.routes.All {
		if needsGuess(route.Segments, logged) && (route.SubPaths || len(route.Segments) == len(logged)) {
			texts, found.hasRivals = append(texts, route.Path), true
		}
	}
	if route, _ := ps.routes.Match(logged); route != nil {
		texts, found.matches = append(sorted(texts), route.Path), true
	}
	if len(texts) > 0 {
		found.digest = sum(appendWords(nil, texts...))
	}
	ps.routings.Add(r.Path, found)
	return found
}

// needsGuess reports whether a pattern matches the start of a logged path for some
// values of its masked segments, and not for all.
func needsGuess(pattern, logged []string) (guessed bool) {
	if len(pattern) > len(logged) {
		return false
	}
	for i, segment := range pattern {
		switch name, _, _ := strings.Cut(logged[i], "("); {
		case !paths.IsLiteral(segment), strings.EqualFold(segment, name):
		case logged[i] == placeholder:
			guessed = true
		default:
			return false
		}
	}
	return guessed
}

// NeedMasked reports whether a segment that the record does not show could decide which
// route or template matches, or which configuration is named.
func (ps Paths) NeedMasked(r *Record) bool {
	switch found := ps.routingOf(r); {
	case found.hasRivals && found.digest != r.Routing:
		return true
	case found.matches, !r.PathMasked:
		return false
	}
	logged := decodeSegments(splitPath(r.Path))
	return slices.ContainsFunc(ps.templates, func(t paths.Template) bool {
		return needsGuess(t.Segments, logged) || t.Matches(logged) && logged[t.NameAt] == placeholder
	})
}

// locate gives the segments of the template that matches, if one does, and the
// place of the configuration's name. That is -1 if nothing says where it is.
func (ps Paths) locate(segments []string, route string) (pattern []string, nameAt int) {
	if at := slices.IndexFunc(ps.templates, func(t paths.Template) bool { return t.Matches(segments) }); at >= 0 {
		return ps.templates[at].Segments, ps.templates[at].NameAt
	}
	if route == "" {
		return nil, -1
	}
	return nil, slices.Index(segments, route)
}

func splitPath(path string) []string { return strings.Split(strings.TrimPrefix(path, "/"), "/") }

// decodeSegments percent-decodes each segment. One that is not well encoded stays as
// it is.
func decodeSegments(segments []string) []string {
	decoded := make([]string, len(segments))
	for i, segment := range segments {
		var err error
		if decoded[i], err = url.PathUnescape(segment); err != nil {
			decoded[i] = segment
		}
	}
	return decoded
}

// path gives the path to log, and reports whether it has placeholders. Outside
// the squid dialect, /servers/3 and /Servers(3) are filters in another spelling.
// columns are those that the request names.
func (m *masking) path(e *Event, hidden hiddenValues, columns []string) (path string, masked bool) {
	path = paths.PathOf(e.Request.Target)
	// Session ids and tokens turn up after these marks. The mark itself stays, so
	// that the path reads as malformed as it was.
	if at := strings.IndexAny(path, ";#"); at >= 0 {
		path = path[:at+1]
	}
	passesViews := model.TraitsOf(e.Policy.Dialect()).PassesViews
	if e.Decision.Reason == policy.PublicPath || passesViews && len(m.paths.routes.All) == 0 {
		return path, false
	}

	segments := splitPath(path)
	decoded := decodeSegments(segments)
	if route, _ := m.paths.routes.Match(decoded); route != nil {
		masked = maskRouted(segments, decoded, route, columns)
	} else if !passesViews {
		masked = m.maskSegments(segments, decoded, e, hidden, columns)
	}
	if !masked {
		return path, false
	}
	return "/" + strings.Join(segments, "/"), true
}

// maskRouted keeps only the literals of the route.
func maskRouted(segments, decoded []string, route *paths.Route, columns []string) (masked bool) {
	for i, segment := range decoded {
		isLiteral := i < len(route.Segments) && paths.IsLiteral(route.Segments[i])
		switch name, key, _ := strings.Cut(segment, "("); {
		case isLiteral && strings.EqualFold(segment, route.Segments[i]), slices.Contains(fixedSegments, segment):
		case isLiteral && strings.Contains(segment, "("):
			segments[i], masked = url.PathEscape(name)+"("+maskKey(key, columns)+")", true
		case !isLiteral:
			segments[i], masked = placeholder, true
		}
	}
	return masked
}

// fixedSegments hold no value wherever they stand.
var fixedSegments = []string{"", ".", "..", "$count", "$metadata", "$batch", "$ref", "$value"}

var plainWord = regexp.MustCompile(`^[A-Za-z][\w-]*$`)

// maskSegments replaces the segments that are, or could be, values. A name that
// the policy does not define stays, to show what was asked for, but nothing that
// follows it: the key in /srevers/ann is a key all the same.
func (m *masking) maskSegments(segments, decoded []string, e *Event, hidden hiddenValues, columns []string) (masked bool) {
	literals, nameAt := m.paths.locate(decoded, e.Request.Configuration)

	pastName := false
	for i, segment := range decoded {
		name, key, hasKey := strings.Cut(segment, "(")
		inTemplate := i < len(literals) && i != nameAt
		defined := e.Policy.Entry(name) != nil || e.Decision.Entry != nil && e.Decision.Entry.Name == name
		isName := defined || !hidden[name] && (m.paths.literals[name] || i <= max(nameAt, 0) && plainWord.MatchString(name))
		switch {
		case inTemplate && literals[i] != paths.Wildcard, slices.Contains(fixedSegments, segment):
		case inTemplate, pastName, !isName:
			segments[i], masked = placeholder, true
		case hasKey:
			segments[i], masked = name+"("+maskKey(key, columns)+")", true
		}
		pastName = pastName || defined && !inTemplate || hasKey
	}
	return masked
}

var quotedKey = regexp.MustCompile(`'[^']*'`)

// maskKey replaces the values in a key such as Site='a',Rack=2. It keeps the
// columns, since a view may hide them.
func maskKey(key string, columns []string) string {
	var named []string
	for part := range strings.SplitSeq(quotedKey.ReplaceAllString(key, ""), ",") {
		if name, _, found := strings.Cut(part, "="); found && slices.Contains(columns, name) {
			named = append(named, url.PathEscape(name)+"="+placeholder)
		}
	}
	return cmp.Or(strings.Join(named, ","), placeholder)
}
