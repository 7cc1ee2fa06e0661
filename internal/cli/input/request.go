package input

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/squidgate/squidgate/internal/model"
	"github.com/squidgate/squidgate/internal/server/httpheader"
	"github.com/squidgate/squidgate/policy"
)

var pastedURL = regexp.MustCompile(`^(?i:https?)://[^/?#]*/?([^#]*)`)

// Target gives what a client would send for a URL. url.Parse would refuse or
// tidy the very targets that need explaining.
func Target(argument string) string {
	if parts := pastedURL.FindStringSubmatch(strings.TrimSpace(argument)); parts != nil {
		return "/" + parts[1]
	}
	return argument
}

var requestLine = regexp.MustCompile(`(?s)^(?:([A-Za-z]+)[ \t]+)?(.*?)(?: +HTTP/[\d.]+)?$`)

// RequestLine splits a target from the method that may stand before it.
func RequestLine(line string) (method, target string) {
	parts := requestLine.FindStringSubmatch(strings.TrimSpace(line))
	return strings.ToUpper(parts[1]), Target(parts[2])
}

// AddHeader gives r a header that can change a decision. Any other is an error,
// so that a misspelt name is not passed over.
func AddHeader(r *policy.Request, name, value string) error {
	var field *string
	switch name = strings.ToLower(strings.TrimSpace(name)); {
	case name == "accept":
		field = &r.Headers.Accept
	case name == "prefer":
		field = &r.Headers.Prefer
	case name == "accept-profile":
		field = &r.Headers.AcceptProfile
	case name == "content-profile":
		field = &r.Headers.ContentProfile
	case name == "content-encoding":
		field = &r.Headers.ContentEncoding
	case name == "content-type":
		field = &r.ContentType
	case slices.Contains(httpheader.Overrides[:], name):
		field = &r.Headers.Override
	default:
		return fmt.Errorf("the header %.60q makes no difference to a policy; those that do are accept, prefer, content-type, content-encoding, accept-profile, content-profile, %s", name, strings.Join(httpheader.Overrides[:], ", "))
	}
	if *field != "" {
		*field += ","
	}
	*field += strings.TrimSpace(value)
	return nil
}

// AddHeaders is AddHeader for lines of the form "Name: value".
func AddHeaders(r *policy.Request, lines []string) error {
	for _, line := range lines {
		name, value, found := strings.Cut(line, ":")
		if !found {
			return errors.New(`write each header as "Name: value"`)
		}
		if err := AddHeader(r, name, value); err != nil {
			return err
		}
	}
	return nil
}

// PastedToken takes away the quotes that jq or a chat puts around a token, and the line
// breaks of a terminal that wrapped it.
func PastedToken(text string) string {
	return strings.Trim(strings.NewReplacer("\r", "", "\n", "").Replace(text), "\"'`“”‘’ ")
}

// Methods are the HTTP methods that a question about a policy may name.
var Methods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE"}

// CheckMethod refuses a misspelt method, to which the answer would be "nobody".
func CheckMethod(method string) error {
	if !slices.Contains(Methods, method) {
		return fmt.Errorf("%.60q is not one of %s", method, strings.Join(Methods, ", "))
	}
	return nil
}

// CheckRelation refuses what cannot name a relation in the policy's dialect.
// Outside the squid dialect, a dotted path of relations passes too.
func CheckRelation(p *policy.Policy, relation string) error {
	e := policy.Entry{Name: "any", RelationsRestricted: true, AllowedRelations: []string{relation}}
	if len(policy.CheckEntry(&e, p.Dialect())) > 0 {
		return fmt.Errorf("%.140q is not the name of one relation", relation)
	}
	return nil
}

// CheckColumn refuses what cannot name one column in the policy's dialect.
func CheckColumn(p *policy.Policy, column string) error {
	switch {
	case model.TraitsOf(p.Dialect()).PassesViews:
		return fmt.Errorf("the %s dialect has no columns; its backend applies the view that the configuration names", p.Dialect())
	case !model.TraitsOf(p.Dialect()).Rewrites:
		return fmt.Errorf("the %s dialect has no columns", p.Dialect())
	case column == "" || column == "*" || strings.Contains(column, ","):
		return fmt.Errorf("%.140q is not the name of one column", column)
	}
	return nil
}
