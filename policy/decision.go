package policy

import (
	"errors"

	"github.com/squidgate/squidgate/policy/internal/query"
)

// Decision is the answer to a [Request]. The zero Decision denies.
type Decision struct {
	Reason Reason
	// Configuration is the name asked for, once it has been read and is valid.
	Configuration string
	// Entry defines that configuration, once it has been found. Past check 3 it
	// is the entry as it is for this caller: Base, with Override applied if one does.
	Entry, Base *Entry
	Override    *Override
	// Relation is the relation that was refused. RefusedBy is the entry, as it is
	// for this caller, that refuses it or whose view lacks a column.
	Relation  Relation
	RefusedBy *Entry
	// Err says what is refused or unavailable. It holds none of the caller's text.
	Err error

	// Forward is set outside the squid dialect, on an allow and on a redirect.
	Forward *Forward
	// Private is set on an allow whose response depends on who is calling, and so
	// must not be shared by a cache.
	Private bool
}

// Forward is the request as the backend must get it.
type Forward struct {
	// Target is the path and query, with the caller's view written into them.
	Target string
	// Accept and Prefer replace those headers, and Profile both Accept-Profile and
	// Content-Profile. A header whose value is empty must be removed.
	Accept, Prefer, Profile string
	// Checked is set for a write or a call that the gate has held to a view. It must
	// reach the backend with Target and Body, or not at all.
	Checked bool
	// Body replaces that of a checked request. It is empty for a method that has none.
	Body string
	// HideErrors is set if a view of the request hides something, which an error of the
	// database could show. Only the postgrest dialect sets it: the guard knows no other errors.
	HideErrors bool
	// Location, if set, replaces the response's Content-Location.
	Location string
}

// Refusal words a denial. Its Cause is a fixed phrase that may be logged. Detail
// and Hint are sentences for the caller, which say what was refused and what to
// ask instead. Column is the column that was refused, and DependsOnValues is set
// if the same request with other values or aliases might have passed.
type Refusal = query.Error

// Allowed reports whether the request may go on to the backend.
func (d Decision) Allowed() bool { return d.Reason.Status() == 200 }

// Refusal returns the words for a denial that its reason alone does not explain, or nil.
func (d Decision) Refusal() *Refusal {
	refusal, _ := errors.AsType[*Refusal](d.Err)
	return refusal
}

func (d Decision) because(reason Reason, err error) Decision {
	d.Reason, d.Err = reason, err
	return d
}

var faultReasons = map[query.Fault]Reason{
	query.Malformed:      QueryMalformed,
	query.UnknownPath:    PathUnknown,
	query.Parameter:      ParameterNotAllowed,
	query.Unenforceable:  ViewUnenforceable,
	query.TooLong:        TargetTooLong,
	query.HiddenColumn:   ColumnNotAllowed,
	query.HiddenRelation: RelationNotAllowed,
	query.MissingClaim:   ClaimMissing,
	query.Method:         MethodNotAllowed,
	query.HiddenRow:      RowNotAllowed,
	query.Segment:        SegmentNotAllowed,
	query.BadBody:        BodyMalformed,
	query.LargeBody:      BodyTooLarge,
}

// refused is the one place where an error of the checks becomes a reason.
func (d Decision) refused(err error) Decision {
	switch e := err.(type) { //nolint:errorlint // the checks wrap nothing, and a lookup's error is unavailable whatever it wraps
	case *Refusal:
		return d.because(faultReasons[e.Fault], e)
	case *columnError:
		d.RefusedBy = e.by
		return d.refused(e.refusal)
	case *relationError:
		if d.Relation, d.RefusedBy = e.relation, e.by; e.refusal != nil {
			return d.refused(e.refusal)
		}
		return d.because(RelationNotAllowed, nil)
	}
	if errors.Is(err, errFormBody) {
		return d.because(FormBodyRefused, nil)
	}
	return d.because(Unavailable, err)
}
