package console

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/console/form"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

// decisionPage is "Try a request": a made-up request, and the gate's decision on it.
type decisionPage struct {
	frame
	// These are the form's fields as they were typed.
	Roles, Claims, Account, Method, Target string

	Example string
	Methods []string
	// Accounts are offered for completion.
	Accounts []string
	// Problem says why the form could not be read.
	Problem string
	Result  *analysis.Explanation
	Steps   []numberedStep
}

// numberedStep is one of the four checks or, with no Number, another step that denied.
type numberedStep struct {
	analysis.Step
	Number int
}

const accountsOffered = 200

var usualMethods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}

func (c *console) showDecision(v *visit) error {
	p, query := v.policy, v.URL.Query()
	typed := func(name string) string { return strings.TrimSpace(query.Get(name)) }
	page := decisionPage{
		frame: c.frame(v, "Try a request", "try"),
		Roles: query.Get("roles"), Claims: typed("claims"), Account: typed("account"), Target: typed("target"),
		Method:  cmp.Or(strings.ToUpper(typed("method")), http.MethodGet),
		Example: policynames.PathTo(p, "NAME", "any"), Methods: usualMethods,
	}
	if !query.Has("roles") && page.Account == "" {
		page.Roles = form.JoinNames([]string{p.RoleName(policy.Rest)})
	}
	if !slices.Contains(usualMethods, page.Method) {
		page.Methods = append(slices.Clone(usualMethods), page.Method)
	}
	for _, account := range firstOf(c.catalogOf(v).accounts, accountsOffered).Items {
		page.Accounts = append(page.Accounts, account.Name)
	}
	if page.Target == "" {
		return c.pages.decision.write(v.w, http.StatusOK, page)
	}

	request, err := page.request(p)
	if err != nil {
		page.Problem = err.Error()
		return c.pages.decision.write(v.w, http.StatusBadRequest, page)
	}
	decision := v.snapshot.Decide(v.Context(), request)
	page.Result = new(analysis.Explain(p, request, decision))
	page.Steps = stepsInOrder(page.Result)
	return c.pages.decision.write(v.w, http.StatusOK, page)
}

// stepsInOrder puts any other step where it ran: after the checks that passed.
func stepsInOrder(e *analysis.Explanation) []numberedStep {
	var steps []numberedStep
	passed := 0
	for i, step := range e.Steps {
		if steps = append(steps, numberedStep{step, i + 1}); step.Outcome == analysis.Passed {
			passed++
		}
	}
	if e.OtherStep != nil {
		steps = slices.Insert(steps, passed, numberedStep{Step: *e.OtherStep})
	}
	return steps
}

// request is what the form describes.
func (page *decisionPage) request(p *policy.Policy) (policy.Request, error) {
	roles, err := form.SplitNames(page.Roles)
	if err != nil {
		return policy.Request{}, badRequest("The roles cannot be read: " + err.Error() + ".")
	}
	var pairs []string
	for line := range strings.Lines(page.Claims) {
		if name, value, found := strings.Cut(line, "="); found {
			pairs = append(pairs, name+"="+strings.TrimSpace(value))
		} else if strings.TrimSpace(line) != "" {
			pairs = append(pairs, line)
		}
	}
	claims, err := input.ParseClaims(pairs)
	if err != nil {
		return policy.Request{}, badRequest("The claims cannot be read: write one on each line as NAME=VALUE, such as tenant=acme.")
	}

	request := policy.Request{Method: page.Method, Target: input.Target(page.Target), CanRewrite: true}
	caller := input.Caller{Roles: policy.NewRoles(roles...), Claims: claims, Account: page.Account}
	if err := caller.Apply(&request, p); err != nil {
		return policy.Request{}, badRequest("There is no such caller: " + err.Error())
	}

	// A bare name stands for a request that a route sends to that configuration.
	if name, _, _ := strings.Cut(request.Target, "?"); policy.ValidName(name) {
		path := cmp.Or(policynames.PathTo(p, name, "any"), "/"+name)
		if p.IsPublic(path) {
			path = "/_/" + name
		}
		request.Configuration, request.Target = name, path+strings.TrimPrefix(request.Target, name)
	}
	return request, nil
}
