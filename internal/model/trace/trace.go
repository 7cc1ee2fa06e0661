// Package trace holds the account that Decide gives of a decision when it is asked for
// one. The log and the tools read it, so that none of them follows relations by itself.
package trace

import (
	"sync"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/rows"
	"github.com/squidgate/squidgate/internal/model/view"
)

// Trace is filled in by each decision on a request that points to it.
type Trace struct {
	// Accounts are those that the caller matched.
	Accounts []string
	// Hops are the root, once check 3 has passed, and every use of a relation, once check 4 has.
	Hops []Hop
	// Missing is the test whose claim the caller lacks, if that decided, and MissingIn its entry.
	Missing   *rows.Condition
	MissingIn *model.Entry

	// Inputs are what the decision used. They are nil until there has been one.
	Inputs Inputs
}

// Hop is the root of a request, or one relation that it follows.
type Hop struct {
	// Path is the dotted path of relations from the root, whose own is empty.
	Path string
	// View is the caller's.
	View *view.View
}

// Inputs keep a request, with its caller and the values of its lookups. Only Decide
// can read them, since a value must not get into a log.
type Inputs interface {
	// Outline reads the request again. Most decisions are never logged, so it is not kept.
	Outline() Outline
	// Release gives their memory back.
	Release()
}

// Outline is a request with every value taken out. It covers the whole request wherever
// the decision stopped, since another policy may get further.
type Outline struct {
	// Query has the form of the request's own, without its "?". Where relations lead
	// nowhere, it has only what matters beside Relations.
	Query string
	// Prefer and Profile are those headers, as far as they matter to a decision.
	Prefer, Profile string
	// Relations are dotted paths from the root, and Columns are names after such a path.
	// Both are sorted. Where relations lead nowhere, they are R or X.R as they were asked for.
	Relations, Columns []string
	// Hops are the root, and then each of Relations that leads to a configuration.
	Hops []Hop
	// Claims are those that the policy's conditions use and the caller has, and
	// MissingClaims those that the caller lacks.
	Claims, MissingClaims []string
	// RepeatsRows is set if the query has a view's own conditions, which Query leaves out.
	RepeatsRows bool
	// Unlisted is set if the query has keys that are left out here because they are not
	// among the policy's parameters.
	Unlisted bool
	// Malformed is set for a query that passes as it came, and cannot be read. Truncated
	// is set if Relations were cut short, and Complete if Query has all else that matters.
	Malformed, Truncated, Complete bool
}

// Unnamed stands for what was asked for as a relation but is no valid name. That
// could be any text, a secret too, and it is on no list either way.
const Unnamed = "?"

var traces = sync.Pool{New: func() any { return new(Trace) }}

// New returns an empty trace. Whoever asks for one on every call should [Trace.Release] it.
func New() *Trace { return traces.Get().(*Trace) }

// Release gives the trace's memory back. It does nothing to a nil trace.
func (t *Trace) Release() {
	if t == nil {
		return
	}
	if t.Inputs != nil {
		t.Inputs.Release()
	}
	t.Restart(nil)
	traces.Put(t)
}

// Restart forgets the last decision, for one on these inputs.
func (t *Trace) Restart(inputs Inputs) {
	clear(t.Hops)
	*t = Trace{Hops: t.Hops[:0], Inputs: inputs}
}
