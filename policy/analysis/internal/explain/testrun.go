package explain

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis/internal/base"
)

// maxRemedied is how many failures of one run get remedies. Finding one may
// search the whole policy, and nobody reads more.
const maxRemedied = 100

// TestRun is how a policy fared in its tests.
type TestRun struct {
	Passed  int          `json:"passed"`
	Failed  int          `json:"failed"`
	Results []TestResult `json:"results"`
	// Untested are the configurations that no test got as far as finding.
	Untested []string `json:"untested"`
	// Warnings name the values that YAML or a word processor seems to have changed.
	Warnings policy.Problems `json:"warnings,omitempty"`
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
	index, shortcuts := newExplainIndex(p), base.ShortcutsToAskedRoles(p)
	touched := map[string]bool{}
	for _, t := range tests {
		request, result := t.request, TestResult{Name: t.name, Position: t.at}
		if t.warnings != nil {
			run.Warnings = append(run.Warnings, *t.warnings...)
		}
		if t.caller != nil {
			if err := t.caller.Apply(&request, p); err != nil {
				result.Failure = err.Error()
			}
		}

		// The decision needs only the roles that matter. The explanation shows the real ones.
		reduced := request
		if request.Roles != nil {
			reduced.Roles = policy.NewRoles(shortcuts.Reduce(request.Roles.Names())...)
		}
		var lookups input.Lookups
		if t.lookups != nil {
			lookups = *t.lookups
		}
		d, _, err := lookups.Decide(p, &reduced, index.Model)
		request.Trace = reduced.Trace
		switch missing, isMissing := errors.AsType[*input.MissingLookupError](err); {
		case result.Failure != "":
		case isMissing:
			result.Failure = fmt.Sprintf("%v; give its values, as in lookups: {%s: [1, 2]}", err, missing.Name)
		case err != nil:
			result.Failure = err.Error()
		default:
			result.Failure = t.failure(d)
		}
		if d.Base != nil {
			touched[d.Base.Name] = true
		}
		for _, hop := range hopsOf(reduced.Trace, d) {
			touched[hop.View.Entry.Name] = true
		}
		if d.RefusedBy != nil {
			touched[d.RefusedBy.Name] = true
		}

		result.Passed = result.Failure == ""
		if result.Passed {
			run.Passed++
		} else {
			run.Failed++
			result.Explanation = new(index.explain(request, d, run.Failed <= maxRemedied))
		}
		run.Results = append(run.Results, result)
	}

	for _, e := range p.Entries() {
		if !touched[e.Name] {
			run.Untested = append(run.Untested, e.Name)
		}
	}
	return run
}

// failure says how d differs from what the test expects, if it does.
func (t Test) failure(d policy.Decision) string {
	var view, filter, forward string
	if d.Reason == policy.Allowed {
		view, filter = d.Entry.View, d.Entry.ViewFilter
	}
	body := t.request.Body
	if d.Forward != nil && d.Forward.Checked {
		body = d.Forward.Body
	}
	if d.Forward != nil {
		forward = d.Forward.Target
	} else if d.Allowed() {
		forward = t.request.Target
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
	case t.forward != nil && *t.forward != "" && forward == "":
		return fmt.Sprintf("expected the backend to get %q", *t.forward) + got
	case t.forward != nil && !sameTarget(*t.forward, forward):
		return fmt.Sprintf("expected the backend to get %q, got %q", *t.forward, forward)
	case t.forwardBody != nil && forward == "":
		return "expected the backend to get the body " + *t.forwardBody + got
	case t.forwardBody != nil && !sameJSON(*t.forwardBody, body):
		return "expected the backend to get the body " + *t.forwardBody + ", got " + body
	}
	return ""
}

var idsOnly = regexp.MustCompile(`^(fields%5B[^=]*%5D=)(id)?$`)

// sameTarget lets a test leave out the field sets that ask for nothing but ids. The gate
// adds one for each related type, and tests were stored before it did.
func sameTarget(want, got string) bool {
	pairsOf := func(target string) []string {
		path, query, _ := strings.Cut(target, "?")
		pairs := []string{path}
		for pair := range strings.SplitSeq(query, "&") {
			pairs = append(pairs, idsOnly.ReplaceAllString(pair, "${1}id"))
		}
		return pairs
	}
	wanted := pairsOf(want)
	return slices.Equal(wanted, slices.DeleteFunc(pairsOf(got), func(pair string) bool { return idsOnly.MatchString(pair) && !slices.Contains(wanted, pair) }))
}

// sameJSON compares the digits of numbers, and not spaces or the order of keys.
func sameJSON(a, b string) bool {
	var values [2]any
	for i, text := range []string{a, b} {
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		if decoder.Decode(&values[i]) != nil {
			return a == b
		}
	}
	return reflect.DeepEqual(values[0], values[1])
}
