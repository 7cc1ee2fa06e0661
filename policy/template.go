package policy

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const placeholder = "{configuration}"

// template is a path with one segment that names the configuration.
type template struct {
	segments []string
	nameAt   int
	subPaths bool
}

// templates are ordered so that the longest literal prefix wins. The order in
// which they were written therefore never changes a decision.
type templates []template

func parseTemplates(paths []Path, problems *Problems) templates {
	var ts templates
	for _, path := range paths {
		t, err := parseTemplate(path.Text)
		if err != nil {
			problems.add(path.At, fmt.Sprintf("path template %q is not valid: %v", path.Text, err))
			continue
		}
		ts = append(ts, t)
	}
	slices.SortFunc(ts, func(a, b template) int { return cmp.Compare(b.nameAt, a.nameAt) })
	return ts
}

func parseTemplate(text string) (template, error) {
	segments, err := parsePolicyPath(text)
	if err != nil {
		return template{}, err
	}
	t := template{segments: segments, nameAt: slices.Index(segments, placeholder)}
	if t.nameAt < 0 {
		return template{}, errors.New("one whole segment must be " + placeholder)
	}
	if last := len(segments) - 1; segments[last] == "**" {
		t.segments, t.subPaths = segments[:last], true
	}
	for i, segment := range t.segments {
		if i != t.nameAt && strings.ContainsAny(segment, "{}*") {
			return template{}, errors.New("the only patterns are one " + placeholder + " and a final /**")
		}
	}
	return t, nil
}

func parsePublicPaths(paths []Path, problems *Problems) map[string]bool {
	public := make(map[string]bool, len(paths))
	for _, path := range paths {
		if _, err := parsePolicyPath(path.Text); err != nil {
			problems.add(path.At, fmt.Sprintf("public path %q is not valid: %v", path.Text, err))
		}
		public[path.Text] = true
	}
	return public
}

func parsePolicyPath(text string) ([]string, error) {
	if strings.Contains(text, "?") {
		return nil, errors.New("it has a query")
	}
	return appendSegments(nil, text)
}

// nameIn returns the configuration name in a path, or "" if nothing matches.
func (ts templates) nameIn(segments []string) string {
	for _, t := range ts {
		if t.matches(segments) {
			return segments[t.nameAt]
		}
	}
	return ""
}

func (t template) matches(segments []string) bool {
	if len(segments) < len(t.segments) || len(segments) > len(t.segments) && !t.subPaths {
		return false
	}
	for i, literal := range t.segments {
		if i != t.nameAt && segments[i] != literal {
			return false
		}
	}
	return true
}
