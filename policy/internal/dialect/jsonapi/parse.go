package jsonapi

import (
	"slices"
	"strings"
	"unicode"

	"github.com/squidgate/squidgate/internal/model/limits"
	"github.com/squidgate/squidgate/policy/internal/query"
)

var (
	errName = query.MalformedError("a name is empty, or is not one that every server takes for a plain name",
		"Use letters and digits, with single hyphens, underscores or spaces between them, and a dot between relations.")
	errSearch = query.ParameterError("the request asks for a search", "filter[search] looks through fields that the gate cannot see, so it is not allowed.",
		"Filter on one field, as in filter[name]=x.")
	errRepeated = query.MalformedError("a filter or page key is given twice",
		"Servers disagree on which one counts, and have no common spelling for a list. Send one request for each value.")
	errOperator = query.ParameterError("a filter or sort term has an operator",
		"A field is followed by an operator, as in filter[id.in]. Operators have no common spelling, so none is allowed.",
		"Filter on one value, as in filter[id]=1, and send one request for each.")
	errEmptyFilter = query.MalformedError("a filter has no value", "Give it a value, or leave it out.")
)

// modifierNoDefaults marks a request with an empty include, which turns a server's default includes off.
const modifierNoDefaults = "no defaults"

// operators are the usual last words of a filter such as filter[size.gt].
var operators = []string{
	"eq", "ne", "gt", "gte", "ge", "lt", "lte", "le", "in", "exact", "iexact", "contains", "icontains",
	"startswith", "istartswith", "endswith", "iendswith", "like", "ilike", "range", "isnull", "regex", "iregex",
}

// parser reads one request.
type parser struct {
	tree          *query.Tree
	terms, fields int
}

// Parse reads the headers, the rest of the path and the query. Repeats of
// include, sort and fields[…] add up, which is how some clients write a list.
func (Dialect) Parse(t *query.Tree) error {
	if err := readHeaders(t); err != nil {
		return err
	}
	pairs, err := t.Pairs()
	if err != nil {
		return err
	}
	if len(t.Path.Rest()) > 0 {
		t.Root.Filtering, t.Root.Instead = query.OnItems, "Ask the collection with a filter on the id, as in ?filter[id]=3."
	}
	p := parser{tree: t}
	for _, pair := range pairs {
		if err := p.readPair(pair); err != nil {
			return err
		}
	}
	if repeatsKey(pairs) || repeatsField(t.Root.Filters) {
		return errRepeated
	}
	return t.MergeFieldSets()
}

func (p *parser) readPair(pair query.Pair) error {
	family, member, _ := strings.Cut(pair.Key, "[")
	member, closed := strings.CutSuffix(member, "]")
	closed = closed && !strings.ContainsAny(member, "[]")
	switch {
	case pair.Key == "include" && pair.Value == "":
		p.tree.Root.Modifiers = append(p.tree.Root.Modifiers[:0], modifierNoDefaults)
		return nil
	case pair.Key == "include":
		return eachItem(pair.Value, p.readInclude)
	case pair.Key == "sort":
		return eachItem(pair.Value, p.readSortTerm)
	case closed && family == "fields":
		return p.readFieldSet(member, pair.Value)
	case closed && family == "filter":
		return p.readFilter(member, pair)
	case closed && family == "page" && query.ValidName(member):
		p.tree.Root.Options = append(p.tree.Root.Options, pair)
		return nil
	case slices.Contains(p.tree.Input.Parameters, pair.Key):
		p.tree.Parameters = append(p.tree.Parameters, pair)
		return nil
	}
	return query.ParameterError("a parameter is unknown, or can reach past a view", "The parameter "+query.Quote(pair.Key)+" is not allowed.",
		"The parameters that pass are include, sort, fields[TYPE], filter[FIELD] and page[NAME].")
}

// eachItem reads a comma list. An empty value is a list of nothing.
func eachItem(list string, read func(item string) error) error {
	if list == "" {
		return nil
	}
	for item := range strings.SplitSeq(list, ",") {
		if err := read(strings.Trim(item, " ")); err != nil {
			return err
		}
	}
	return nil
}

// repeatsKey reports whether a filter or page key is given twice.
func repeatsKey(pairs []query.Pair) bool {
	var room [16]string
	keys := room[:0]
	for _, pair := range pairs {
		if strings.HasPrefix(pair.Key, "filter[") || strings.HasPrefix(pair.Key, "page[") {
			keys = append(keys, pair.Key)
		}
	}
	slices.Sort(keys)
	return len(slices.Compact(keys)) < len(keys)
}

// repeatsField reports whether two filters, in whatever spelling, are on one field.
func repeatsField(filters []query.Expr) bool {
	for i := range filters {
		field := &filters[i].Args[0]
		if slices.ContainsFunc(filters[:i], func(f query.Expr) bool { return f.Args[0].Node == field.Node && f.Args[0].Text == field.Text }) {
			return true
		}
	}
	return false
}

