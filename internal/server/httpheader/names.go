// Package httpheader knows the headers that the gate reads, sets and removes:
// their names, the other spellings that a backend may take for them, and how a
// value is made safe to send.
package httpheader

import "strings"

// The headers that the backend gets from the gate and from nobody else.
const (
	Subject       = "x-squidgate-subject"
	Issuer        = "x-squidgate-issuer"
	Configuration = "x-squidgate-configuration"
	View          = "x-squidgate-view"
	ViewFilter    = "x-squidgate-view-filter"
)

// Reason carries the reason code of a denial to the client.
const Reason = "x-squidgate-reason"

// The client's headers that change what a target means in some dialect.
const (
	Accept         = "accept"
	Prefer         = "prefer"
	AcceptProfile  = "accept-profile"
	ContentProfile = "content-profile"
)

// Overrides are the headers that make some backends serve another method or
// path than the one that the gate judged.
var Overrides = [...]string{"x-http-method-override", "x-http-method", "x-method-override", PathOverrides[0], PathOverrides[1]}

// PathOverrides are those of them that name a path.
var PathOverrides = [...]string{"x-original-url", "x-rewrite-url"}

// EnvoyOriginals are where Envoy notes what a request was before it changed it.
// Backends and access logs believe them, and a sidecar passes on a client's own.
var EnvoyOriginals = [...]string{"x-envoy-original-path", "x-envoy-original-url", "x-envoy-original-method", "x-envoy-original-host"}

// NoCache is the Cache-Control of a response that depends on the caller. Without
// no-store it could be weaker than what it replaces.
const NoCache = "private, no-store"

// AccelExpires is the response header that nginx obeys in place of Cache-Control.
const AccelExpires = "x-accel-expires"

// SharedCacheControls are those that other shared caches obey in its place.
var SharedCacheControls = [...]string{
	"cdn-cache-control", "surrogate-control", "edge-control", "akamai-cache-control",
	"cloudflare-cdn-cache-control", "netlify-cdn-cache-control", "vercel-cdn-cache-control",
}

// Spellings lists name with "-" or "_" for each "-", starting with name itself.
// A backend that turns headers into CGI variables cannot tell them apart.
func Spellings(name string) []string {
	first, rest, found := strings.Cut(name, "-")
	if !found {
		return []string{name}
	}

	var all []string
	for _, tail := range Spellings(rest) {
		all = append(all, first+"-"+tail, first+"_"+tail)
	}
	return all
}

// Spells reports whether a backend could take name for wanted, which is in lower
// case. Beside letter case and underscores, that covers the other punctuation
// of a header name, which some servers also turn into an underscore.
func Spells(name, wanted string) bool {
	if len(name) != len(wanted) {
		return false
	}
	for i := range len(name) {
		switch c, w := name[i], wanted[i]; {
		case c == w:
		case 'A' <= c && c <= 'Z' && c+'a'-'A' == w:
		case w == '-' && strings.IndexByte("_.!#$%&'*+^`|~", c) >= 0:
		default:
			return false
		}
	}
	return true
}
