package policyfile

import (
	"crypto/sha256"
	"encoding/hex"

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

// entryKey is the key for one field of an entry. inOverride gives the field
// that replaces it in an item of byRole, and is nil if there is none.
func entryKey[V any](key Key, c codec[V], field func(*policy.Entry) *V, inOverride func(*policy.Override) **V) EntryKey {
	k := EntryKey{
		row:  plainRow(key, c, field),
		Kind: c.kind,
		copy: func(to, from *policy.Entry) { *field(to) = *field(from) },
	}
	if inOverride != nil {
		k.override = new(overrideRow(key, c, inOverride))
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
		At:         policy.EntryPositions{Name: at, Roles: at, Relations: at, References: at, Columns: at, Methods: at, View: at},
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
func Same(a, b *policy.Entry) bool { return JSON(a) == JSON(b) }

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
