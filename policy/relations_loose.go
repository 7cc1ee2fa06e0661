package policy

import (
	"errors"

	"github.com/squidgate/squidgate/policy/internal/dialect/squid"
	"github.com/squidgate/squidgate/policy/internal/query"
)

var (
	errFormBody = errors.New("a form body could carry parameters")
	errEscape   = query.ParameterError("a query starts anew outside the view filter",
		"The query would get out from under the view's filter, as ^NQ anywhere or OR at its start does.", "Send each part as a request of its own.")
)

// checkLooseRelations is check 4 for relations that a request names without a
// hop. Each must pass the root's list, and that of every configuration that it
// stands under.
func (x *evaluation) checkLooseRelations(root *compiledView) error {
	asked, escapes := x.tree.Loose, x.tree.Escapes

	// The root goes first because it needs no lookup, which could fail.
	for _, relation := range asked {
		if !root.Permits(relation.Name) {
			return &relationError{relation: relation, by: root.Entry}
		}
	}
	if len(escapes) > 0 && root.Entry.ViewFilter != "" {
		return errEscape
	}
	if x.judgesQuery(root) && x.request.HasFormBody() {
		return errFormBody
	}

	var room [squid.MaxQualifiers]string
	for _, qualifier := range squid.AppendQualifiers(squid.AppendQualifiers(room[:0], asked), escapes) {
		for _, name := range x.policy.spellings(qualifier) {
			other, err := x.related(name)
			switch {
			case err != nil:
				return err
			case other == nil:
				continue
			}
			if relation, refused := firstRefused(other, asked, qualifier); refused {
				return &relationError{relation: relation, by: other.Entry}
			}
			if other.Entry.ViewFilter != "" && anyUnder(escapes, qualifier) {
				return errEscape
			}
		}
	}
	return nil
}

// judgesQuery reports whether the answer depends on parameters that pass as they
// came, and which a backend might therefore also take from a form body.
func (x *evaluation) judgesQuery(root *compiledView) bool {
	return x.policy.traits.FormBodies || !x.policy.traits.Rewrites && (root.Entry.RelationsRestricted || root.Entry.ViewFilter != "" || x.policy.def.Parameters != nil)
}

// firstRefused finds a relation under qualifier that v does not permit. The
// relations of one list share their key, which may be most of the target, so it
// is read once for them all: a slow check is an allow where the proxy fails open.
func firstRefused(v *compiledView, asked []Relation, qualifier string) (Relation, bool) {
	if !v.Entry.RelationsRestricted {
		return Relation{}, false
	}
	previous, under := "", false
	for i, relation := range asked {
		if relation.Under != previous {
			previous, under = relation.Under, anyUnder(asked[i:i+1], qualifier)
		}
		if under && !v.Permits(relation.Name) {
			return relation, true
		}
	}
	return Relation{}, false
}

func anyUnder(relations []Relation, qualifier string) bool {
	for _, relation := range relations {
		for word := range relation.Qualifiers() {
			if word == qualifier {
				return true
			}
		}
	}
	return false
}

// spellings lists the valid names that a backend which ignores letter case
// could take qualifier for. Unused places are empty.
func (p *Policy) spellings(qualifier string) (names [3]string) {
	lower := query.Fold(qualifier)
	if !ValidName(lower) {
		return names
	}
	names[0] = lower
	if qualifier != lower && ValidName(qualifier) {
		names[1] = qualifier
	}
	if defined := p.mixedCase[lower]; defined != qualifier {
		names[2] = defined
	}
	return names
}
