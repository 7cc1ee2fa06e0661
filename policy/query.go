package policy

import (
	"errors"
	"slices"
	"strings"
)

const (
	maxRelations  = 1024
	maxQualifiers = 32
)

var (
	errFragment          = errors.New("it holds a raw #")
	errKey               = errors.New("a key holds a bad percent-escape, a percent sign or a control character")
	errValueEscape       = errors.New("a list of relations holds a bad percent-escape")
	errTooManyRelations  = errors.New("it asks for more than 1024 relations")
	errTooManyQualifiers = errors.New("it asks for relations under more than 32 configurations")
)

// Relation is one relation that a query asks for. Both fields are the
// caller's text and need not be valid names.
type Relation struct {
	// Under is the X of X.relations or X.R.filter, or empty. Each of its
	// dotted parts counts as a configuration.
	Under string
	Name  string
}

// AppendRelations appends every relation that any backend might read in the
// query of target. On an error the query is malformed.
func AppendRelations(relations []Relation, target string) ([]Relation, error) {
	_, query, _ := strings.Cut(target, "?")
	if strings.Contains(query, "#") {
		return relations, errFragment
	}
	asked := relations[len(relations):]
	for query != "" {
		var pair string
		var err error
		pair, query, _ = strings.Cut(query, "&")
		if asked, err = appendPair(asked, pair, true); err != nil {
			return relations, err
		}
		if asked, err = appendSemicolonPairs(asked, pair); err != nil {
			return relations, err
		}
	}
	var room [maxQualifiers + 1]string
	if len(appendQualifiers(room[:0], asked)) > maxQualifiers {
		return relations, errTooManyQualifiers
	}
	return append(relations, asked...), nil
}

// appendSemicolonPairs reads pair as a backend that also splits on ";" would.
func appendSemicolonPairs(asked []Relation, pair string) ([]Relation, error) {
	first, rest, found := strings.Cut(pair, ";")
	if !found {
		return asked, nil
	}
	// With its key whole, the first piece has been judged already, and more
	// strictly: an item with a ";" in it is on no list.
	if strings.Contains(first, "=") {
		pair = rest
	}
	for pair != "" {
		var piece string
		var err error
		piece, pair, _ = strings.Cut(pair, ";")
		if asked, err = appendPair(asked, piece, false); err != nil {
			return nil, err
		}
	}
	return asked, nil
}

// appendPair reads one key=value. A pair that is not certain exists only for
// some backends, and is most likely a piece of some other value, so its key
// may be malformed as long as it asks for no relation.
func appendPair(asked []Relation, pair string, certain bool) ([]Relation, error) {
	rawKey, value, _ := strings.Cut(pair, "=")
	key, _ := unescape(rawKey) // a bad escape leaves its % behind
	wellFormed := !strings.ContainsFunc(key, func(r rune) bool { return r == '%' || r < 0x80 && isControl(byte(r)) })
	if certain && !wellFormed {
		return nil, errKey
	}
	for _, reading := range keyReadings(key) {
		kind, relation := classify(reading)
		switch {
		case kind == otherKey:
			continue
		case !wellFormed:
			return nil, errKey
		case strings.Count(relation.Under, ".") >= maxQualifiers:
			return nil, errTooManyQualifiers
		case kind == filterKey:
			asked = append(asked, relation)
		default:
			var err error
			if asked, err = appendList(asked, relation.Under, value); err != nil {
				return nil, err
			}
		}
	}
	if len(asked) > maxRelations {
		return nil, errTooManyRelations
	}
	return asked, nil
}

func appendList(asked []Relation, under, list string) ([]Relation, error) {
	for list != "" && len(asked) <= maxRelations {
		var item string
		item, list = cutItem(list)
		name, ok := unescape(item)
		if !ok {
			return nil, errValueEscape
		}
		if name = strings.Trim(name, " "); name != "" {
			asked = append(asked, Relation{under, name})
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

// appendQualifiers appends each different X, and stops once there are too many.
func appendQualifiers(qualifiers []string, asked []Relation) []string {
	previous := ""
	for _, relation := range asked {
		if relation.Under == previous {
			continue
		}
		previous = relation.Under
		for rest := relation.Under; rest != ""; {
			var qualifier string
			if qualifier, rest = cutQualifier(rest); qualifier == "" || slices.Contains(qualifiers, qualifier) {
				continue
			}
			if qualifiers = append(qualifiers, qualifier); len(qualifiers) > maxQualifiers {
				return qualifiers
			}
		}
	}
	return qualifiers
}

func (r Relation) isUnder(qualifier string) bool {
	for rest := r.Under; rest != ""; {
		var part string
		if part, rest = cutQualifier(rest); part == qualifier {
			return true
		}
	}
	return false
}

// cutQualifier takes X[0] for X, as a backend that binds indexed keys would.
func cutQualifier(under string) (qualifier, rest string) {
	qualifier, rest, _ = strings.Cut(under, ".")
	qualifier, _, _ = strings.Cut(qualifier, "[")
	return trimBlank(qualifier), rest
}
