package policyfile

import (
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/model"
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
		Meaning: "The exact `iss` of the account's tokens. It needs `claims`."},
		wordCodec, func(a *policy.Account) *string { return &a.Issuer }),
	plainRow(Key{Name: "claims", Default: "none",
		Meaning: "The claims that must all match. A final `*` makes a value a prefix. Beside `key`, the claims that the caller is given."},
		claimsCodec, func(a *policy.Account) *[]policy.ClaimMatch { return &a.Claims }),
	plainRow(Key{Name: "peer", Default: "none",
		Meaning: "The name in the client certificate of a caller with no token. It may end in `*`."},
		wordCodec, func(a *policy.Account) *string { return &a.Peer }),
	plainRow(Key{Name: "key", Default: "none",
		Meaning: "The digest of an API key, as `squidgate key` prints it."},
		wordCodec, func(a *policy.Account) *string { return &a.Key }),
	plainRow(Key{Name: "anonymous", Default: "`false`",
		Meaning: "`true` matches requests with no `Authorization` header and no known certificate."},
		boolCodec, func(a *policy.Account) *bool { return &a.Anonymous }),
	plainRow(Key{Name: "expires", Default: "never",
		Meaning: "When the account ends: a time with a zone, or a date, meaning its start in UTC."},
		timeCodec, func(a *policy.Account) *time.Time { return &a.Expires }),
	plainRow(Key{Name: "roles", Default: "none",
		Meaning: "The roles that the account adds."},
		namesCodec, func(a *policy.Account) *[]string { return &a.Roles }),
}

// lookupKeys are the keys of one lookup.
var lookupKeys = table[model.Lookup]{
	plainRow(Key{Name: "from", Meaning: "The table of the backend that is read. No view or role applies to it."},
		wordCodec, func(l *model.Lookup) *string { return &l.From }).asRequired(),
	plainRow(Key{Name: "column", Meaning: "The column whose values the lookup gives."},
		wordCodec, func(l *model.Lookup) *string { return &l.Column }).asRequired(),
	plainRow(Key{Name: "rows", Default: "all rows", Meaning: "The conditions that pick the rows."},
		rowsCodec, func(l *model.Lookup) *[]policy.Condition { return &l.Rows }),
}

var lookupsCodec = namedCodec(lookupKeys, "a lookup", func(l *model.Lookup) (*string, *policy.Position) { return &l.Name, &l.At })

var routesCodec = codec[[]model.Route]{
	schema: `"type": "object", "propertyNames": {"pattern": "^/"}, "additionalProperties": {` + nameSchema + `}`,
	read: func(r *reader, field yamldoc.Field) (routes []model.Route) {
		const form = "routes are written one to a line, as /orders/{id}: configuration"
		for _, route := range r.fieldsOf(field, form) {
			if route.Value.Kind != yaml.ScalarNode || yamldoc.IsNull(route.Value) {
				r.Report(route.Key, form+"; roles and methods belong to that configuration")
				continue
			}
			r.WarnOfTypography(route.Key)
			routes = append(routes, model.Route{Path: route.Name(), Configuration: r.Text(route), At: r.At(route.Key)})
		}
		return routes
	},
	write: func(routes []model.Route) object.Value {
		return mappingOf(routes, func(route *model.Route) (string, object.Value) { return route.Path, object.Text(route.Configuration) })
	},
	isDefault: isEmpty[model.Route],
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

var accountsCodec = namedCodec(accountKeys, "an account", func(a *policy.Account) (*string, *policy.Position) { return &a.Name, &a.At })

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
