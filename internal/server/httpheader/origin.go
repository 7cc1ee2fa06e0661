package httpheader

import (
	"fmt"
	"net/url"
	"strings"
)

// AnyOrigin stands for every origin in a list of them.
const AnyOrigin = "*"

// ParseOrigin returns an origin as a browser writes it in the Origin header: in
// lower case, with no default port and no final slash.
func ParseOrigin(text string) (string, error) {
	if text == AnyOrigin {
		return text, nil
	}

	origin := strings.TrimSuffix(strings.ToLower(text), "/")
	u, err := url.Parse(origin)
	if err != nil || u.Hostname() == "" || origin != u.Scheme+"://"+u.Host || strings.Contains(u.Host, "*") {
		return "", fmt.Errorf("%q is not an origin such as https://app.example.com, with no path and no wildcard, or * alone", text)
	}

	if u.Scheme == "https" && u.Port() == "443" || u.Scheme == "http" && u.Port() == "80" {
		origin = strings.TrimSuffix(origin, ":"+u.Port())
	}
	return origin, nil
}
