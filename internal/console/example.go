package console

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/console/form"
	"github.com/squidgate/squidgate/internal/policyfile/policynames"
	"github.com/squidgate/squidgate/policy"
)

// exampleTarget asks for e, and for a relation if it lists any. It holds
// nothing that a shell would expand between double quotes.
func exampleTarget(p *policy.Policy, e *policy.Entry) string {
	target := policynames.PathTo(p, e.Name, "any")
	if target != "" && e.RelationsRestricted && len(e.AllowedRelations) > 0 {
		target += p.Query(e.Name, strings.Split(e.AllowedRelations[0], "."), "") //nolint:staticcheck // the console is one of the tools that it is kept for
	}
	return strings.NewReplacer("$", "%24", "!", "%21").Replace(target)
}

// exampleClaims gives a line for each claim that the rows of these entries use,
// so that a link to the decision page is not turned down for want of one.
func exampleClaims(entries ...*policy.Entry) string {
	var rows []policy.Condition
	for _, e := range entries {
		rows = append(rows, e.Rows...)
		for _, item := range e.ByRole {
			if item.Rows != nil {
				rows = append(rows, *item.Rows...)
			}
		}
	}

	values := map[string]string{}
	for _, row := range rows {
		if row.Claim != "" {
			values[row.Claim] = cmp.Or(row.Type.Example().Text, "example")
		}
		if row.Issuer != "" {
			values["iss"] = row.Issuer
		}
	}
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		lines = append(lines, name+"="+values[name])
	}
	return strings.Join(lines, "\n")
}

// exampleCaller is a caller with some roles, or an account.
type exampleCaller struct {
	Roles   []string
	Account string
}

// decisionLink leads to the decision page, with its form filled in.
func (who exampleCaller) decisionLink(target, claims string) string {
	query := url.Values{"roles": {form.JoinNames(who.Roles)}, "target": {target}}
	if who.Account != "" {
		query.Set("account", who.Account)
	}
	if claims != "" {
		query.Set("claims", claims)
	}
	return "/try?" + query.Encode()
}
