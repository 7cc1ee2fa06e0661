package report

import (
	"fmt"
	"strings"

	"github.com/squidgate/squidgate/internal/cli/token"
)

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
