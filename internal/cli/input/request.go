package input

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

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

// PastedToken takes away the quotes that jq prints around a token, and the line
// breaks of a terminal that wrapped it.
func PastedToken(text string) string {
	return strings.Trim(strings.NewReplacer("\r", "", "\n", "").Replace(text), `"' `)
}
