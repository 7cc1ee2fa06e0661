package policy

import (
	"sync"

	"github.com/squidgate/squidgate/internal/model/trace"
	"github.com/squidgate/squidgate/policy/internal/dialect"
)

// traced is what a trace keeps of a decision, so that the request can be outlined later.
type traced struct {
	policy  *Policy
	request Request
	roles   *Roles
	lookups []boundLookup
	// root is what check 2 found, which spares compiling it again.
	root *Configuration
}

var tracedPool = sync.Pool{New: func() any { return new(traced) }}

func (t *traced) Release() {
	*t = traced{}
	tracedPool.Put(t)
}

// startTrace begins the trace of a request that asks for one.
func (p *Policy) startTrace(r *Request) {
	inputs, used := r.Trace.Inputs.(*traced)
	if !used {
		inputs = tracedPool.Get().(*traced)
	}
	identity := p.Identify(*r)
	*inputs = traced{policy: p, request: *r, roles: identity.Roles}
	if r.Key != "" {
		inputs.request.Claims = identity.Claims
	}
	r.Trace.Restart(inputs)
	r.Trace.Accounts = identity.Accounts
}

// traceViews notes the root's view, and those of all nodes if check 4 has given them.
func (x *evaluation) traceViews(root *compiledView, views []*compiledView) {
	t := x.request.Trace
	t.Inputs.(*traced).lookups = x.lookups
	t.Hops = append(t.Hops, trace.Hop{View: root})
	for i := 1; i < len(views); i++ {
		n := x.tree.Nodes()[i]
		t.Hops = append(t.Hops, trace.Hop{Path: joinPath(t.Hops[n.Parent.Index].Path, n.Relation), View: views[i]})
	}
}

func joinPath(path, name string) string {
	if path == "" {
		return name
	}
	return path + "." + name
}

// Outline is a request with every value taken out. It holds the names of
// columns, relations and claims, and enough to decide the request again.
//
// Deprecated: It serves only squidgate's own decision log.
type Outline struct {
	// Query has the form of the request's own, without its "?". In the squid
	// dialect it has only what matters beside Asked.
	Query string
	// Asked and Malformed are for the squid dialect alone: the relations that
	// [AppendRelations] gives, and whether it fails. A name there is the caller's own
	// text, which may be a value unless it is a [ValidName].
	Asked     []Relation
	Malformed bool
	// Prefer and Profile are those headers, as far as they matter to a decision.
	Prefer, Profile string
	// Relations are dotted paths from the root, and Columns are names after such a
	// path. Both are sorted, and empty in the squid dialect.
	Relations, Columns []string
	// Claims are those that the policy's rows use and the caller has, and
	// MissingClaims those that the caller lacks.
	Claims, MissingClaims []string
	// Unlisted is set if the query has keys that are left out here because they
	// are not among the policy's parameters.
	Unlisted bool
	// Complete is false if the request could not be read, or is too large.
	Complete bool
}

// Outline describes a request for a log, however it is decided. It sees the
// policy's own entries, not those of a configuration service.
//
// Deprecated: It serves only squidgate's own decision log.
func (p *Policy) Outline(r Request) Outline {
	r.Trace = new(trace.Trace)
	p.startTrace(&r)
	o := r.Trace.Inputs.Outline()
	public := Outline{
		Query: o.Query, Malformed: o.Malformed, Prefer: o.Prefer, Profile: o.Profile, Relations: o.Relations, Columns: o.Columns,
		Claims: o.Claims, MissingClaims: o.MissingClaims, Unlisted: o.Unlisted, Complete: o.Complete,
	}
	if p.traits.PassesViews && len(o.Relations) > 0 {
		public.Relations = nil
		public.Asked, _ = AppendRelations(nil, r.Target) // it has been read once
	}
	return public
}

// Query writes a query, with its "?", that follows relations from the
// configuration root and asks for column at their end. With no column it asks
// for all that the view has, and with no relations either it is empty.
//
// Deprecated: It serves only squidgate's own tools.
func (p *Policy) Query(root string, relations []string, column string) string {
	return dialect.SampleQuery(p.def.Dialect, p.Entry, root, relations, column)
}
