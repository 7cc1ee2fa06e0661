// Package postgrest reads PostgREST's URL syntax into the query tree, and
// prints it again. It accepts less than PostgREST does: text that PostgREST would
// drop or guess at is an error here.
package postgrest

import (
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// Dialect is PostgREST's syntax.
type Dialect struct{}

// Traits describes PostgREST.
func (Dialect) Traits() query.Traits {
	return query.Traits{
		DefaultPath: "/{configuration}", DefaultMethods: []string{"GET"}, ErrorFormat: "postgrest",
		FunctionSegment: "rpc", Rewrites: true, Expressions: true, Lookups: true, CheckedWrites: true, Hints: true, Profiles: true,
	}
}

var errPath = &query.Error{
	Fault: query.UnknownPath, Cause: "the path is not that of a table or view",
	Detail: "The path is not that of a table or view.", Hint: "Leave out what follows its name.",
}

// Locate accepts a path that ends in the name of a table or a function.
func (Dialect) Locate(path *query.Path) (string, error) {
	if len(path.Rest()) > 0 {
		return "", errPath
	}
	return path.Segments[path.NameAt], nil
}

const (
	methodPost    = "POST"
	keyColumns    = "columns"
	keyOnConflict = "on_conflict"
)

// The keys that are no filters. The first kind may follow the prefix of an embed.
var (
	embeddableKeys = []string{"order", "limit", "offset", "and", "or"}
	rootKeys       = []string{"select", keyColumns, keyOnConflict}
)

// OwnsKey reports whether PostgREST reads key as something other than a filter.
func (Dialect) OwnsKey(key string) bool { return keyword(key) != "" }

// keyword gives the reserved word that a key is, or ends in, or "". Like
// PostgREST it looks at the raw text, so a quoted name is never one.
func keyword(key string) string {
	if last := key[strings.LastIndexByte(key, '.')+1:]; slices.Contains(embeddableKeys, last) {
		return last
	}
	if slices.Contains(rootKeys, key) {
		return key
	}
	return ""
}

// parser reads one request.
type parser struct {
	scanner
	tree *query.Tree
	// terms, fields and items count what has been read, so that a limit ends the work early.
	terms, fields, items int
	// negated is set when the key of and or or has a "not" in it.
	negated bool
}

// Parse reads the headers and the query.
func (Dialect) Parse(t *query.Tree) error {
	if err := readHeaders(t); err != nil {
		return err
	}
	t.Echoed = !t.Input.Writes()
	pairs, err := t.Pairs()
	if err != nil {
		return err
	}
	// The other keys refer to the embeds, so select goes first wherever it stands.
	p := parser{tree: t}
	selected := false
	for _, pair := range pairs {
		if pair.Key != "select" {
			continue
		}
		if selected {
			return repeated(pair.Key)
		}
		selected = true
		if err := p.readSelect(pair.Value); err != nil {
			return err
		}
	}
	if len(t.Root.Fields) == 0 {
		t.Root.Fields = append(t.Root.Fields, query.Field{Kind: query.Star})
	}
	for _, pair := range pairs {
		if t.Path.Function && !t.Input.Writes() {
			if isArgument, err := p.readArgument(pair); err != nil {
				return err
			} else if isArgument {
				continue
			}
		}
		if pair.Key == "select" || isParameter(pair, &t.Input) {
			continue
		}
		if err := p.readPair(pair); err != nil {
			return err
		}
	}
	return checkDropped(t, pairs)
}

// checkDropped refuses an update or a delete whose parameter may be a filter that lacks its
// operator, as in source=test. PostgREST alone would refuse it, and without it more rows change.
func checkDropped(t *query.Tree, pairs []query.Pair) error {
	if !t.ChangesTable() || t.Input.Method == methodPost {
		return nil
	}
	for _, pair := range pairs {
		if isParameter(pair, &t.Input) && (len(t.Root.Filters) == 0 || t.Input.Table.Lists(pair.Key)) {
			err := query.ParameterError("a parameter of a write may be a filter with no operator",
				"The parameter "+query.Quote(pair.Key)+" may be meant as a filter, and without it this write could change more rows.",
				"If it is a filter, start its value with an operator, such as eq. Otherwise leave it out.")
			err.DependsOnValues = true
			return err
		}
	}
	return nil
}

// isParameter reports whether a pair is one that the policy accepts unjudged. It is
// dropped, since PostgREST would fail on it. What PostgREST would take for a filter
// never is, and on a write neither is a filter with a mistyped operator.
func isParameter(pair query.Pair, in *query.Input) bool {
	return slices.Contains(in.Parameters, pair.Key) && !startsWithOperator(pair.Value) && (!in.Writes() || !filterShape.MatchString(pair.Value))
}

var filterShape = regexp.MustCompile(`^\s*[A-Za-z]{1,12}[.(]`)

func (p *parser) readPair(pair query.Pair) error {
	switch word := keyword(pair.Key); word {
	case "":
		return p.readFilter(pair)
	case keyColumns, keyOnConflict:
		return p.readColumnList(pair)
	case "and", "or":
		return p.readLogic(pair)
	default:
		n, err := p.nodeFor(pair.Key)
		switch {
		case err != nil:
			return err
		case word == "order":
			return p.readOrder(n, pair.Value)
		}
		return readRange(n, word, pair.Value)
	}
}

func readRange(n *query.Node, word, value string) error {
	if !isDigits(value) {
		return query.MalformedError(word+" is not a whole number", `To filter on a column of that name, put it in double quotes: "`+word+`"=eq.1.`)
	}
	// The last one wins, as in PostgREST.
	n.Options = slices.DeleteFunc(n.Options, func(o query.Pair) bool { return o.Key == word })
	n.Options = append(n.Options, query.Pair{Key: word, Value: value})
	return nil
}

func repeated(key string) error {
	return query.MalformedError(key+" is given twice", "Give it once; separate several items with commas.")
}

func (p *parser) countTerm() error {
	if p.terms++; p.terms > query.MaxTerms {
		return query.ErrTooManyTerms
	}
	return nil
}
