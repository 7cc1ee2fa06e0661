package report

import (
	"fmt"

	"github.com/squidgate/squidgate/internal/verify"
)

// Verification prints what passed, what could not be checked and, last, what failed.
func (p *Printer) Verification(r verify.Report) {
	for _, group := range []struct {
		outcome verify.Outcome
		style   style
		title   string
	}{{verify.Passed, green, "Passed:"}, {verify.Unchecked, yellow, "Not checked:"}, {verify.Failed, red, "Failed:"}} {
		var rows []row
		for _, finding := range r.Findings {
			if finding.Outcome == group.outcome {
				rows = append(rows, cells(finding.Subject, finding.Detail))
			}
		}
		if rows != nil {
			p.line(group.style, group.title)
			p.table(rows)
			p.raw("\n")
		}
	}

	counts := fmt.Sprintf("%d passed, %d failed, %d not checked.", r.Passed, r.Failed, r.Unchecked)
	switch {
	case r.Verified:
		p.line(green, "Verified: "+counts)
	case r.Failed == 0:
		p.line(red, "Not verified: "+counts+" "+r.Lacks)
	default:
		p.line(red, "Not verified: "+counts)
	}
}
