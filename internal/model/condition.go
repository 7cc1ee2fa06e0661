package model

import "github.com/squidgate/squidgate/internal/model/rows"

// Condition limits the rows of a view. The column equals one of Values, or one
// of the values of the caller's Claim. With neither, the column is null.
//
// That is so only if Other is nil. A condition of any other kind is in Other alone,
// and has no Column, so that it cannot pass for one of these.
type Condition struct {
	Column string
	Values []rows.Value
	// Claim is a claim name, else a dotted path, or with a leading slash a JSON Pointer.
	Claim string
	// Issuer, if set, is the only issuer that may supply the claim.
	Issuer string
	// Type, if set, is the type of the claim's values, whatever JSON type they have.
	Type  rows.ValueType
	At    Position
	Other *rows.Condition `json:",omitempty"`
}

// Rows gives the one condition that holds where all of the written ones do. It has
// an item for each of them.
func Rows(written []Condition) rows.Condition {
	items := make([]rows.Condition, len(written))
	for i, c := range written {
		items[i] = rows.Condition{Op: rows.In, Column: c.Column, Values: c.Values, Claim: c.Claim, Issuer: c.Issuer, Type: c.Type, At: c.At}
		if c.Other != nil {
			items[i] = *c.Other
		} else if c.Values == nil && c.Claim == "" {
			items[i].Op = rows.Null
		}
	}
	return rows.And(items...)
}

// Conditions is the reverse of [Rows].
func Conditions(all rows.Condition) []Condition {
	var written []Condition
	for _, c := range all.Conjuncts() {
		if c.Op == rows.Null || c.Op == rows.In && c.Lookup == "" && (len(c.Values) > 0 || c.Claim != "") {
			written = append(written, Condition{Column: c.Column, Values: c.Values, Claim: c.Claim, Issuer: c.Issuer, Type: c.Type, At: c.At})
		} else {
			written = append(written, Condition{Other: &c, At: c.At})
		}
	}
	return written
}

// Fixes gives the condition that an argument satisfies if it is not Free.
func Fixes(a Argument) rows.Condition {
	c := rows.Condition{Op: rows.In, Column: a.Name, Claim: a.Claim, Issuer: a.Issuer, Type: a.Type, At: a.At}
	if a.Claim == "" {
		c.Values = []rows.Value{a.Value}
	}
	return c
}

// AllConditions gathers the conditions of e's rows, segments, writes and arguments, for
// whoever lists their tests. It leaves out those of byRole.
func AllConditions(e *Entry) rows.Condition {
	all := Rows(e.Rows)
	all.Items = append(all.Items, Rows(e.Segments).Items...)
	for _, write := range e.Writes {
		all.Items = append(all.Items, Rows(write.Rows))
	}
	for _, argument := range e.Arguments {
		if !argument.Free {
			all.Items = append(all.Items, Fixes(argument))
		}
	}
	return all
}

// EveryCondition is [AllConditions] for a whole policy, with its byRole items and lookups.
func EveryCondition(def *Definition) rows.Condition {
	all := rows.And()
	for i := range def.Entries {
		e := &def.Entries[i]
		all.Items = append(all.Items, AllConditions(e))
		for j := range e.ByRole {
			all.Items = append(all.Items, AllConditions((&Entry{}).With(&e.ByRole[j])))
		}
	}
	for _, lookup := range def.Lookups {
		all.Items = append(all.Items, Rows(lookup.Rows))
	}
	return all
}
