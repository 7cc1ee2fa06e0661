package postgrest

import (
	"cmp"
	"strings"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// tableName is the name of an embed without its hint.
func tableName(n *query.Node) string {
	name, _, _ := strings.Cut(n.Relation, "!")
	return name
}

// embedKey is what an embed is called in the result, in a sort term and in a test for null.
func embedKey(n *query.Node) string { return cmp.Or(n.Alias, tableName(n)) }

// answersTo reports whether the prefix of a key can bind to an embed.
func answersTo(n *query.Node, prefix string) bool { return n.Alias == prefix || tableName(n) == prefix }

// embedWithKey returns the first embed of n with that key, or nil, and whether
// it is the only one.
func embedWithKey(n *query.Node, key string) (found *query.Node, only bool) {
	for _, child := range n.Children {
		if embedKey(child) != key {
			continue
		}
		if found != nil {
			return found, false
		}
		found = child
	}
	return found, found != nil
}

// descend follows one word of a key's prefix.
func descend(n *query.Node, prefix string) (*query.Node, error) {
	for _, child := range n.Children {
		if answersTo(child, prefix) {
			return child, nil
		}
	}
	err := query.MalformedError("a key starts with a name that select does not embed", "Embed it in select, or put a column name that holds a dot in double quotes.")
	err.Detail = "The query is refused because " + query.Quote(prefix) + " starts a key, and select embeds nothing of that name."
	return nil, err
}

// nodeFor gives the node of a key that ends in a reserved word.
func (p *parser) nodeFor(key string) (*query.Node, error) {
	n, _, err := p.readKey(key, "")
	if err == nil {
		err = p.finish("a key")
	}
	return n, err
}

// readKey reads dotted names, and gives the node that all but the last lead to.
// Names equal to skip are passed over.
func (p *parser) readKey(key, skip string) (n *query.Node, last string, err error) {
	n = p.tree.Root
	for p.start(key); ; {
		name, ok := p.name()
		switch {
		case !ok:
			return nil, "", p.syntaxError("a key", "a name")
		case !p.take("."):
			return n, name, nil
		case name == skip:
			p.negated = true
		default:
			if n, err = descend(n, name); err != nil {
				return nil, "", err
			}
		}
	}
}

// binding is how a key's prefix names one embed among its siblings.
//
// A prefix binds to the first sibling whose name or alias it is, and PostgREST
// moves an embed to the front whenever a key binds to it. So only a word that a
// single sibling answers to is certain, in whatever order the embeds stand.
type binding struct {
	// prefix is empty if no word would do.
	prefix string
	// certain is set if the word is the embed's own key, and no other answers to it.
	certain bool
}

// bind chooses the word for an embed. In the key of and or or, PostgREST takes
// "not" for a negation even in quotes, so logic asks for another word.
func bind(n *query.Node, logic bool) binding {
	fallback := ""
	for _, word := range [...]string{embedKey(n), tableName(n)} {
		if logic && word == "not" {
			continue
		}
		others, alike := false, true
		for _, sibling := range n.Parent.Children {
			if sibling != n && answersTo(sibling, word) {
				others = true
				alike = alike && sibling.Index > n.Index && sibling.Relation == n.Relation && isLeaf(sibling) && isLeaf(n)
			}
		}
		if !others {
			return binding{word, word == embedKey(n)}
		}
		// The caller's own filter is as safe on any embed with the same view.
		if alike && fallback == "" {
			fallback = word
		}
	}
	return binding{prefix: fallback}
}

// isLeaf reports whether a name means the same on an embed as on any other of
// its relation: it embeds nothing, so every name is a column.
func isLeaf(n *query.Node) bool { return len(n.Children) == 0 }
