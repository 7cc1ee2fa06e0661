// Package squid reads the syntax of Squid, arc46's data-export API for
// ServiceNow. Its requests are passed on as they came, so it does not read a
// query in one way: it finds every relation that any backend might read there.
package squid

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// DefaultPath is where Squid serves its configurations.
const DefaultPath = "/api/x_a46gh_squidx/v1/data/{configuration}"

const maxRelations = 1024

// MaxQualifiers bounds the configurations that one query names, each of which
// may cost a lookup.
const MaxQualifiers = 32

var (
	errKey               = query.MalformedError("a key holds a bad percent-escape, a percent sign or a control character", "")
	errValueEscape       = query.MalformedError("a list of relations holds a bad percent-escape", "")
	errTooManyRelations  = query.MalformedError("it asks for more than 1024 relations", "")
	errTooManyQualifiers = query.MalformedError("it asks for relations under more than 32 configurations", "")
)

// Dialect is Squid's syntax.
type Dialect struct{}

// Traits says that nothing is rewritten.
func (Dialect) Traits() query.Traits {
	return query.Traits{DefaultPath: DefaultPath, ErrorFormat: "servicenow", PassesViews: true}
}

// Locate takes the whole segment for the name. Sub-paths are the template's affair.
func (Dialect) Locate(path *query.Path) (string, error) { return path.Segments[path.NameAt], nil }

// States is false: a view filter travels in a header, never in the query.
func (Dialect) States(*query.Expr, rows.Condition) bool { return false }

// OwnsKey reports whether key asks for a relation.
func (Dialect) OwnsKey(key string) bool {
	words, _ := readKey(key)
	return words.relationKey()
}

// Print asks for the last relation of the tree, under the configuration that it
// is a relation of. It serves to make up examples.
func (Dialect) Print(p *query.Printer, t *query.Tree) error {
	nodes := t.Nodes()
	if last := nodes[len(nodes)-1]; last != t.Root {
		p.Key("")
		if last.Parent != t.Root {
			p.Text(last.Parent.Relation + ".")
		}
		p.Text("relations")
		p.Value(last.Relation)
	}
	return nil
}

// Parse fills in the tree's named relations, new queries and parameters.
func (Dialect) Parse(t *query.Tree) error {
	rest := t.Input.Query
	if strings.Contains(rest, "#") {
		return query.ErrFragment
	}
	for rest != "" {
		var pair string
		pair, rest, _ = strings.Cut(rest, "&")
		if err := readPair(t, pair, true); err != nil {
			return err
		}
		if err := readSemicolonPairs(t, pair); err != nil {
			return err
		}
	}
	var room [MaxQualifiers + 1]string
	if len(AppendQualifiers(AppendQualifiers(room[:0], t.NamedRelations), t.NewQueries)) > MaxQualifiers {
		return errTooManyQualifiers
	}
	return nil
}

// readSemicolonPairs reads pair as a backend that also splits on ";" would.
func readSemicolonPairs(t *query.Tree, pair string) error {
	first, rest, found := strings.Cut(pair, ";")
	if !found {
		return nil
	}
	// With its key whole, the first piece has been judged already, and more
	// strictly: an item with a ";" in it is on no list.
	if strings.Contains(first, "=") {
		pair = rest
	}
	for pair != "" {
		var piece string
		piece, pair, _ = strings.Cut(pair, ";")
		if err := readPair(t, piece, false); err != nil {
			return err
		}
	}
	return nil
}

// readPair reads one key=value. A pair that is not certain exists only for
// some backends, and is most likely a piece of some other value, so its key
// may be malformed as long as it asks for no relation.
func readPair(t *query.Tree, pair string, certain bool) error {
	rawKey, value, hasValue := strings.Cut(pair, "=")
	key, _ := query.Unescape(rawKey) // a bad escape leaves its % behind
	wellFormed := !strings.ContainsFunc(key, func(r rune) bool { return r == '%' || r < ' ' || r == 0x7f })
	words, err := readKey(key)
	switch {
	case !wellFormed && (certain || words.relationKey()):
		return errKey
	case err != nil:
		return err
	}

	t.Overrides = t.Overrides || query.OverridesMethod(key)
	if words.encodedQuery && startsNewQuery(value) {
		t.NewQueries = append(t.NewQueries, query.Relation{Under: words.queryUnder})
	}
	t.NamedRelations = append(t.NamedRelations, words.filtered...)
	if words.lastFiltered.Name != "" {
		t.NamedRelations = append(t.NamedRelations, words.lastFiltered)
	}
	if words.lists {
		if t.NamedRelations, err = appendList(t.NamedRelations, words.listUnder, value); err != nil {
			return err
		}
	}

	switch {
	case len(t.NamedRelations) > maxRelations:
		return errTooManyRelations
	case words.relationKey() || pair == "" || !certain && !hasValue:
	case slices.Contains(t.Input.Parameters, key):
		t.Parameters = append(t.Parameters, query.Pair{Key: key})
	case !t.Unlisted:
		t.Unlisted, t.UnlistedKey = true, key
		if !certain {
			t.UnlistedKey = "" // it may be part of a value, which is never repeated
		}
	}
	return nil
}

func appendList(asked []query.Relation, under, list string) ([]query.Relation, error) {
	for list != "" && len(asked) <= maxRelations {
		var item string
		item, list = cutItem(list)
		name, ok := query.Unescape(item)
		if !ok {
			return nil, errValueEscape
		}
		if name = strings.Trim(name, " "); name != "" {
			asked = append(asked, query.Relation{Under: under, Name: name})
		}
	}
	return asked, nil
}

// cutItem cuts at a comma, plain or escaped. Clients commonly escape it, and
// cutting before decoding spares them an allocation.
func cutItem(list string) (item, rest string) {
	for i := range len(list) {
		switch {
		case list[i] == ',':
			return list[:i], list[i+1:]
		case list[i] == '%' && i+2 < len(list) && list[i+1] == '2' && list[i+2]|0x20 == 'c':
			return list[:i], list[i+3:]
		}
	}
	return list, ""
}

// AppendQualifiers appends each different X of X.relations, and stops once
// there are too many.
func AppendQualifiers(qualifiers []string, asked []query.Relation) []string {
	previous := ""
	for _, relation := range asked {
		if relation.Under == previous {
			continue
		}
		previous = relation.Under
		for qualifier := range relation.Qualifiers() {
			if len(qualifiers) > MaxQualifiers {
				return qualifiers
			}
			if !slices.Contains(qualifiers, qualifier) {
				qualifiers = append(qualifiers, qualifier)
			}
		}
	}
	return qualifiers
}
