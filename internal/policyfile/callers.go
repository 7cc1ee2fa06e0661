package policyfile

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// roleKeys are the keys of one role under the top-level key roles.
var roleKeys = table[policy.Role]{
	plainRow(Key{Name: "contains", Meaning: "The roles that the holders of this role have too."},
		namesCodec, func(role *policy.Role) *[]string { return &role.Contains }).orNull(),
}

// accountKeys are the keys of one account.
var accountKeys = table[policy.Account]{
	plainRow(Key{Name: "issuer", Default: "none",
		Meaning: "The issuer of the account's tokens, exactly as in their `iss` claim. It needs at least one item in `claims`."},
		wordCodec, func(a *policy.Account) *string { return &a.Issuer }),
	plainRow(Key{Name: "claims", Default: "none",
		Meaning: "The claims that must all match, each as its name and its value. A final `*` makes the value a prefix."},
		claimsCodec, func(a *policy.Account) *[]policy.ClaimMatch { return &a.Claims }),
	plainRow(Key{Name: "peer", Default: "none",
		Meaning: "The name in the caller's client certificate, as Envoy reports it. It stands in the place of `issuer` and `claims`."},
		wordCodec, func(a *policy.Account) *string { return &a.Peer }),
	plainRow(Key{Name: "roles", Default: "none",
		Meaning: "The roles that the account adds to the caller's own."},
		namesCodec, func(a *policy.Account) *[]string { return &a.Roles }),
}

var rolesCodec = codec[[]policy.Role]{
	schema: `"type": "object", "additionalProperties": {` + orNull(roleKeys.schema()) + `}`,
	read: func(r *reader, field yamldoc.Field) (roles []policy.Role) {
		for _, named := range r.Fields(field.Value, "roles") {
			roles = append(roles, readRole(r, named))
		}
		return roles
	},
	write: func(roles []policy.Role) object.Value {
		return mappingOf(roles, func(role *policy.Role) (string, object.Value) { return role.Name, roleKeys.write(role) })
	},
	isDefault: isEmpty[policy.Role],
}

func readRole(r *reader, named yamldoc.Field) policy.Role {
	role := policy.Role{Name: strings.TrimSpace(named.Name()), At: r.At(named.Key)}
	if named.Value.Kind != yaml.MappingNode && !yamldoc.IsNull(named.Value) {
		r.Report(named.Value, "a role is written as name: {contains: [other_role]}")
		return role
	}
	roleKeys.read(r, r.Fields(named.Value, "a role"), &role)
	return role
}

var accountsCodec = codec[[]policy.Account]{
	schema: `"type": "object", "additionalProperties": {` + accountKeys.schema() + `}`,
	read: func(r *reader, field yamldoc.Field) (accounts []policy.Account) {
		for _, named := range r.Fields(field.Value, "accounts") {
			faults := len(r.Problems)
			account := policy.Account{Name: named.Name(), At: r.At(named.Key)}
			accountKeys.read(r, r.Fields(named.Value, "an account"), &account)
			if len(r.Problems) == faults { // or policy.New would blame it for what it lost
				accounts = append(accounts, account)
			}
		}
		return accounts
	},
	write: func(accounts []policy.Account) object.Value {
		return mappingOf(accounts, func(a *policy.Account) (string, object.Value) { return a.Name, accountKeys.write(a) })
	},
	isDefault: isEmpty[policy.Account],
}

var claimsCodec = codec[[]policy.ClaimMatch]{
	schema: `"type": "object", "additionalProperties": {` + wordSchema + `}`,
	read: func(r *reader, field yamldoc.Field) (matches []policy.ClaimMatch) {
		for _, claim := range r.Fields(field.Value, "claims") {
			matches = append(matches, policy.ClaimMatch{Claim: claim.Name(), Value: readWord(r, claim)})
		}
		return matches
	},
	write: func(matches []policy.ClaimMatch) object.Value {
		return mappingOf(matches, func(m *policy.ClaimMatch) (string, object.Value) { return m.Claim, object.Text(m.Value) })
	},
	isDefault: isEmpty[policy.ClaimMatch],
}
