package verify

import (
	"cmp"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy"
)

// relatedAlias is the key under which PostgREST is asked to return an embed, so
// that it cannot be mistaken for a column.
const relatedAlias = "related_rows"

// pageRows is the size of page that each dialect with views asks for below.
const pageRows = 50

// syntax is how a client of one dialect asks and reads.
type syntax struct {
	// relation and column give the query that asks for one.
	relation func(name string) string
	column   func(name, resourceType string) string
	// paging lists ways to ask for one small page and the total, the best first.
	// The last adds nothing.
	paging []paging
	// noRows gives queries that match no row, from a column of text and a row that
	// exists. It is nil for PostgREST, which applies every filter or fails.
	noRows func(column string, sample row) []string
	// items gives the paths that may be those of a row, and hasItem reads the answer.
	items   func(collection string, sample row) []string
	hasItem func(body []byte) bool
	// noRelated gives queries that follow a relation and match no related row, and
	// through one that matches no row by a column of the one related row.
	noRelated func(relation, column string) []string
	through   func(relation, column string) string
	// noMatch gives a filter that no row can pass, in a dialect with checked writes.
	noMatch func(column string) string
	// countNone counts the rows, or those of a relation, that pass noMatch.
	countNone func(relation, column string) string
	// decode reads a collection, and reports whether the answer is one.
	decode func(got *answer, r read) (*page, bool)
	// respell names the members of a row as the view's columns do. It may be nil.
	respell func(r row, columns []string) row
	// dropsUnknown is set if a server leaves out, with no error, a column that it does not know.
	dropsUnknown bool
	// isImplied reports whether a row may have a member that is not among the view's columns.
	isImplied func(name string, view *policy.Entry) bool
}

type paging struct {
	query  string
	header http.Header
}

var syntaxes = map[policy.Dialect]syntax{
	policy.Squid: {
		relation: func(name string) string { return "relations=" + escape(name) },
		paging:   []paging{{query: "limit=1"}, {}},
	},
	policy.HTTP: {paging: []paging{{}}},
	policy.PostgREST: {
		noMatch:   postgrestNoMatch,
		countNone: postgrestCountNone,
		relation:  func(name string) string { return "select=*," + relatedAlias + ":" + escape(name) + "(*)" },
		column:    func(name, _ string) string { return "select=" + name },
		paging:    []paging{{"limit=50", http.Header{"Prefer": {"count=exact"}}}, {query: "limit=50"}, {}},
		decode:    decodePostgREST,
		isImplied: func(string, *policy.Entry) bool { return false },
	},
	policy.OData: {
		relation: func(name string) string { return "$expand=" + escape(name) },
		column:   func(name, _ string) string { return "$select=" + name },
		paging:   []paging{{query: "$top=50&$count=true"}, {query: "$top=50"}, {}},
		noRows:   func(column string, _ row) []string { return odataFilters(column) },
		items:    odataItems,
		hasItem:  hasODataItem,
		noRelated: func(relation, column string) (queries []string) {
			for _, filter := range odataFilters(column) {
				queries = append(queries, "$top=50&$expand="+escape(relation)+"("+filter+")")
			}
			return queries
		},
		through:   func(relation, column string) string { return odataFilters(escape(relation) + "/" + column)[0] },
		decode:    decodeOData,
		respell:   flattenComplex,
		isImplied: func(name string, _ *policy.Entry) bool { return isAnnotation(name) },
	},
	policy.JSONAPI: {
		relation: func(name string) string { return "include=" + escape(name) },
		column:   func(name, resourceType string) string { return "fields[" + resourceType + "]=" + name },
		paging:   []paging{{query: "page[size]=50&page[limit]=50"}, {query: "page[size]=50"}, {query: "page[limit]=50"}, {}},
		noRows: func(column string, sample row) []string {
			filter := "filter[" + column + "]=" + absentName
			return []string{filter, filter + "&filter[id]=" + escape(textOf(sample["id"]))}
		},
		items: func(collection string, sample row) []string {
			bare, slashed := strings.CutSuffix(collection, "/")
			item := bare + "/" + url.PathEscape(textOf(sample["id"]))
			if slashed {
				item += "/"
			}
			return []string{item}
		},
		hasItem:      hasJSONAPIItem,
		decode:       decodeJSONAPI,
		respell:      undoInflection,
		dropsUnknown: true,
		isImplied: func(name string, view *policy.Entry) bool {
			return name == "id" || slices.ContainsFunc(view.Relations, func(link policy.Link) bool { return link.Name == name })
		},
	},
}

func postgrestNoMatch(column string) string { return column + "=is.null&" + column + "=not.is.null" }

func postgrestCountNone(relation, column string) string {
	if relation == "" {
		return "select=count&" + postgrestNoMatch(column)
	}
	return "select=" + relatedAlias + ":" + escape(relation) + "(count)&limit=1&" + postgrestNoMatch(relatedAlias+"."+column)
}

func odataFilters(column string) []string {
	return []string{"$filter=" + column + "%20eq%20'" + absentName + "'", "$filter=false"}
}

// odataItems guesses at the key, which only $metadata names: it tries the first few
// properties, those that end in "id" before the others.
func odataItems(collection string, sample row) (paths []string) {
	const maxGuesses = 4
	rank := func(name string) int {
		if strings.HasSuffix(strings.ToLower(name), "id") {
			return len(name)
		}
		return math.MaxInt
	}
	names := slices.Sorted(maps.Keys(sample))
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })
	for _, name := range names {
		key := textOf(sample[name])
		if key == "" || isAnnotation(name) || len(paths) >= maxGuesses {
			continue
		}
		isText := sample[name][0] == '"'
		if !isText || (policy.Value{Type: "guid", Text: key}).Valid() {
			paths = append(paths, collection+"("+key+")")
		}
		if isText {
			paths = append(paths, collection+"('"+url.PathEscape(strings.ReplaceAll(key, "'", "''"))+"')")
		}
	}
	return paths
}

// escape percent-encodes a name for a query, but leaves the "!" of a PostgREST hint
// readable.
func escape(name string) string {
	return strings.NewReplacer("+", "%20", "%21", "!").Replace(url.QueryEscape(name))
}
