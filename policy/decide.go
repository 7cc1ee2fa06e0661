// Package policy holds squidgate's authorization model and the one function
// that applies it, [Policy.Decide]. It does no I/O and reads no clock, so the
// server, the commands and the console cannot disagree.
//
// Its structs may gain fields, so write their literals with keys.
package policy

import (
	"github.com/squidgate/squidgate/internal/model/paths"
	"github.com/squidgate/squidgate/policy/internal/query"
)

// Configurations finds configurations by name. A [Policy] is one; the store
// package puts a cache and a configuration service in front of it.
type Configurations interface {
	// Lookup returns nil, nil when no such configuration exists, and an error
	// when it cannot tell. Decide passes it valid names only.
	Lookup(name string) (*Configuration, error)
}

// Decide runs the four checks in order, stops at the first that fails, and
// narrows what passes to the caller's view. To decide on the policy's own
// entries, pass the policy itself as from. A policy with lookups needs a from that
// is also a [Lookups].
func (p *Policy) Decide(r Request, from Configurations) Decision {
	if r.Trace != nil {
		p.startTrace(&r)
	}
	if p.isPublic(r.Target, r.Configuration) {
		return Decision{Reason: PublicPath}
	}
	identity := p.Identify(r)
	if identity.Roles == nil {
		return Decision{Reason: TokenMissing}
	}
	if r.Key != "" {
		r.Claims = identity.Claims
	}
	d := p.runChecks(r, identity, from)
	if identity.Anonymous && d.Reason.tellsOfNames() {
		return Decision{Reason: TokenMissing}
	}
	return d
}

func (p *Policy) runChecks(r Request, identity Identity, from Configurations) Decision {
	// Check 1: API access. It comes first so that outsiders learn no names.
	caller := p.expand(identity.Roles)
	if !caller.holdsAny(&p.apiAccess) {
		return Decision{Reason: APIRoleMissing}
	}

	// Check 2: the configuration exists.
	x := evaluation{policy: p, from: from, request: r, caller: caller, tree: query.NewTree()}
	defer x.tree.Release()
	root, d := x.findRoot()
	if root == nil {
		return d
	}
	if r.Trace != nil {
		r.Trace.Inputs.(*traced).root = root
	}

	// Check 3: the caller holds one of its roles, or it is open.
	if !root.admits(caller, identity.Anonymous) {
		return d.because(ConfigurationRoleMissing, nil)
	}
	view := root.viewFor(caller)
	d.Entry, d.Override = view.Entry, view.Override

	// Check 4: every relation asked for is allowed.
	var room [8]*compiledView
	views, err := x.checkRequest(append(room[:0], view))

	// The view decides which columns and rows come back.
	if err == nil && p.traits.Rewrites {
		d.Forward, err = x.narrow(views)
	}
	if r.Trace != nil {
		x.traceViews(view, views)
	}
	switch {
	case err != nil:
		return d.refused(err)
	case d.Forward != nil && !r.CanRewrite && d.Forward.Target != r.Target:
		return d.because(Redirected, nil)
	}
	d.Private = d.Forward != nil || len(root.overrides) > 0 || x.byRole || root.hasSegments
	return d.because(Allowed, nil)
}

// evaluation is one request on its way through the checks.
type evaluation struct {
	policy  *Policy
	from    Configurations
	request Request
	caller  heldRoles
	tree    *query.Tree
	// root is the caller's view of the configuration in the path, once that is known.
	root *compiledView
	// route is the policy's route that the path matches, if one does.
	route *paths.Route
	// byRole is set once a related configuration has turned out to depend on roles.
	byRole bool
	// lookups are those that the request has needed so far.
	lookups []boundLookup
	// filled is what claims and lookups have put into the views.
	filled filledValues
}

// checkRequest reads the request into the tree and checks its segments, method,
// headers and relations. It takes the root's view, and returns that of every node.
func (x *evaluation) checkRequest(views []*compiledView) ([]*compiledView, error) {
	root := views[0]
	if err := x.checkSegments(root); err != nil {
		return nil, err
	}
	if err := x.checkMethod(root); err != nil {
		return nil, err
	}
	x.root = root
	if err := x.parse(); err != nil {
		return nil, err
	}
	if err := x.checkEffects(root); err != nil {
		return nil, err
	}
	if err := x.checkNamedRelations(root); err != nil {
		return nil, err
	}
	if err := x.checkParameters(root); err != nil {
		return nil, err
	}
	return x.checkHops(views)
}

func (x *evaluation) parse() error {
	r := &x.request
	x.tree.Input = query.Input{
		Query: queryOf(r.Target), Method: r.method(), Parameters: x.policy.def.Parameters, OpaqueSkipTokens: x.policy.def.OpaqueSkipTokens,
		Accept: r.Headers.Accept, Prefer: r.Headers.Prefer, ContentType: r.ContentType, Table: query.TableOf(x.root),
	}
	return x.withViews([]*compiledView{x.root}, query.Dialect.Parse)
}
