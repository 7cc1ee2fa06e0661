package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/cli/token"
	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

// Explained is the result of explain.
type Explained struct {
	analysis.Explanation
	Target string   `json:"target"`
	Roles  []string `json:"roles"`
	// Token is nil unless the caller was given as one.
	Token *token.Reading `json:"token,omitempty"`
	// Lookups are what the gate would ask its backend.
	Lookups []input.Fetch `json:"lookups,omitempty"`
}

// Explain decides a request and words the decision. If reading is not nil, the
// caller is the bearer of that token.
func Explain(p *policy.Policy, request policy.Request, reading *token.Reading, lookups input.Lookups) (Explained, error) {
	result := Explained{Target: request.Target, Roles: []string{}, Token: reading}
	if reading != nil {
		request.Roles, request.Claims, request.Key, request.Anonymous = reading.Roles, reading.Claims, reading.Key, false
	}
	if request.Roles != nil {
		result.Roles = append(result.Roles, request.Roles.Names()...)
	}

	decision, fetches, err := lookups.Decide(p, &request, p)
	if err != nil {
		return result, err
	}
	if decision.Reason == policy.TokenMissing && reading != nil && reading.Refusal != nil {
		decision = policy.Decision{Reason: reading.Refusal.Reason, Err: reading.Refusal}
	}
	result.Explanation, result.Lookups = analysis.Explain(p, request, decision), fetches
	return result, nil
}

// Explained prints the verdict, the checks and the remedies.
func (p *Printer) Explained(e Explained) {
	switch {
	case e.Reason == policy.Allowed:
		p.line(green, "Allowed: "+e.Summary)
	case e.Allowed:
		p.line(green, fmt.Sprintf("Allowed (%s): %s", e.Reason, e.Summary))
	case e.Reason == policy.Redirected:
		p.line(yellow, fmt.Sprintf("Redirected with %d (%s): %s", e.Status, e.Reason, e.Summary))
	default:
		p.line(red, fmt.Sprintf("Denied with %d (%s): %s", e.Status, e.Reason, e.Summary))
	}
	if e.Token != nil {
		p.token(e.Token, e.Roles)
	}
	if len(e.Accounts) > 0 {
		p.line(plain, "The caller matches the account "+list(e.Accounts)+".")
	}
	if len(e.EndedAccounts) > 0 {
		p.line(yellow, "The caller would match the account "+list(e.EndedAccounts)+", which has ended.")
	}
	p.raw("\n")
	p.steps(&e.Explanation)

	for _, view := range e.Views {
		p.hopView(view, e.Forward != "")
	}
	if e.View+e.ViewFilter != "" {
		p.section(bold, "The backend is told:", []row{cells("view", orNone(e.View)), cells("view filter", orNone(e.ViewFilter))})
	}
	var lookups []row
	for _, fetch := range e.Lookups {
		lookups = append(lookups, cells(fetch.Name, fetch.Target))
	}
	p.section(bold, "The gate looks up:", lookups)
	if e.Forward != "" {
		p.heading(bold, "The backend gets:")
		p.line(plain, "  "+e.Forward)
		if e.ForwardBody != "" {
			p.line(plain, "  "+e.ForwardBody)
		}
	}
	if len(e.Remedies) > 0 {
		p.heading(bold, "To make it pass:")
		for _, remedy := range e.Remedies {
			p.line(plain, "  - "+remedy)
		}
	}
}

// steps prints the four checks, with any other step where it ran.
func (p *Printer) steps(e *analysis.Explanation) {
	var rows []row
	for i, step := range e.Steps {
		rows = append(rows, stepRow(strconv.Itoa(i+1)+".", step))
	}
	if e.OtherStep != nil {
		at := slices.IndexFunc(e.Steps, func(step analysis.Step) bool { return step.Outcome == analysis.Skipped })
		if at < 0 {
			at = len(rows)
		}
		rows = slices.Insert(rows, at, stepRow("  ", *e.OtherStep))
	}
	p.table(rows)
}

var outcomeStyles = map[analysis.Outcome]style{analysis.Passed: green, analysis.Failed: red, analysis.Skipped: faint}

func stepRow(number string, step analysis.Step) row {
	return row{outcomeStyles[step.Outcome], []string{string(step.Outcome), number + " " + step.Name, step.Detail + fileAndLine(step.At)}}
}

func fileAndLine(at policy.Position) string {
	if at.File == "" {
		return ""
	}
	return fmt.Sprintf(" (%s:%d)", at.File, at.Line)
}

// hopView prints what the caller sees of one configuration. With all set, it
// also says so where nothing is hidden.
func (p *Printer) hopView(view analysis.HopView, all bool) {
	var rows []row
	if item := view.ByRole; item != nil {
		holding := strings.Join(item.Chain, ", which contains ")
		rows = append(rows, cells("byRole", fmt.Sprintf("item %d applies, since the caller holds %s%s", item.Number, holding, fileAndLine(item.At))))
	}
	if view.Columns != nil {
		rows = append(rows, cells("columns", shortList(view.Columns)))
	} else if all {
		rows = append(rows, cells("columns", "all columns"))
	}
	where := func(title string, held []analysis.RowCondition) {
		if len(held) > 0 {
			rows = append(rows, cells(title, "where "+conditions(held, "")))
		}
	}
	where("rows", view.Rows)
	if all && len(view.Rows) == 0 {
		rows = append(rows, cells("rows", "all rows"))
	}
	where("segments", view.Segments)
	if len(view.Arguments) > 0 {
		rows = append(rows, cells("arguments", shortList(view.Arguments)))
	}
	where("called", view.FixedArguments)
	if len(view.Writable) > 0 {
		rows = append(rows, cells("may set", shortList(view.Writable)))
	}
	where("may write", view.WriteRows)
	title := "The view of " + view.Configuration
	if view.Path != "" {
		title += ", through the relation " + view.Path
	}
	p.section(bold, title+":", rows)
}

// token prints who a token says is calling or why it was refused, and where
// its roles seem to be. roles are those that it gave.
func (p *Printer) token(t *token.Reading, roles []string) {
	if t.Key != "" {
		p.line(plain, fmt.Sprintf("API key of the account %q", t.Subject))
	} else if t.Refusal == nil {
		p.line(plain, fmt.Sprintf("Token of %q from %q, with the roles: %s", t.Subject, t.Issuer, list(roles)))
	}
	if t.Diagnosis != "" {
		p.line(plain, "In the token: "+t.Diagnosis)
	}

	switch places := strings.Join(t.RolesSeemAt, ","); {
	case places == "":
	case len(roles) == 0:
		p.line(plain, fmt.Sprintf("Its roles seem to be in %s. To read them, set %s=%s", list(t.RolesSeemAt), t.RolesSetting, places))
	default:
		p.line(faint, fmt.Sprintf("It seems to hold more roles in %s, which %s does not name.", list(t.RolesSeemAt), t.RolesSetting))
	}

	for _, warning := range []string{t.Warning, t.Caveat} {
		if warning != "" {
			p.Warnings(warning)
		}
	}
}
