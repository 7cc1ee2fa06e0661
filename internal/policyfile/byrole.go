package policyfile

import (
	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

var byRoleCodec = codec[[]policy.Override]{
	kind:   KindByRole,
	schema: `"type": "array", "items": {` + overrideKeys.schema() + `}`,
	read:   readByRole,
	write: func(overrides []policy.Override) object.Value {
		items := make(object.Sequence, len(overrides))
		for i := range overrides {
			items[i] = overrideKeys.write(&overrides[i])
		}
		return items
	},
	isDefault: isEmpty[policy.Override],
}

// overrideKeys are the keys of one item of byRole: its roles, and each key of a
// configuration that it may replace.
var overrideKeys = func() table[policy.Override] {
	keys := table[policy.Override]{
		plainRow(Key{Name: "roles", Meaning: "The item applies to a caller who holds any one of these roles."},
			namesCodec.with(filledSchema+`, "minItems": 1`, (*reader).names),
			func(o *policy.Override) *[]string { return &o.Roles }).asRequired(),
	}
	for _, key := range ownKeys {
		if key.InByRole() {
			keys = append(keys, *key.override)
		}
	}
	return keys
}()

// overrideRow is the row of a key in an item of byRole. There a default value
// is written too, since it replaces the configuration's own.
func overrideRow[V any](key Key, c codec[V], field func(*policy.Override) **V) row[policy.Override] {
	return row[policy.Override]{
		Key:    key,
		schema: c.schema,
		read:   func(r *reader, from yamldoc.Field, o *policy.Override) { *field(o) = new(c.read(r, from)) },
		write: func(o *policy.Override) object.Value {
			if value := *field(o); value != nil {
				return c.write(*value)
			}
			return nil
		},
	}
}

func readByRole(r *reader, field yamldoc.Field) []policy.Override {
	var overrides []policy.Override
	for _, item := range r.Sequence(field) {
		if item.Kind != yaml.MappingNode {
			r.Report(item, "each item of byRole is a mapping, such as {roles: [infra], methods: [GET]}")
			continue
		}

		faults := len(r.Problems)
		o := policy.Override{At: r.At(item)}
		overrideKeys.read(r, r.Fields(item, "an item of byRole"), &o)
		switch {
		case len(r.Problems) > faults:
		case len(o.Roles) == 0:
			r.Report(item, "an item of byRole needs at least one role in roles")
		default:
			overrides = append(overrides, o)
		}
	}
	return overrides
}
