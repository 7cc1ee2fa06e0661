package policyfile

import (
	"crypto/sha256"
	"encoding/hex"
	"reflect"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/squidgate/squidgate/internal/policyfile/object"
	"github.com/squidgate/squidgate/internal/policyfile/yamldoc"
	"github.com/squidgate/squidgate/policy"
)

// EntryKey is one key of a configuration. It has the fields of a [Key].
type EntryKey struct {
	row[policy.Entry]
	Kind Kind

	copy     func(to, from *policy.Entry)
	override *row[policy.Override] // nil if an item of byRole cannot set the key
}

// Value gives what a file holds under the key, or nil if it leaves the key out.
func (k EntryKey) Value(e *policy.Entry) object.Value { return k.write(e) }

// Copy gives to what from has under the key. The two then share their lists.
func (k EntryKey) Copy(to, from *policy.Entry) { k.copy(to, from) }

// InByRole reports whether an item of byRole may replace the key.
func (k EntryKey) InByRole() bool { return k.override != nil }

// isSet reports whether e or an item of its byRole has the key.
func (k EntryKey) isSet(e *policy.Entry) bool {
	return k.write(e) != nil || k.InByRole() && slices.ContainsFunc(e.ByRole, func(o policy.Override) bool { return k.override.write(&o) != nil })
}

// entryKey is the key for one field of an entry. inOverride gives the field
// that replaces it in an item of byRole, and is nil if there is none.
func entryKey[V any](key Key, c codec[V], field func(*policy.Entry) *V, inOverride func(*policy.Override) **V) EntryKey {
	k := EntryKey{
		row:  plainRow(key, c, field),
		Kind: c.kind,
		copy: func(to, from *policy.Entry) { *field(to) = *field(from) },
	}
	if inOverride != nil {
		k.override = new(replacingRow(key, c, inOverride))
	}
	return k
}

func (k EntryKey) orNull() EntryKey {
	k.row = k.row.orNull()
	return k
}

func (k EntryKey) withPosition(at func(*policy.Entry) *policy.Position) EntryKey {
	k.row = k.row.withPosition(at)
	return k
}

var entryTable = func() (t table[policy.Entry]) {
	for _, key := range EntryKeys {
		t = append(t, key.row)
	}
	return t
}()

func readEntry(r *reader, named yamldoc.Field, predefined bool) policy.Entry {
	at := r.At(named.Key)
	e := policy.Entry{
		Name:       named.Name(),
		Predefined: predefined,
		At: policy.EntryPositions{Name: at, Roles: at, Relations: at, References: at, Columns: at, Methods: at, View: at,
			Writes: at, Arguments: at, Segments: at},
	}
	entryTable.read(r, r.Fields(named.Value, "a configuration"), &e)
	return e
}

// Object gives the mapping that stands under e's name in a policy file. It is
// the inverse of [ParseEntry], and leaves out the keys that have their default.
func Object(e *policy.Entry) object.Mapping { return entryTable.write(e) }

// JSON writes e on one line. No entry is null.
func JSON(e *policy.Entry) string {
	if e == nil {
		return "null"
	}
	return Object(e).Inline(object.JSON)
}

// Same reports whether a and b say the same, wherever and however they were
// written. Either may be nil.
func Same(a, b *policy.Entry) bool {
	// A save compares every entry of the policy, and printing them costs as much as parsing.
	return a != nil && b != nil && reflect.DeepEqual(Object(a), Object(b)) || JSON(a) == JSON(b)
}

// ETag is a hash of what e says, so it outlives restarts and edits to other
// entries. It is empty for nil.
func ETag(e *policy.Entry) string {
	if e == nil {
		return ""
	}
	sum := sha256.Sum256([]byte(JSON(e)))
	return `"` + hex.EncodeToString(sum[:16]) + `"`
}

// Custom returns the custom entry for name, or nil.
func Custom(p *policy.Policy, name string) *policy.Entry {
	if e := p.Entry(name); e != nil && !e.Predefined {
		return e
	}
	return nil
}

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
