package analysis

import (
	"io"
	"math"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/explain"
	"github.com/squidgate/squidgate/policy/analysis/internal/replay"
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
