// Package verify proves the wiring of a live deployment. It sends requests that change
// no data through the proxy, and compares each answer with what the policy decides.
package verify

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/model/view"
	"github.com/squidgate/squidgate/policy"
)

const (
	maxAnswerBytes = 32 << 20
	// absentName is meant to be the name of no configuration, relation or column.
	absentName = "squidgate_verify"
)

// Options say what to verify.
type Options struct {
	// URL is the proxy's address. Its path may fill the wildcards of the policy's paths.
	URL    string
	Policy *policy.Policy
	// Token is sent as a bearer token in TokenHeader. Roles and Claims are what it holds.
	Token, TokenHeader string
	Roles              *policy.Roles
	Claims             *policy.Claims
	// Key is the digest of Token, if that is an API key.
	Key string
	// CAFile adds PEM authorities, and Timeout bounds each request.
	CAFile  string
	Timeout time.Duration
}

// verifier is one run.
type verifier struct {
	Options
	client *fetch.Client
	site
	caller caller
	traits model.Traits
	syntax syntax
	report Report

	// denied holds each reason for which the gate has refused a request as it should.
	denied map[policy.Reason]bool
	// tested holds each value of backendFilters that some answer has put to the test.
	tested map[string]bool
	// tokenRefused is set once the gate has turned the token down.
	tokenRefused bool
	// readSeen is set once an allowed read has been answered, and viewSeen once
	// an answer has shown that a view which hides something was applied.
	readSeen, viewSeen bool
	// rewriteShown is set once an answer could only have come from a rewritten
	// request, and rewriteInDoubt once a comparison could have missed a leak.
	rewriteShown, rewriteInDoubt bool
	// gateAnswers counts the answers from the gate. gateAsksForTokens is set if it,
	// and not the proxy, refuses a request that has no token.
	gateAnswers       int
	gateAsksForTokens bool
	// unauthorizedReads are the subjects of the allowed reads that the backend answered with 401.
	unauthorizedReads []string
	// writesProbed is set once a checked write has been sent.
	writesProbed bool
	// headersProbed is set once [verifier.probeHeaders] has sent its requests.
	headersProbed bool
}

// Run sends the requests. An error means that it could not begin.
func Run(ctx context.Context, o Options) (Report, error) {
	site, err := findSite(o.URL, o.Policy)
	if err == nil {
		err = fetch.CheckCAFile(o.CAFile)
	}
	if err == nil && !httpguts.ValidHeaderFieldName(o.TokenHeader) {
		err = fmt.Errorf("--token-header %.40q is not the name of a header, as Authorization is", o.TokenHeader)
	}
	if err != nil {
		return Report{}, err
	}
	client := fetch.New(fetch.Options{CAFile: o.CAFile, Timeout: o.Timeout, MaxBytes: maxAnswerBytes, IdleConnections: 1})
	defer client.Close()
	v := &verifier{
		Options: o, client: client, site: site,
		caller: caller{o.Token, o.Roles, o.Claims, o.Key}, traits: model.TraitsOf(o.Policy.Dialect()),
		syntax: syntaxes[o.Policy.Dialect()], denied: map[policy.Reason]bool{}, tested: map[string]bool{},
	}

	if err := v.probeEntrance(ctx); err != nil {
		return Report{}, err
	}
	switch {
	case v.gateAnswers == 0:
		v.report.add(Failed, "the gate", "no answer came from it: the URL leads past it, it is down or in shadow mode, or a proxy drops its x-squidgate-reason header")
		v.report.add(Unchecked, "everything else", "it needs the gate")
	case v.tokenRefused:
		v.report.add(Unchecked, "everything else", `the gate does not accept the token; its log or "squidgate explain --token" says why`)
	default:
		for _, e := range o.Policy.Entries() {
			v.probeConfiguration(ctx, e)
		}
		v.noteUnauthorizedReads()
		v.noteGaps()
	}
	v.report.Verified = v.report.Failed == 0 && v.report.Lacks == ""
	return v.report, nil
}

func (v *verifier) probeConfiguration(ctx context.Context, e *policy.Entry) {
	places := v.placesOf(e.Name)
	if len(places) == 0 {
		v.report.add(Unchecked, e.Name, "no path under this URL leads to it")
	}
	for _, at := range places {
		if len(places) == 1 {
			v.probePlace(ctx, e, e.Name, at)
		} else {
			v.probePlace(ctx, e, e.Name+" at "+at.shown, at)
		}
	}
}