func (p *parser) readInclude(path string) (err error) {
	n := p.tree.Root
	for name := range strings.SplitSeq(path, ".") {
		if !isName(name) {
			return errName
		}
		name = policySpelling(p.tree.Table(n), name)
		if child := n.Child(name, query.Embed); child != nil {
			n = child
			continue
		}
		if n, err = p.tree.AddChild(n, name, query.Embed); err != nil {
			return err
		}
		n.Filtering, n.Instead = query.Never, "Included resources are never filtered. Read them from their own collection."
	}
	return nil
}

func (p *parser) readFieldSet(resourceType, list string) error {
	if !query.ValidName(resourceType) {
		return errName
	}
	var room [32]string
	names := room[:0]
	for name := range strings.SplitSeq(list, ",") {
		switch name, p.fields = strings.Trim(name, " "), p.fields+1; {
		case p.fields > query.MaxFields:
			return query.ErrTooManyFields
		case isName(name):
			names = append(names, name)
		case list != "":
			return errName
		}
	}
	p.tree.FieldSets = append(p.tree.FieldSets, query.FieldSet{Type: resourceType, Names: p.tree.Names(names...)})
	return nil
}

func (p *parser) readSortTerm(term string) error {
	path, descending := strings.CutPrefix(term, "-")
	column, err := p.column(path)
	order := query.Expr{Kind: query.Call, Args: p.tree.Args(column)}
	if descending {
		order.Text = "-"
	}
	p.tree.Root.Order = append(p.tree.Root.Order, order)
	return err
}

func (p *parser) readFilter(path string, pair query.Pair) error {
	switch {
	case p.tree.Input.Writes():
		return query.ErrFilterOnWrite
	case isSearch(path):
		return errSearch
	case pair.Value == "":
		return errEmptyFilter
	}
	column, err := p.column(path)
	if err != nil {
		return err
	}
	value := query.Expr{Kind: query.Literal, Text: pair.Value}
	p.tree.Root.Filters = append(p.tree.Root.Filters, query.Expr{Kind: query.Call, Text: "eq", Args: p.tree.Args(column, value)})
	return nil
}

// column reads a field, after any relations that lead to it.
func (p *parser) column(path string) (e query.Expr, err error) {
	if p.terms++; p.terms > query.MaxTerms {
		return e, query.ErrTooManyTerms
	}
	for n := p.tree.Root; ; {
		name, rest, more := strings.Cut(path, ".")
		if !isName(name) {
			return e, errName
		}
		switch name, path = policySpelling(p.tree.Table(n), name), rest; {
		case !more:
			return query.Expr{Kind: query.Column, Text: name, Node: n}, nil
		case p.isOperator(n, name, rest):
			return e, errOperator
		}
		if n, err = p.tree.Through(n, name, query.Never, "Read the related resources from their own collection."); err != nil {
			return e, err
		}
	}
}

// isOperator reports whether what follows a name and its dot is no field of a relation.
func (p *parser) isOperator(n *query.Node, name, rest string) bool {
	table := p.tree.Table(n)
	if !table.Exists() || name != query.ResourceID && !table.Lists(name) && !slices.Contains(operators, rest) {
		return false
	}
	target, err := p.tree.Views.Follow(n, name)
	return err == nil && !target.Exists()
}

// policySpelling gives host_name for host-name or hostName, if only the first is in the
// table. Django shows such a field in the other spellings, but a field set needs this one.
func policySpelling(table query.Table, name string) string {
	known := func(name string) bool { return table.Lists(name) || table.Link(name) != nil }
	if known(name) || !strings.ContainsFunc(name[1:], func(r rune) bool { return r == '-' || unicode.IsUpper(r) }) {
		return name
	}
	var spelled strings.Builder
	for i, r := range name {
		if r == '-' || i > 0 && unicode.IsUpper(r) {
			spelled.WriteByte('_')
		}
		if r != '-' {
			spelled.WriteRune(unicode.ToLower(r))
		}
	}
	if known(spelled.String()) {
		return spelled.String()
	}
	return name
}

func isSearch(name string) bool { return query.SameName(name, "search") }

// isName reports whether text is a member name with no two joiners in a row.
// Django reads owner__secret as a path, and can turn hyphens into underscores first.
func isName(text string) bool {
	afterJoiner := false
	for i, r := range text {
		joiner := r == '_' || r == '-' || r == ' '
		if joiner && (afterJoiner || r != '_' && (i == 0 || i == len(text)-1)) || !joiner && !unicode.In(r, unicode.L, unicode.Nd, unicode.M) {
			return false
		}
		afterJoiner = joiner
	}
	return text != "" && len(text) <= limits.NameBytes
}
