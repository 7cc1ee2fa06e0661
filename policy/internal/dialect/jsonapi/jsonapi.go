// Package jsonapi reads the part of JSON:API's URL syntax that all servers read
// alike into the query tree, and prints it again. All else is an error.
package jsonapi

import (
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

const mediaType = "application/vnd.api+json"

// Dialect is JSON:API's syntax.
type Dialect struct{}

// Traits describes JSON:API.
func (Dialect) Traits() query.Traits {
	return query.Traits{
		DefaultPath: "/{configuration}", DefaultMethods: []string{"GET"}, ErrorFormat: "jsonapi",
		Rewrites: true, ReadsRest: true, UncertainFilters: true, ResourceTypes: true,
		RelationsAsColumns: true, SingleValues: true, FormBodies: true,
	}
}

var (
	errPath = &query.Error{
		Fault: query.UnknownPath, Cause: "the path is not that of a collection or an item",
		Detail: "The path is not that of a collection or of one of its items.", Hint: "Ask for related resources with include.",
	}
	errSuffix = &query.Error{
		Fault: query.UnknownPath, Cause: "the id ends in what may be a format",
		Detail: "The id ends in a dot and a word, which some servers take for another format.",
		Hint:   "Leave the format out. If it is part of the id, ask the collection with filter[id].",
	}
	errExtension = query.ParameterError("the request names a JSON:API extension",
		"An extension changes what a request means, so none is allowed.", "Leave ext out of the Accept and Content-Type headers.")

	formatSuffix = regexp.MustCompile(`\.[A-Za-z][A-Za-z0-9]*$`)
)

// Locate accepts /servers and /servers/3.
func (Dialect) Locate(path *query.Path) (string, error) {
	switch rest := path.Rest(); {
	case len(rest) > 1:
		return "", errPath
	case len(rest) == 1 && formatSuffix.MatchString(rest[0]):
		return "", errSuffix
	}
	return path.Segments[path.NameAt], nil
}

// OwnsKey reports whether some server gives key a meaning. One finds filter[…]
// and fields[…] anywhere inside a key, and format picks an HTML page on another.
func (Dialect) OwnsKey(key string) bool {
	key = query.Fold(key)
	family, _ := query.CutWord(key)
	return slices.Contains([]string{"include", "fields", "sort", "page", "filter", "format", "_method"}, family) ||
		strings.Contains(key, "filter[") || strings.Contains(key, "fields[")
}

// States reports whether filter is the filter[column]=value that stands for c.
func (Dialect) States(filter *query.Expr, c rows.Condition) bool {
	return c.Op == rows.In && filter.Args[0].Text == c.Column && query.HasTexts(c, filter.Args[1:])
}

// readHeaders asks for JSON:API whatever else the caller would take, since a
// server's other formats can show other data. It keeps no preference.
func readHeaders(t *query.Tree) error {
	if namesExtension(t.Input.Accept) || namesExtension(t.Input.ContentType) {
		return errExtension
	}
	known := func(name string) bool {
		return name == mediaType || name == "application/json" || name == "application/*" || name == "*/*"
	}
	_, err := query.NarrowAccept(t.Input.Accept, known, func(string) bool { return false }, mediaType)
	t.Accept, t.Returns = mediaType, t.Input.HasResult()
	return err
}

func namesExtension(header string) bool {
	for parameter := range strings.SplitSeq(header, ";") {
		if name, _, _ := strings.Cut(parameter, "="); strings.EqualFold(strings.TrimSpace(name), "ext") {
			return true
		}
	}
	return false
}
