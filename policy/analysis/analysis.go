// Package analysis answers questions about a policy without serving it: why a
// request is decided as it is, who can reach what, what a change does to
// access, and how logged requests would fare. It works out which requests are
// worth asking about, and takes every answer from [policy.Policy.Decide].
//
// It sees the policy's own entries, not those of a configuration service. Text
// in its results comes from policies and logs, and is not escaped for any
// medium. Lists in results are never nil, and may share memory with each other
// and with the policy, so they must not be changed.
package analysis

import (
	"context"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/diff"
	"github.com/squidgate/squidgate/policy/analysis/internal/reach"
)

// WhoCan finds who can reach the configuration name and, unless relation is
// empty, ask for that relation of it.
func WhoCan(p *policy.Policy, name, relation string) Audience {
	return FindAudience(p, AudienceQuery{Configuration: name, Relation: relation})
}

// FindAudience finds who can do what q asks, if their tokens have every claim
// that the views need.
func FindAudience(p *policy.Policy, q AudienceQuery) Audience {
	audience, _ := reach.FindAudience(context.Background(), p, q) // this context never ends
	return audience
}

// FindAudienceContext is [FindAudience] for a server. It fails only if ctx ends first.
func FindAudienceContext(ctx context.Context, p *policy.Policy, q AudienceQuery) (Audience, error) {
	return reach.FindAudience(ctx, p, q)
}

// Access finds what a caller can reach. Nil is a caller with no token.
func Access(p *policy.Policy, roles *policy.Roles) Reach {
	return FindReach(p, ReachQuery{Roles: roles})
}

// FindReach finds what the caller that q describes can reach, if its token has
// every claim that the views need. An account that p lacks gives nothing.
func FindReach(p *policy.Policy, q ReachQuery) Reach { return reach.FindReach(p, q) }

// FindMatrix gives, for each caller, how it reaches each of the named configurations. It costs
// far less than [FindReach] for each caller, and fails only if ctx ends first.
func FindMatrix(ctx context.Context, p *policy.Policy, callers []ReachQuery, names []string) ([][]Cell, error) {
	return reach.FindMatrix(ctx, p, callers, names)
}

// Diff compares what two policies let callers see and do, over every set of
// roles, every account and every request. How and where the policies were
// written makes no difference.
func Diff(before, after *policy.Policy) Difference { return diff.Diff(before, after) }

// DescribeRows words a view's conditions, as "all rows" or "rows where …".
//
// Deprecated: Use [RowCondition.String].
func DescribeRows(conditions []RowCondition) string { return base.DescribeRows(conditions) }

type (
	// AudienceQuery is a question for [FindAudience].
	AudienceQuery = reach.AudienceQuery
	// Audience is who can reach one configuration.
	Audience = reach.Audience
	// RoleOutcome is the answer to an [AudienceQuery] under one byRole item.
	RoleOutcome = reach.RoleOutcome
	// Referrer is a root that brings another configuration with it.
	Referrer = reach.Referrer
	// Combination is callers who need several roles at once.
	Combination = reach.Combination
	// Limit is the conditions on what is asked for under one byRole item.
	Limit = reach.Limit
	// Anonymous is what a caller with no credential gets of a configuration.
	Anonymous = reach.Anonymous
	// Opening is a configuration that a public path opens.
	Opening = reach.Opening

	// ReachQuery describes a caller for [FindReach].
	ReachQuery = reach.ReachQuery
	// Reach is what one caller can reach.
	Reach = reach.Reach
	// Reachable is a configuration that a caller may ask for, as it is for that caller.
	Reachable = reach.Reachable
	// Reference is a configuration that comes with others, with no role check.
	Reference = reach.Reference
	// Visible is one caller's view of a configuration.
	Visible = reach.Visible
	// Hop is a relation, or a dotted path of them, and the configuration it leads to.
	Hop = reach.Hop
	// Write is what one method may write.
	Write = reach.Write
	// Cell is how one caller reaches one configuration.
	Cell = reach.Cell
	// RowCondition is one condition of a view.
	RowCondition = base.RowCondition

	// Difference is what replacing one policy with another does.
	Difference = diff.Difference
	// Change is one widening or narrowing, with a request that shows it.
	Change = diff.Change
	// Edit is the old and the new value of a key.
	Edit = diff.Edit
)