// noteGaps says what no request has covered, and whether that is too much for a pass.
func (v *verifier) noteGaps() {
	if !v.denied[policy.ConfigurationRoleMissing] {
		v.report.add(Unchecked, "a forbidden configuration", "none was refused for this token's roles")
	}
	if !v.denied[policy.RelationNotAllowed] && v.syntax.relation != nil {
		v.report.add(Unchecked, "a forbidden relation", "none was refused on what this token may read")
	}
	if !v.denied[policy.ColumnNotAllowed] && v.syntax.column != nil {
		v.report.add(Unchecked, "a hidden column", "none was refused on what this token may read")
	}
	if len(v.templates) > 1 {
		v.report.add(Unchecked, "the policy's other paths", "views were read under "+v.templates[0].Fill("NAME", "x")+" alone; put another path in the URL to read there")
	}
	untested := v.untestedFilters()
	for _, place := range untested {
		v.report.add(Unchecked, "backendFilters: "+place, "no answer put it to the test")
	}
	if v.writesProbed {
		v.report.add(Unchecked, "ways around the proxy", "requests are sent only to this URL")
	} else {
		v.report.add(Unchecked, "writes, and ways around the proxy", "only reads are sent, and only to this URL")
	}

	switch {
	case !slices.ContainsFunc(v.Policy.Entries(), v.allowsGet) && len(v.Policy.Entries()) > 0:
		v.report.add(Unchecked, "a read", "no configuration allows GET")
	case !v.readSeen:
		v.report.Lacks = "No read reached the backend and was answered. Use a token that may read a configuration."
	case !v.viewSeen && slices.ContainsFunc(v.Policy.Entries(), hidesFromSomeone):
		v.report.Lacks = "No answer showed a view at work. Use a token whose view hides a column or a row, and returns at least one row."
	case len(untested) > 0:
		v.report.Lacks = "Hidden rows depend on backendFilters, and no answer tested " + untested[0] + ". Use a token that gets such rows back."
	case v.rewriteInDoubt && !v.rewriteShown:
		v.report.Lacks = "No answer showed that Envoy applies the rewrite, and some rows could not be compared. Use a token whose view hides the column of a row condition."
	}
}

func (v *verifier) allowsGet(e *policy.Entry) bool {
	return slices.ContainsFunc(view.Compile(e, v.Policy.Dialect()), func(one *view.View) bool { return one.Allows(http.MethodGet) })
}

func hides(e *policy.Entry) bool { return e.Columns != nil || len(e.Rows) > 0 }

func hidesFromSomeone(e *policy.Entry) bool { return inSomeView(e, hides) }

// inSomeView reports whether e has a property as it is written, or under any byRole item.
func inSomeView(e *policy.Entry, has func(view *policy.Entry) bool) bool {
	return has(e) || slices.ContainsFunc(e.ByRole, func(o policy.Override) bool { return has(e.With(&o)) })
}

// Outcome is how one finding came out.
type Outcome string

// The outcomes.
const (
	Passed    Outcome = "passed"
	Failed    Outcome = "failed"
	Unchecked Outcome = "unchecked"
)

// Finding is one thing that was checked, or that could not be. It holds names
// and statuses, and no value from an answer or from the token.
type Finding struct {
	Outcome Outcome `json:"outcome"`
	Subject string  `json:"subject"`
	Detail  string  `json:"detail"`
}

// Report is the result of a run.
type Report struct {
	// Verified is set if nothing failed and enough was checked.
	Verified bool `json:"verified"`
	// Lacks says why too little was checked for a pass.
	Lacks     string    `json:"lacks,omitempty"`
	Passed    int       `json:"passed"`
	Failed    int       `json:"failed"`
	Unchecked int       `json:"unchecked"`
	Findings  []Finding `json:"findings"`
}

func (r *Report) add(outcome Outcome, subject, detail string) {
	r.Findings = append(r.Findings, Finding{outcome, subject, detail})
	switch outcome {
	case Passed:
		r.Passed++
	case Failed:
		r.Failed++
	case Unchecked:
		r.Unchecked++
	}
}
