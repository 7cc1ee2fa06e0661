package report

import (
	"fmt"

	"github.com/squidgate/squidgate/internal/importer"
	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/policy"
)

// Imported prints the policy, or if it was written to a file, says so.
func (p *Printer) Imported(result importer.Result, file string) {
	if file == "" {
		p.policyFile(result.Policy)
		return
	}
	p.line(plain, fmt.Sprintf("Wrote %s to %s.", count(result.Configurations, "configuration"), file))
	switch {
	case model.TraitsOf(result.Dialect).Rewrites:
		p.line(plain, "It admits nobody yet. To open a table, replace its "+policy.NoRole+" with a role, and trim its columns.")
	case result.IsDraft():
		p.line(plain, "It admits nobody yet. To open a path, replace its "+policy.NoRole+" with a role, and trim its methods.")
	}
}
