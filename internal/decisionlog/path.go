package decisionlog

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// placeholder stands for a key or other value in a path. Every dialect reads it as a key.
const placeholder = "0"

// Templates are a policy's path templates, the most specific first, each
// matching whatever follows it too.
type Templates []paths.Template

// TemplatesOf reads the templates of p.
func TemplatesOf(p *policy.Policy) Templates {
	templates := policynames.Templates(p)
	for i := range templates {
		templates[i].SubPaths = true
	}
	slices.SortFunc(templates, paths.ComparePrecedence)
	return templates
}

// NeedMasked reports whether a segment that the record does not show could
// decide which template matches, or which configuration is named.
func (ts Templates) NeedMasked(r *Record) bool {
	if !r.PathMasked {
		return false
	}
	logged := decodeSegments(splitPath(r.Path))
	return slices.ContainsFunc(ts, func(t paths.Template) bool {
		guess, guessed := slices.Clone(logged), false
		for i, literal := range t.Segments[:min(len(t.Segments), len(guess))] {
			if guess[i] == placeholder && literal != paths.Wildcard {
				guess[i], guessed = literal, true
			}
		}
		return guessed && t.Matches(guess)
	})
}

func (ts Templates) haveSegment(segment string) bool {
	return slices.ContainsFunc(ts, func(t paths.Template) bool { return slices.Contains(t.Segments, segment) })
}

// locate gives the segments of the template that matches, if one does, and the
// place of the configuration's name. That is -1 if nothing says where it is.
func (ts Templates) locate(segments []string, route string) (literals []string, nameAt int) {
	if at := slices.IndexFunc(ts, func(t paths.Template) bool { return t.Matches(segments) }); at >= 0 {
		return ts[at].Segments, ts[at].NameAt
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
	if e.Policy.Dialect() == policy.Squid || e.Decision.Reason == policy.PublicPath {
		return path, false
	}

	segments := splitPath(path)
	if !m.maskSegments(segments, e, hidden, columns) {
		return path, false
	}
	return "/" + strings.Join(segments, "/"), true
}

// fixedSegments hold no value wherever they stand.
var fixedSegments = []string{"", ".", "..", "$count", "$metadata", "$batch", "$ref", "$value"}

var plainWord = regexp.MustCompile(`^[A-Za-z][\w-]*$`)

// maskSegments replaces the segments that are, or could be, values. A name that
// the policy does not define stays, to show what was asked for, but nothing that
// follows it: the key in /srevers/ann is a key all the same.
func (m *masking) maskSegments(segments []string, e *Event, hidden hiddenValues, columns []string) (masked bool) {
	decoded := decodeSegments(segments)
	literals, nameAt := m.templates.locate(decoded, e.Request.Configuration)

	pastName := false
	for i, segment := range decoded {
		name, key, hasKey := strings.Cut(segment, "(")
		inTemplate := i < len(literals) && i != nameAt
		defined := e.Policy.Entry(name) != nil || e.Decision.Entry != nil && e.Decision.Entry.Name == name
		isName := defined || plainWord.MatchString(name) && !hidden[name] && (i <= max(nameAt, 0) || m.templates.haveSegment(name))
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
