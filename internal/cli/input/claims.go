package input

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/text"
)

// Claims are those of a token that is described rather than signed. Each name is
// one that a policy could give: a plain name, a dotted path or a JSON Pointer.
type Claims map[string]json.RawMessage

// ParseClaims reads NAME=VALUE pairs. A value that is JSON, such as 42, true or
// ["a","b"], has that type, and any other is a string. A repeated name gives a
// list, and no pairs give nil.
func ParseClaims(pairs []string) (Claims, error) {
	if len(pairs) == 0 {
		return nil, nil
	}
	values := map[string][]json.RawMessage{}
	for _, pair := range pairs {
		name, value, found := strings.Cut(pair, "=")
		if name = strings.TrimSpace(name); !found || name == "" {
			return nil, fmt.Errorf("--claim %.60q: write NAME=VALUE, such as tenant=acme", pair)
		}
		raw := json.RawMessage(value)
		if !json.Valid(raw) {
			raw = JSONString(value)
		}
		values[name] = append(values[name], raw)
	}

	parsed := Claims{}
	for name, list := range values {
		if parsed[name] = list[0]; len(list) > 1 {
			parsed[name], _ = json.Marshal(list) // each item is valid
		}
	}
	return parsed, nil
}

// JSONString gives text as a claim's value.
func JSONString(s string) json.RawMessage { return text.AppendJSON(nil, s) }

// Payload gives a JWT payload in which each claim is found under its name. A
// dotted name stands both whole and as a path, since a policy may mean either.
func (c Claims) Payload() []byte {
	payload := claimTree{}
	for _, name := range slices.Sorted(maps.Keys(c)) {
		payload.put(claims.Steps(name), c[name])
		if !strings.HasPrefix(name, "/") {
			payload.put([]string{name}, c[name])
		}
	}
	return payload.encode()
}

// claimTree is a JSON object whose members are kept encoded.
type claimTree map[string]json.RawMessage

// put sets the value at a path, unless a value that is no object is in the way.
func (t claimTree) put(steps []string, value json.RawMessage) {
	if len(steps) > 1 {
		inner := claimTree{}
		if existing, found := t[steps[0]]; found && (json.Unmarshal(existing, &inner) != nil || inner == nil) {
			return
		}
		inner.put(steps[1:], value)
		value = inner.encode()
	}
	t[steps[0]] = value
}

func (t claimTree) encode() json.RawMessage {
	encoded, _ := json.Marshal(t) // each member is valid
	return encoded
}
