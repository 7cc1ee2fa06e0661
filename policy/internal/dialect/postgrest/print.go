package postgrest

import (
	"slices"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

const giveAliases = "Give each embed of that relation an alias that no other embed has as its name or alias. " +
	"A spread has no alias, so name its relation by the column of the foreign key."

var errAmbiguousPrefix = query.MalformedError("a key could belong to more than one embed", giveAliases)

// printer writes one request.
type printer struct {
	*query.Printer
	terms, regexBytes int
	// hiding is a hop whose view hides rows, or nil.
	hiding *query.Node
	// patternErr is the refusal of the first pattern that could fail on a hidden row.
	patternErr error
}

// Print writes select, and then the keys of each node: the caller's filters, the
// view's conditions, the order and the range. What a write or a call sends comes last.
func (Dialect) Print(out *query.Printer, t *query.Tree) error {
	p := printer{Printer: out}
	casts := exposure{inserted: len(t.Write.Proved) > 0 && t.ChangesTable()}
	if at := slices.IndexFunc(t.Nodes(), hidesRows); at >= 0 {
		p.hiding = t.Nodes()[at]
	} else if casts.inserted {
		p.hiding = t.Root
	}
	if p.hiding != nil {
		if err := checkCasts(t.Root, casts); err != nil {
			return err
		}
	}
	if fields := t.Root.Fields; len(fields) != 1 || fields[0].Kind != query.Star {
		p.Key("select")
		p.Value("")
		p.printFields(t.Root)
	}
	if err := p.printKeys(t.Root); err != nil {
		return err
	}
	if err := p.printWrite(t); err != nil {
		return err
	}
	for _, n := range t.Nodes()[1:] {
		if err := p.printKeys(n); err != nil {
			return err
		}
	}
	if p.terms > query.MaxTerms {
		return query.ErrTooManyTerms
	}
	if p.patternErr != nil || p.Full() {
		return p.patternErr
	}
	return narrowPreferences(t, p.hiding != nil)
}

func (p *printer) printFields(n *query.Node) {
	for i := range n.Fields {
		p.separate(i)
		f := &n.Fields[i]
		p.printAlias(f.Alias)
		switch f.Kind {
		case query.Star:
			p.Raw("*")
		case query.Related:
			p.printEmbed(f.Node)
		case query.Count:
			p.Raw("count()")
		default:
			p.printName(f.Name)
			p.Text(f.Inside)
			p.printCast(f.Cast)
			if f.Aggregate != "" {
				p.Text("." + f.Aggregate + "()")
			}
		}
		p.printCast(f.ResultCast)
	}
}

func (p *printer) printEmbed(n *query.Node) {
	if isSpread(n) {
		p.Raw(spread)
	}
	p.printAlias(n.Alias)
	name, hint, hinted := strings.Cut(n.Relation, "!")
	p.printName(name)
	switch {
	case strings.HasPrefix(hint, "inner") || strings.HasPrefix(hint, "left"): // PostgREST would see a kind of join
		p.Text("!" + quote(hint))
	case hinted:
		p.Raw("!")
		p.printName(hint)
	}
	for _, modifier := range n.Modifiers {
		if modifier != spread {
			p.Raw(modifier)
		}
	}
	p.Raw("(")
	p.printFields(n)
	p.Raw(")")
}

func (p *printer) printAlias(alias string) {
	if alias != "" {
		p.printName(alias)
		p.Raw(":")
	}
}

func (p *printer) printCast(cast string) {
	if cast != "" {
		p.Raw("::")
		p.Text(cast)
	}
}

// printName quotes all that is not one word, and every word that has a meaning
// somewhere: limit=eq.1 filters nothing, and "limit"=eq.1 does.
func (p *printer) printName(name string) {
	if isWord(name) && name != opNot && !slices.Contains(embeddableKeys, name) && !slices.Contains(rootKeys, name) {
		p.Raw(name)
	} else {
		p.Text(quote(name))
	}
}

func (p *printer) printKeys(n *query.Node) error {
	if p.Full() || len(n.Filters)+len(n.View.Conditions)+len(n.Order)+len(n.Options) == 0 {
		return nil
	}
	var room, logicRoom [query.MaxDepth]string
	prefix, certain := appendPrefix(room[:0], n, false)
	switch {
	case len(n.View.Conditions) > 0 && !certain:
		return query.UnenforceableError(n, giveAliases)
	case slices.Contains(prefix, ""):
		return errAmbiguousPrefix
	}

	logicPrefix := prefix
	if slices.Contains(prefix, opNot) {
		logicPrefix, _ = appendPrefix(logicRoom[:0], n, true)
	}
	for i := range n.Filters {
		if err := p.printFilter(&n.Filters[i], prefix, logicPrefix); err != nil {
			return err
		}
	}
	for i := range n.View.Conditions {
		if err := p.printCondition(n, &n.View.Conditions[i], prefix); err != nil {
			return err
		}
	}
	p.printOrder(n, prefix)
	for _, option := range n.Options {
		p.startKey(prefix)
		p.Raw(option.Key)
		p.Value(option.Value)
	}
	return nil
}

// appendPrefix gives the words that lead to n, and whether each is certain to.
func appendPrefix(words []string, n *query.Node, logic bool) (_ []string, certain bool) {
	if n.Parent == nil {
		return words, true
	}
	words, certain = appendPrefix(words, n.Parent, logic)
	b := bind(n, logic)
	return append(words, b.prefix), certain && b.certain
}

func (p *printer) startKey(prefix []string) {
	p.Key("")
	for _, word := range prefix {
		p.printName(word)
		p.Raw(".")
	}
}

// separate puts a comma before every item of a list but the first.
func (p *printer) separate(index int) {
	if index > 0 {
		p.Raw(",")
	}
}

func (p *printer) printOrder(n *query.Node, prefix []string) {
	if len(n.Order) == 0 {
		return
	}
	p.startKey(prefix)
	p.Raw("order")
	p.Value("")
	for i, term := range n.Order {
		p.terms++
		p.separate(i)
		if subject := &term.Args[0]; subject.Node == n {
			p.printSubject(subject)
		} else {
			p.printName(embedKey(subject.Node))
			p.Raw("(")
			p.printSubject(subject)
			p.Raw(")")
		}
		p.Text(term.Text)
	}
}
