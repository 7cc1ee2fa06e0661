package analysis

import (
	"encoding/json"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
)

// maxClaimDepth is far deeper than real claims nest. It ends an alias to itself.
const maxClaimDepth = 16

// readClaims reads a test's claims, or an object inside them.
func readClaims(f *yamldoc.File, mapping *yaml.Node, depth int) input.Claims {
	claims := input.Claims{}
	for _, field := range f.Fields(mapping, "claims") {
		claims[field.Name()] = readClaim(f, field, depth)
	}
	return claims
}

// readClaim gives a YAML value as JSON. What JSON would not write as a number,
// such as 007, stays the text that it looks like.
func readClaim(f *yamldoc.File, field yamldoc.Field, depth int) json.RawMessage {
	var encoded json.RawMessage
	switch n := field.Value; {
	case depth == maxClaimDepth:
		f.Report(n, "the claims are nested too deeply")
	case n.Kind == yaml.MappingNode:
		encoded, _ = json.Marshal(readClaims(f, n, depth+1)) // each member is valid
	case n.Kind == yaml.SequenceNode:
		items := []json.RawMessage{}
		for _, item := range f.Sequence(field) {
			items = append(items, readClaim(f, yamldoc.Field{Key: field.Key, Value: item}, depth+1))
		}
		encoded, _ = json.Marshal(items) // each item is valid
	case yamldoc.IsNull(n):
		encoded = json.RawMessage("null")
	case n.Tag != "!!str" && json.Valid([]byte(strings.ToLower(f.Literal(n)))):
		encoded = json.RawMessage(strings.ToLower(n.Value))
	default:
		f.WarnOfTypography(n)
		encoded = input.JSONString(f.Text(field))
	}
	return encoded
}
