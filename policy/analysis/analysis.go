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
	"io"
	"math"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
	"github.com/squidgate/squidgate/policy/analysis/internal/diff"
	"github.com/squidgate/squidgate/policy/analysis/internal/explain"
	"github.com/squidgate/squidgate/policy/analysis/internal/reach"
	"github.com/squidgate/squidgate/policy/analysis/internal/replay"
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

// Explain words d, the decision on r under p. The caller supplies it so that
// it may come from a store with a configuration service, or from a refused
// token; otherwise it is p.Decide(r, p).
func Explain(p *policy.Policy, r policy.Request, d policy.Decision) Explanation {
	return explain.Explain(p, r, d)
}

// ParseTests reads a file of policy tests, in the encodings that a policy file
// may have. The error is [policy.Problems], with every fault.
func ParseTests(name string, data []byte) ([]Test, error) { return explain.ParseTests(name, data) }

// RunTests decides the request of each test.
func RunTests(p *policy.Policy, tests []Test) TestRun { return explain.RunTests(p, tests) }

// Replay decides each request of a decision log again, in constant memory. It
// fails if the log cannot be read to its end, or has lines and no decision.
// A redirect counts as an allow, since no policy chooses between the two.
func Replay(p *policy.Policy, log io.Reader) (Replayed, error) { return replay.Replay(p, log) }

// LogOfAPI marks the log of a gate with several APIs, so that [Replay] and
// [LeastPrivilege] take only the decisions of one. They refuse to mix two. The
// API of SQUIDGATE_POLICY has the empty name.
func LogOfAPI(log io.Reader, api string) io.Reader { return replay.LogOfAPI(log, api) }

// LeastPrivilege reads a decision log, in memory that grows with its subjects
// and not with its length. It fails as [Replay] does.
func LeastPrivilege(p *policy.Policy, log io.Reader) (Privileges, error) {
	return SummarizePrivileges(p, log, math.MaxInt)
}

// SummarizePrivileges is [LeastPrivilege] with Reachable and Unused cut to their
// first most names. Whole, they can grow as subjects times configurations.
func SummarizePrivileges(p *policy.Policy, log io.Reader, most int) (Privileges, error) {
	return replay.SummarizePrivileges(p, log, most)
}

// The outcomes. A check is skipped when the request was decided before it.
const (
	Passed  = explain.Passed
	Failed  = explain.Failed
	Skipped = explain.Skipped
)

type (
	// Explanation is a decision, check by check. It names the roles that would
	// grant access, so it is for operators and never for the caller.
	Explanation = explain.Explanation
	// Step is one of the four checks.
	Step = explain.Step
	// Outcome is how a check went.
	Outcome = explain.Outcome
	// HopView is what a caller sees of one configuration in a request.
	HopView = explain.HopView
	// AppliedItem is the byRole item that applies to a caller.
	AppliedItem = explain.AppliedItem

	// Test is one request and what a policy should make of it.
	Test = explain.Test
	// TestRun is how a policy fared in its tests.
	TestRun = explain.TestRun
	// TestResult is the result of one test.
	TestResult = explain.TestResult

	// LogSummary says what a decision log held.
	LogSummary = replay.LogSummary
	// Gap counts the lines of a log that were left out for one cause.
	Gap = replay.Gap
	// Replayed is how a policy would decide the requests of a log.
	Replayed = replay.Replayed
	// Group is the requests of one subject for one configuration whose answer
	// changes in the same way.
	Group = replay.Group
	// Privileges compares what the subjects of a log can reach with what they used.
	Privileges = replay.Privileges
	// Subject is one caller of a log.
	Subject = replay.Subject
	// Plan takes defaultAccess from a subject, and breaks none of its logged requests.
	Plan = replay.Plan
)
