package console

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/console/form"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

// decisionPage is "Try a request": a made-up request, and the gate's decision on it.
type decisionPage struct {
	frame
	trial

	Example string
	Methods []string
	// Accounts are offered for completion.
	Accounts              []string
	HasBodies, HasLookups bool
	Redirect              bool

	// Problem says why the form could not be read.
	Problem      string
	Result       *analysis.Explanation
	Steps        []numberedStep
	Misspellings []string
	Fetches      []input.Fetch
}

// numberedStep is one of the four checks or, with no Number, another step that denied.
type numberedStep struct {
	analysis.Step
	Number int
}

const accountsOffered = 200

// maxSpellCheckedBytes bounds a search that compares each name with all of the policy's.
const maxSpellCheckedBytes = 512

var usualMethods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}

func (c *console) showDecision(v *visit) error {
	p, query := v.policy, v.URL.Query()
	page := decisionPage{
		frame: c.frame(v, "Try a request", "try"), Example: policynames.PathTo(p, "NAME", "any"), Methods: usualMethods,
		HasBodies: model.TraitsOf(p.Dialect()).CheckedWrites, HasLookups: len(p.Definition().Lookups) > 0, Redirect: c.Redirect,
	}
	for name, field := range page.fields() {
		*field = strings.TrimSpace(query.Get(name))
	}
	if len(query) == 0 {
		page.Roles = form.JoinNames([]string{p.RoleName(policy.Rest)})
	}
	method, target := input.RequestLine(page.Target)
	page.Method, page.Target = cmp.Or(method, strings.ToUpper(page.Method), http.MethodGet), target
	if !slices.Contains(usualMethods, page.Method) {
		page.Methods = append(slices.Clone(usualMethods), page.Method)
	}
	for _, account := range firstOf(c.catalogOf(v).accounts, accountsOffered).Items {
		page.Accounts = append(page.Accounts, account.Name)
	}

	if query.Get("target") != "" {
		if err := page.decide(v); err != nil {
			page.Problem = err.Error()
			return c.pages.decision.write(v.w, http.StatusBadRequest, page)
		}
	}
	return c.pages.decision.write(v.w, http.StatusOK, page)
}

// decide never asks the backend for a lookup. A reader may see the policy, but not
// the data of whichever caller they describe.
func (page *decisionPage) decide(v *visit) error {
	request, caller, lookups, err := page.read(v.policy)
	if err != nil {
		return err
	}
	request.CanWrite = !page.Redirect // a read gets the same answer once its client has followed the redirect
	decision, fetches, err := lookups.DecideBy(v.policy, &request, func(given policy.Lookups) policy.Decision {
		return v.snapshot.DecideWith(v.Context(), request, given)
	})
	if missing, is := errors.AsType[*input.MissingLookupError](err); is {
		return badRequest(fmt.Sprintf("The answer depends on the lookup %s, and the console does not ask the backend. Give its values under Lookups, such as %[1]s=1,2.", missing.Name))
	} else if err != nil {
		return cannotRead("lookups", err)
	}

	page.Result, page.Fetches = new(analysis.Explain(v.policy, request, decision)), fetches
	if page.Steps = stepsInOrder(page.Result); !page.Result.Allowed && len(page.Roles)+len(page.Claims) <= maxSpellCheckedBytes {
		page.Misspellings = caller.Misspellings(v.policy)
	}
	return nil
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

// trial is a made-up request, as it stands in the form.
type trial struct {
	Roles, Claims, Account                        string
	Method, Target, Headers, Body, Lookups, Route string
}

func (t *trial) fields() map[string]*string {
	return map[string]*string{
		"roles": &t.Roles, "claims": &t.Claims, "account": &t.Account,
		"method": &t.Method, "target": &t.Target, "headers": &t.Headers, "body": &t.Body, "lookups": &t.Lookups, "route": &t.Route,
	}
}

// trialOf gives the request that gets a cell's answer.
func trialOf(caller analysis.ReachQuery, cell analysis.Cell) trial {
	claims := map[string]string{}
	for name, text := range cell.Claims {
		if claims[name] = text; json.Valid([]byte(text)) { // the form would read it as a number, say
			claims[name] = string(input.JSONString(text))
		}
	}
	t := trial{
		Account: caller.Account, Claims: joinPairs(claims), Lookups: joinPairs(cell.Lookups),
		Method: cell.Method, Target: cell.Target, Body: cell.Body, Route: cell.Route,
	}
	if caller.Roles != nil {
		t.Roles = form.JoinNames(caller.Roles.Names())
	}
	return t
}

// link leads to the answer on the page, with its form filled in.
func (t trial) link(root string) string {
	query := url.Values{}
	for name, field := range t.fields() {
		if *field != "" {
			query.Set(name, *field)
		}
	}
	return root + "/try?" + query.Encode() + "#result"
}

// read gives the request that the form describes.
func (t trial) read(p *policy.Policy) (r policy.Request, caller input.Caller, lookups input.Lookups, err error) {
	r = policy.Request{Method: t.Method, Target: t.Target, Body: t.Body, Configuration: t.Route, CanRewrite: true, CanWrite: true}
	// An account has only its own roles. The page hides the box, but a browser still sends it.
	if caller.Account = t.Account; t.Account == "" && t.Roles != "" {
		roles, err := form.SplitNames(t.Roles)
		if err != nil {
			return r, caller, nil, cannotRead("roles", err)
		}
		caller.Roles = policy.NewRoles(roles...)
	}
	if caller.Claims, err = input.ParseClaims(splitPairs(t.Claims)); err != nil {
		return r, caller, nil, badRequest("The claims cannot be read: write one on each line as NAME=VALUE, such as tenant=acme.")
	}
	if lookups, err = input.ParseLookups(splitPairs(t.Lookups)); err != nil {
		return r, caller, nil, cannotRead("lookups", err)
	}
	if err := input.AddHeaders(&r, filledLines(t.Headers)); err != nil {
		return r, caller, nil, cannotRead("headers", err)
	}
	if err := caller.Apply(&r, p); err != nil {
		return r, caller, nil, badRequest(sentence("there is no such caller: " + err.Error()))
	}

	// A bare name stands for the path to that configuration or, with none, for a route of Envoy's.
	if name, _, _ := strings.Cut(r.Target, "?"); policy.ValidName(name) {
		path := policynames.PathTo(p, name, "any")
		if path == "" {
			path, r.Configuration = "/"+name, name
		}
		r.Target = path + strings.TrimPrefix(r.Target, name)
	}
	return r, caller, lookups, nil
}

func cannotRead(what string, err error) error {
	return badRequest(sentence("the " + what + " cannot be read: " + err.Error()))
}

func filledLines(text string) (lines []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

// splitPairs reads lines of NAME=VALUE, without the spaces around either.
func splitPairs(text string) []string {
	pairs := filledLines(text)
	for i, line := range pairs {
		if name, value, found := strings.Cut(line, "="); found {
			pairs[i] = strings.TrimSpace(name) + "=" + strings.TrimSpace(value)
		}
	}
	return pairs
}

func joinPairs(values map[string]string) string {
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		lines = append(lines, name+"="+values[name])
	}
	return strings.Join(lines, "\n")
}
