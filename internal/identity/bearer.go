package identity

import (
	"context"
	"strings"
)

// keyPrefix starts the API keys that we make.
const keyPrefix = "sqg_"

// CutBearer returns what follows the word "Bearer", in any case, in a header's
// value or in pasted text.
func CutBearer(value string) (token string, found bool) {
	const scheme, blanks = "bearer", " \t\r\n"
	value = strings.Trim(value, blanks)
	if len(value) < len(scheme) || !strings.EqualFold(value[:len(scheme)], scheme) {
		return "", false
	}

	rest := value[len(scheme):]
	token = strings.TrimLeft(rest, blanks)
	if rest != "" && token == rest { // a longer word, such as "Bearers"
		return "", false
	}
	return token, true
}

// VerifyHeader verifies the token in the value of the header name, given in
// lower case. In any header but Authorization the word "Bearer" may be left out.
func VerifyHeader(ctx context.Context, v *Verifier, name, value string) (*Caller, *TokenError) {
	token, found := CutBearer(value)
	switch {
	case found:
		return v.verify(ctx, token)
	case strings.Contains(value, ","):
		return nil, errTwoTokens
	case name == "authorization":
		return nil, errNoToken
	}
	return v.verify(ctx, strings.Trim(value, " \t"))
}
