package policy

import (
	"encoding/json"
	"slices"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/squidgate/squidgate/internal/model/claims"
	"github.com/squidgate/squidgate/internal/model/rows"
)

// Claims are those of a verified token. They owe nothing to any policy, so they
// can be cached with the token. They are safe for concurrent use.
type Claims struct {
	payload []byte
	// found holds each claim that a policy has asked for. A token is read only for
	// those, and only once.
	found      atomic.Pointer[[]foundClaim]
	identified perPolicy[*identified]

	standIn *standIn
}

type foundClaim struct {
	name string
	// as is the type that the values were given, or empty for their own.
	as ValueType
	// values is nil for a claim that is absent, empty or not plain.
	values []Value
}

type standIn struct {
	issuer string
	has    func(name string) bool
}

// NewClaims takes a token's JSON payload, which must not change afterwards. A
// payload that is no JSON object has no claims.
func NewClaims(payload []byte) *Claims { return &Claims{payload: payload} }

// StandInClaims are for asking about callers whose tokens are not at hand. Each
// claim that has accepts, or every claim if has is nil, has a placeholder value:
// "{tenant}" for the claim tenant. An empty issuer stands for any. They match no account.
//
// Deprecated: It serves only squidgate's own tools.
func StandInClaims(issuer string, has func(name string) bool) *Claims {
	return &Claims{standIn: &standIn{issuer, has}}
}

// Texts gives the plain value of a claim, or those of a list. It is empty for
// any other claim, and for nil claims.
func (c *Claims) Texts(name string) []string {
	var texts []string
	if c != nil {
		for _, value := range c.values(name, "") {
			texts = append(texts, value.Text)
		}
	}
	return texts
}

// valuesFor gives the values that a condition takes from its claim, or nil.
func (c *Claims) valuesFor(row *rows.Condition) []Value {
	switch {
	case c == nil:
		return nil
	case c.standIn != nil:
		return c.standIn.valuesFor(row)
	case row.Issuer != "" && row.Issuer != c.issuer():
		return nil
	}
	return c.values(row.Claim, row.Type)
}

func (s *standIn) valuesFor(row *rows.Condition) []Value {
	switch {
	case s.has != nil && !s.has(row.Claim), s.issuer != "" && row.Issuer != "" && s.issuer != row.Issuer:
		return nil
	case row.Type == "" || row.Type == StringValue:
		return []Value{{Type: StringValue, Text: "{" + row.Claim + "}"}}
	}
	return []Value{row.Type.Example()}
}

// issuer is empty unless iss is one plain value.
func (c *Claims) issuer() string {
	if values := c.values("iss", ""); len(values) == 1 {
		return values[0].Text
	}
	return ""
}

func (c *Claims) values(name string, as ValueType) []Value {
	var found []foundClaim
	if known := c.found.Load(); known != nil {
		found = *known
	}
	for i := range found {
		if found[i].name == name && found[i].as == as {
			return found[i].values
		}
	}
	set, _ := claims.Parse(c.payload) // an error leaves a set with no claims
	values := plainValues(set.Find(name), as)
	c.found.Store(new(append(slices.Clip(found), foundClaim{name, as, values})))
	return values
}

// plainValues reads a plain value or a list of them. One item that is empty or
// not plain spoils the list, since nobody can tell what the issuer meant by it.
func plainValues(raw json.RawMessage, as ValueType) []Value {
	items := []json.RawMessage{raw}
	if len(raw) > 0 && raw[0] == '[' {
		if items = nil; json.Unmarshal(raw, &items) != nil {
			return nil
		}
	}
	values := slices.Grow([]Value(nil), len(items))
	for _, item := range items {
		value, ok := plainValue(item)
		if as != "" {
			value.Type = as
		}
		if !ok || !value.Valid() {
			return nil
		}
		values = append(values, value)
	}
	return values
}

func plainValue(raw json.RawMessage) (Value, bool) {
	value := Value{Type: NumberValue, Text: string(raw)}
	switch {
	case value.Text == "true" || value.Text == "false":
		value.Type = BooleanValue
	case len(raw) > 0 && raw[0] == '"':
		value.Type = StringValue
		// The decoder turns every broken character into U+FFFD, which would make
		// two different claims one value.
		if json.Unmarshal(raw, &value.Text) != nil || strings.ContainsRune(value.Text, utf8.RuneError) {
			return Value{}, false
		}
	}
	return value, value.Text != "" && value.Valid()
}
