package httpheader

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// claimHeaderName has at most six words, because each hyphen doubles the
// spellings that are removed from every request.
var claimHeaderName = regexp.MustCompile(`^[a-z][a-z0-9]*(-[a-z0-9]+){0,5}$`)

// reserved are the headers that HTTP, Envoy, a dialect or the gate itself acts
// on. A final "-" makes a prefix.
var reserved = slices.Concat(Overrides[:], strings.Fields(`
	accept accept- access-control- authorization baggage cache-control connection content- cookie date expect
	forwarded grpc- host http2-settings if- isolation keep-alive location odata- origin pragma prefer proxy proxy-
	range range-unit sec- set-cookie te traceparent tracestate trailer transfer-encoding upgrade via
	x-b3- x-envoy- x-forwarded-client-cert x-forwarded-for x-forwarded-host x-forwarded-method x-forwarded-port
	x-forwarded-prefix x-forwarded-proto x-forwarded-uri x-original-method x-original-uri x-real-ip x-request-id
	x-squidgate-`))

// CheckClaimHeaders says why a token's claims may not be forwarded under these
// names, if so. tokenHeader is where the gate reads the caller's identity.
func CheckClaimHeaders(names []string, tokenHeader string) error {
	var seen []string
	for _, given := range names {
		name := strings.ToLower(given)
		switch {
		case !claimHeaderName.MatchString(name):
			return fmt.Errorf("%q is not a header name of up to six words, in letters and digits joined by hyphens", given)
		case isReserved(name), Spells(tokenHeader, name):
			return fmt.Errorf("the header %s has a meaning of its own, which a claim must not decide; choose a name such as x-user-email", name)
		case slices.Contains(seen, name):
			return fmt.Errorf("the header %s is named twice", name)
		}
		seen = append(seen, name)
	}
	return nil
}

func isReserved(name string) bool {
	return slices.ContainsFunc(reserved, func(r string) bool {
		return name == r || strings.HasSuffix(r, "-") && strings.HasPrefix(name, r)
	})
}
