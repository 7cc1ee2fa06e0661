package console

import (
	"net/http"
	"strings"

	"github.com/squidgate/squidgate/policy"
	"github.com/squidgate/squidgate/policy/analysis"
)

const rolesPerPage = 10

type matrixPage struct {
	frame
	Query, RoleQuery string
	Rest             string
	Rows             paged[*row]
	Columns          paged[matrixColumn]
	// Cells has a list for each row: API access alone, then each of Columns.
	Cells     map[string][]cell
	HasPublic bool
}

// matrixColumn is a role or an account.
type matrixColumn struct {
	Name      string
	IsAccount bool
}

// cell is how a caller reaches a configuration. Mark is its sign, and Link leads to a
// request that gets its answer.
type cell struct{ Mark, Why, Link string }

func (c *console) showMatrix(v *visit) error {
	query, all := v.URL.Query(), c.catalogOf(v)
	page := matrixPage{
		frame: c.frame(v, "Access matrix", "matrix"), Query: query.Get("q"), RoleQuery: query.Get("role"),
		Rest: v.policy.RoleName(policy.Rest), Cells: map[string][]cell{},
	}
	rows, err := all.search(page.Query, "")
	if err != nil {
		return err
	}
	columns, err := all.matrixColumns(page.RoleQuery)
	if err != nil {
		return err
	}
	page.Rows, page.Columns = pageOf(rows, rowsPerPage, query, "page"), pageOf(columns, rolesPerPage, query, "rolePage")

	callers := []analysis.ReachQuery{{Roles: policy.NewRoles(page.Rest), Brief: true}}
	for _, column := range page.Columns.Items {
		caller := analysis.ReachQuery{Account: column.Name, Brief: true}
		if !column.IsAccount {
			caller.Account, caller.Roles = "", policy.NewRoles(page.Rest, column.Name)
		}
		callers = append(callers, caller)
	}
	names := namesOf(page.Rows.Items)
	matrix, err := analysis.FindMatrix(v.Context(), all.live, callers, names)
	if err != nil {
		return err
	}
	for i, caller := range callers {
		for j, found := range matrix[i] {
			mark, why := describeCell(found)
			page.Cells[names[j]] = append(page.Cells[names[j]], cell{mark, why, trialOf(caller, found).link(c.root)})
			page.HasPublic = page.HasPublic || mark == "public"
		}
	}
	return c.pages.matrix.write(v.w, http.StatusOK, page)
}

// matrixColumns lists the roles, then the accounts that have not ended, whose names hold every word.
func (c *catalog) matrixColumns(words string) ([]matrixColumn, error) {
	matches, err := matcher(words)
	if err != nil {
		return nil, err
	}
	var columns []matrixColumn
	rest := c.policy.RoleName(policy.Rest)
	for _, role := range c.roles {
		if role != rest && matches(strings.ToLower(role)) {
			columns = append(columns, matrixColumn{Name: role})
		}
	}
	for _, account := range c.accounts {
		if c.live.Account(account.Name) != nil && matches(strings.ToLower(account.Name)) {
			columns = append(columns, matrixColumn{Name: account.Name, IsAccount: true})
		}
	}
	return columns, nil
}

func describeCell(found analysis.Cell) (mark, why string) {
	switch found.How {
	case "public":
		if found.From != "" {
			return "public", "Open to everyone: it comes with the public path of " + found.From
		}
		return "public", "Open to everyone"
	case "direct":
		if len(found.Chain) > 1 {
			return "contained", "Allowed: " + strings.Join(found.Chain, " contains ")
		}
		return "direct", "Allowed"
	case "filtered":
		return "filtered", "Denied, but a filter on " + found.From + " can test its rows"
	case "none":
		return "none", "Denied"
	}
	return "reference", "Denied, but comes with " + found.From
}
