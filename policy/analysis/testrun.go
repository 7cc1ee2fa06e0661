package analysis

import (
	"fmt"
	"strconv"

	"github.com/squidgate/squidgate/policy"
)

// TestRun is how a policy fared in its tests.
type TestRun struct {
	Passed  int          `json:"passed"`
	Failed  int          `json:"failed"`
	Results []TestResult `json:"results"`
	// Untested are the configurations that no test got as far as finding.
	Untested []string `json:"untested"`
}

// TestResult is the result of one test.
type TestResult struct {
	Name string `json:"name"`
	policy.Position
	Passed bool `json:"passed"`
	// Failure says what was expected and what came, and Explanation why.
	Failure     string       `json:"failure,omitempty"`
	Explanation *Explanation `json:"explanation,omitempty"`
}

// RunTests decides the request of each test.
func RunTests(p *policy.Policy, tests []Test) TestRun {
	run := TestRun{Results: []TestResult{}, Untested: []string{}}
	touched := map[*policy.Entry]bool{}
	for _, t := range tests {
		d := p.Decide(t.request, p)
		touched[d.Entry], touched[d.RefusedBy] = true, true
		result := TestResult{Name: t.name, Position: t.at, Failure: t.failure(d)}
		if result.Passed = result.Failure == ""; result.Passed {
			run.Passed++
		} else {
			run.Failed++
			result.Explanation = new(Explain(p, t.request, d))
		}
		run.Results = append(run.Results, result)
	}
	for _, e := range p.Entries() {
		if !touched[e] {
			run.Untested = append(run.Untested, e.Name)
		}
	}
	return run
}

func (t Test) failure(d policy.Decision) string {
	var view, filter string
	if d.Reason == policy.Allowed {
		view, filter = d.Entry.View, d.Entry.ViewFilter
	}
	got := fmt.Sprintf(", got %d %s", d.Reason.Status(), d.Reason)
	switch {
	case t.reason != "" && t.reason != d.Reason:
		return fmt.Sprintf("expected %d %s", t.reason.Status(), t.reason) + got
	case t.status != 0 && t.status != d.Reason.Status():
		return "expected " + strconv.Itoa(t.status) + got
	case t.view != nil && *t.view != view:
		return fmt.Sprintf("expected the view %q, got %q", *t.view, view)
	case t.viewFilter != nil && *t.viewFilter != filter:
		return fmt.Sprintf("expected the view filter %q, got %q", *t.viewFilter, filter)
	}
	return ""
}
